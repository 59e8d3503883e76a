"""From a matrix product to distances."""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def finish_distances(
    gram: np.ndarray,
    left_norms: np.ndarray,
    right_norms: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    cell_weights: np.ndarray,
    threshold: float,
) -> None:
    """Turn inner products into distances, in place. Squares below `threshold` times the norms are recomputed."""
    for i in range(len(left)):
        row = gram[i]
        doubtful = 0
        for j in range(len(row)):
            norms = left_norms[i] + right_norms[j]
            square = norms - 2 * row[j]
            safe = square > threshold * norms
            doubtful += not safe
            row[j] = np.sqrt(square) if safe else -1.0
        if doubtful:
            for j in range(len(row)):
                if row[j] < 0:
                    square = 0.0
                    for cell in range(len(cell_weights)):
                        square += cell_weights[cell] * (left[i, cell] - right[j, cell]) ** 2
                    row[j] = np.sqrt(square)


@kernel
def mirror_upper(matrix: np.ndarray) -> None:
    """Copy the upper triangle onto the lower, in blocks that fit the cache."""
    m = len(matrix)
    for top in range(0, m, 32):
        for side in range(0, top + 1, 32):
            for i in range(top, min(top + 32, m)):
                for j in range(side, min(side + 32, i)):
                    matrix[i, j] = matrix[j, i]


@kernel
def transposed(tile: np.ndarray) -> np.ndarray:
    """In blocks, since NumPy's copy misses the cache on every entry when rows are a power of two long."""
    rows, columns = tile.shape
    turned = np.empty((columns, rows))
    for top in range(0, rows, 8):
        for j in range(columns):
            for i in range(top, min(top + 8, rows)):
                turned[j, i] = tile[i, j]
    return turned
