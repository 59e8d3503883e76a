"""Products with a block of vectors: a C-ordered array with a row for each node and `BLOCK` columns."""

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.memory import AHEAD, aligned_zeros
from graphon_dask.kernels.structure.vector_rows import BLOCK, add_multiple, load_row, store_row, zero_row


@kernel
def block_product(
    starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    """Write diag(scale) A block to `out`. The blocks are in single or double precision, and the sums in double."""
    for u in range(len(scale)):
        total = zero_row()
        for i in range(starts[u], starts[u + 1]):
            if i + np.uint64(AHEAD) < np.uint64(len(neighbours)):
                prefetch(block, neighbours[i + np.uint64(AHEAD)])
            total = add_multiple(total, 1.0, load_row(block, neighbours[i]))
        store_row(out, u, add_multiple(zero_row(), scale[u], total))


@kernel
def scale_rows(block: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    """Write diag(scale) block to `out`."""
    for u in range(len(scale)):
        store_row(out, u, add_multiple(zero_row(), scale[u], load_row(block, u)))


def inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return left' right, summed in double precision. BLAS is slow at so narrow a product."""
    totals = aligned_zeros((BLOCK, BLOCK), np.float64)
    _add_products(left, right, totals)
    return totals


@kernel
def _add_products(left: np.ndarray, right: np.ndarray, totals: np.ndarray) -> None:
    for u in range(len(left)):
        row = load_row(right, u)
        for column in range(BLOCK):
            store_row(totals, column, add_multiple(load_row(totals, column), left[u, column], row))
