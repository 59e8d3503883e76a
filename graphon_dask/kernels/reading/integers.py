"""Kernels that parse plain integers: up to 18 digits, with no sign and no leading zero.

007 and 7 are different names, so the first is not plain. Blocks and delimiters are as in `parse`.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.intrinsics import byte_mask, digits_value, non_digit_mask, trailing_zeros, word_at
from graphon_dask.kernels.reading.parse import COMMA, LF, ONE, POINT, SPACE, TAB, ZERO, starts_comment

# Any number of so many digits fits 64 bits.
MOST_DIGITS = 18
# The least plain integer of each length.
LEAST = np.array([0, 0, *(10**power for power in range(1, MOST_DIGITS))])


@kernel
def short_pairs(text: np.ndarray, delimiter: int, flat: np.ndarray) -> tuple[int, int]:
    """Take the usual lines, two integers of up to 8 digits with one byte between, as far as they go.

    Returns the offset of the first other line, and the number of rows. One mask gives the ends of several lines'
    numbers, where a loop over digits would mispredict at each.
    """
    other = TAB if delimiter == SPACE else delimiter
    at = 0
    n_rows = 0
    base = -1
    while base < at:
        base = at
        stops = non_digit_mask(text, base)
        while stops & (stops - ONE):
            middle = base + trailing_zeros(stops)
            stops &= stops - ONE
            end = base + trailing_zeros(stops)
            stops &= stops - ONE
            first_length = middle - at
            second_length = end - middle - 1
            if (end >= len(text)) | (np.uint64((first_length - 1) | (second_length - 1)) > np.uint64(7)):
                return at, n_rows
            u = digits_value(word_at(text, at), first_length)
            v = digits_value(word_at(text, middle + 1), second_length)
            between = text[np.uint64(middle)]
            is_plain = (u >= LEAST[np.uint64(first_length)]) & (v >= LEAST[np.uint64(second_length)])
            if not is_plain & ((between == delimiter) | (between == other)) & (text[np.uint64(end)] == LF):
                return at, n_rows
            flat[np.uint64(2 * n_rows)] = u
            flat[np.uint64(2 * n_rows + 1)] = v
            n_rows += 1
            at = end + 1
    return at, n_rows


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
