"""A graph's profile features, which show what a histogram cannot, and its familiar statistics.

Both look only at which pairs are joined. Weights reach the profile distance through the histogram alone.
"""

import math

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.histogram import degrees
from graphon_dask.kernels.structure.neighbourhoods import DegreeSums, count_components, degree_sums, slice_means
from graphon_dask.kernels.structure.spectrum import spectrum_ends
from graphon_dask.kernels.structure.triangles import node_triangles
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED
from graphon_dask.methods.descriptors.profile_blocks import (
    FEATURE_BLOCKS,
    FEATURE_COLUMNS,
    N_EIGENVALUES,
    N_QUANTILES,
    STATISTICS,
)

# Where degrees hardly vary their correlation is noise. Adding this to their variance takes it towards 0.
CORRELATION_DAMPING = 0.01


def features_and_statistics(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Compute a graph's profile features (`FEATURE_COLUMNS`) and its familiar statistics (`STATISTICS`).

    1. Summarise the log degrees at the edges' ends: their mean, their shape about it, and their share of the nodes.
    2. Compare each node's degree with its neighbours'.
    3. Summarise the nodes' clustering coefficients.
    4. Take the outer eigenvalues of the regularised adjacency.

    The profile is ours, and the functions below cite the sources of its parts.

    A value that is undefined for the graph is 0. `degree_spread` is the degrees' standard deviation over their mean,
    `clustering_coefficient` the mean of the nodes' coefficients, and `community_strength` the regularised adjacency's
    second eigenvalue over its first.

    >>> features_and_statistics(Graph("paw", 4, [[0, 1], [0, 2], [1, 2], [2, 3]]))[1].round(2).tolist()
    [4.0, 4.0, 2.0, 0.35, 0.58, -0.71, 1.0, 0.18]
    """
    n_nodes = graph.n_nodes
    edges = graph.edges
    if n_nodes == 0:
        raise InputError("a graph with no nodes has no profile. Leave it out.")
    if not len(edges):
        statistics = dict.fromkeys(STATISTICS, 0.0) | {"nodes": n_nodes, "components": n_nodes}
        return np.zeros(len(FEATURE_COLUMNS)), _statistics_row(statistics)
    degree = degrees(edges, UNWEIGHTED, n_nodes).astype(np.int64, copy=False)
    # Nodes of one degree are taken together, which saves a sort.
    node_counts = np.bincount(degree)
    distinct_degrees = np.flatnonzero(node_counts)
    node_counts = node_counts[distinct_degrees]
    endpoint_counts = (distinct_degrees * node_counts).astype(float)

    log_degrees = slice_means(np.log1p(distinct_degrees), endpoint_counts, N_QUANTILES)
    degree_level = log_degrees.sum() / N_QUANTILES
    sums = degree_sums(edges, degree)
    neighbour_spread, correlation = _neighbour_degree_features(degree, sums)
    assortativity = _assortativity(distinct_degrees, endpoint_counts, sums.sq_differences)
    weight_products = sums.weight_products
    # Its arrays would add a fifth to the peak of memory, which comes in the spectrum.
    del sums
    triangles = _clustering_quantiles(edges, degree)
    spectrum, beyond_bulk = _spectral_features(edges, degree, weight_products)
    blocks = {
        "degree_level": np.array([degree_level]),
        "degree_shape": log_degrees - degree_level,
        # The square root of the share of all nodes that a node is joined to.
        "reach": np.exp(log_degrees / 2) / math.sqrt(n_nodes),
        "neighbour_spread": neighbour_spread,
        "degree_correlation": np.array([correlation]),
        "triangles": triangles,
        "spectrum": spectrum,
        "beyond_bulk": beyond_bulk,
    }
    features = np.concatenate([blocks[name] for name in FEATURE_BLOCKS])

    mean_degree = 2 * len(edges) / n_nodes
    statistics = {
        "nodes": n_nodes,
        "edges": len(edges),
        "mean_degree": mean_degree,
        "degree_spread": math.sqrt(node_counts @ (distinct_degrees - mean_degree) ** 2 / n_nodes) / mean_degree,
        "clustering_coefficient": triangles.sum() / N_QUANTILES,
        "assortativity": assortativity,
        "components": count_components(edges, n_nodes),
        "community_strength": spectrum[0],
    }
    # Rounding hides the order of summation, so that equal graphs have equal rows. Adding 0.0 turns -0.0 into 0.0.
    return features.round(6) + 0.0, _statistics_row(statistics).round(12) + 0.0


def _statistics_row(statistics: dict[str, float]) -> np.ndarray:
    return np.array([statistics[name] for name in STATISTICS], float)


def _neighbour_degree_features(degree: np.ndarray, sums: DegreeSums) -> tuple[np.ndarray, float]:
    """The "neighbour_spread" block, and the correlation of log degrees along edges.

    A node's spread is the standard deviation of its neighbours' log degrees, after the local degree profile of
    Cai and Wang (2018).
    """
    mass = degree.astype(float)
    n_neighbours = np.maximum(degree, 1)
    spread = np.sqrt(np.maximum(sums.sq_excess / n_neighbours - (sums.excess / n_neighbours) ** 2, 0))
    order = np.argsort(spread)

    n_endpoints = degree.sum()
    variance = mass @ (sums.log_degree - mass @ sums.log_degree / n_endpoints) ** 2 / n_endpoints
    covariance = variance - sums.sq_excess.sum() / (2 * n_endpoints)
    return slice_means(spread[order], mass[order], N_QUANTILES), covariance / (variance + CORRELATION_DAMPING)


def _clustering_quantiles(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """The "triangles" block: quantile means of the nodes' clustering coefficients."""
    local_clustering = 2 * node_triangles(edges, degree) / np.maximum(degree * (degree - 1), 1)
    return slice_means(np.sort(local_clustering), np.ones(len(degree)), N_QUANTILES)


def _spectral_features(edges: np.ndarray, degree: np.ndarray, weight_products: float) -> tuple[np.ndarray, np.ndarray]:
    """The "spectrum" and "beyond_bulk" blocks, from the regularised adjacency of Qin and Rohe (2013).

    The first has the extreme eigenvalues. The second has the part of each that lies outside the bulk of a random
    graph's spectrum. Both are divided by the largest eigenvalue.
    """
    scale = np.sqrt(1 / (degree + 2 * len(edges) / len(degree)))
    eigenvalues = spectrum_ends(edges, degree, scale, N_EIGENVALUES).ravel()
    largest, others = eigenvalues[0], eigenvalues[1:]
    # A semicircle's radius is twice its deviation, and all eigenvalues' squares sum to the entries' squares.
    sq_bulk_radius = 4 * max(2 * weight_products - largest**2, 0) / len(degree)
    return others / largest, np.sqrt(np.maximum(others**2 - sq_bulk_radius, 0)) / largest


def _assortativity(distinct_degrees: np.ndarray, endpoint_counts: np.ndarray, sq_differences: float) -> float:
    """Newman's r: the correlation of degrees along edges. `endpoint_counts` has an entry for each distinct degree."""
    if np.count_nonzero(endpoint_counts) == 1:
        return 0.0
    mean = endpoint_counts @ distinct_degrees / endpoint_counts.sum()
    sum_of_squares = endpoint_counts @ (distinct_degrees - mean) ** 2
    return 1 - sq_differences / sum_of_squares
