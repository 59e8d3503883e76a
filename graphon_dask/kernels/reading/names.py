"""Kernels that number names by a hash table.

A name's record is some words of `records`: its length above its number, and then its bytes, padded with zeros to at
least two words. An entry of `table` is 0, or has a name's hash above the place of its record. Tables are open, and
their size is a power of two.
"""

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.parse import LF
from graphon_dask.kernels.reading.text_instructions import word_at

PLACE_BITS = 32
PLACE_MASK = 2**PLACE_BITS - 1
# Odd, with well-mixed bits.
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Masks that keep the first 0 to 8 bytes of a word.
FIRST_BYTES = np.array([2 ** (8 * n_bytes) - 1 for n_bytes in range(9)], np.uint64)
# So many names ahead, a record is fetched, and twice as many ahead its entry. That about covers a miss in the cache.
AHEAD = 48


@kernel
def _cut(word: np.uint64, n_bytes: int) -> np.uint64:
    """The first bytes of a word, of which there may be none or all."""
    return word & FIRST_BYTES[np.uint64(min(max(n_bytes, 0), 8))]


@kernel
def _mix(state: np.uint64, word: np.uint64) -> np.uint64:
    state = (state ^ word) * MULTIPLIER
    return state ^ (state >> 32)


@kernel
def hash_names(text: np.ndarray, spans: np.ndarray, hashes: np.ndarray) -> int:
    """Give each name at `spans`, (names, 2), a hash of 31 bits. Returns the most words that their records can take."""
    n_bytes = 0
    for i in range(len(spans)):
        start = spans[i, 0]
        length = spans[i, 1] - start
        state = _mix(np.uint64(0), _cut(word_at(text, start), length))
        state = _mix(state, _cut(word_at(text, start + 8), length - 8))
        for offset in range(16, length, 8):
            state = _mix(state, _cut(word_at(text, start + offset), length - offset))
        hashes[i] = (state * MULTIPLIER) >> 33
        n_bytes += length
    return n_bytes // 8 + 3 * len(spans)


@kernel
def intern(
    text: np.ndarray,
    spans: np.ndarray,
    codes: np.ndarray,
    table: np.ndarray,
    records: np.ndarray,
    places: np.ndarray,
    count: int,
) -> int:
    """Replace the hashes in `codes` by the names' numbers, in order of first appearance. Returns the new count.

    `places` has the place of each name's record, which is never 0, and then that of the next. The caller leaves room
    in it, in `table` and in `records`.
    """
    mask = len(table) - 1
    for i in range(len(spans)):
        if i + 2 * AHEAD < len(spans):
            prefetch(table, codes[np.uint64(i + 2 * AHEAD)] & mask)
            soon = table[np.uint64(codes[np.uint64(i + AHEAD)] & mask)] & PLACE_MASK
            prefetch(records, soon)
            prefetch(records, soon + 2)
        start = spans[i, 0]
        length = spans[i, 1] - start
        first = _cut(word_at(text, start), length)
        second = _cut(word_at(text, start + 8), length - 8)
        tag = np.int64(codes[i])
        slot = tag & mask
        while True:
            entry = table[np.uint64(slot)]
            place = entry & PLACE_MASK
            if entry == 0:
                place = places[count]
                table[slot] = (tag << PLACE_BITS) | place
                records[place] = (length << 32) | count
                n_words = max((length + 7) >> 3, 2)
                for word in range(n_words):
                    records[place + 1 + word] = _cut(word_at(text, start + 8 * word), length - 8 * word)
                count += 1
                places[count] = place + 1 + n_words
                break
            if entry >> PLACE_BITS == tag and np.int64(records[np.uint64(place)] >> 32) == length:
                differ = (records[np.uint64(place + 1)] ^ first) | (records[np.uint64(place + 2)] ^ second)
                for word in range(2, (length + 7) >> 3):
                    known = records[np.uint64(place + 1 + word)]
                    differ |= known ^ _cut(word_at(text, start + 8 * word), length - 8 * word)
                if not differ:
                    break
            slot = (slot + 1) & mask
        codes[i] = np.int32(records[np.uint64(place)])
    return count


@kernel
def rehash(table: np.ndarray, larger: np.ndarray) -> None:
    """Move the entries into a larger table, which is empty."""
    mask = len(larger) - 1
    for old_slot in range(len(table)):
        entry = table[old_slot]
        if entry:
            slot = (entry >> PLACE_BITS) & mask
            while larger[slot]:
                slot = (slot + 1) & mask
            larger[slot] = entry


@kernel
def copy_as_lines(text: np.ndarray, spans: np.ndarray, out: np.ndarray) -> None:
    """Copy the names at `spans`, (names, 2), into `out`, each followed by a line feed."""
    place = 0
    for i in range(len(spans)):
        for at in range(spans[i, 0], spans[i, 1]):
            out[np.uint64(place)] = text[np.uint64(at)]
            place += 1
        out[place] = LF
        place += 1
