"""Both ends of the spectrum of S A S, for an adjacency matrix A and a diagonal S, in a fixed number of passes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from scipy.linalg.blas import sgemm

from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.neighbourhoods import refined_colours
from graphon_dask.kernels.triangles import adjacency_lists

# The columns of a block. An eigenvalue that is repeated, as equal components give, is found up to this many times.
BLOCK = 8
# The same for every graph: a change with size would show as a gap between small graphs and large ones.
PASSES = 16
DENSE_NODES = 160
COLOUR_ROUNDS = 3
# Squared lengths below this are rounding errors of single precision.
EXHAUSTED = 1e-7


def spectrum_ends(edges: np.ndarray, degree: np.ndarray, scale: np.ndarray, count: int) -> np.ndarray:
    """Two rows of `count`: the largest positive eigenvalues, and the sizes of the most negative. 0 if there are fewer.

    The norm of S A S must be at most 1. Small graphs are solved exactly.

    >>> spectrum_ends(np.array([[0, 1], [0, 2], [1, 2]], np.int32), np.full(3, 2), np.full(3, 0.5), 2).round(6)
    array([[0.5 , 0.  ],
           [0.25, 0.25]])
    """
    n = len(degree)
    if n <= DENSE_NODES:
        matrix = np.zeros((n, n))
        _fill_matrix(edges, scale, matrix)
        values = np.linalg.eigvalsh(matrix)
        sides = values[::-1][:count], -values[:count]
    else:
        starts, neighbours = adjacency_lists(edges, degree)
        values, vectors = np.linalg.eigh(block_lanczos(starts, neighbours, scale, _start(starts, neighbours, degree)))
        shares = vectors[:BLOCK].T * np.sqrt(n)
        sides = _genuine(values[::-1], shares[::-1], count), _genuine(-values, shares, count)
    ends = np.zeros((2, count))
    ends[0, : len(sides[0])], ends[1, : len(sides[1])] = sides
    return np.maximum(ends, 0)


def block_lanczos(starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray) -> np.ndarray:
    """The lower triangle of S A S in the Krylov basis of `block`, which is overwritten. Only three blocks are held."""
    projected = np.zeros((BLOCK * PASSES, BLOCK * PASSES))
    scale = scale.astype(np.float32)
    current, previous, scaled = np.empty_like(block), np.empty_like(block), np.empty_like(block)
    for top in range(0, len(projected), BLOCK):
        here, before = slice(top, top + BLOCK), slice(top - BLOCK, top)
        squares, axes = np.linalg.eigh(_inner_products(block, block))
        alive = squares > max(EXHAUSTED, 1e-5 * squares[-1])
        if not alive.any():
            break
        lengths = np.sqrt(np.where(alive, squares, 1))
        current, previous = previous, current
        _combine(block, axes * alive / lengths, current, keep=0)
        _scale_rows(current, scale, scaled)
        block_product(starts, neighbours, scale, scaled, block)
        if top:
            projected[here, before] = (axes * alive * lengths).T
            _combine(previous, -projected[here, before].T, block, keep=1)
        projected[here, here] = _inner_products(current, block)
        _combine(current, -projected[here, here], block, keep=1)
    return projected


def _start(starts: np.ndarray, neighbours: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Random rows, dealt to the nodes in an order that their surroundings set, so that their numbers hardly matter."""
    colours = degree.astype(np.uint64)
    for _ in range(COLOUR_ROUNDS):
        colours = refined_colours(starts, neighbours, colours)
    rank = np.empty(len(degree), np.int64)
    rank[np.argsort(colours)] = np.arange(len(degree))
    return (np.random.default_rng(0).random((len(degree), BLOCK), np.float32) - np.float32(0.5)).take(rank, axis=0)


def _genuine(values: np.ndarray, shares: np.ndarray, count: int) -> np.ndarray:
    """The first `count` of the descending Ritz values that are not ghosts.

    With no reorthogonalisation, rounding errors breed copies of an eigenvalue that has converged. A ghost has no
    share in the starting block beyond that of the value it copies (Cullum and Willoughby's test, for blocks).
    """
    kept: list[int] = []
    for i, share in enumerate(shares):
        if len(kept) == count or values[i] <= 0:
            break
        if equal := [j for j in kept if values[j] - values[i] < 1e-4]:
            share = share - shares[equal].T @ np.linalg.lstsq(shares[equal].T, share)[0]
        if np.linalg.norm(share) > 0.05:
            kept.append(i)
    return values[kept]


def _inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return sgemm(1, left.T, right.T, trans_b=True).astype(float)


def _combine(block: np.ndarray, mixture: np.ndarray, out: np.ndarray, keep: int) -> None:
    """out = keep * out + block @ mixture, in place."""
    sgemm(1, mixture.T, block.T, keep, out.T, overwrite_c=True)


@kernel
def block_product(
    starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    """Write diag(scale) A block to `out`. Both are C-ordered (n, BLOCK), in single or double precision."""
    total = np.empty(BLOCK)
    for u in range(len(scale)):
        for column in range(BLOCK):
            total[column] = 0
        for i in range(np.uint64(starts[u]), np.uint64(starts[u + 1])):
            _add_row(total, block, neighbours[i])
        for column in range(BLOCK):
            out[u, column] = scale[u] * total[column]


@intrinsic
def _add_row(_: Any, total: Any, block: Any, row: Any) -> Any:
    """total += block[row], as one vector. Numba makes eight scalar steps of so short a loop, at twice the time."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, rows = (context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 1))
        wide, narrow = ir.VectorType(ir.DoubleType(), BLOCK), ir.VectorType(context.get_data_type(block.dtype), BLOCK)
        place = context.cast(builder, arguments[2], row, types.intp)
        added = builder.load(builder.gep(builder.bitcast(rows, narrow.as_pointer()), [place]), align=4)
        if block.dtype == types.float32:
            added = builder.fpext(added, wide)
        sums = builder.bitcast(sums, wide.as_pointer())
        builder.store(builder.fadd(builder.load(sums, align=8), added), sums, align=8)

    fits = block.layout == "C" and block.dtype in (types.float32, types.float64)
    return (types.void(total, block, row), emit) if fits else None


@kernel
def _scale_rows(block: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    for u in range(len(scale)):
        for column in range(BLOCK):
            out[u, column] = scale[u] * block[u, column]


@kernel
def _fill_matrix(edges: np.ndarray, scale: np.ndarray, matrix: np.ndarray) -> None:
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        matrix[u, v] = matrix[v, u] = scale[u] * scale[v]
