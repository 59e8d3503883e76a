"""Both ends of the spectrum of S A S, for an adjacency matrix A and a diagonal S."""

import numpy as np

from graphon_dask.kernels.jit import kernel, one_blas_thread
from graphon_dask.kernels.structure.memory import unsigned

# Up to this many nodes, all the eigenvalues cost less than Lanczos's passes.
DENSE_NODES = 160


def spectrum_ends(edges: np.ndarray, degree: np.ndarray, scale: np.ndarray, count: int) -> np.ndarray:
    """Two rows of `count`: the largest positive eigenvalues, and the sizes of the most negative. 0 if there are fewer.

    The norm of S A S must be at most 1. Small graphs are solved exactly.

    >>> spectrum_ends(np.array([[0, 1], [0, 2], [1, 2]], np.int32), np.full(3, 2), np.full(3, 0.5), 2).round(6)
    array([[0.5 , 0.  ],
           [0.25, 0.25]])
    """
    if len(degree) <= DENSE_NODES:
        values = _all_eigenvalues(edges, scale)
        sides = values[::-1][:count], -values[:count]
    else:
        # It imports `scipy.linalg`, which small graphs do without.
        from graphon_dask.kernels.structure.lanczos import outer_ritz_values

        sides = outer_ritz_values(edges, degree, scale, count)
    ends = np.zeros((2, count))
    for end, side in zip(ends, sides, strict=True):
        end[: len(side)] = side
    return np.maximum(ends, 0)


@one_blas_thread()
def _all_eigenvalues(edges: np.ndarray, scale: np.ndarray) -> np.ndarray:
    matrix = np.zeros((len(scale), len(scale)))
    _fill_matrix(unsigned(edges), scale, matrix)
    return np.linalg.eigvalsh(matrix)


@kernel
def _fill_matrix(edges: np.ndarray, scale: np.ndarray, matrix: np.ndarray) -> None:
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        matrix[u, v] = matrix[v, u] = scale[u] * scale[v]
