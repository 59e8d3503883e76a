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
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED, bin_edges_by_degree, histogram
from graphon_dask.methods.inference.communities import community_cells
from graphon_dask.methods.seeds import generator, random_keys

# Raised whenever one seed gives other draws, so that stored replicates of two versions never mix.
SAMPLER_VERSION = 2


@dataclass(frozen=True)
class NullModel:
    """Two nodes are joined with probability weight x weight x their blocks' density, capped at 1.

    `block` and `weight` describe the graph's nodes, sorted by block and then falling weight; a draw
    resamples them. `histogram` is the graph's own, and `identity` a hash of it that keys the draws.
    """

    block: np.ndarray
    weight: np.ndarray
    density: np.ndarray
    histogram: np.ndarray
    identity: str

    @property
    def n_nodes(self) -> int:
        return len(self.block)

    def draw(self, n: int, side: int, replicates: range, seed: int, xp: Any = None) -> np.ndarray:
        """The histograms of fresh graphs on n nodes, (replicates, n0, n0). `side` tells a pair's two apart."""
        keys = random_keys(seed, f"draw/{self.identity}/{n}/{side}", replicates)
        arguments = (keys, n, len(self.histogram), self.block, self.weight, self.density)
        expected = self.histogram.mean() * n * n / 2
        # Costs in nanoseconds. A bit for every pair wins only where pairs are a bounded multiple of the edges.
        if 0.3 * n * n >= 50 * expected + 200 * n:
            return sparse_draws(*arguments, int(expected))
        if xp is None:
            return dense_draws(*arguments)
        edges = (drawn_edges(xp, *drawn_nodes(key, n, self.block, self.weight), self.density) for key in keys)
        return np.stack(
            [bin_edges_by_degree(DeviceEdges(xp, drawn, UNWEIGHTED), n, len(self.histogram)) for drawn in edges]
        )


@one_blas_thread()
def fit_null_model(graph: Graph, n0: int, seed: int) -> NullModel:
    """The model of an unweighted graph."""
    observed = histogram(graph, n0)
    identity = f"{graph.n_nodes}-{xxhash.xxh3_64_hexdigest(observed.tobytes())}"
    degree = degrees(graph.edges, UNWEIGHTED, graph.n_nodes)
    cell = community_cells(graph, degree, generator(seed, f"fit/{identity}"))
    block = _degree_bins(cell, degree, n0)
    density = _block_densities(graph, block, degree)
    # Where there are communities or cliques the noise is not independent, and shrinking overshoots.
    weight = degree.astype(float) if cell.any() else _shrunk_degrees(degree, block, density)
    order = np.lexsort((-weight, block))
    return NullModel(block[order], weight[order], density, observed, identity)


def _degree_bins(cell: np.ndarray, degree: np.ndarray, n0: int) -> np.ndarray:
    """Each node's block: about n0 degree bins in all, at least one a cell. Equal degrees stay together."""
    sizes = np.bincount(cell)
    bins = np.maximum(np.round(n0 * sizes / len(cell)), 1).astype(np.int64)
    key = cell.astype(np.int64) * len(cell) + degree
    _, inverse, ties = np.unique(key, return_inverse=True, return_counts=True)
    rank = (np.cumsum(ties) - ties)[inverse] - (np.cumsum(sizes) - sizes)[cell]
    place = (np.cumsum(bins) - bins)[cell] + rank * bins[cell] // sizes[cell]
    return (np.cumsum(np.bincount(place) > 0, dtype=np.int32) - 1)[place]


def _block_densities(graph: Graph, block: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Edges between two blocks for each unit of degree x degree."""
    counts = segment_counts(graph.edges, UNWEIGHTED, block, int(block.max()) + 1)
    volume = np.bincount(block, degree)
    exposure = np.outer(volume, volume) - np.diag(np.bincount(block, degree.astype(float) ** 2))
    # A block of one node has no pair to learn from, yet a draw may hold that node twice.
    unseen = np.full(exposure.shape, 1 / max(degree.sum(), 1))
    return np.divide(counts + counts.T, exposure, out=unseen, where=exposure > 0)


def _shrunk_degrees(degree: np.ndarray, block: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Degrees drawn towards their mean, by as much spread as a draw's own noise will add again."""
    squares = degree.astype(float) ** 2
    sum_of_squared_chances = squares * (density**2 @ np.bincount(block, squares))[block]
    noise = np.maximum(degree - sum_of_squared_chances, 0).mean()
    kept = math.sqrt(max(1 - noise / degree.var(ddof=1), 0)) if np.ptp(degree) else 1
    return degree.mean() + kept * (degree - degree.mean())
