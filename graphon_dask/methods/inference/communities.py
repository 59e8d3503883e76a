"""Cut a graph's nodes into cells that follow its communities, for the null model."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.cells import kmeans_cells, row_variances
from graphon_dask.kernels.structure.adjacency import adjacency_lists
from graphon_dask.kernels.structure.blocks import block_product
from graphon_dask.kernels.structure.memory import aligned_zeros
from graphon_dask.kernels.structure.vector_rows import BLOCK

# The most eigenvectors looked at.
MAX_EIGENVECTORS = 16
KMEANS_ROUNDS = 5


class ChebyshevFilter(NamedTuple):
    """A polynomial of some degree in the adjacency, applied for some rounds with an orthonormalisation after each."""

    rounds: int
    degree: int


# The two bring out a weak community equally well, and the quick one takes fewer products. But if the largest
# eigenvalue is over so many times the bulk's radius, the quick one would grow its vector until rounding hid the others.
QUICK_FILTER = ChebyshevFilter(rounds=2, degree=8)
SAFE_FILTER = ChebyshevFilter(rounds=4, degree=5)
QUICK_FILTER_MAX_EIGENVALUE = 8

# product(factors, basis, out) writes diag(factors) A basis to `out`. Here and below, a basis is stored as a stack of
# blocks of columns, of shape (blocks, n, columns).
Product = Callable[[np.ndarray, np.ndarray, np.ndarray], None]


def community_cells(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give each node a cell, by k-means on the row-normalised spectral embedding.

    A graph without communities has one cell. Any other has about sqrt(n), since one for each community is too coarse.
    """
    single_cell = np.zeros(graph.n_nodes, np.int32)
    if not graph.n_edges:
        return single_cell
    vectors = signal_vectors(graph, degree, rng)
    if len(vectors) <= 1:
        return single_cell
    norms = np.sqrt(np.einsum("ij,ij->j", vectors, vectors))
    directions = vectors / np.maximum(norms, 1e-6 * norms.max())
    n_cells = round(math.sqrt(graph.n_nodes))
    return kmeans_cells(directions.astype(np.float32, order="C"), rng.random(n_cells), KMEANS_ROUNDS)


