"""The bootstrap's null model: blocks by community and degree, with a weight for each node."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xxhash
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.kernels.arrays import DeviceEdges, drawn_edges
from graphon_dask.kernels.cells import kmeans_cells
from graphon_dask.kernels.draws import dense_draws, drawn_nodes, sparse_draws
from graphon_dask.kernels.histogram import degrees, segment_counts
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED, binned, histogram
from graphon_dask.methods.seeds import generator, random_keys

# The most eigenvectors looked at.
DIMENSIONS = 16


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
        return np.stack([binned(DeviceEdges(xp, drawn, UNWEIGHTED), n, len(self.histogram)) for drawn in edges])


def check_unweighted(weighted: bool) -> None:
    if weighted:
        raise InputError(
            "the bootstrap does not support weights. Use --keep-density in place of --weighted, or --method split."
        )


def fit_null_model(graph: Graph, n0: int, seed: int) -> NullModel:
    check_unweighted(graph.weights is not None)
    observed = histogram(graph, n0)
    identity = f"{graph.n_nodes}-{xxhash.xxh3_64_hexdigest(observed.tobytes())}"
    degree = degrees(graph.edges, UNWEIGHTED, graph.n_nodes)
    cell = _cells(graph, degree, generator(seed, f"fit/{identity}"))
    block = _degree_bins(cell, degree, n0)
    density = _block_densities(graph, block, degree)
    # Where there are communities or cliques the noise is not independent, and shrinking overshoots.
    weight = degree.astype(float) if cell.any() else _shrunk_degrees(degree, block, density)
    order = np.lexsort((-weight, block))
    return NullModel(block[order], weight[order], density, observed, identity)


def _cells(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """About sqrt(n) cells if the graph has communities, since one cell for each is too coarse. Else one."""
    n = graph.n_nodes
    vectors = _signal_vectors(graph, degree, rng) if graph.n_edges else np.empty((n, 0))
    if vectors.shape[1] <= 1:
        return np.zeros(n, np.int32)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    directions = vectors / np.maximum(lengths, 1e-6 * lengths.max())
    return kmeans_cells(np.ascontiguousarray(directions.T, np.float32), rng.random(round(math.sqrt(n))), 5)


def _signal_vectors(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The eigenvectors of the regularised adjacency whose eigenvalues, of either sign, leave the noise bulk."""
    n, (u, v) = graph.n_nodes, graph.edges.T
    scale = 1 / np.sqrt(degree + degree.mean())
    entries = scale[u] * scale[v]
    # The bulk ends near twice the root of a row's variance, averaged over the ends of edges.
    variance = entries**2 * np.maximum(1 - degree[u] * (degree[v] / degree.sum()), 1 / n)
    rows = np.bincount(u, variance, n) + np.bincount(v, variance, n)
    edge = 2 * math.sqrt(rows @ degree / degree.sum())
    upper: Any = sparse.coo_array((entries / edge, (u, v)), shape=(n, n))
    # A dense array is quicker, and no larger than the edges, once a tenth of the pairs are joined.
    upper = upper.toarray() if 20 * graph.n_edges > n * n else upper.tocsr()
    matrix = upper + upper.T
    # Chebyshev polynomials stay within 1 on the bulk and grow fast outside it, so no time goes on the bulk.
    basis = rng.standard_normal((n, min(n, DIMENSIONS)))
    for _ in range(4):
        before, current = basis, matrix @ basis
        for _ in range(4):
            before, current = current, 2 * (matrix @ current) - before
        basis = np.linalg.qr(current)[0]
    values, rotation = np.linalg.eigh(basis.T @ (matrix @ basis))
    # The largest noise eigenvalue strays past the edge by about n^(-2/3).
    return basis @ rotation[:, np.abs(values) > 1 + max(2 * n ** (-2 / 3), 0.02)]


def _degree_bins(cell: np.ndarray, degree: np.ndarray, n0: int) -> np.ndarray:
    """Each node's block: about n0 degree bins in all, at least one a cell. Equal degrees stay together."""
    sizes = np.bincount(cell)
    bins = np.maximum(np.round(n0 * sizes / len(cell)), 1).astype(np.int64)
    key = cell.astype(np.int64) * len(cell) + degree
    rank = np.searchsorted(np.sort(key), key) - (np.cumsum(sizes) - sizes)[cell]
    place = (np.cumsum(bins) - bins)[cell] + rank * bins[cell] // sizes[cell]
    return np.unique(place, return_inverse=True)[1].astype(np.int32)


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
