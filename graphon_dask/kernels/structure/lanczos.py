"""The outer eigenvalues of a large S A S, by block Lanczos in a fixed number of passes.

The passes stop before the bulk's eigenvalues converge, so one changed last bit can move those by a hundredth. Stored
profiles therefore rest on the order of every sum here, and on SciPy's `sgemm`, which rounds otherwise than NumPy's.
"""

import numpy as np
from scipy.linalg.blas import sgemm

from graphon_dask.kernels.jit import one_blas_thread
from graphon_dask.kernels.structure.adjacency import adjacency_lists
from graphon_dask.kernels.structure.blocks import block_product, inner_products, scale_rows
from graphon_dask.kernels.structure.memory import aligned_zeros
from graphon_dask.kernels.structure.neighbourhoods import node_colours
from graphon_dask.kernels.structure.vector_rows import BLOCK

# The same for every graph: a change with size would show as a gap between small graphs and large ones.
PASSES = 16
COLOUR_ROUNDS = 6
# Squared lengths below this are rounding errors of single precision.
EXHAUSTED = 1e-7
# An eigenvector's share in the random start is the length of BLOCK normal numbers, and is below the first of these
# about twice in a million. A ghost that is still rising out of the bulk has a part of the bulk's, of about 0.1.
# A repeated eigenvalue has only the part that its earlier copies leave, so less is asked of it.
LEAST_SHARE, LEAST_NEW_SHARE = 0.4, 0.05


@one_blas_thread()
def outer_ritz_values(
    edges: np.ndarray, degree: np.ndarray, scale: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate up to `count` of the largest positive eigenvalues, and the sizes of as many of the most negative.

    An eigenvalue that is repeated, as equal components give, is found up to `BLOCK` times.
    """
    n = len(degree)
    order = _node_order(edges, degree)
    starts, neighbours = adjacency_lists(edges, degree, order)
    start = aligned_zeros((n, BLOCK), np.float32)
    np.random.default_rng(0).random(dtype=np.float32, out=start)
    start -= 0.5
    values, vectors = np.linalg.eigh(block_lanczos(starts, neighbours, scale.astype(np.float32)[order], start))
    shares = vectors[:BLOCK].T * np.sqrt(n)
    last = vectors[-BLOCK:]
    # What is left in `start` is the next block, which gives each Ritz vector's residual.
    residuals = np.sqrt(np.abs(np.sum(last * (inner_products(start, start) @ last), axis=0)))
    # A ghost on its way out of the bulk borrows a little share from there, but is far from any eigenvector.
    rising = (residuals > 0.35 * np.abs(values)) & (np.linalg.norm(shares, axis=1) < 1 + 0.03 * np.sqrt(n))
    shares[rising] = 0
    return _genuine(values[::-1], shares[::-1], count), _genuine(-values, shares, count)


def block_lanczos(starts: np.ndarray, neighbours: np.ndarray, scale: np.ndarray, block: np.ndarray) -> np.ndarray:
    """Return the lower triangle of S A S in the Krylov basis of `block`, which is left holding the remainder."""
    projected = np.zeros((BLOCK * PASSES, BLOCK * PASSES))
    current, previous, scaled = (aligned_zeros(block.shape, np.float32) for _ in range(3))
    for top in range(0, len(projected), BLOCK):
        here, before = slice(top, top + BLOCK), slice(top - BLOCK, top)
        squares, axes = np.linalg.eigh(inner_products(block, block))
        alive = squares > max(EXHAUSTED, 1e-5 * squares[-1])
        if not alive.any():
            break
        lengths = np.sqrt(np.where(alive, squares, 1))
        current, previous = previous, current
        _combine(block, axes * alive / lengths, current, keep=0)
        scale_rows(current, scale, scaled)
        block_product(starts, neighbours, scale, scaled, block)
        if top:
            projected[here, before] = (axes * alive * lengths).T
            _combine(previous, -projected[here, before].T, block, keep=1)
        projected[here, here] = inner_products(current, block)
        _combine(current, -projected[here, here], block, keep=1)
    return projected


def _combine(block: np.ndarray, mixture: np.ndarray, out: np.ndarray, keep: int) -> None:
    """out = keep * out + block @ mixture, in place."""
    sgemm(1, mixture.T, block.T, keep, out.T, overwrite_c=True)


def _node_order(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """By a hash of their surroundings, so that the nodes' own numbers hardly matter to which random rows they get.

    Low degrees go first, since a pass is much quicker when the processor can foresee each list's length.
    """
    keys = node_colours(edges, degree, COLOUR_ROUNDS) >> np.uint64(8)
    keys |= np.minimum(degree, 255).view(np.uint64) << np.uint64(56)
    return np.argsort(keys)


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
