"""From listed pairs to the edges of a simple graph, in O(edges + nodes)."""

from typing import Any

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel, read_only

# An array, or None, for which Numba compiles a kernel without the branches that need weights.
Weights = Any
# Beyond this many pairs, sorting them by node in one pass misses the cache on nearly every write.
CACHED_PAIRS = 2**21
# So many pairs ahead, the place that one will be sorted to is fetched. That about covers a miss in the cache.
AHEAD = 32


def simplify(
    pairs: np.ndarray, weights: np.ndarray | None, n: int, adds: bool = False
) -> tuple[int, int, int, int, int]:
    """Overwrite the front of `pairs` (and of any `weights`) with the distinct edges, u < v.

    A pair listed several times keeps its largest weight, which no order of the rows can change. With `adds` it gets the
    sum of its weights, added in the order of the rows.
    Returns the numbers of edges, self-loops, repeats, reversed listings and unequal weights.
    """
    # The large arrays come from NumPy, which asks for huge pages where Numba does not.
    moved = None if weights is None else np.empty(len(weights))
    if len(pairs) > CACHED_PAIRS:
        unsorted = None if weights is None else weights.copy()
        _roughly_sorted(pairs.copy(), unsorted, max(int(n).bit_length() - 8, 0), pairs, weights)
    entries = np.empty(len(pairs), np.uint32)
    # Narrow counts stay in the cache. `_distinct` needs two bits to spare.
    kind = np.uint32 if len(pairs) < 2**30 else np.int64
    end = np.zeros(n + 1, kind)
    _by_smaller_end(pairs, weights, entries, moved, end)
    n_edges, n_repeats, n_unequal = _distinct(entries, moved, end, np.zeros(n, kind), pairs, weights, adds)
    n_entries = int(end[n])
    return n_edges, len(pairs) - n_entries, n_repeats, n_entries - n_edges - n_repeats, n_unequal


@kernel
def _roughly_sorted(pairs: np.ndarray, weights: Weights, shift: int, out: np.ndarray, moved: Weights) -> None:
    """A stable sort into 256 ranges of the smaller end."""
    start = np.zeros(257, np.int64)
    for row in range(len(pairs)):
        start[np.uint32((min(pairs[row, 0], pairs[row, 1]) >> shift) + 1)] += 1
    for part in range(256):
        start[part + 1] += start[part]
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        part = np.uint32(min(u, v) >> shift)
        place = np.uint64(start[part])
        start[part] += 1
        out[place, 0], out[place, 1] = u, v
        if weights is not None:
            moved[place] = weights[row]


@kernel
def _by_smaller_end(pairs: np.ndarray, weights: Weights, entries: np.ndarray, moved: Weights, end: np.ndarray) -> None:
    """A counting sort of the pairs that are no loops, which leaves in `end` where each node's entries end.

    An entry is the larger end of a pair, with the direction it was listed in as the lowest bit.
    """
    for row in range(len(pairs)):
        u = pairs[row, 0]
        v = pairs[row, 1]
        end[np.uint32((u if u < v else v) + 1)] += u != v
    for node in range(len(end) - 1):
        end[node + 1] += end[node]
    for row in range(len(pairs)):
        if row + AHEAD < len(pairs):
            u = pairs[np.uint64(row + AHEAD), 0]
            v = pairs[np.uint64(row + AHEAD), 1]
            prefetch(entries, end[np.uint32(u if u < v else v)])
        u = pairs[row, 0]
        v = pairs[row, 1]
        if u != v:
            low = np.uint32(u if u < v else v)
            place = np.uint64(end[low])
            end[low] += 1
            entries[place] = 2 * (u + v - low) + (u > v)
            if weights is not None:
                moved[place] = weights[row]


@kernel
def _distinct(
    entries: np.ndarray,
    moved: Weights,
    end: np.ndarray,
    latest: np.ndarray,
    pairs: np.ndarray,
    weights: Weights,
    adds: bool,
) -> tuple[int, int, int]:
    """Write each node's distinct entries as edges. Returns the numbers of edges, repeats and unequal weights.

    `latest` has, for each node, four times its latest edge's number and a bit for each direction it came in.
    """
    n_edges = 0
    n_repeats = 0
    n_unequal = 0
    at = np.uint64(0)
    for u in range(len(latest)):
        first = 4 * n_edges
        stop = np.uint64(end[u])
        while at < stop:
            high = np.uint32(entries[at] >> 1)
            direction = 1 + (entries[at] & 1)
            seen = np.int64(latest[high])
            if seen <= first:
                pairs[np.uint64(n_edges), 0] = u
                pairs[np.uint64(n_edges), 1] = high
                latest[high] = 4 * n_edges + direction
                if weights is not None:
                    weights[np.uint64(n_edges)] = moved[at]
                n_edges += 1
            else:
                n_repeats += seen & direction != 0
                latest[high] = seen | direction
                if weights is not None:
                    if adds:
                        weights[seen >> 2] += moved[at]
                    elif moved[at] != weights[seen >> 2]:
                        n_unequal += 1
                        weights[seen >> 2] = max(moved[at], weights[seen >> 2])
            at += np.uint64(1)
    return n_edges, n_repeats, n_unequal


