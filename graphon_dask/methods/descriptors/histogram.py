"""The degree-sorted histogram of a graph, and the choice of its size."""

import math
import statistics
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels import histogram as kernels
from graphon_dask.kernels.arrays import DeviceEdges
from graphon_dask.kernels.jit import read_only
from graphon_dask.options.declaration import check_options
from graphon_dask.options.descriptors import HistogramSettings
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.objects import frame_to_graphs, is_frame, report_doubts, to_graph, warn_if_weights_matter

MOST_BINS = 128
# What the kernels are given in place of weights.
UNWEIGHTED = np.empty(0, np.int64)


def default_n0(sizes: Iterable[int]) -> int:
    """Choose the number of bins for graphs of these sizes: the paper's sqrt(n / log10 n), at the median size."""
    n = max(statistics.median(sizes), 2)
    n0 = math.floor(math.sqrt(n / math.log10(n)))
    return min(max(n0, 2), MOST_BINS)


def histogram(graph: Any, n0: int | None = None, *, binning: str = "fractional") -> np.ndarray:
    """Return the (n0, n0) edge densities between bins of nodes sorted by degree, low degrees first.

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
    if n0 is None:
        n0 = default_n0([graph.n_nodes])
    return graph_histogram(graph, int(n0), binning)


def graph_histogram(graph: Graph, n0: int, binning: str = "fractional", xp: Any = None) -> np.ndarray:
    """Check that a graph has a histogram, and compute it with `sorted_histogram`.

    `xp` is the array module of a GPU, or None for the CPU.
    """
    if graph.n_nodes == 0:
        raise InputError("a graph with no nodes has no histogram. Leave it out.")
    if binning == "floor" and graph.n_nodes < n0:
        raise InputError(
            f"floor binning needs at least n0 = {n0} nodes, but the graph has {graph.n_nodes}. "
            f"Use fractional binning or a smaller n0, or leave small graphs out with --min-nodes {n0}."
        )
    weights, exponent = _fixed_point_weights(graph)
    edges = HostEdges(graph.edges, weights) if xp is None else DeviceEdges(xp, graph.edges, weights)
    return np.ldexp(sorted_histogram(edges, graph.n_nodes, n0, binning), exponent)


class HostEdges:
    """The two passes over a graph's edges, on the CPU. `DeviceEdges` makes them on a GPU."""

    def __init__(self, edges: np.ndarray, weights: np.ndarray) -> None:
        self.weights = weights if len(weights) else None
        self.degrees = partial(kernels.degrees, edges, weights)
        self.segment_counts = partial(kernels.segment_counts, edges, weights)


def sorted_histogram(edges: HostEdges | DeviceEdges, n_nodes: int, n0: int, binning: str = "fractional") -> np.ndarray:
    """Estimate a graph's graphon by its degree-sorted histogram, of shape (n0, n0).

    1. Sort the nodes by degree.
    2. Cut them into n0 bins of equal size.
    3. Divide the edges between each two bins by the product of their sizes. An edge within one bin counts twice.

    Notes
    -----
    "floor" is the paper's binning: floor(n / n0) nodes a bin, ties broken by node order, and the rest left out.
    "fractional" is ours: nodes of one degree share their bins, so the result does not depend on the order of the nodes.

    References
    ----------
    Sabanayagam, Vankadara and Ghoshdastidar, "Graphon based Clustering and Testing of Networks", ICLR 2022, section 2,
    after the sorting-and-smoothing estimator of Chan and Airoldi, ICML 2014.
    """
    degree = edges.degrees(n_nodes)
    if edges.weights is not None:
        # The kernels sort by counting, so a weighted degree is replaced by its rank.
        degree = np.unique(degree, return_inverse=True)[1]
    if binning == "floor":
        # The last segment takes the nodes that are left out.
        counts = edges.segment_counts(kernels.floor_segments(degree, n0), n0 + 1)
        return (counts + counts.T)[:n0, :n0] / (n_nodes // n0) ** 2
    # A segment is a run of the sorted nodes that lies in one bin, or has one degree.
    segment, bounds = kernels.fractional_segments(degree, n0)
    counts = edges.segment_counts(segment, len(bounds) - 1)
    return kernels.spread_over_bins(counts, bounds, n0)


def _fixed_point_weights(graph: Graph) -> tuple[np.ndarray, int]:
    """Write the weights as integers times a power of two. Sums of floats would depend on the order of the edges."""
    if graph.weights is None or not graph.n_edges:
        return UNWEIGHTED, 0
    # The sum of all the weights then stays under 2^61.
    exponent = math.frexp(graph.weights.max())[1] + graph.n_edges.bit_length() - 61
    scaled = np.empty(graph.n_edges, np.int64)
    # In two factors, since one could lie beyond the range of floats.
    half = -exponent // 2
    weights = read_only(np.ascontiguousarray(graph.weights))
    kernels.scale_and_round(weights, 2.0**half, 2.0 ** (-exponent - half), scaled)
    return scaled, exponent


def as_graphs(inputs: Iterable[Any]) -> list[Graph]:
    """Convert the graphs that a user gives, one by one or in a DataFrame, and warn if ignored weights matter."""
    if is_frame(inputs):
        inputs = frame_to_graphs(inputs, ReadOptions())
        if len(inputs) == 1:
            raise InputError(
                "expected graphs, but got a DataFrame of one. To divide it, use read_graphs with graph_column."
            )
        report_doubts(inputs)
    graphs = []
    converted = []
    for item in inputs:
        graphs.append(to_graph(item))
        # A `Graph` had its notice when it was made.
        if not isinstance(item, Graph):
            converted.append(graphs[-1])
    report_doubts(converted)
    warn_if_weights_matter(converted)
    if not graphs:
        raise InputError("expected at least one graph, but got none.")
    return graphs
