"""From histograms and views to points, between which the Euclidean distance is the profile distance."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.histogram import as_graphs, histograms
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import FEATURE_BLOCKS, FEATURE_COLUMNS, WEIGHTS
from graphon_dask.methods.seeds import fixed_sample

# "units" has a number for each of WEIGHTS, "directions" unit vectors end to end, "factors" one for each direction.
Scales = dict[str, list[float]]

# A view in which the graphs hardly differ must not be magnified without limit. Degrees grow with size in
# any dense model, so a tenth more or less is never taken for much.
LEAST_UNITS = dict.fromkeys(FEATURE_BLOCKS, 0.01) | {"degree_level": 0.1}
MOST_BINS = 14
SAMPLE = 1000
DIRECTIONS = 14
# Directions with less than this share of the variance between neighbours are shrunk little.
SHRINKAGE = 0.07


def fit_scales(histograms: np.ndarray, views: np.ndarray) -> Scales:
    """Scales from (m, n0, n0) plain histograms and their views. At most `SAMPLE` graphs are looked at.

    Each view's unit is its distance between neighbouring graphs. Then the directions in which neighbours differ
    most, which are those of size and of sampling noise, are shrunk.
    """
    chosen = fixed_sample(len(views), SAMPLE)
    parts = _parts(histograms[chosen], views[chosen])
    least = _least_units(parts)
    units = [max(_unit(part), least[view]) for view, part in parts.items()]
    points = _weighted(parts, units)
    directions, factors = np.empty((0, points.shape[1])), np.empty(0)
    # The second round takes its neighbours from the first one's better distance.
    for _ in range(2):
        directions, factors = _local_directions(points, _shrunk(points, directions, factors))
    return {"units": units, "directions": directions.round(5).ravel().tolist(), "factors": factors.round(5).tolist()}


def within_scales(histograms: np.ndarray, views: np.ndarray, subjects: np.ndarray) -> Scales:
    """Scales for comparing the visits of a subject, which are numbered from 0. Some subject must have two.

    `fit_scales` shrinks what differs between neighbouring graphs, and that is just what is sought here. So each
    view's unit is its spread within subjects. That ignores which visit is which, so permutations stay exact.
    """
    parts, visits = _parts(histograms, views), np.bincount(subjects)
    least, units = _least_units(parts), []
    for view, part in parts.items():
        sums = np.zeros((len(visits), part.shape[1]))
        np.add.at(sums, subjects, part)
        squares = np.square(part - (sums / visits[:, None])[subjects]).sum()
        units.append(max(float(np.sqrt(2 * squares / (len(subjects) - len(visits)))), least[view]))
    return {"units": units, "directions": [], "factors": []}


def _least_units(parts: dict[str, np.ndarray]) -> dict[str, float]:
    # Weights can have any scale, so the histogram's least unit is relative.
    lengths = np.linalg.norm(parts["mixing"], axis=1)
    return LEAST_UNITS | {"mixing": 1e-3 * float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0}


def profile_points(histograms: np.ndarray, views: np.ndarray, scales: Scales) -> np.ndarray:
    """A row for each graph, with the columns of `point_names`. No row depends on the others."""
    points = _weighted(_parts(histograms, views), scales["units"])
    factors = np.array(scales["factors"])
    return _shrunk(points, np.reshape(scales["directions"], (len(factors), points.shape[1])), factors)


def point_names(n0: int) -> tuple[str, ...]:
    rows, columns = np.triu_indices(min(n0, MOST_BINS))
    return (*(f"mixing_{row + 1}_{column + 1}" for row, column in zip(rows, columns, strict=True)), *FEATURE_COLUMNS)


def profiles(graphs: Iterable[Any], n0: int | None, binning: str = "fractional") -> tuple[np.ndarray, np.ndarray]:
    """The histograms and the views of graphs in memory."""
    graphs = as_graphs(graphs)
    return histograms(graphs, n0, binning), np.stack([features_and_statistics(graph)[0] for graph in graphs])


def check_not_normalized(normalize: str | None) -> None:
    if normalize == "density":
        raise InputError("the profile cannot be normalized. Leave out normalize, or use the metric l2 or hellinger.")


def _parts(histograms: np.ndarray, views: np.ndarray) -> dict[str, np.ndarray]:
    n0 = histograms.shape[1]
    if n0 > MOST_BINS:
        # Each wide bin is the mean of the bins that it covers, whole or in part.
        bounds = np.arange(MOST_BINS + 1) * n0 / MOST_BINS
        shares = np.diff(np.clip(bounds[:, None] - np.arange(n0), 0, 1), axis=0) * MOST_BINS / n0
        histograms = shares @ histograms @ shares.T
    rows, columns = np.triu_indices(histograms.shape[1])
    mixing = np.sqrt(histograms[:, rows, columns] * np.where(rows == columns, 1, 2))
    starts = np.cumsum([len(endings) for endings in FEATURE_BLOCKS.values()])[:-1]
    return {"mixing": mixing, **dict(zip(FEATURE_BLOCKS, np.split(views, starts, axis=1), strict=True))}


def _weighted(parts: dict[str, np.ndarray], units: list[float]) -> np.ndarray:
    return np.hstack([part * (WEIGHTS[view] / unit) for (view, part), unit in zip(parts.items(), units, strict=True)])


def _shrunk(points: np.ndarray, directions: np.ndarray, factors: np.ndarray) -> np.ndarray:
    # Not by BLAS, whose rounding depends on a row's place in the block: equal graphs must stay equal.
    along = np.einsum("ij,kj->ik", np.ascontiguousarray(points), directions) * (1 - factors)
    return points - np.einsum("ik,kj->ij", along, directions)


def _squared_distances(rows: np.ndarray) -> np.ndarray:
    centred = rows - np.median(rows, axis=0)
    norms = np.einsum("ij,ij->i", centred, centred)
    return np.maximum(norms[:, None] + norms - 2 * centred @ centred.T, 0)


def _neighbour_rank(m: int) -> int:
    return min(max(3, m // 20), m // 2)


def _unit(part: np.ndarray) -> float:
    """The usual distance to a neighbour, and at least a twentieth of that to a far graph."""
    m = len(part)
    ranks = [_neighbour_rank(m), 3 * (m - 1) // 4]
    squares = np.partition(_squared_distances(part), ranks, axis=1)[:, ranks]
    # The largest twentieth are cut down, so that a broken file cannot set the unit.
    near, far = np.minimum(squares, np.quantile(squares, 0.95, axis=0, method="lower")).mean(axis=0)
    return float(np.sqrt(max(near, far / 400)))


def _local_directions(points: np.ndarray, guide: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes of the differences between graphs that are neighbours in `guide`, and a factor for each."""
    m, rank = len(points), _neighbour_rank(len(points))
    nothing = np.empty((0, points.shape[1])), np.empty(0)
    # Among so few, the neighbours are of other kinds, and their differences are what is sought.
    if m < 16:
        return nothing
    squares = _squared_distances(guide)
    np.fill_diagonal(squares, np.inf)
    rows, columns = np.repeat(np.arange(m), rank), np.argpartition(squares, rank, axis=1)[:, :rank].ravel()
    lengths = _squared_distances(points)[rows, columns]
    longest = np.quantile(lengths, 0.8)
    if longest < 1e-6:
        return nothing
    pairs = sparse.csr_array((longest / np.maximum(lengths, longest), (rows, columns)), shape=(m, m))
    pairs = pairs + pairs.T
    centred = points - np.median(points, axis=0)
    variances, axes = np.linalg.eigh(centred.T @ (pairs.sum(axis=1)[:, None] * centred - pairs @ centred))
    padded = variances[::-1] + SHRINKAGE * variances.sum()
    return np.ascontiguousarray(axes.T[::-1][:DIRECTIONS]), np.sqrt(padded[DIRECTIONS] / padded[:DIRECTIONS])
