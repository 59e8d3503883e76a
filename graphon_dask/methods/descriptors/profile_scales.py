"""Scale histograms and features into points, between which the Euclidean distance is the profile distance."""

import numpy as np
import scipy

from graphon_dask.methods.descriptors.profile_blocks import FEATURE_BLOCKS, FEATURE_COLUMNS, WEIGHTS
from graphon_dask.methods.seeds import fixed_sample

# Stored as JSON. "units" has a divisor for each block of WEIGHTS. "directions" has the unit vectors along which points
# are shrunk, flattened into one list, and "factors" the factor for each of them.
Scales = dict[str, list[float]]

# The numbers below are tuned, not derived. To change one is to change the profile distance.

# A block in which the graphs hardly differ must not be magnified without limit. Degrees grow with size in any dense
# model, so a difference of a tenth in "degree_level" must never count for much.
MIN_UNITS = dict.fromkeys(FEATURE_BLOCKS, 0.01) | {"degree_level": 0.1}
# Edge weights can have any scale, so the histogram's least unit is this share of its median norm.
MIN_RELATIVE_HISTOGRAM_UNIT = 1e-3
# Nor is a unit less than the distance to a far graph divided by this.
MAX_FAR_TO_NEAR_RATIO = 20
# Distances above this quantile are clipped, so that a broken file cannot set a unit.
UNIT_CLIP_QUANTILE = 0.95
# A larger histogram is averaged down to this many bins a side.
MAX_BINS = 14
# The most graphs from which scales are fitted.
MAX_FIT_GRAPHS = 1000
# How many directions are shrunk.
N_DIRECTIONS = 14
# Directions with less than this share of the variance between neighbours are shrunk little.
SHRINKAGE = 0.07
# Among fewer graphs, the neighbours are of other classes, and their differences are the signal. Nothing is shrunk.
MIN_GRAPHS_TO_SHRINK = 16
# Differences between neighbours that are longer than this quantile count as if they had its length.
DIFFERENCE_CLIP_QUANTILE = 0.8


def fit_scales(histograms: np.ndarray, features: np.ndarray) -> Scales:
    """Fit the profile's scales to (m, n0, n0) plain histograms and (m, len(FEATURE_COLUMNS)) features.

    1. Take a fixed sample of at most `MAX_FIT_GRAPHS` graphs.
    2. Set each block's unit to its usual distance between neighbouring graphs.
    3. Find the directions in which neighbours differ most, to be shrunk. They are those of size and sampling noise.
    """
    sample = fixed_sample(len(features), MAX_FIT_GRAPHS)
    blocks = unscaled_blocks(histograms[sample], features[sample])
    min_units = _min_units(blocks)
    units = [max(_neighbour_distance(block), min_units[name]) for name, block in blocks.items()]
    points = _weight_blocks(blocks, units)
    directions, factors = _no_directions(points)
    # The second round takes its neighbours from the first one's better distance.
    for _ in range(2):
        directions, factors = _noise_directions(points, _shrink(points, directions, factors))
    return {"units": units, "directions": directions.round(5).ravel().tolist(), "factors": factors.round(5).tolist()}


def within_scales(histograms: np.ndarray, features: np.ndarray, subjects: np.ndarray) -> Scales:
    """Fit scales for comparing the visits of one subject. Subjects are numbered from 0, and one must have two visits.

    `fit_scales` shrinks what differs between neighbouring graphs, and that is just what is sought here. So each
    block's unit is its spread within subjects. That ignores which visit is which, so permutations stay exact.
    """
    blocks = unscaled_blocks(histograms, features)
    min_units = _min_units(blocks)
    n_visits = np.bincount(subjects)
    freedom = len(subjects) - len(n_visits)
    units = []
    for name, block in blocks.items():
        subject_sums = np.zeros((len(n_visits), block.shape[1]))
        np.add.at(subject_sums, subjects, block)
        subject_means = subject_sums / n_visits[:, None]
        sum_of_squares = np.square(block - subject_means[subjects]).sum()
        distance_between_visits = float(np.sqrt(2 * sum_of_squares / freedom))
        units.append(max(distance_between_visits, min_units[name]))
    return {"units": units, "directions": [], "factors": []}


def profile_points(histograms: np.ndarray, features: np.ndarray, scales: Scales) -> np.ndarray:
    """Turn each graph into a point, with the columns of `point_names`. No row depends on the others."""
    points = _weight_blocks(unscaled_blocks(histograms, features), scales["units"])
    factors = np.array(scales["factors"])
    directions = np.reshape(scales["directions"], (len(factors), points.shape[1]))
    return _shrink(points, directions, factors)


def point_names(n0: int) -> tuple[str, ...]:
    """The names of the columns of `profile_points`, for histograms of n0 bins a side."""
    rows, columns = np.triu_indices(min(n0, MAX_BINS))
    cell_names = [f"mixing_{row + 1}_{column + 1}" for row, column in zip(rows, columns, strict=True)]
    return (*cell_names, *FEATURE_COLUMNS)


