"""Numbering integer ids from 0, in place."""

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.names import MULTIPLIER

# Ids below twice their count, or below this, are looked up directly and not by a hash.
SMALL_IDS = 2**16
# So many ids ahead, a slot is fetched. That about covers a miss in the cache.
AHEAD = 64
FIRST_SLOTS = 2**10


def rank_ids(ids: np.ndarray) -> np.ndarray:
    """Replace ids by their ranks. Returns the distinct ids, ascending."""
    flat = ids.reshape(-1)
    if bound := _dense_bound(flat):
        is_present = np.zeros(bound, bool)
        _mark(flat, is_present)
        distinct = np.flatnonzero(is_present)
        if len(distinct) < bound:
            rank = np.empty(bound, np.int32)
            rank[distinct] = np.arange(len(distinct), dtype=np.int32)
            look_up(flat, rank)
        return distinct
    distinct = _number_by_hash(flat)
    order = np.argsort(distinct)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    look_up(flat, rank)
    return distinct[order]


def number_by_arrival(ids: np.ndarray) -> np.ndarray:
    """Replace a flat array of ids by 0, 1, 2, ... as they first appear. Returns the distinct ids."""
    if bound := _dense_bound(ids):
        distinct = np.empty(min(bound, len(ids)), np.int64)
        return distinct[: _number_directly(ids, np.full(bound, -1, np.int32), distinct)]
    return _number_by_hash(ids)


def unsigned_max(ids: np.ndarray) -> int:
    """The largest of some integers, where a negative one counts as larger than any other."""
    return int(ids.view(f"u{ids.itemsize}").max(initial=0))


def _dense_bound(ids: np.ndarray) -> int:
    """One more than the largest id, if a table of that size is cheap and no id is negative. Otherwise 0."""
    bound = unsigned_max(ids) + 1
    return bound if bound <= min(2 * len(ids) + SMALL_IDS, 2**31) else 0


@kernel
def _mark(ids: np.ndarray, is_present: np.ndarray) -> None:
    for i in range(len(ids)):
        is_present[np.uint32(ids[i])] = True


@kernel
def look_up(ids: np.ndarray, values: np.ndarray) -> None:
    """Replace each of a flat array of indices by its value."""
    for i in range(len(ids)):
        ids[i] = values[np.uint32(ids[i])]


@kernel
def _number_directly(ids: np.ndarray, number_of_id: np.ndarray, distinct: np.ndarray) -> int:
    count = 0
    for i in range(len(ids)):
        value = np.uint32(ids[i])
        if number_of_id[value] < 0:
            number_of_id[value] = count
            distinct[count] = value
            count += 1
        ids[i] = number_of_id[value]
    return count


def _number_by_hash(ids: np.ndarray) -> np.ndarray:
    """Number ids of any size as they first appear, with a table that grows whenever it is half full."""
    distinct = np.empty(0, np.int64)
    n_slots = FIRST_SLOTS
    while len(ids):
        table = np.zeros(2 * n_slots, np.int64)
        known = distinct.astype(ids.dtype)
        distinct = np.empty(n_slots // 2, np.int64)
        _, count = _fill_table(known, table, distinct, 0)
        n_done, count = _fill_table(ids, table, distinct, count)
        distinct = distinct[:count]
        ids = ids[n_done:]
        n_slots *= 4
    return distinct


@kernel
def _hash(value: int) -> int:
    mixed = np.uint64(value) * MULTIPLIER
    return np.int64(((mixed ^ (mixed >> 32)) * MULTIPLIER) >> 31)


@kernel
def _fill_table(ids: np.ndarray, table: np.ndarray, distinct: np.ndarray, count: int) -> tuple[int, int]:
    """Number ids until `distinct` is full. Returns how many were done, and the new count of distinct ones.

    A slot is two items of `table`: an id, and one more than its number.
    """
    mask = len(table) - 2
    for i in range(len(ids)):
        if i + AHEAD < len(ids):
            prefetch(table, _hash(np.int64(ids[np.uint64(i + AHEAD)])) & mask)
        value = np.int64(ids[i])
        slot = _hash(value) & mask
        while table[np.uint64(slot)] != value and table[np.uint64(slot + 1)]:
            slot = (slot + 2) & mask
        if not table[np.uint64(slot + 1)]:
            if count == len(distinct):
                return i, count
            distinct[count] = value
            count += 1
            table[slot] = value
            table[slot + 1] = count
        ids[i] = table[np.uint64(slot + 1)] - 1
    return len(ids), count
