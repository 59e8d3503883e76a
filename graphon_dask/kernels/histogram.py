"""Degree-sorted histograms in O(edges + nodes).

Nodes that share their bins in the same way form a *segment*: all the degree classes that lie wholly inside
one bin, or one class that crosses a bin edge. There are fewer than 2 n0 segments. Edges are counted between
segments in integers, so the result cannot depend on the order of nodes or edges, even in the last bit.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def scale_and_round(weights: np.ndarray, first_factor: float, second_factor: float, out: np.ndarray) -> None:
    """Multiply weights by two factors in turn, and round them to the nearest integers."""
    for row in range(len(weights)):
        out[row] = np.rint(weights[row] * first_factor * second_factor)


@kernel
def degrees(edges: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    """Each node's degree, or its strength when integer `weights` are given."""
    degree = np.zeros(n, np.int64)
    for row in range(len(edges)):
        weight = weights[row] if len(weights) else 1
        degree[np.uint32(edges[row, 0])] += weight
        degree[np.uint32(edges[row, 1])] += weight
    return degree


@kernel
def fractional_segments(degree: np.ndarray, n0: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's segment, and the ranks at which segments start and end. `degree` holds small integers."""
    n = len(degree)
    largest = 0
    for node in range(n):
        largest = max(largest, degree[node])
    table = np.zeros(largest + 1, np.int64)
    for node in range(n):
        table[degree[node]] += 1
    bounds = np.zeros(2 * n0 + 1, np.int64)
    segments = rank = 0
    open_bin = -1
    for value in range(largest + 1):
        if table[value]:
            first_bin = rank * n0 // n
            rank += table[value]
            inside = rank * n0 <= (first_bin + 1) * n
            if not (inside and first_bin == open_bin):
                segments += 1
            open_bin = first_bin if inside else -1
            bounds[segments] = rank
            table[value] = segments - 1
    segment = np.empty(n, np.int32)
    for node in range(n):
        segment[node] = table[degree[node]]
    return segment, bounds[: segments + 1]


@kernel
def floor_segments(degree: np.ndarray, n0: int) -> np.ndarray:
    """Each node's bin in blocks of n // n0, ties by node order. The low-degree remainder gets bin n0."""
    n = len(degree)
    ahead = np.zeros(n + 1, np.int64)
    for node in range(n):
        ahead[n - degree[node]] += 1
    for place in range(n):
        ahead[place + 1] += ahead[place]
    segment = np.empty(n, np.int32)
    for node in range(n):
        place = n - 1 - degree[node]
        block = ahead[place] // (n // n0)
        ahead[place] += 1
        segment[node] = n0 - 1 - block if block < n0 else n0
    return segment


@kernel
def segment_counts(edges: np.ndarray, weights: np.ndarray, segment: np.ndarray, size: int) -> np.ndarray:
    """The edges (or their weight) between segments, each counted in one direction only."""
    counts = np.zeros((size, size), np.int64)
    for row in range(len(edges)):
        a, b = segment[np.uint32(edges[row, 0])], segment[np.uint32(edges[row, 1])]
        counts[np.uint32(a), np.uint32(b)] += weights[row] if len(weights) else 1
    return counts


@kernel
def spread_over_bins(counts: np.ndarray, bounds: np.ndarray, n0: int) -> np.ndarray:
    """The fractional histogram, from one-directional counts between segments."""
    n, size = bounds[-1], len(bounds) - 1
    # Every (segment, bin) that overlap, with the share of the segment that falls in the bin.
    owner, place, share = np.empty(3 * n0, np.int64), np.empty(3 * n0, np.int64), np.empty(3 * n0)
    overlaps = 0
    for s in range(size):
        start, end = bounds[s] * n0, bounds[s + 1] * n0
        for b in range(start // n, (end - 1) // n + 1):
            owner[overlaps], place[overlaps] = s, b
            share[overlaps] = (min(end, (b + 1) * n) - max(start, b * n)) / (end - start)
            overlaps += 1
    histogram = np.zeros((n0, n0))
    for i in range(overlaps):
        for j in range(overlaps):
            if place[j] >= place[i]:
                both = counts[owner[i], owner[j]] + counts[owner[j], owner[i]]
                histogram[place[i], place[j]] += both * share[i] * share[j]
    for a in range(n0):
        for b in range(a, n0):
            histogram[a, b] = histogram[b, a] = histogram[a, b] * (n0 / n) ** 2
    return histogram