def signal_vectors(graph: Graph, degree: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The regularised adjacency's eigenvectors whose eigenvalues, of either sign, lie outside the noise bulk, as rows.

    The matrix is S A S, with S = diag(degree + mean degree)^(-1/2) as in Qin and Rohe (2013).

    1. Estimate the bulk's radius, and divide the matrix by it.
    2. Apply a Chebyshev filter to a random basis.
    3. Solve the small eigenproblem within that basis (Rayleigh-Ritz).
    4. Keep the vectors whose eigenvalues are clearly beyond 1.
    """
    n_nodes = graph.n_nodes
    scale = 1 / np.sqrt(degree + degree.mean())
    # The bulk ends near twice the root of a row's variance, averaged over the edges' endpoints.
    bulk_radius = 2 * math.sqrt(row_variances(graph.edges, degree, scale) @ degree / degree.sum())

    # A dense array is quicker, and no larger than the edges, once a tenth of the pairs are joined.
    if 20 * graph.n_edges > n_nodes * n_nodes or n_nodes <= MAX_EIGENVECTORS:
        product = _dense_product(graph)
        basis = rng.standard_normal((1, n_nodes, min(n_nodes, MAX_EIGENVECTORS)))
    else:
        product = _sparse_product(graph, degree)
        basis = rng.random(out=aligned_zeros((MAX_EIGENVECTORS // BLOCK, n_nodes, BLOCK), np.float64))
        basis -= 0.5

    eigenvalue_bound = degree.max() / (degree.max() + degree.mean()) / bulk_radius
    chebyshev = QUICK_FILTER if eigenvalue_bound <= QUICK_FILTER_MAX_EIGENVALUE else SAFE_FILTER
    # S^2 A has the eigenvalues of S A S, with eigenvectors S times theirs, and takes one scaling and not two.
    basis *= scale[:, None]
    basis = _filter_basis(product, scale**2 / bulk_radius, basis, chebyshev)

    image = np.empty_like(basis)
    product(scale / bulk_radius, basis, image)
    basis /= scale[:, None]
    values, rotation = eigh(_inner_products(basis, image), _inner_products(basis, basis))

    # The largest noise eigenvalue strays past the bulk by about n^(-2/3).
    margin = max(2 * n_nodes ** (-2 / 3), 0.02)
    signal = rotation[:, np.abs(values) > 1 + margin]
    vectors = np.empty((n_nodes, signal.shape[1]))
    if vectors.size:
        _combine_columns(basis, signal, vectors)
    return vectors.T


def _filter_basis(product: Product, factors: np.ndarray, basis: np.ndarray, chebyshev: ChebyshevFilter) -> np.ndarray:
    """Turn a basis towards the eigenvectors of diag(factors) A with eigenvalues outside [-1, 1]. Overwrites `basis`.

    Chebyshev polynomials stay within 1 on that interval and grow fast outside it, so no time goes on the bulk.
    """
    current = aligned_zeros(basis.shape, np.float64)
    scratch = np.empty_like(basis)
    for _ in range(chebyshev.rounds):
        previous = basis
        product(factors, previous, current)
        for _ in range(chebyshev.degree - 1):
            # T[j + 1] = 2 x T[j] - T[j - 1], written over T[j - 1].
            product(2 * factors, current, scratch)
            np.subtract(scratch, previous, out=previous)
            previous, current = current, previous
        basis = previous
        _orthonormalise(current, out=basis)
    return basis


def _dense_product(graph: Graph) -> Product:
    adjacency = np.zeros((graph.n_nodes, graph.n_nodes))
    u, v = graph.edges.T
    adjacency[u, v] = adjacency[v, u] = 1

    def product(factors: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
        np.multiply(adjacency @ basis, factors[:, None], out=out)

    return product


def _sparse_product(graph: Graph, degree: np.ndarray) -> Product:
    starts, neighbours = adjacency_lists(graph.edges, degree)

    def product(factors: np.ndarray, basis: np.ndarray, out: np.ndarray) -> None:
        for block, out_block in zip(basis, out, strict=True):
            block_product(starts, neighbours, factors, block, out_block)

    return product


def _inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left' right, for two bases."""
    return np.block([[left_block.T @ right_block for right_block in right] for left_block in left])


def _orthonormalise(basis: np.ndarray, out: np.ndarray) -> None:
    """Write an orthonormal basis of the same span to `out`.

    The Gram matrix is several times quicker than QR. QR is used only where that would lose the weakest direction.
    """
    n_blocks = len(basis)
    gram_eigenvalues, axes = np.linalg.eigh(_inner_products(basis, basis))
    if gram_eigenvalues[0] <= 1e-11 * gram_eigenvalues[-1]:
        orthonormal, _ = np.linalg.qr(np.hstack(list(basis)))
        out[:] = np.split(orthonormal, n_blocks, axis=1)
        return
    whitening = axes / np.sqrt(gram_eigenvalues)
    for coefficients, out_block in zip(np.split(whitening, n_blocks, axis=1), out, strict=True):
        _combine_columns(basis, coefficients, out_block)


def _combine_columns(basis: np.ndarray, coefficients: np.ndarray, out: np.ndarray) -> None:
    """Write basis @ coefficients to the two-dimensional `out`, with no temporary array."""
    for index, (rows, block) in enumerate(zip(np.split(coefficients, len(basis)), basis, strict=True)):
        # The first block overwrites `out`, and the others add to it. The transposes are in BLAS's column order.
        dgemm(1, rows.T, block.T, beta=min(index, 1), c=out.T, overwrite_c=True)
