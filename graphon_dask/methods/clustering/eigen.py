"""Leading eigenvectors of a symmetric matrix, held whole or known only by its products."""

import warnings
from collections.abc import Callable

import numpy as np

Product = Callable[[np.ndarray], np.ndarray]

# Above this many rows the block solver is quicker than a full decomposition.
DENSE_ROWS = 400


def leading_eigenpairs(matrix: np.ndarray, k: int, tolerance: float = 1e-8) -> tuple[np.ndarray, np.ndarray]:
    """The k eigenvalues largest in magnitude, and their (m, k) eigenvectors."""
    if len(matrix) > max(DENSE_ROWS, 20 * k):
        return block_eigenpairs(lambda block: matrix @ block, len(matrix), k, tolerance)
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-np.abs(values), kind="stable")[:k]
    return values[order], vectors[:, order]


def block_eigenpairs(
    product: Product, m: int, k: int, tolerance: float = 1e-8, passes: int = 200
) -> tuple[np.ndarray, np.ndarray]:
    """As `leading_eigenpairs`, by restarted block Lanczos.

    A product may cost a read of the whole matrix, so the blocks are wide and the passes few. ARPACK takes
    one vector a pass, and LOBPCG finds one end of the spectrum where both are needed.
    """
    width = min(m, k + 12)
    most, size = min(8 * width, 3 * width + 100), 0
    # Filled in place and by rows, since these two are most of the driver's memory.
    spanned, multiplied = np.empty((2, most + width, m))
    block = np.random.default_rng(0).standard_normal((m, width))
    for _ in range(passes):
        block = _new_directions(block, spanned[:size].T)
        added = slice(size, size + block.shape[1])
        size = added.stop
        spanned[added], multiplied[added] = block.T, product(block).T
        basis, images = spanned[:size].T, multiplied[:size].T
        projected = basis.T @ images
        values, rotation = np.linalg.eigh((projected + projected.T) / 2)
        order = np.argsort(-np.abs(values), kind="stable")
        values, rotation = values[order], rotation[:, order]
        vectors = basis @ rotation[:, :width]
        block = images @ rotation[:, :width] - vectors * values[:width]
        residuals = np.linalg.norm(block, axis=0)
        unsettled = residuals > tolerance * (np.abs(values[:width]) + 1e-2 * abs(values[0]))
        if not unsettled[:k].any() or size >= m:
            break
        block = block[:, unsettled] / residuals[unsettled]
        if size >= most:
            for held in (spanned, multiplied):
                held[: 2 * width] = rotation[:, : 2 * width].T @ held[:size]
            size = 2 * width
    else:
        from sklearn.exceptions import ConvergenceWarning

        message = f"The eigensolver had not converged after {passes} passes; the clusters may be inexact."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return values[:k], vectors[:, :k]


def _new_directions(block: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """An orthonormal basis for what `block` adds to `basis`."""
    for _ in range(2):
        left, sizes, _ = np.linalg.svd(block - basis @ (basis.T @ block), full_matrices=False)
        block = left[:, sizes > 1e-6 * sizes[0]]
    return block
