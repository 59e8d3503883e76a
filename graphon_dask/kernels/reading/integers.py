"""Kernels that parse plain integers: up to 18 digits, with no sign and no leading zero.

007 and 7 are different names, so the first is not plain. Blocks and delimiters are as in `parse`.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.parse import COMMA, LF, ONE, POINT, SPACE, TAB, ZERO, starts_comment
from graphon_dask.kernels.reading.text_instructions import (
    WINDOW,
    byte_mask,
    digits_value,
    non_digit_mask,
    trailing_zeros,
    word_at,
)

# Any number of so many digits fits 64 bits.
MOST_DIGITS = 18
# The bytes that `short_pairs` takes at a time. Their fields stay in the first level of the cache.
STRETCH = 32 * WINDOW
# The least plain integer of each length.
LEAST = np.array([0, 0, *(10**power for power in range(1, MOST_DIGITS))])


def short_pairs(text: np.ndarray, delimiter: int, pairs: np.ndarray) -> tuple[int, int]:
    """Fill `pairs` from the usual lines, two integers of up to 8 digits with one byte between, while those last.

    Returns the offset of the first line that was not taken, and the number of rows.
    """
    words = np.empty(STRETCH, np.uint64)
    lengths = np.empty(STRETCH, np.int32)
    separators = np.empty(STRETCH, np.int32)
    return _short_pairs(text, delimiter, words, lengths, separators, pairs.reshape(-1))


@kernel
def _short_pairs(
    text: np.ndarray, delimiter: int, words: np.ndarray, lengths: np.ndarray, separators: np.ndarray, flat: np.ndarray
) -> tuple[int, int]:
    """Cut a stretch of text at each byte that is no digit, and then check and convert all its fields at once.

    A loop over digits would mispredict at the end of each number. The second loop has no branch, and is vectorised.
    """
    other = TAB if delimiter == SPACE else delimiter
    start = 0
    n_done = 0
    while True:
        at = start
        n_found = np.uint64(0)
        base = start
        while base < len(text) and base < start + STRETCH:
            stops = non_digit_mask(text, base)
            if len(text) - base < WINDOW:
                stops &= (ONE << (len(text) - base)) - ONE
            while stops:
                stop = base + trailing_zeros(stops)
                stops &= stops - ONE
                words[n_found] = word_at(text, at)
                lengths[n_found] = stop - at
                separators[n_found] = text[np.uint64(stop)]
                n_found += ONE
                at = stop + 1
            base += WINDOW

        n_fields = np.int64(n_found) & -2
        if n_fields == 0 or n_done + n_fields > len(flat):
            break
        is_usual = True
        for field in range(np.uint64(n_fields)):
            separator = separators[field]
            is_usual &= separator == LF if field & ONE else (separator == delimiter) | (separator == other)
            is_usual &= (lengths[field] > 0) & (lengths[field] <= 8)
            is_usual &= (np.uint8(words[field]) != ZERO) | (lengths[field] == 1)
            flat[np.uint64(n_done) + field] = digits_value(words[field], lengths[field])
        if not is_usual:
            break
        n_done += n_fields
        start = at
        if n_found & ONE:
            start -= lengths[n_found - ONE] + 1
    return start, n_done >> 1


@kernel
def _plain_value(first: np.uint64, second: np.uint64, third: np.uint64, length: int) -> int:
    """The integer of `length` digits, or -1 if it is not plain. See `_first_length` for where the words start."""
    if not 0 < length <= MOST_DIGITS:
        return -1
    value = digits_value(first, _first_length(length))
    if length > 8:
        value = value * 10**8 + digits_value(second, 8)
    if length > 16:
        value = value * 10**8 + digits_value(third, 8)
    return value if value >= LEAST[np.uint64(length)] else -1


@kernel
def _first_length(length: int) -> int:
    """The digits in a number's first word, which leave whole words for the rest."""
    return ((length - 1) & 7) + 1


@kernel
def integer_rows(text: np.ndarray, delimiter: int, out: np.ndarray) -> tuple[int, int]:
    """Fill `out`, (rows, width), from lines that begin with `width` plain integers.

    Returns the number of rows, and how often the next field is zero. The first is -1 - offset at a line of any other
    form.
    """
    width = out.shape[1]
    other = TAB if delimiter == SPACE else SPACE
    at = 0
    n_rows = 0
    n_zeros = 0
    while at < len(text):
        line = at
        while text[np.uint64(at)] == SPACE or text[np.uint64(at)] == other:
            at += 1
        byte = text[np.uint64(at)]
        if byte >= ZERO or not (byte == LF or starts_comment(byte, text[at + 1], np.bool_(False))):
            for column in range(width):
                length = trailing_zeros(non_digit_mask(text, at))
                rest = at + _first_length(length)
                value = _plain_value(word_at(text, at), word_at(text, rest), word_at(text, rest + 8), length)
                if value < 0:
                    return -1 - line, 0
                out[np.uint64(n_rows), column] = value
                at += length
                byte = text[np.uint64(at)]
                if byte == LF and column == width - 1:
                    break
                if byte != delimiter and byte != SPACE and byte != other:
                    return -1 - line, 0
                at += 1
                while text[np.uint64(at)] == SPACE or text[np.uint64(at)] == other:
                    at += 1
                if byte == SPACE and delimiter != SPACE and text[at] != LF:
                    return -1 - line, 0
            if text[np.uint64(at)] == ZERO:
                while text[at] == ZERO or text[at] == POINT or (text[at] == COMMA and delimiter != COMMA):
                    at += 1
                n_zeros += not ZERO <= text[at] <= ZERO + 9
            n_rows += 1
        while text[np.uint64(at)] != LF:
            at += trailing_zeros(byte_mask(text, at, (LF,)))
        at += 1
    return n_rows, n_zeros


@kernel
def integers_at(text: np.ndarray, spans: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` from the fields at `spans`, (fields, 2). Returns the largest, or -1 unless all are plain integers."""
    largest = 0
    for i in range(len(spans)):
        at = spans[i, 0]
        length = spans[i, 1] - at
        rest = at + _first_length(length)
        value = _plain_value(word_at(text, at), word_at(text, rest), word_at(text, rest + 8), length)
        if value < 0 or trailing_zeros(non_digit_mask(text, at)) < length:
            return -1
        out[i] = value
        largest = max(largest, value)
    return largest
