"""From listed pairs to the edges of a simple graph, in O(edges + nodes)."""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def _by_smaller_end(pairs: np.ndarray, weights: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A counting sort of the pairs that are no loops: the entries, their weights, and where each node's end.

    An entry is the larger end of a pair, with the direction it was listed in as the lowest bit.
    """
    end = np.zeros(n + 1, np.int64)
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        end[np.uint32(min(u, v) + 1)] += u != v
    for u in range(n):
        end[u + 1] += end[u]
    entries, moved = np.empty(end[n], np.uint32), np.empty(end[n] if len(weights) else 0, np.float64)
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        if u != v:
            low = np.uint32(min(u, v))
            place = np.uint64(end[low])
            end[low] += 1
            entries[place] = 2 * max(u, v) + (u > v)
            if len(weights):
                moved[place] = weights[row]
    return entries, moved, end


@kernel
def simplify(pairs: np.ndarray, weights: np.ndarray, n: int) -> tuple[int, int, int, int, int]:
    """Overwrite the front of `pairs` (and of `weights`, unless empty) with the distinct edges, u < v.

    A pair listed several times keeps its largest weight, which no order of the rows can change.
    Returns the numbers of edges, self-loops, repeats, reversed listings and unequal weights.
    """
    entries, moved, end = _by_smaller_end(pairs, weights, n)
    # For each node: four times its latest edge's number, and a bit for each direction that edge was listed in.
    latest, flat = np.zeros(n, np.int64), pairs.reshape(-1)
    edges = repeats = unequal = 0
    at = np.uint64(0)
    for u in range(n):
        first, stop = 4 * edges, np.uint64(end[u])
        while at < stop:
            high, direction = np.uint32(entries[at] >> 1), 1 + (entries[at] & 1)
            seen = latest[high]
            if seen <= first:
                flat[np.uint64(2 * edges)], flat[np.uint64(2 * edges + 1)] = u, high
                latest[high] = 4 * edges + direction
                if len(weights):
                    weights[edges] = moved[at]
                edges += 1
            else:
                repeats += seen & direction != 0
                latest[high] = seen | direction
                if len(weights) and moved[at] != weights[seen >> 2]:
                    unequal += 1
                    weights[seen >> 2] = max(moved[at], weights[seen >> 2])
            at += np.uint64(1)
    return edges, len(pairs) - len(entries), repeats, len(entries) - edges - repeats, unequal


@kernel
def close_gaps(ids: np.ndarray, largest: int) -> np.ndarray:
    """Replace ids in 0..largest by their ranks, in place. Returns the distinct ids, ascending."""
    present = np.zeros(largest + 1, np.uint8)
    for i in range(len(ids)):
        present[np.uint32(ids[i])] = 1
    rank = np.empty(largest + 1, np.int32)
    distinct = np.empty(largest + 1, np.int64)
    n = 0
    for value in range(largest + 1):
        if present[value]:
            rank[value] = n
            distinct[n] = value
            n += 1
    if n <= largest:
        for i in range(len(ids)):
            ids[i] = rank[np.uint32(ids[i])]
    return distinct[:n]


@kernel
def _slot(table: np.ndarray, distinct: np.ndarray, value: int) -> int:
    mask = len(table) - 1
    mixed = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    slot = np.int64(mixed >> np.uint64(32)) & mask
    while table[slot] and distinct[table[slot] - 1] != value:
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def number_by_arrival(ids: np.ndarray) -> np.ndarray:
    """Replace ids of any size by 0, 1, 2, ... as they first appear, in place. Returns the distinct ids."""
    distinct = np.empty(len(ids), np.int64)
    table = np.zeros(1024, np.int32)
    n = 0
    for i in range(len(ids)):
        if 2 * n > len(table):
            table = np.zeros(4 * len(table), np.int32)
            for known in range(n):
                table[_slot(table, distinct, distinct[known])] = known + 1
        slot = _slot(table, distinct, np.int64(ids[i]))
        if table[slot] == 0:
            distinct[n] = ids[i]
            n += 1
            table[slot] = n
        ids[i] = table[slot] - 1
    return distinct[:n]
