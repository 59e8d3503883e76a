"""Degree-sorted histograms in O(edges + nodes).

Nodes that share their bins in the same way form a *segment*: all the degree classes that lie wholly inside
one bin, or one class that crosses a bin edge. There are fewer than 2 n0 segments. Edges are counted between
segments in integers, so the result cannot depend on the order of nodes or edges, even in the last bit.

A function that is `register_jitable` only makes arrays for a kernel. Python runs it as it is, since arrays that are
made in compiled code take long to compile, and other kernels can call it too.
"""

import numpy as np
from numba.extending import register_jitable

from graphon_dask.kernels.jit import kernel


@kernel
def scale_and_round(weights: np.ndarray, first_factor: float, second_factor: float, out: np.ndarray) -> None:
    """Multiply weights by two factors in turn, and round them to the nearest integers."""
    for row in range(len(weights)):
        out[row] = np.rint(weights[row] * first_factor * second_factor)


@register_jitable
def degrees(edges: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    """Each node's degree, or its strength when integer `weights` are given."""
    degree = np.zeros(n, np.int64)
    _add_degrees(edges, weights, degree)
    return degree


@kernel
def _add_degrees(edges: np.ndarray, weights: np.ndarray, degree: np.ndarray) -> None:
    for row in range(len(edges)):
        weight = weights[row] if len(weights) else 1
        degree[np.uint32(edges[row, 0])] += weight
        degree[np.uint32(edges[row, 1])] += weight


@register_jitable
def fractional_segments(degree: np.ndarray, n0: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's segment, and the ranks at which segments start and end. `degree` holds small integers."""
    segment = np.empty(len(degree), np.int32)
    bounds = np.zeros(2 * n0 + 1, np.int64)
    n_segments = _fill_segments(degree, n0, np.zeros(_largest(degree) + 1, np.int64), segment, bounds)
    return segment, bounds[: n_segments + 1]


@kernel
def _largest(degree: np.ndarray) -> int:
    largest = 0
    for node in range(len(degree)):
        if degree[node] > largest:
            largest = degree[node]
    return largest


@kernel
def _fill_segments(degree: np.ndarray, n0: int, table: np.ndarray, segment: np.ndarray, bounds: np.ndarray) -> int:
    """`table` gets the number of nodes of each degree, and then their segment. Returns the number of segments."""
    n = len(degree)
    for node in range(n):
        table[np.uint64(degree[node])] += 1
    n_segments = 0
    rank = 0
    open_bin = -1
    for value in range(len(table)):
        if table[value]:
            first_bin = rank * n0 // n
            rank += table[value]
            inside = rank * n0 <= (first_bin + 1) * n
            if not (inside and first_bin == open_bin):
                n_segments += 1
            open_bin = first_bin if inside else -1
            bounds[n_segments] = rank
            table[value] = n_segments - 1
    for node in range(n):
        segment[node] = table[np.uint64(degree[node])]
    return n_segments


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


@register_jitable
def segment_counts(edges: np.ndarray, weights: np.ndarray, segment: np.ndarray, size: int) -> np.ndarray:
    """The edges (or their weight) between segments, each counted in one direction only."""
    counts = np.zeros((size, size), np.int64)
    _add_counts(edges, weights, segment, counts)
    return counts


@kernel
def _add_counts(edges: np.ndarray, weights: np.ndarray, segment: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(edges)):
        a = segment[np.uint32(edges[row, 0])]
        b = segment[np.uint32(edges[row, 1])]
        counts[np.uint32(a), np.uint32(b)] += weights[row] if len(weights) else 1


@register_jitable
def spread_over_bins(counts: np.ndarray, bounds: np.ndarray, n0: int) -> np.ndarray:
    """The fractional histogram, from one-directional counts between segments."""
    histogram = np.zeros((n0, n0))
    _spread(counts, bounds, np.empty(3 * n0, np.int64), np.empty(3 * n0, np.int64), np.empty(3 * n0), histogram)
    return histogram


@kernel
def _spread(
    counts: np.ndarray,
    bounds: np.ndarray,
    owner: np.ndarray,
    place: np.ndarray,
    share: np.ndarray,
    histogram: np.ndarray,
) -> None:
    """`owner`, `place` and `share` are room for every segment and bin that overlap, and the segment's share there."""
    n0 = len(histogram)
    n = bounds[-1]
    n_overlaps = 0
    b = 0
    for s in range(len(bounds) - 1):
        # A node is n0 long here, and a bin n.
        length = (bounds[s + 1] - bounds[s]) * n0
        at = bounds[s] * n0
        while at < bounds[s + 1] * n0:
            end = min(bounds[s + 1] * n0, (b + 1) * n)
            owner[n_overlaps] = s
            place[n_overlaps] = b
            share[n_overlaps] = (end - at) / length
            n_overlaps += 1
            b += end == (b + 1) * n
            at = end
    for i in range(n_overlaps):
        for j in range(n_overlaps):
            if place[j] >= place[i]:
                both = counts[owner[i], owner[j]] + counts[owner[j], owner[i]]
                histogram[place[i], place[j]] += both * share[i] * share[j]
    scale = (n0 / n) * (n0 / n)
    for row in range(n0):
        for column in range(row, n0):
            histogram[row, column] *= scale
            histogram[column, row] = histogram[row, column]
