"""A graph's profile: short views of what a histogram cannot see, and its familiar statistics.

Both look only at which pairs are joined. Weights reach the profile distance through the histogram alone.
"""

import math

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels import neighbourhoods
from graphon_dask.kernels.histogram import degrees
from graphon_dask.kernels.spectrum import spectrum_ends
from graphon_dask.kernels.triangles import node_triangles
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED
from graphon_dask.methods.descriptors.profile_blocks import EIGENVALUES, FEATURE_COLUMNS, SLICES


def features_and_statistics(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """A vector for `FEATURE_COLUMNS` and one for `STATISTICS`. A value that is undefined for the graph is 0.

    `degree_spread` is the degrees' standard deviation over their mean, `clustering_coefficient` the mean of
    the nodes' own, and `community_strength` the regularised adjacency's second eigenvalue over its first.

    >>> views_and_statistics(Graph("paw", 4, [[0, 1], [0, 2], [1, 2], [2, 3]]))[1].round(2).tolist()
    [4.0, 4.0, 2.0, 0.35, 0.58, -0.71, 1.0, 0.19]
    """
    n, edges = graph.n_nodes, graph.edges
    if n == 0:
        raise InputError("a graph with no nodes has no profile. Leave it out.")
    if not len(edges):
        return np.zeros(len(FEATURE_COLUMNS)), np.array([n, 0, 0, 0, 0, 0, n, 0], float)
    degree = degrees(edges, UNWEIGHTED, n).astype(np.int64, copy=False)
    # Nodes of one degree are taken together, which saves a sort.
    counts = np.bincount(degree)
    distinct = np.flatnonzero(counts)
    counts = counts[distinct]
    ends = (distinct * counts).astype(float)

    log_degrees = _quantile_means(np.log1p(distinct), ends)
    level = log_degrees.sum() / SLICES
    reach = np.exp(log_degrees / 2) / math.sqrt(n)
    spread, correlation = _neighbour_degrees(edges, degree)
    closed = 2 * node_triangles(edges, degree) / np.maximum(degree * (degree - 1), 1)
    triangles = _quantile_means(np.sort(closed), np.ones(n))
    spectrum, beyond_bulk = _spectral_views(edges, degree)
    views = np.concatenate(
        [[level], log_degrees - level, reach, spread, [correlation], triangles, spectrum, beyond_bulk]
    )

    mean_degree = 2 * len(edges) / n
    statistics = [
        n,
        len(edges),
        mean_degree,
        math.sqrt(counts @ (distinct - mean_degree) ** 2 / n) / mean_degree,
        triangles.sum() / SLICES,
        _assortativity(edges, degree, distinct, ends),
        neighbourhoods.count_components(edges, n),
        spectrum[0],
    ]
    # Rounding takes away what the order of the sums left, so that equal graphs have equal rows.
    return views.round(6) + 0.0, np.array(statistics, float).round(12) + 0.0


def _quantile_means(ascending: np.ndarray, mass: np.ndarray) -> np.ndarray:
    means = np.zeros(SLICES)
    neighbourhoods.slice_means(ascending, mass, means)
    return means


def _neighbour_degrees(edges: np.ndarray, degree: np.ndarray) -> tuple[np.ndarray, float]:
    """Slices of the deviation of log degrees among a node's neighbours, and their correlation along edges."""
    mass, counted = degree.astype(float), np.maximum(degree, 1)
    logs, sums = np.log(counted), np.zeros((len(degree), 2))
    neighbourhoods.neighbour_moments(edges, logs, sums)
    deviation = np.sqrt(np.maximum(sums[:, 1] / counted - (sums[:, 0] / counted) ** 2, 0))
    order = np.argsort(deviation)
    ends = 2 * len(edges)
    variance = mass @ (logs - mass @ logs / ends) ** 2 / ends
    covariance = variance - sums[:, 1].sum() / (2 * ends)
    # Where degrees hardly vary their correlation is noise, and the addend takes it towards 0.
    return _quantile_means(deviation[order], mass[order]), covariance / (variance + 0.01)


def _spectral_views(edges: np.ndarray, degree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outer eigenvalues over the first, and what is left of each beyond the edge of a random graph's bulk."""
    weight = 1 / (degree + 2 * len(edges) / len(degree))
    values = spectrum_ends(edges, degree, np.sqrt(weight), EIGENVALUES).ravel()
    first, others = values[0], values[1:]
    # A semicircle's radius is twice its deviation, and all eigenvalues' squares sum to the entries' squares.
    squared_edge = 4 * max(2 * neighbourhoods.summed_products(edges, weight) - first**2, 0) / len(degree)
    return others / first, np.sqrt(np.maximum(others**2 - squared_edge, 0)) / first


def _assortativity(edges: np.ndarray, degree: np.ndarray, distinct: np.ndarray, ends: np.ndarray) -> float:
    """Newman's r. `ends` counts the edges' ends at each of the `distinct` degrees."""
    if np.count_nonzero(ends) == 1:
        return 0.0
    squares = ends @ (distinct - ends @ distinct / (2 * len(edges))) ** 2
    return 1 - neighbourhoods.squared_differences(edges, degree) / squares
