"""Histograms of dense random graphs from a null model, from a bit for each pair of nodes.

Random numbers are hashes of a key and a counter (SplitMix64), so a draw depends on its key alone.
"""

import numpy as np

from graphon_dask.kernels.histogram import fractional_segments, spread_over_bins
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
def _packed_edges(
    tags: np.ndarray, block: np.ndarray, weight: np.ndarray, density: np.ndarray, words: np.ndarray
) -> np.ndarray:
    """Draw each pair i < j into bit i % 32 of words[i // 32, j], and return the degrees.

    Rows run from a multiple of 32 to a multiple of 32, with chance 0 outside i < j < n, so that the loop has
    no scalar tail.
    """
    n, padded = len(tags), words.shape[1]
    chances, others, degree = np.zeros(padded, np.float32), np.zeros(padded, np.uint32), np.zeros(n, np.int64)
    for i in range(n):
        others[i] = tags[i]
    for band in range(len(words)):
        top = 32 * band
        row, row_tags, row_chances = words[band][top:], others[top:], chances[top:]
        for j in range(len(row)):
            row[j] = 0
        for i in range(top, min(top + 32, n)):
            if i == 0 or block[i] != block[i - 1]:
                between = density[block[i]]
                for j in range(i, n):
                    chances[np.uint32(j)] = between[np.uint32(block[np.uint32(j)])] * weight[np.uint32(j)] * 2.0**24
            chances[i] = 0
            own, scale, bit, total = tags[i], np.float32(weight[i]), np.uint32(1 << (i - top)), np.int32(0)
            for j in range(len(row)):
                edge = _joined(own, row_tags[j], scale * row_chances[j])
                row[j] |= bit if edge else np.uint32(0)
                total = np.int32(total + edge)
            degree[i] += total
        later = degree[top:]
        for j in range(len(later)):
            later[j] += _bit_count(row[j])
    return degree


@kernel
def _bit_count(word: np.uint32) -> int:
    word = np.uint32(word - ((word >> 1) & 0x55555555))
    word = np.uint32((word & 0x33333333) + ((word >> 2) & 0x33333333))
    return np.uint32(np.uint32((word + (word >> 4)) & 0x0F0F0F0F) * np.uint32(0x01010101)) >> 24


@kernel
def _packed_counts(words: np.ndarray, segment: np.ndarray, size: int) -> np.ndarray:
    n = len(segment)
    # The extra columns keep the rows out of one cache set, where a width that is a power of two would put them.
    tally, masks = np.zeros((size, words.shape[1] + 16), np.uint32), np.zeros(size, np.uint32)
    for band in range(len(words)):
        top = 32 * band
        for i in range(top, min(top + 32, n)):
            masks[segment[i]] |= 1 << (i - top)
        row = words[band][top:]
        for s in range(size):
            if masks[s]:
                mask, into = masks[s], tally[s][top:]
                for j in range(len(row)):
                    into[j] += _bit_count(np.uint32(row[j] & mask))
                masks[s] = 0
    counts = np.zeros((size, size), np.int64)
    for j in range(n):
        b = np.uint32(segment[j])
        for s in range(size):
            counts[b, s] += tally[s, j]
    return counts


@kernel
def dense_draws(
    keys: np.ndarray, n: int, n0: int, block: np.ndarray, weight: np.ndarray, density: np.ndarray
) -> np.ndarray:
    """A histogram for each key, from a bit for each pair."""
    histograms, bands = np.empty((len(keys), n0, n0)), (n + 31) // 32
    words = np.empty((bands, 32 * bands), np.uint32)
    for draw in range(len(keys)):
        tags, blocks, weights = drawn_nodes(keys[draw], n, block, weight)
        segment, bounds = fractional_segments(_packed_edges(tags, blocks, weights, density, words), n0)
        copy_histogram(spread_over_bins(_packed_counts(words, segment, len(bounds) - 1), bounds, n0), histograms[draw])
    return histograms


@kernel
def copy_histogram(source: np.ndarray, target: np.ndarray) -> None:
    # Slice assignment takes Numba seconds to compile.
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
