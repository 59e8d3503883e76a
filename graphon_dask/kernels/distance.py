"""From a matrix product to distances."""

import numpy as np

from graphon_dask.kernels.jit import kernel

MIRROR_BLOCK = 64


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
                        difference = left[i, cell] - right[j, cell]
                        square += cell_weights[cell] * (difference * difference)
                    row[j] = np.sqrt(square)


def mirror_upper(matrix: np.ndarray) -> None:
    """Copy the upper triangle onto the lower, in blocks that fit the cache."""
    for top in range(0, len(matrix), MIRROR_BLOCK):
        rows = slice(top, top + MIRROR_BLOCK)
        for side in range(0, top, MIRROR_BLOCK):
            columns = slice(side, side + MIRROR_BLOCK)
            matrix[rows, columns] = matrix[columns, rows].T
        corner = matrix[rows, rows]
        np.copyto(corner, corner.T, where=np.tri(len(corner), k=-1, dtype=bool))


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
