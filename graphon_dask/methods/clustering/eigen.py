"""Leading eigenvectors of a symmetric matrix, in memory or known only by its products."""

import warnings
from collections.abc import Callable

import numpy as np

# Multiplies the matrix by a block of column vectors.
Product = Callable[[np.ndarray], np.ndarray]

# Above this many rows the block solver is quicker than a full decomposition.
DENSE_ROWS = 400
# A block has this many more vectors than were asked for, which speeds convergence.
OVERSAMPLING = 12


def leading_eigenpairs(matrix: np.ndarray, n_pairs: int, tolerance: float = 1e-8) -> tuple[np.ndarray, np.ndarray]:
    """The `n_pairs` eigenvalues largest in magnitude, and their eigenvectors as columns."""
    if len(matrix) > max(DENSE_ROWS, 20 * n_pairs):
        return block_eigenpairs(lambda block: matrix @ block, len(matrix), n_pairs, tolerance)
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-np.abs(values), kind="stable")[:n_pairs]
    return values[order], vectors[:, order]


def block_eigenpairs(
    product: Product, n_rows: int, n_pairs: int, tolerance: float = 1e-8, passes: int = 200
) -> tuple[np.ndarray, np.ndarray]:
    """The eigenpairs largest in magnitude of a matrix known by its products, by restarted block Lanczos.

    Starting from a random block, each pass does this:

    1. Add the block's new directions to an orthonormal basis, and multiply them by the matrix.
    2. Solve the small eigenproblem within the basis (Rayleigh-Ritz).
    3. Stop if the wanted pairs have converged. Otherwise the residuals are the next block.
    4. If the basis is full, keep only its best vectors.

    A product may cost a read of the whole matrix, so the blocks are wide and the passes few. ARPACK takes
    one vector a pass, and LOBPCG finds one end of the spectrum where both are needed.
    """
    width = min(n_rows, n_pairs + OVERSAMPLING)
    restart_size = min(8 * width, 3 * width + 100)
    # The basis and its products with the matrix. They are most of the driver's memory, so they are filled in place.
    basis_rows, image_rows = np.empty((2, restart_size + width, n_rows))
    basis_size = 0
    block = np.random.default_rng(0).standard_normal((n_rows, width))
    for _ in range(passes):
        block = _new_directions(block, basis_rows[:basis_size].T)
        new_rows = slice(basis_size, basis_size + block.shape[1])
        basis_rows[new_rows] = block.T
        image_rows[new_rows] = product(block).T
        basis_size = new_rows.stop
        basis = basis_rows[:basis_size].T
        images = image_rows[:basis_size].T

        projected = basis.T @ images
        values, rotation = np.linalg.eigh((projected + projected.T) / 2)
        order = np.argsort(-np.abs(values), kind="stable")
        values = values[order]
        rotation = rotation[:, order]
        vectors = basis @ rotation[:, :width]

        block = images @ rotation[:, :width] - vectors * values[:width]
        residual_norms = np.linalg.norm(block, axis=0)
        # A share of the largest eigenvalue is added so that those near 0 can converge too.
        is_unconverged = residual_norms > tolerance * (np.abs(values[:width]) + 1e-2 * abs(values[0]))
        if not is_unconverged[:n_pairs].any() or basis_size >= n_rows:
            break
        block = block[:, is_unconverged] / residual_norms[is_unconverged]

        if basis_size >= restart_size:
            n_kept = 2 * width
            for rows in (basis_rows, image_rows):
                rows[:n_kept] = rotation[:, :n_kept].T @ rows[:basis_size]
            basis_size = n_kept
    else:
        from sklearn.exceptions import ConvergenceWarning

        message = f"The eigensolver had not converged after {passes} passes; the clusters may be inexact."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return values[:n_pairs], vectors[:, :n_pairs]


def _new_directions(block: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """An orthonormal basis for what `block` adds to `basis`."""
    # The second round removes what rounding left of `basis` in the first.
    for _ in range(2):
        directions, singular_values, _ = np.linalg.svd(block - basis @ (basis.T @ block), full_matrices=False)
        block = directions[:, singular_values > 1e-6 * singular_values[0]]
    return block
