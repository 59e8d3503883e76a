"""Distances between graphs in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.metrics import histogram_metric_named, metric_named


def distance(a: Any, b: Any, n0: int | None = None, *, metric: str = "l2", normalize: str | None = None) -> float:
    """Return the graphon distance between two graphs.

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
    >>> round(distance(1 - np.eye(4), np.zeros((6, 6))), 6)
    0.75
    """
    pair = as_graphs([a, b])
    if n0 is None:
        n0 = default_n0([min(graph.n_nodes for graph in pair)])
    first, second = histogram_metric_named(metric, normalize).embed(describe_graphs(pair, n0))
    return float(np.linalg.norm(first - second))


def pairwise_distances(
    graphs: Iterable[Any], n0: int | None = None, *, metric: str = "l2", normalize: str | None = None
) -> np.ndarray:
    """Return the distances between all pairs of a collection.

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
    unfitted = metric_named(metric, normalize)
    arrays = describe_graphs(as_graphs(graphs), n0, descriptors=unfitted.descriptors)
    return euclidean_tile(unfitted.fit(arrays).embed(arrays))
