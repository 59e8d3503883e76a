"""Cutting a graph's nodes into cells that follow its communities, for the null model."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.cells import kmeans_cells, row_variances
from graphon_dask.kernels.spectrum import BLOCK, block_product
from graphon_dask.kernels.triangles import adjacency_lists

# The most eigenvectors looked at.
DIMENSIONS = 16
# Rounds of filtering, and the filter's degree. The two bring out a weak community equally, and the first takes fewer
# products. But above this largest eigenvalue it would grow one vector until rounding hid the others.
QUICK_FILTER, SAFE_FILTER, QUICK_UP_TO = (2, 8), (4, 5), 8

# Writes diag(factors) A basis to `out`. A basis is a stack of blocks of columns, (blocks, n, columns).
Product = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def community_cells(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """About sqrt(n) cells if the graph has communities, since one cell for each is too coarse. Else one."""
    n = graph.n_nodes
    vectors = signal_vectors(graph, degree, rng) if graph.n_edges else np.empty((0, n))
    if len(vectors) <= 1:
        return np.zeros(n, np.int32)
    lengths = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
    directions = vectors / np.maximum(lengths, 1e-6 * lengths.max())
    return kmeans_cells(directions.astype(np.float32, order="C"), rng.random(round(math.sqrt(n))), 5)


def signal_vectors(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As rows, the regularised adjacency's eigenvectors whose eigenvalues, of either sign, leave the noise bulk."""
    n = graph.n_nodes
    scale = 1 / np.sqrt(degree + degree.mean())
    # The bulk ends near twice the root of a row's variance, averaged over the ends of edges.
    edge = 2 * math.sqrt(row_variances(graph.edges, degree, scale) @ degree / degree.sum())
    # A dense array is quicker, and no larger than the edges, once a tenth of the pairs are joined.
    if 20 * graph.n_edges > n * n or n <= DIMENSIONS:
        product, basis = _dense_product(graph), rng.standard_normal((1, n, min(n, DIMENSIONS)))
    else:
        product, basis = _sparse_product(graph, degree), rng.random((DIMENSIONS // BLOCK, n, BLOCK)) - 0.5
    # S^2 A has the eigenvalues of S A S, with eigenvectors S times theirs, and takes one scaling and not two.
    factors = scale**2 / edge
    basis *= scale[:, None]
    current, spare = np.empty_like(basis), np.empty_like(basis)
    largest = degree.max() / (degree.max() + degree.mean()) / edge
    rounds, steps = QUICK_FILTER if largest <= QUICK_UP_TO else SAFE_FILTER
    # Chebyshev polynomials stay within 1 on the bulk and grow fast outside it, so no time goes on the bulk.
    for _ in range(rounds):
        product(factors, basis, current)
        for _ in range(steps - 1):
            product(2 * factors, current, spare)
            np.subtract(spare, basis, out=basis)
            basis, current = current, basis
        _orthonormalise(current, basis)
    product(scale / edge, basis, current)
    basis /= scale[:, None]
    values, rotation = eigh(_inner_products(basis, current), _inner_products(basis, basis))
    # The largest noise eigenvalue strays past the edge by about n^(-2/3).
    signal = rotation[:, np.abs(values) > 1 + max(2 * n ** (-2 / 3), 0.02)]
    vectors = np.empty((n, signal.shape[1]))
    if vectors.size:
        _mix(basis, signal, vectors)
    return vectors.T


def _dense_product(graph: Graph) -> Product:
    matrix, (u, v) = np.zeros((graph.n_nodes, graph.n_nodes)), graph.edges.T
    matrix[u, v] = matrix[v, u] = 1

    def product(factors: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
        np.multiply(matrix @ basis, factors[:, None], out=out)

    return product


def _sparse_product(graph: Graph, degree: np.ndarray) -> Product:
    starts, neighbours = adjacency_lists(graph.edges, degree)

    def product(factors: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
        for block, into in zip(basis, out, strict=True):
            block_product(starts, neighbours, factors, block, into)

    return product


def _inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.block([[first.T @ second for second in right] for first in left])


def _orthonormalise(basis: np.ndarray, out: np.ndarray) -> None:
    """By the Gram matrix, which is several times quicker than QR, unless that would lose the weakest direction."""
    squares, axes = np.linalg.eigh(_inner_products(basis, basis))
    if squares[0] <= 1e-11 * squares[-1]:
        out[:] = np.split(np.linalg.qr(np.hstack(list(basis)))[0], len(basis), axis=1)
        return
    for mixture, into in zip(np.split(axes / np.sqrt(squares), len(basis), axis=1), out, strict=True):
        _mix(basis, mixture, into)


def _mix(basis: np.ndarray, mixture: np.ndarray, out: np.ndarray) -> None:
    """Write the blocks, side by side, times `mixture` to `out`."""
    for place, (part, block) in enumerate(zip(np.split(mixture, len(basis)), basis, strict=True)):
        dgemm(1, part.T, block.T, min(place, 1), out.T, overwrite_c=True)
