"""From listed pairs to the edges of a simple graph, in O(edges + nodes)."""

import numpy as np

from graphon_dask.kernels.jit import kernel


@kernel
def simplify(pairs: np.ndarray, weights: np.ndarray, n: int) -> tuple[int, int, int, int, int]:
    """Overwrite the front of `pairs` (and of `weights`, unless empty) with the distinct edges, u < v.

    A pair listed several times keeps its largest weight, which no order of the rows can change.
    Returns the numbers of edges, self-loops, repeats, reversed listings and unequal weights.
    """
    weighted = len(weights) > 0
    end = np.zeros(n + 1, np.int64)
    loops = 0
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        if u == v:
            loops += 1
        else:
            end[np.uint32(min(u, v) + 1)] += 1
    for u in range(n):
        end[u + 1] += end[u]
    # Each entry is the larger end of a pair, with the direction it was listed in as the lowest bit.
    bucket = np.empty(end[n], np.uint32)
    bucket_weights = np.empty(end[n] if weighted else 0, np.float64)
    for row in range(len(pairs)):
        u, v = pairs[row, 0], pairs[row, 1]
        if u != v:
            low = np.uint32(min(u, v))
            place = np.uint64(end[low])
            end[low] += 1
            bucket[place] = 2 * max(u, v) + (u > v)
            if weighted:
                bucket_weights[place] = weights[row]
    seen = np.zeros(n, np.uint8)
    edge_of = np.empty(n if weighted else 0, np.int64)
    edges = repeats = reversals = unequal = start = 0
    for u in range(n):
        for at in range(start, end[u]):
            entry = bucket[np.uint64(at)]
            high, direction = np.uint32(entry >> 1), 1 + (entry & 1)
            if seen[high] == 0:
                pairs[np.uint64(edges), 0] = u
                pairs[np.uint64(edges), 1] = high
                if weighted:
                    weights[edges] = bucket_weights[at]
                    edge_of[high] = edges
                edges += 1
            else:
                if seen[high] & direction:
                    repeats += 1
                else:
                    reversals += 1
                if weighted and bucket_weights[at] != weights[edge_of[high]]:
                    unequal += 1
                    weights[edge_of[high]] = max(bucket_weights[at], weights[edge_of[high]])
            seen[high] |= direction
        for at in range(start, end[u]):
            seen[np.uint32(bucket[np.uint64(at)] >> 1)] = 0
        start = end[u]
    return edges, loops, repeats, reversals, unequal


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
