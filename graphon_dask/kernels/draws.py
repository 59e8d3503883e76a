"""Histograms of random graphs from a null model, without ever holding an n x n array.

Random numbers are hashes of a key and a counter (SplitMix64), so a draw depends on its key alone.
"""

import numpy as np

from graphon_dask.kernels.histogram import degrees, fractional_segments, segment_counts, spread_over_bins
from graphon_dask.kernels.jit import kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
MIX_A, MIX_B = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
PAIR_A, PAIR_B = np.uint32(0x21F0AAAD), np.uint32(0x735A2D97)


@kernel
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    x = key + np.uint64(counter + 1) * GOLDEN
    x = (x ^ (x >> np.uint64(30))) * MIX_A
    x = (x ^ (x >> np.uint64(27))) * MIX_B
    return x ^ (x >> np.uint64(31))


@kernel
def _uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(random_bits(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _resample(key: np.uint64, n: int, population: int) -> np.ndarray:
    """n draws from range(population), ascending: sums of exponentials are sorted uniforms. Uses n + 1 counters."""
    position = np.empty(n + 1)
    total = 0.0
    for i in range(n + 1):
        total -= np.log(_uniform(key, i))
        position[i] = total
    chosen = np.empty(n, np.int64)
    for i in range(n):
        chosen[i] = min(int(position[i] / total * population), population - 1)
    return chosen


@kernel
def drawn_nodes(
    key: np.uint64, n: int, block: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A draw's nodes: a random tag for each, and its block and weight."""
    chosen = _resample(key, n, len(block))
    tags, blocks, weights = np.empty(n, np.uint32), np.empty(n, np.int64), np.empty(n)
    for i in range(n):
        tags[i] = random_bits(key, n + 1 + i) >> np.uint64(32)
        blocks[i], weights[i] = block[chosen[i]], weight[chosen[i]]
    return tags, blocks, weights


@kernel
def _joined(own: np.uint32, other: np.uint32, chance: np.float32) -> np.int32:
    """Whether two nodes with these random tags are joined. In 32 bits throughout, so that it vectorises."""
    x = np.uint32(np.uint32(own ^ other) * PAIR_A)
    x = np.uint32(np.uint32(x ^ np.uint32(x >> np.uint32(15))) * PAIR_B)
    return np.int32(np.float32(np.int32(x >> np.uint32(8))) < chance)


@kernel
def _join_row(own: np.uint32, weight: np.float32, tags: np.ndarray, chances: np.ndarray, tally: np.ndarray) -> int:
    total = np.int32(0)
    for j in range(len(tags)):
        edge = _joined(own, tags[j], weight * chances[j])
        tally[j] += edge
        total = np.int32(total + edge)
    return total


@kernel
def _sweep(
    tags: np.ndarray, block: np.ndarray, weight: np.ndarray, density: np.ndarray, segment: np.ndarray, tally: np.ndarray
) -> np.ndarray:
    """Visit each pair i < j. Adds its edge to tally[segment[i], j], and returns each i's edges to later nodes."""
    n = len(tags)
    chances, later = np.empty(n, np.float32), np.empty(n, np.int64)
    for i in range(n):
        if i == 0 or block[i] != block[i - 1]:
            for j in range(i, n):
                chances[j] = density[block[i], block[j]] * weight[j] * 2.0**24
        rest = i + 1
        later[i] = _join_row(tags[i], np.float32(weight[i]), tags[rest:], chances[rest:], tally[segment[i]][rest:])
    return later


@kernel
def dense_draws(
    keys: np.ndarray, n: int, n0: int, block: np.ndarray, weight: np.ndarray, density: np.ndarray
) -> np.ndarray:
    """A histogram for each key. Each pair's edge is a hash, so it is recomputed instead of stored."""
    histograms = np.empty((len(keys), n0, n0))
    for draw in range(len(keys)):
        tags, blocks, weights = drawn_nodes(keys[draw], n, block, weight)
        earlier = np.zeros((1, n), np.int32)
        degree = _sweep(tags, blocks, weights, density, np.zeros(n, np.int32), earlier)
        for i in range(n):
            degree[i] += earlier[0, i]
        segment, bounds = fractional_segments(degree, n0)
        size = len(bounds) - 1
        tally, counts = np.zeros((size, n), np.int32), np.zeros((size, size), np.int64)
        _sweep(tags, blocks, weights, density, segment, tally)
        for s in range(size):
            for j in range(n):
                counts[s, np.uint32(segment[j])] += tally[s, j]
        _copy(spread_over_bins(counts, bounds, n0), histograms[draw])
    return histograms


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    # Slice assignment takes Numba seconds to compile.
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@kernel
def _sparse_edges(key: np.uint64, block: np.ndarray, weight: np.ndarray, density: np.ndarray, edges: np.ndarray) -> int:
    """Draw the edges among nodes sorted by block and then falling weight. Returns how many; some may not fit.

    Nodes of one block whose weights are within a factor of 1.5 form a run. Between two runs, candidates come
    by geometric skips at the highest chance, and each is kept with its own share of that.
    """
    n = len(block)
    starts = np.zeros(n + 1, np.int64)
    runs = 1
    for i in range(1, n):
        if block[i] != block[i - 1] or 1.5 * weight[i] < weight[starts[runs - 1]]:
            starts[runs] = i
            runs += 1
    starts[runs] = n
    count, counter = 0, n + 2
    wait = -np.log(_uniform(key, n + 1))
    for g in range(runs):
        for h in range(g, runs):
            top, side = starts[g], starts[h]
            between = density[block[top], block[side]]
            most = min(between * weight[top] * weight[side], 1.0)
            if most == 0:
                continue
            width = starts[h + 1] - side
            pairs, at = (starts[g + 1] - top) * width, 0
            rate = -np.log1p(-most) if most < 1 else 1e30
            while wait < rate * (pairs - at):
                at = min(at + int(wait / rate), pairs - 1)
                u, v = top + at // width, side + at % width
                if u < v and _uniform(key, counter) * most < between * weight[u] * weight[v]:
                    if count < len(edges):
                        edges[count, 0], edges[count, 1] = u, v
                    count += 1
                wait = -np.log(_uniform(key, counter + 1))
                at, counter = at + 1, counter + 2
            # An exponential wait has no memory, so what is left of it serves the next two runs.
            wait -= rate * (pairs - at)
    return count


@kernel
def sparse_draws(
    keys: np.ndarray, n: int, n0: int, block: np.ndarray, weight: np.ndarray, density: np.ndarray, expected: int
) -> np.ndarray:
    """A histogram for each key, in time that grows with the edges."""
    histograms = np.empty((len(keys), n0, n0))
    edges, unweighted = np.empty((2 * expected + 64, 2), np.int32), np.empty(0, np.int64)
    for draw in range(len(keys)):
        _, blocks, weights = drawn_nodes(keys[draw], n, block, weight)
        count = _sparse_edges(keys[draw], blocks, weights, density, edges)
        if count > len(edges):
            edges = np.empty((2 * count, 2), np.int32)
            _sparse_edges(keys[draw], blocks, weights, density, edges)
        segment, bounds = fractional_segments(degrees(edges[:count], unweighted, n), n0)
        counts = segment_counts(edges[:count], unweighted, segment, len(bounds) - 1)
        _copy(spread_over_bins(counts, bounds, n0), histograms[draw])
    return histograms
