"""Histograms of sparse random graphs from a null model, in time and memory that follow their edges.

As in `draws.py`, random numbers are hashes of a key and a counter, so a draw depends on its key alone.
"""

import math
from typing import NamedTuple

import numpy as np

from graphon_dask.kernels.draws import copy_histogram, random_bits
from graphon_dask.kernels.histogram import degrees, fractional_segments, segment_counts, spread_over_bins
from graphon_dask.kernels.jit import kernel

# Random numbers are made this many at a time, which vectorises and stays in the first cache.
BATCH = 512
# What one more run costs, in candidates for each block that it can have edges with.
RUN_COST = 4
# The most that a run's top weight is over its least.
WIDEST_RUN = 8
# A place among the pairs of two runs must be exact in floating point.
LONGEST_RUN = 2**24
ROOT_HALF = np.float32(math.sqrt(0.5)).view(np.int32)


@kernel
def _minus_log(x: np.float32) -> np.float32:
    """In single precision. Unlike the library's it vectorises, and is the same on any machine."""
    bits = np.int32(np.float32(x).view(np.int32) - ROOT_HALF)
    mantissa = np.int32((bits & 0x7FFFFF) + ROOT_HALF).view(np.float32)
    s = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    return -(np.float32(np.int32(bits >> 23)) * np.float32(math.log(2)) + _log_of_ratio(s))


@kernel
def _log_of_ratio(s: np.float32) -> np.float32:
    """log((1 + s) / (1 - s)), for s within 0.172 of 0."""
    z = s * s
    return s * (np.float32(2) + z * (np.float32(2 / 3) + z * (np.float32(2 / 5) + z * np.float32(2 / 7))))


@kernel
def _refill(key: np.uint64, counter: int, waits: np.ndarray, uniforms: np.ndarray) -> None:
    """An exponential from one half of each hash, and a uniform from the other."""
    for i in range(BATCH):
        bits = random_bits(key, counter + i)
        waits[i] = (np.float32(np.int32(bits >> np.uint64(33))) + np.float32(0.5)) * np.float32(2.0**-31)
        uniforms[i] = np.float32(np.int32(bits & np.uint64(2**24 - 1))) * np.float32(2.0**-24)
    for i in range(BATCH):
        waits[i] = _minus_log(waits[i])


