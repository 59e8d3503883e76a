"""k-means for cutting an embedding into cells.

It runs on many worker threads at once. scikit-learn's sets process-wide thread limits, and SciPy's seeding
takes time quadratic in the number of cells.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def _claim(columns: np.ndarray, centre: np.ndarray, label: int, nearest: np.ndarray, cell: np.ndarray) -> None:
    """Give `label` to the points that are closer to `centre` than to any centre before."""
    square = np.zeros(len(nearest), np.float32)
    for axis in range(len(columns)):
        column, middle = columns[axis], np.float32(centre[axis])
        for i in range(len(square)):
            square[i] += (column[i] - middle) * (column[i] - middle)
    for i in range(len(square)):
        closer = square[i] < nearest[i]
        cell[i] = label if closer else cell[i]
        nearest[i] = square[i] if closer else nearest[i]


@kernel
def kmeans_cells(columns: np.ndarray, uniforms: np.ndarray, rounds: int) -> np.ndarray:
    """The cell of each point in `columns`, (dimensions, n). k-means++ seeds one cell for each of `uniforms`."""
    dimensions, n = columns.shape
    cell, nearest = np.zeros(n, np.int32), np.full(n, 1e30, np.float32)
    centres = np.zeros((len(uniforms), dimensions))
    for label in range(len(uniforms)):
        left = 0.0
        for i in range(n):
            left += nearest[i]
        left *= uniforms[label]
        chosen = 0
        while chosen < n - 1 and left >= nearest[chosen]:
            left -= nearest[chosen]
            chosen += 1
        for axis in range(dimensions):
            centres[label, axis] = columns[axis, chosen]
        _claim(columns, centres[label], label, nearest, cell)
    for _ in range(rounds):
        centres, sizes = np.zeros_like(centres), np.zeros(len(uniforms))
        for i in range(n):
            sizes[cell[i]] += 1
            nearest[i] = 1e30
        for axis in range(dimensions):
            for i in range(n):
                centres[cell[i], axis] += columns[axis, i] / sizes[cell[i]]
        for label in range(len(uniforms)):
            if sizes[label]:
                _claim(columns, centres[label], label, nearest, cell)
    return cell
