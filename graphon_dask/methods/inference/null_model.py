"""The bootstrap's null model: blocks by community and degree, with a weight for each node."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xxhash

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.arrays import DeviceEdges, drawn_edges
from graphon_dask.kernels.draws import dense_draws, drawn_nodes
from graphon_dask.kernels.histogram import degrees, segment_counts
from graphon_dask.kernels.jit import one_blas_thread
from graphon_dask.kernels.sparse_draws import sparse_draws
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED, histogram, sorted_histogram
from graphon_dask.methods.inference.communities import community_cells
from graphon_dask.methods.seeds import generator, random_keys

# Raised whenever one seed gives other draws, so that stored replicates of two versions never mix.
SAMPLER_VERSION = 2

# The rough cost of a draw in nanoseconds. The dense sampler pays for every entry of the adjacency, and the sparse one
# for edges and nodes. So the dense one is used only where pairs are a bounded multiple of the edges.
DENSE_COST_PER_ENTRY = 0.3
SPARSE_COST_PER_EDGE = 50
SPARSE_COST_PER_NODE = 200


@dataclass(frozen=True)
class NullModel:
    """A degree-corrected block model fitted to one graph.

    Two nodes are joined with probability weight x weight x their blocks' density, capped at 1.
    `block` and `weight` describe the graph's nodes, sorted by block and then falling weight; a draw
    resamples them. `histogram` is the graph's, and `identity` a hash of it that keys the draws.
    """

    block: np.ndarray
    weight: np.ndarray
    density: np.ndarray
    histogram: np.ndarray
    identity: str

    @property
    def n_nodes(self) -> int:
        return len(self.block)

    def draw(self, n_nodes: int, side: int, replicates: range, seed: int, xp: Any = None) -> np.ndarray:
        """Draw a graph of `n_nodes` for each replicate, and return their histograms, (replicates, n0, n0).

        `side` gives the two graphs of a pair separate random streams. `xp` is a GPU's array module, or None.
        """
        keys = random_keys(seed, f"draw/{self.identity}/{n_nodes}/{side}", replicates)
        n0 = len(self.histogram)
        expected_edges = self.histogram.mean() * n_nodes * n_nodes / 2
        dense_cost = DENSE_COST_PER_ENTRY * n_nodes * n_nodes
        sparse_cost = SPARSE_COST_PER_EDGE * expected_edges + SPARSE_COST_PER_NODE * n_nodes
        if dense_cost >= sparse_cost:
            return sparse_draws(keys, n_nodes, n0, self.block, self.weight, self.density, int(expected_edges))
        if xp is None:
            return dense_draws(keys, n_nodes, n0, self.block, self.weight, self.density)
        histograms = []
        for key in keys:
            edges = drawn_edges(xp, *drawn_nodes(key, n_nodes, self.block, self.weight), self.density)
            histograms.append(sorted_histogram(DeviceEdges(xp, edges, UNWEIGHTED), n_nodes, n0))
        return np.stack(histograms)


@one_blas_thread()
def fit_null_model(graph: Graph, n0: int, seed: int) -> NullModel:
    """Fit the null model to an unweighted graph.

    1. Cut the nodes into cells that follow the graph's communities.
    2. Cut the cells into degree bins, about n0 in all. These are the blocks.
    3. Estimate the density between each two blocks.
    4. Weight each node by its degree. With one cell, shrink the degrees towards their mean.
    """
    observed = histogram(graph, n0)
    identity = f"{graph.n_nodes}-{xxhash.xxh3_64_hexdigest(observed.tobytes())}"
    degree = degrees(graph.edges, UNWEIGHTED, graph.n_nodes)
    cell = community_cells(graph, degree, generator(seed, f"fit/{identity}"))
    block = _degree_bins(cell, degree, n0)
    density = _block_densities(graph, block, degree)
    # Where there are communities or cliques the noise is not independent, and shrinking overshoots.
    has_communities = cell.any()
    weight = degree.astype(float) if has_communities else _shrink_degrees(degree, block, density)
    order = np.lexsort((-weight, block))
    return NullModel(block[order], weight[order], density, observed, identity)


def _degree_bins(cell: np.ndarray, degree: np.ndarray, n0: int) -> np.ndarray:
    """Each node's block: about n0 degree bins in all, at least one a cell. Equal degrees stay together."""
    n_nodes = len(cell)
    cell_sizes = np.bincount(cell)
    bins_per_cell = np.maximum(np.round(n0 * cell_sizes / n_nodes), 1).astype(np.int64)
    cell_then_degree = cell.astype(np.int64) * n_nodes + degree
    _, tie_group, tie_sizes = np.unique(cell_then_degree, return_inverse=True, return_counts=True)
    rank_in_cell = _starts(tie_sizes)[tie_group] - _starts(cell_sizes)[cell]
    bin_of_node = _starts(bins_per_cell)[cell] + rank_in_cell * bins_per_cell[cell] // cell_sizes[cell]
    # Ties can leave bins empty, and those get no number.
    block_of_bin = np.cumsum(np.bincount(bin_of_node) > 0, dtype=np.int32) - 1
    return block_of_bin[bin_of_node]


def _starts(sizes: np.ndarray) -> np.ndarray:
    """Where each run begins, if runs of these sizes are laid end to end."""
    return np.cumsum(sizes) - sizes


def _block_densities(graph: Graph, block: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """The edges between each two blocks, over the sum of degree x degree across their pairs of nodes."""
    counts = segment_counts(graph.edges, UNWEIGHTED, block, int(block.max()) + 1)
    volume = np.bincount(block, degree)
    exposure = np.outer(volume, volume) - np.diag(np.bincount(block, degree.astype(float) ** 2))
    # A block of one node has no pair to learn from, yet a draw may hold that node twice.
    default_density = np.full(exposure.shape, 1 / max(degree.sum(), 1))
    return np.divide(counts + counts.T, exposure, out=default_density, where=exposure > 0)


def _shrink_degrees(degree: np.ndarray, block: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Shrink degrees towards their mean, by as much variance as the noise of a draw will add again."""
    sq_degree = degree.astype(float) ** 2
    # A degree's variance is the sum of p - p^2 over the node's pairs.
    sum_of_squared_chances = sq_degree * (density**2 @ np.bincount(block, sq_degree))[block]
    noise_variance = np.maximum(degree - sum_of_squared_chances, 0).mean()
    factor = 1.0
    if np.ptp(degree):
        factor = math.sqrt(max(1 - noise_variance / degree.var(ddof=1), 0))
    return degree.mean() + factor * (degree - degree.mean())
