"""Distances between histograms."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graphon_dask.kernels import arrays
from graphon_dask.kernels.distance import finish_distances, mirror_upper
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0, histograms
from graphon_dask.options.commands import check


def transformed(stack: np.ndarray, metric: str, normalize: str | None) -> np.ndarray:
    """Histograms, shaped (..., n0, n0), as the chosen distance sees them."""
    check(metric=metric, normalize=normalize)
    if normalize == "density":
        mean = stack.mean(axis=(-2, -1), keepdims=True)
        stack = stack / np.where(mean > 0, mean, 1)
    return np.sqrt(stack) if metric == "hellinger" else stack


def distance_tile(left: np.ndarray, right: np.ndarray | None = None, xp: Any = None) -> np.ndarray:
    """The distances from each histogram in `left` to each in `right`, or within `left`. `xp` is a GPU's module."""
    n0 = left.shape[1]
    # A histogram is symmetric, so the upper triangle with doubled weights gives the same distance.
    rows, columns = np.triu_indices(n0)
    cells, cell_weights = rows * n0 + columns, np.where(rows == columns, 1.0, 2.0) / n0**2
    x = left.reshape(len(left), -1).take(cells, axis=1)
    y = x if right is None else right.reshape(len(right), -1).take(cells, axis=1)
    centre, scale = x.mean(axis=0), np.sqrt(cell_weights)
    a = (x - centre) * scale
    b = a if right is None else (y - centre) * scale
    # The Gram shortcut cancels badly for near-equal rows, so those are recomputed directly. Its rounding
    # error is at most about cells * eps * (the two squared norms), which this threshold keeps below 1e-6.
    threshold = (len(cells) + 8) * 2.3e-16 / 1e-6
    if xp is None:
        tile = a @ b.T
        finish_distances(tile, np.einsum("ij,ij->i", a, a), np.einsum("ij,ij->i", b, b), x, y, cell_weights, threshold)
    else:
        tile = arrays.distances(xp, a, b, x, y, cell_weights, threshold)
    if right is None:
        mirror_upper(tile)
    return tile


def distance(a: Any, b: Any, n0: int | None = None, *, metric: str = "l2", normalize: str | None = None) -> float:
    """The distance between two graphs. n0 defaults to the value for the smaller one.

    >>> distance(1 - np.eye(4), np.zeros((6, 6)))
    0.75
    """
    pair = as_graphs([a, b])
    n0 = default_n0([min(graph.n_nodes for graph in pair)]) if n0 is None else n0
    first, second = transformed(histograms(pair, n0, "fractional"), metric, normalize)
    return float(np.linalg.norm(first - second) / n0)


def pairwise_distances(
    graphs: Iterable[Any], n0: int | None = None, *, metric: str = "l2", normalize: str | None = None
) -> np.ndarray:
    """The (m, m) distances within a collection. n0 defaults to the value for the median size."""
    return distance_tile(transformed(histograms(graphs, n0, "fractional"), metric, normalize))
