"""Both ends of the spectrum of S A S, for an adjacency matrix A and a diagonal S, in a fixed number of passes."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.linalg.blas import sgemm

from graphon_dask.kernels.jit import kernel, one_blas_thread
from graphon_dask.kernels.structure.neighbourhoods import refined_colours
from graphon_dask.kernels.structure.triangles import adjacency_lists

# The columns of a block. An eigenvalue that is repeated, as equal components give, is found up to this many times.
BLOCK = 8
# The same for every graph: a change with size would show as a gap between small graphs and large ones.
PASSES = 16
DENSE_NODES = 160
COLOUR_ROUNDS = 6
# How many neighbours ahead a row is asked for from memory.
AHEAD = 32
# Squared lengths below this are rounding errors of single precision.
EXHAUSTED = 1e-7
# An eigenvector's share in the random start is the length of BLOCK normal numbers, and is below the first of these
# about twice in a million. A ghost that is still rising out of the bulk has a part of the bulk's, of about 0.1.
# A repeated eigenvalue has only the part that its earlier copies leave, so less is asked of it.
LEAST_SHARE, LEAST_NEW_SHARE = 0.4, 0.05


@one_blas_thread()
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
        order = _node_order(edges, degree)
        number = np.empty(n, np.int32)
        number[order] = np.arange(n, dtype=np.int32)
        starts, neighbours = adjacency_lists(number.take(edges), degree[order])
        start = np.random.default_rng(0).random((n, BLOCK), np.float32)
        start -= 0.5
        values, vectors = np.linalg.eigh(block_lanczos(starts, neighbours, scale[order], start))
        shares, last = vectors[:BLOCK].T * np.sqrt(n), vectors[-BLOCK:]
        # What is left in `start` is the next block, which gives each Ritz vector's residual.
        residuals = np.sqrt(np.abs(np.sum(last * (_inner_products(start, start) @ last), axis=0)))
        # A ghost on its way out of the bulk borrows a little share from there, but is far from any eigenvector.
        rising = (residuals > 0.35 * np.abs(values)) & (np.linalg.norm(shares, axis=1) < 1 + 0.03 * np.sqrt(n))
        shares[rising] = 0
        sides = _genuine(values[::-1], shares[::-1], count), _genuine(-values, shares, count)
    ends = np.zeros((2, count))
    ends[0, : len(sides[0])], ends[1, : len(sides[1])] = sides
    return np.maximum(ends, 0)


def block_lanczos(starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray) -> np.ndarray:
    """The lower triangle of S A S in the Krylov basis of `block`, which is left holding the remainder."""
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


def _node_order(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """By a hash of their surroundings, so that the nodes' own numbers hardly matter to which random rows they get.

    Low degrees go first, since a pass is much quicker when the processor can foresee each list's length.
    """
    colours = degree.astype(np.uint64)
    for _ in range(COLOUR_ROUNDS):
        colours = refined_colours(edges, colours)
    return np.argsort(np.minimum(degree, 255).astype(np.uint64) << np.uint64(56) | colours >> np.uint64(8))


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
        if np.linalg.norm(share) > (LEAST_NEW_SHARE if equal else LEAST_SHARE):
            kept.append(i)
    return values[kept]


@kernel
def _inner_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left' right, summed in double precision. BLAS is slow at so narrow a product."""
    totals = np.zeros((BLOCK, BLOCK))
    for u in range(len(left)):
        for column in range(BLOCK):
            _add_row(totals, column, np.float64(left[u, column]), right, u)
    return totals


def _combine(block: np.ndarray, mixture: np.ndarray, out: np.ndarray, keep: int) -> None:
    """out = keep * out + block @ mixture, in place."""
    sgemm(1, mixture.T, block.T, keep, out.T, overwrite_c=True)


@kernel
def block_product(
    starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray, out: np.ndarray
) -> None:
    """Write diag(scale) A block to `out`. Both are C-ordered (n, BLOCK), in single or double precision."""
    total, last = np.empty(BLOCK), np.uint64(len(neighbours) - 1)
    for u in range(len(scale)):
        for column in range(BLOCK):
            total[column] = 0
        for i in range(np.uint64(starts[u]), np.uint64(starts[u + 1])):
            _fetch_row(block, neighbours[min(i + np.uint64(AHEAD), last)])
            _add_row(total, 0, 1.0, block, neighbours[i])
        for column in range(BLOCK):
            out[u, column] = scale[u] * total[column]


@intrinsic
def _add_row(_: Any, totals: Any, place: Any, factor: Any, block: Any, row: Any) -> Any:
    """totals[place] += factor * block[row], as one vector. Numba takes eight scalar steps, and twice the time."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row_pointer(array: int, index: int) -> Any:
            kind = signature.args[array]
            vector = ir.VectorType(context.get_data_type(kind.dtype), BLOCK)
            first = builder.bitcast(context.make_array(kind)(context, builder, values[array]).data, vector.as_pointer())
            return builder.gep(first, [context.cast(builder, values[index], signature.args[index], types.intp)])

        doubles = ir.VectorType(ir.DoubleType(), BLOCK)
        added = builder.load(row_pointer(3, 4), align=4)
        if block.dtype == types.float32:
            added = builder.fpext(added, doubles)
        factors = doubles(None)
        for lane in range(BLOCK):
            factors = builder.insert_element(factors, values[2], ir.IntType(32)(lane))
        sums = row_pointer(0, 1)
        builder.store(builder.fadd(builder.load(sums, align=8), builder.fmul(factors, added)), sums, align=8)

    fits = block.layout == "C" and block.dtype in (types.float32, types.float64)
    return (types.void(totals, place, types.float64, block, row), emit) if fits else None


@intrinsic
def _fetch_row(_: Any, block: Any, row: Any) -> Any:
    """Ask for block[row] to be brought into the cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = context.make_array(block)(context, builder, values[0]).data
        place = context.cast(builder, values[1], row, types.intp)
        address = builder.bitcast(builder.gep(first, [builder.mul(place, place.type(BLOCK))]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        # For reading, to be kept, and data rather than code.
        builder.call(prefetch, [address, word(0), word(3), word(1)])

    return types.void(block, row), emit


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