def order_by_group(codes: np.ndarray, group_of_code: np.ndarray, n_groups: int) -> tuple[np.ndarray | None, np.ndarray]:
    """Sort rows stably by the groups of their codes. Return the order, and where each group starts and ends.

    A row of group -1 is left out. The order is None if it would have all the rows as they are.
    """
    codes = read_only(np.ascontiguousarray(codes, np.int32))
    bounds = np.zeros(n_groups + 1, np.int64)
    is_sorted = _count_groups(codes, group_of_code, bounds[1:])
    np.cumsum(bounds, out=bounds)
    if is_sorted:
        return None, bounds
    order = np.empty(bounds[-1], np.int64)
    _place_rows(codes, group_of_code, bounds.copy(), order)
    return order, bounds


def count_codes(codes: np.ndarray, n_codes: int) -> np.ndarray:
    """Count the rows of each code, as `np.bincount` would after copying them to 64 bits."""
    counts = np.zeros(n_codes, np.int64)
    _count_groups(read_only(np.ascontiguousarray(codes, np.int32)), np.arange(n_codes, dtype=np.int32), counts)
    return counts


@kernel
def _count_groups(codes: np.ndarray, group_of_code: np.ndarray, counts: np.ndarray) -> bool:
    """Count each group's rows, and say whether the groups never fall from one row to the next, nor are -1."""
    is_sorted = True
    previous = 0
    start = 0
    # Run by run, since adding 1 to one count again and again waits on memory each time.
    while start < len(codes):
        code = codes[start]
        if not 0 <= code < len(group_of_code):
            raise IndexError("a row has a code with no group")
        stop = start + 1
        while stop < len(codes) and codes[stop] == code:
            stop += 1
        group = group_of_code[code]
        if group >= 0:
            counts[group] += stop - start
        is_sorted &= group >= previous
        previous = max(group, 0)
        start = stop
    return is_sorted


@kernel
def _place_rows(codes: np.ndarray, group_of_code: np.ndarray, next_place: np.ndarray, order: np.ndarray) -> None:
    for row in range(len(codes)):
        group = group_of_code[np.uint32(codes[row])]
        if group >= 0:
            order[np.uint64(next_place[np.uint32(group)])] = row
            next_place[np.uint32(group)] += 1


def rows_of_runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The indices of the rows in some runs, one run after another."""
    rows = np.empty(lengths.sum(), np.int64)
    _fill_runs(starts, lengths, rows)
    return rows


@kernel
def _fill_runs(starts: np.ndarray, lengths: np.ndarray, rows: np.ndarray) -> None:
    place = np.uint64(0)
    for run in range(len(starts)):
        for row in range(starts[run], starts[run] + lengths[run]):
            rows[place] = row
            place += np.uint64(1)


def interleave(source: np.ndarray, target: np.ndarray, pairs: np.ndarray | None = None) -> np.ndarray:
    """Put two columns of integers side by side. If they all fit 32 bits, that is in `pairs` where it is given."""
    kind = np.int32 if source.dtype == target.dtype == np.int32 else np.int64
    source, target = (read_only(np.ascontiguousarray(column, kind)) for column in (source, target))
    if pairs is None:
        pairs = np.empty((len(source), 2), np.int32)
    if _fill_pairs(source, target, pairs.reshape(-1)):
        return pairs
    return np.column_stack([source, target])


@kernel
def _fill_pairs(source: np.ndarray, target: np.ndarray, flat: np.ndarray) -> bool:
    """Return whether every value fitted."""
    lost = 0
    for row in range(len(source)):
        u, v = np.int32(source[row]), np.int32(target[row])
        flat[2 * row], flat[2 * row + 1] = u, v
        lost |= (u ^ source[row]) | (v ^ target[row])
    return lost == 0