@kernel
def _model_runs(block: np.ndarray, weight: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Where each run starts, and the end of the last. A run's nodes share a block, and have similar weights.

    A node wastes about as many candidates as its weight falls short of its run's top. A run ends when its waste
    would cost more than one more run does.
    """
    starts = np.zeros(len(block) + 1, np.int64)
    runs, top, allowed = 0, 0.0, 0.0
    for i in range(len(block)):
        allowed -= top - weight[i]
        if i == 0 or block[i] != block[i - 1] or allowed < 0 or WIDEST_RUN * weight[i] < top:
            starts[runs], top, allowed = i, weight[i], 0.0
            runs += 1
            for between in density[block[i]]:
                allowed += RUN_COST * (between > 0)
    starts[runs] = len(block)
    return starts[: runs + 1]


@kernel
def _drawn_runs(
    key: np.uint64, runs: np.ndarray, block: np.ndarray, weight: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Resample the model's nodes. Returns the start, block and top weight of each run that can have edges.

    `shares` gets each node's weight over its run's top weight. Nodes of no weight are left at the end.
    """
    copies = np.zeros(len(block), np.int32)
    for i in range(len(shares)):
        copies[np.uint64(np.int64(random_bits(key, i) >> np.uint64(12)) * 2.0**-52 * len(block))] += 1
    most = len(runs) + len(shares) // LONGEST_RUN
    starts, blocks, tops = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    # Most nodes are drawn at most four times, and writing four whatever the count saves a mispredicted branch.
    padded = np.empty(len(shares) + 4, np.float32)
    kept = filled = 0
    for run in range(len(runs) - 1):
        top, first = weight[runs[run]], filled
        if top == 0:
            continue
        for node in range(np.uint64(runs[run]), np.uint64(runs[run + 1])):
            share = np.float32(weight[node] / top)
            for copy in range(4):
                padded[np.uint64(filled + copy)] = share
            for copy in range(4, copies[node]):
                padded[np.uint64(filled + copy)] = share
            filled += copies[node]
        for start in range(first, filled, LONGEST_RUN):
            starts[kept], blocks[kept], tops[kept] = start, block[runs[run]], top
            kept += 1
    starts[kept] = filled
    for i in range(filled):
        shares[i] = padded[i]
    return starts[: kept + 1], blocks[:kept], tops[:kept]


@kernel
def _hazard(chance: np.float32) -> np.float32:
    """-log(1 - chance): a pair is a candidate if an exponential wait ends within this."""
    # Subtracting a small chance from 1 would lose its digits.
    small, large = _log_of_ratio(chance / (np.float32(2) - chance)), _minus_log(np.float32(1) - chance)
    return small if chance < 0.25 else large if chance < 1 else np.float32(1e20)


class Candidates(NamedTuple):
    """A batch of pairs that may become edges. The pairs of two runs form a rectangle, which is numbered by rows."""

    place: np.ndarray  # in the rectangle
    width: np.ndarray  # of the rectangle
    corner: np.ndarray  # the rectangle's first pair, as two 32-bit halves
    ceiling: np.ndarray  # the rectangle's highest chance, or 1 if that is less


@kernel
def _keep(
    candidates: Candidates, listed: int, uniforms: np.ndarray, shares: np.ndarray, edges: np.ndarray, count: int
) -> int:
    """Add to the `count` edges those of the first `listed` candidates that are kept, and return the new count.

    Done as each is drawn, this would stall the next draw. Here the first loop vectorises, and the second has no branch.
    """
    place, width, pairs, ceiling = candidates
    for i in range(listed):
        row = np.floor((place[i] + 0.5) * (1 / width[i]))
        column = place[i] - row * width[i]
        pairs[i] += np.uint64(np.int32(row)) | np.uint64(np.int32(column)) << np.uint64(32)
    for i in range(listed):
        u, v = np.uint32(pairs[i]), np.uint32(pairs[i] >> np.uint64(32))
        edges[np.uint64(count)] = pairs[i]
        count += (u < v) & (uniforms[i] < ceiling[i] * (shares[u] * shares[v]))
    return count


@kernel
def _partners(
    g: int, starts: np.ndarray, blocks: np.ndarray, tops: np.ndarray, between: np.ndarray, found: np.ndarray
) -> int:
    """List the runs from g on that g's block can have edges with, last first, and return how many.

    The rows of `found` are a run's start, its size, and its top weight times the density between the blocks.
    """
    listed = 0
    for back in range(len(blocks) - g):
        h, place = np.uint64(len(blocks) - 1 - back), np.uint64(listed)
        found[0, place], found[1, place] = starts[h], starts[h + np.uint64(1)] - starts[h]
        found[2, place] = between[np.uint64(blocks[h])] * tops[h]
        listed += found[2, place] > 0
    return listed


@kernel
def _sparse_edges(
    key: np.uint64,
    starts: np.ndarray,
    blocks: np.ndarray,
    tops: np.ndarray,
    shares: np.ndarray,
    density: np.ndarray,
    edges: np.ndarray,
) -> int:
    """Draw the edges, each as two 32-bit halves. Returns how many there are, or -1 if they may not fit.

    Between two runs, candidates come by geometric skips at the highest chance, and each is kept with its own share
    of that. `edges` has room for more than one batch.
    """
    waits, uniforms = np.empty(BATCH, np.float32), np.empty(BATCH, np.float32)
    candidates = Candidates(np.empty(BATCH), np.empty(BATCH), np.empty(BATCH, np.uint64), np.empty(BATCH, np.float32))
    partners, totals, strides = np.empty((3, len(blocks))), np.empty(len(blocks)), np.empty(len(blocks))
    counter = len(shares)
    _refill(key, counter, waits, uniforms)
    count, listed, used, wait = 0, 0, np.uint64(0), np.float64(waits[0])
    for g in range(len(blocks)):
        top, height, own = starts[g], starts[g + 1] - starts[g], tops[g]
        if g == 0 or blocks[g] != blocks[g - 1]:
            listed = _partners(g, starts, blocks, tops, density[blocks[g]], partners)
        while listed and partners[0, listed - 1] < top:
            listed -= 1
        for i in range(listed):
            rate = _hazard(np.float32(own * partners[2, i]))
            totals[i], strides[i] = rate * height * partners[1, i], 1 / np.float64(rate)
        for i in range(listed):
            if wait >= totals[i]:
                # An exponential wait has no memory, so what is left of it serves the next two runs.
                wait -= totals[i]
                continue
            width = partners[1, i]
            stride = strides[i]
            corner = np.uint64(top) | np.uint64(np.int64(partners[0, i])) << np.uint64(32)
            ceiling = np.float32(max(own * partners[2, i], 1))
            last = height * width - 1
            at = min(np.floor(wait * stride), last)
            while True:
                candidates.place[used] = at
                candidates.width[used] = width
                candidates.corner[used] = corner
                candidates.ceiling[used] = ceiling
                used += np.uint64(1)
                if used == BATCH:
                    count = _keep(candidates, np.int64(used), uniforms, shares, edges, count)
                    if count + BATCH >= len(edges):
                        return -1
                    counter += BATCH
                    _refill(key, counter, waits, uniforms)
                    used = np.uint64(0)
                skip = waits[used] * stride
                if skip >= last - at:
                    break
                at += 1 + np.floor(skip)
            wait = (skip - (last - at)) / stride
    return _keep(candidates, np.int64(used), uniforms, shares, edges, count)


@kernel
def sparse_draws(
    keys: np.ndarray, n: int, n0: int, block: np.ndarray, weight: np.ndarray, density: np.ndarray, expected: int
) -> np.ndarray:
    """A histogram for each key. The model's nodes are sorted by block, and then by falling weight."""
    histograms, runs = np.empty((len(keys), n0, n0)), _model_runs(block, weight, density)
    edges, unweighted = np.empty(2 * expected + 2 * BATCH, np.uint64), np.empty(0, np.int64)
    shares = np.empty(n, np.float32)
    for draw in range(len(keys)):
        starts, blocks, tops = _drawn_runs(keys[draw], runs, block, weight, shares)
        count = _sparse_edges(keys[draw], starts, blocks, tops, shares, density, edges)
        while count < 0:
            edges = np.empty(2 * len(edges), np.uint64)
            count = _sparse_edges(keys[draw], starts, blocks, tops, shares, density, edges)
        pairs = edges[:count].view(np.int32).reshape(count, 2)
        segment, bounds = fractional_segments(degrees(pairs, unweighted, n), n0)
        counts = segment_counts(pairs, unweighted, segment, len(bounds) - 1)
        copy_histogram(spread_over_bins(counts, bounds, n0), histograms[draw])
    return histograms