def unscaled_blocks(histograms: np.ndarray, features: np.ndarray) -> dict[str, np.ndarray]:
    """Split the profile into its unscaled blocks, in the order of `WEIGHTS`. Each has a row for each graph."""
    starts = np.cumsum([len(suffixes) for suffixes in FEATURE_BLOCKS.values()])[:-1]
    feature_blocks = dict(zip(FEATURE_BLOCKS, np.split(features, starts, axis=1), strict=True))
    return {"mixing": _histogram_cells(histograms), **feature_blocks}


def _histogram_cells(histograms: np.ndarray) -> np.ndarray:
    """The square roots of each histogram's upper triangle. A cell off the diagonal also stands for its mirror image."""
    n0 = histograms.shape[1]
    if n0 > MAX_BINS:
        # Each wide bin is the mean of the bins that it covers, whole or in part.
        bounds = np.arange(MAX_BINS + 1) * n0 / MAX_BINS
        shares = np.diff(np.clip(bounds[:, None] - np.arange(n0), 0, 1), axis=0) * MAX_BINS / n0
        histograms = shares @ histograms @ shares.T
    rows, columns = np.triu_indices(histograms.shape[1])
    return np.sqrt(histograms[:, rows, columns] * np.where(rows == columns, 1, 2))


def _min_units(blocks: dict[str, np.ndarray]) -> dict[str, float]:
    """The floor under each block's unit."""
    norms = np.linalg.norm(blocks["mixing"], axis=1)
    if not norms.any():
        return MIN_UNITS | {"mixing": 1.0}
    return MIN_UNITS | {"mixing": MIN_RELATIVE_HISTOGRAM_UNIT * float(np.median(norms[norms > 0]))}


def _weight_blocks(blocks: dict[str, np.ndarray], units: list[float]) -> np.ndarray:
    """Set the blocks side by side, each times its weight over its unit."""
    return np.hstack(
        [block * (WEIGHTS[name] / unit) for (name, block), unit in zip(blocks.items(), units, strict=True)]
    )


def _shrink(points: np.ndarray, directions: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Multiply the points' components along orthonormal `directions` (rows) by `factors`."""
    # Not by BLAS, whose rounding depends on a row's position in the array: equal graphs must stay equal.
    removed = np.einsum("ij,kj->ik", np.ascontiguousarray(points), directions) * (1 - factors)
    return points - np.einsum("ik,kj->ij", removed, directions)


def _squared_distances(rows: np.ndarray) -> np.ndarray:
    centred = rows - np.median(rows, axis=0)
    sq_norms = np.einsum("ij,ij->i", centred, centred)
    return np.maximum(sq_norms[:, None] + sq_norms - 2 * centred @ centred.T, 0)


def _neighbour_rank(n_graphs: int) -> int:
    """How many graphs count as a graph's neighbours: a twentieth of all, at least 3, and at most half."""
    return min(max(3, n_graphs // 20), n_graphs // 2)


def _neighbour_distance(block: np.ndarray) -> float:
    """The usual distance to a neighbour in one block, and at least a twentieth of that to a far graph."""
    n_graphs = len(block)
    far_rank = 3 * (n_graphs - 1) // 4
    ranks = [_neighbour_rank(n_graphs), far_rank]
    sq_distances = np.partition(_squared_distances(block), ranks, axis=1)[:, ranks]
    ceiling = np.quantile(sq_distances, UNIT_CLIP_QUANTILE, axis=0, method="lower")
    sq_near, sq_far = np.minimum(sq_distances, ceiling).mean(axis=0)
    return float(np.sqrt(max(sq_near, sq_far / MAX_FAR_TO_NEAR_RATIO**2)))


def _no_directions(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((0, points.shape[1])), np.empty(0)


def _noise_directions(points: np.ndarray, search_points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes of the differences between neighbouring `points`, as rows, and a factor that shrinks each.

    Neighbours are found among `search_points`, which has the same graphs under another distance.
    """
    n_graphs = len(points)
    if n_graphs < MIN_GRAPHS_TO_SHRINK:
        return _no_directions(points)
    n_neighbours = _neighbour_rank(n_graphs)
    sq_distances = _squared_distances(search_points)
    np.fill_diagonal(sq_distances, np.inf)
    graphs = np.repeat(np.arange(n_graphs), n_neighbours)
    neighbours = np.argpartition(sq_distances, n_neighbours, axis=1)[:, :n_neighbours].ravel()

    sq_lengths = _squared_distances(points)[graphs, neighbours]
    ceiling = np.quantile(sq_lengths, DIFFERENCE_CLIP_QUANTILE)
    if ceiling < 1e-6:  # Most neighbours are copies.
        return _no_directions(points)
    weights = ceiling / np.maximum(sq_lengths, ceiling)
    links = scipy.sparse.csr_array((weights, (graphs, neighbours)), shape=(n_graphs, n_graphs))
    links = links + links.T

    # With L the links' Laplacian, X'LX sums the outer products of the differences without forming them.
    centred = points - np.median(points, axis=0)
    scatter = centred.T @ (links.sum(axis=1)[:, None] * centred - links @ centred)
    variances, axes = np.linalg.eigh(scatter)
    # Each leading direction is shrunk to the regularised variance of the first one that is left alone.
    regularised = variances[::-1] + SHRINKAGE * variances.sum()
    factors = np.sqrt(regularised[N_DIRECTIONS] / regularised[:N_DIRECTIONS])
    return np.ascontiguousarray(axes.T[::-1][:N_DIRECTIONS]), factors
