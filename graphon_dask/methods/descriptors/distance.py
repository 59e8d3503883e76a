"""Distances between histograms."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.kernels import arrays
from graphon_dask.kernels.distance import finish_distances, mirror_upper
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0, histograms
from graphon_dask.methods.descriptors.profile_scales import check_not_normalized, fit_scales, profile_points, profiles
from graphon_dask.options.declaration import check_options
from graphon_dask.options.descriptors import DistanceChoice


def transform_histograms(stack: np.ndarray, metric: str, normalize: str | None) -> np.ndarray:
    """Histograms, shaped (..., n0, n0), as the chosen distance sees them."""
    check_options(DistanceChoice, metric=metric, normalize=normalize)
    if metric == "profile":
        raise InputError(
            "the profile is scaled to a whole collection, and is more than a histogram. "
            'Use pairwise_distances(graphs, metric="profile") or GraphProfile, or the metric l2 or hellinger here.'
        )
    if normalize == "density":
        mean = stack.mean(axis=(-2, -1), keepdims=True)
        stack = stack / np.where(mean > 0, mean, 1)
    return np.sqrt(stack) if metric == "hellinger" else stack


def _upper_cells(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A histogram is symmetric, so its upper triangle with doubled weights gives the same distance."""
    n0 = stack.shape[1]
    rows, columns = np.triu_indices(n0)
    return stack.reshape(len(stack), -1).take(rows * n0 + columns, axis=1), np.where(rows == columns, 1.0, 2.0) / n0**2


def histogram_points(stack: np.ndarray) -> np.ndarray:
    """A row for each histogram, such that the Euclidean distance between rows is the graphon distance."""
    cells, weights = _upper_cells(stack)
    return cells * np.sqrt(weights)


def distance_tile(left: np.ndarray, right: np.ndarray | None = None, xp: Any = None) -> np.ndarray:
    """The distances from each histogram in `left` to each in `right`, or within `left`. `xp` is a GPU's module."""
    cells, weights = _upper_cells(left)
    return _tile(cells, None if right is None else _upper_cells(right)[0], weights, xp)


def euclidean_tile(left: np.ndarray, right: np.ndarray | None = None, xp: Any = None) -> np.ndarray:
    """As `distance_tile`, between rows of points."""
    others = None if right is None else np.ascontiguousarray(right)
    return _tile(np.ascontiguousarray(left), others, np.ones(left.shape[1]), xp)


def _tile(x: np.ndarray, right: np.ndarray | None, cell_weights: np.ndarray, xp: Any) -> np.ndarray:
    y = x if right is None else right
    centre, scale = x.mean(axis=0), np.sqrt(cell_weights)
    a = (x - centre) * scale
    b = a if right is None else (y - centre) * scale
    # The Gram shortcut cancels badly for near-equal rows, so those are recomputed directly. Its rounding
    # error is at most about cells * eps * (the two squared norms), which this threshold keeps below 1e-6.
    threshold = (len(cell_weights) + 8) * 2.3e-16 / 1e-6
    if xp is None:
        tile = a @ b.T
        finish_distances(tile, np.einsum("ij,ij->i", a, a), np.einsum("ij,ij->i", b, b), x, y, cell_weights, threshold)
    else:
        tile = arrays.distances(xp, a, b, x, y, cell_weights, threshold)
    if right is None:
        mirror_upper(tile)
    return tile


def distance(a: Any, b: Any, n0: int | None = None, *, metric: str = "l2", normalize: str | None = None) -> float:
    """The distance between two graphs.

    Parameters
    ----------
    a, b : Graph, matrix, or networkx or igraph graph
    n0 : int, optional
        Bins a side. The default is that of the smaller graph.
    metric : {"l2", "hellinger"}
        "hellinger" takes the square root of each cell first.
    normalize : {None, "density"}
        "density" divides each histogram by its mean first.

    Returns
    -------
    float

    Examples
    --------
    >>> distance(1 - np.eye(4), np.zeros((6, 6)))
    0.75
    """
    pair = as_graphs([a, b])
    n0 = default_n0([min(graph.n_nodes for graph in pair)]) if n0 is None else n0
    first, second = transform_histograms(histograms(pair, n0, "fractional"), metric, normalize)
    return float(np.linalg.norm(first - second) / n0)


def pairwise_distances(
    graphs: Iterable[Any], n0: int | None = None, *, metric: str = "l2", normalize: str | None = None
) -> np.ndarray:
    """The distances within a collection.

    Parameters
    ----------
    graphs : iterable of m graphs
    n0 : int, optional
        Bins a side. The default is that of the median size.
    metric : {"l2", "hellinger", "profile"}
        "hellinger" takes the square root of each cell first. "profile" also sees degrees, triangles and the
        spectrum, in units that these graphs set.
    normalize : {None, "density"}
        "density" divides each histogram by its mean first.

    Returns
    -------
    array of shape (m, m)

    Examples
    --------
    >>> pairwise_distances([1 - np.eye(4), np.zeros((6, 6))])
    array([[0.  , 0.75],
           [0.75, 0.  ]])
    """
    if metric == "profile":
        check_options(DistanceChoice, normalize=normalize)
        check_not_normalized(normalize)
        described = profiles(graphs, n0)
        return euclidean_tile(profile_points(*described, fit_scales(*described)))
    return distance_tile(transform_histograms(histograms(graphs, n0, "fractional"), metric, normalize))
