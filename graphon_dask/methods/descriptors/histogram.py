"""The degree-sorted histogram of a graph, and the choice of its size."""

import math
import statistics
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.frames import to_graph
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import warn_if_weights_matter
from graphon_dask.kernels import histogram as kernels
from graphon_dask.kernels.arrays import DeviceEdges
from graphon_dask.options.declaration import check_options
from graphon_dask.options.descriptors import HistogramSettings

UNWEIGHTED = np.empty(0, np.int64)


def default_n0(sizes: Iterable[int]) -> int:
    """floor(sqrt(n / log10 n)) at the median size, within 2 to 128."""
    n = max(statistics.median(sizes), 2)
    return min(max(math.floor(math.sqrt(n / math.log10(n))), 2), 128)


def histogram(graph: Any, n0: int | None = None, *, binning: str = "fractional") -> np.ndarray:
    """The (n0, n0) edge densities between bins of nodes sorted by degree, low degrees first.

    Parameters
    ----------
    graph : Graph, matrix, or networkx or igraph graph
    n0 : int, optional
        Bins a side. The default follows from the graph's size.
    binning : {"fractional", "floor"}
        Whether nodes of equal degree share their bins, or fill them in node order.

    Returns
    -------
    array of shape (n0, n0)

    Examples
    --------
    >>> histogram(np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]), 2)
    array([[0. , 0.5],
           [0.5, 0.5]])
    """
    check_options(HistogramSettings, n0=n0, binning=binning)
    (graph,) = as_graphs([graph])
    return histogram_on(None, graph, default_n0([graph.n_nodes]) if n0 is None else int(n0), binning)


def histogram_on(xp: Any, graph: Graph, n0: int, binning: str) -> np.ndarray:
    """With the passes over the edges in the array module `xp`, or in Numba if that is None."""
    n = graph.n_nodes
    if n == 0:
        raise InputError("a graph with no nodes has no histogram. Leave it out.")
    if binning == "floor" and n < n0:
        raise InputError(
            f"floor binning needs at least n0 = {n0} nodes, but the graph has {n}. "
            f"Use fractional binning or a smaller n0, or leave small graphs out with --min-nodes {n0}."
        )
    weights, exponent = _fixed_point(graph)
    edges = _HostEdges(graph.edges, weights) if xp is None else DeviceEdges(xp, graph.edges, weights)
    return np.ldexp(bin_edges_by_degree(edges, n, n0, binning), exponent)


class _HostEdges:
    def __init__(self, edges: np.ndarray, weights: np.ndarray) -> None:
        self.weights = weights if len(weights) else None
        self.degrees = partial(kernels.degrees, edges, weights)
        self.segment_counts = partial(kernels.segment_counts, edges, weights)


def bin_edges_by_degree(edges: _HostEdges | DeviceEdges, n: int, n0: int, binning: str = "fractional") -> np.ndarray:
    degree = edges.degrees(n)
    if edges.weights is not None:
        degree = np.unique(degree, return_inverse=True)[1]
    if binning == "floor":
        counts = edges.segment_counts(kernels.floor_segments(degree, n0), n0 + 1)
        return (counts + counts.T)[:n0, :n0] / (n // n0) ** 2
    segment, bounds = kernels.fractional_segments(degree, n0)
    return kernels.spread_over_bins(edges.segment_counts(segment, len(bounds) - 1), bounds, n0)


def _fixed_point(graph: Graph) -> tuple[np.ndarray, int]:
    """The weights as integers times a power of two. Sums of floats would depend on the order of the edges."""
    if graph.weights is None or not graph.n_edges:
        return UNWEIGHTED, 0
    exponent = math.frexp(graph.weights.max())[1] + graph.n_edges.bit_length() - 61
    return np.rint(np.ldexp(graph.weights, -exponent)).astype(np.int64), exponent


def as_graphs(graphs: Iterable[Any]) -> list[Graph]:
    converted, fresh = [], []
    for graph in graphs:
        converted.append(to_graph(graph))
        fresh += converted[-1:] if converted[-1] is not graph else []
    # A `Graph` had its notice when it was made.
    warn_if_weights_matter(fresh)
    if not converted:
        raise InputError("expected at least one graph, but got none.")
    return converted


def histograms(graphs: Iterable[Any], n0: int | None, binning: str) -> np.ndarray:
    """The (m, n0, n0) histograms of a collection."""
    graphs = as_graphs(graphs)
    n0 = default_n0(graph.n_nodes for graph in graphs) if n0 is None else n0
    return np.stack([histogram(graph, n0, binning=binning) for graph in graphs])
