"""A two-sample test with no null model: cut both graphs into subgraphs, and permute those."""

import math

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.methods.descriptors.histogram import default_n0, graph_histogram
from graphon_dask.methods.inference.bootstrap import PairSettings
from graphon_dask.methods.inference.monte_carlo import MonteCarloTest
from graphon_dask.methods.seeds import generator

MOST_PARTS = 600
# The p-value can be no smaller than one over the number of ways to deal the subgraphs to the two graphs.
LEAST_ARRANGEMENTS = 400


def split_test(a: Graph, b: Graph, pair_settings: PairSettings, replicates: int) -> MonteCarloTest:
    """Test whether two graphs come from one graphon, by permuting their subgraphs.

    Under the null, subgraphs on disjoint random sets of nodes of one size are exchangeable between the graphs. The
    statistic is the distance between the two graphs' mean subgraph histograms.
    """
    size = _subgraph_size(*sorted([a.n_nodes, b.n_nodes]))
    n0 = min(default_n0([size]), pair_settings.n0)
    of_a = _subgraph_histograms(a, size, n0, generator(pair_settings.seed, "split", 0))
    of_b = _subgraph_histograms(b, size, n0, generator(pair_settings.seed, "split", 1))
    points = pair_settings.points(np.concatenate([of_a, of_b]))
    # Times the points, this gives the mean of a's less the mean of b's.
    contrast = np.repeat([1 / len(of_a), -1 / len(of_b)], [len(of_a), len(of_b)])
    rng = generator(pair_settings.seed, "split permutations")
    null = np.array([np.linalg.norm(rng.permutation(contrast) @ points) for _ in range(replicates)])
    return MonteCarloTest(float(np.linalg.norm(contrast @ points)), null)


def _subgraph_size(smaller: int, larger: int) -> int:
    """Choose the largest subgraphs that leave enough arrangements, since larger ones give more power."""
    for n_parts in (4, 5, 6):
        if math.comb(n_parts + n_parts * larger // smaller, n_parts) >= LEAST_ARRANGEMENTS:
            break
    if smaller < 2 * n_parts:
        raise InputError(
            f"the split test needs {2 * n_parts} nodes in each graph, but one has {smaller}. Use the bootstrap."
        )
    return smaller // n_parts


def _subgraph_histograms(graph: Graph, size: int, n0: int, rng: np.random.Generator) -> np.ndarray:
    """Deal the nodes at random into parts of one size, and return the histogram of the subgraph on each."""
    n_parts = min(graph.n_nodes // size, MOST_PARTS)
    part_of_node, number_in_part = np.divmod(rng.permutation(graph.n_nodes).astype(np.int32), size)
    part_of_edge = part_of_node[graph.edges[:, 0]]
    inner_edges = np.flatnonzero(part_of_edge == part_of_node[graph.edges[:, 1]])
    inner_edges = inner_edges[np.argsort(part_of_edge[inner_edges], kind="stable")]
    bounds = np.searchsorted(part_of_edge[inner_edges], np.arange(1, n_parts + 1))
    histograms = []
    for edges in np.split(inner_edges, bounds)[:n_parts]:
        weights = None if graph.weights is None else graph.weights[edges]
        subgraph = from_pairs(number_in_part[graph.edges[edges]], size, weights)
        histograms.append(graph_histogram(subgraph, n0))
    return np.stack(histograms)
