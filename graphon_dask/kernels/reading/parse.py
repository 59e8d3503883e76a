"""Parsers for tables of node pairs.

Every block of text ends in a line feed, and every scanning loop stops at one, so no bytes can lead a loop
out of the block; the one read of whole words first checks that they fit.
`delimiter` is a byte, or a space for any run of spaces and tabs.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from graphon_dask.kernels.jit import kernel

TAB, LF, SPACE, QUOTE, HASH, PERCENT, COMMA, MINUS, POINT, SLASH, ZERO = b'\t\n "#%,-./0'
ONE = np.uint64(1)


@kernel
def _is_comment(text: np.ndarray, at: int, hash_names: bool) -> bool:
    first = text[at]
    if first in (HASH, PERCENT):
        return not hash_names or text[at + 1] <= SPACE or text[at + 1] == first
    return first == SLASH and text[at + 1] == SLASH


@kernel
def _word(text: np.ndarray, at: np.uint64) -> np.uint64:
    """Eight bytes, with each digit turned into its value."""
    word = np.uint64(0)
    for i in range(8):
        word |= np.uint64(text[at + np.uint64(i)]) << np.uint64(8 * i)
    return word ^ np.uint64(0x3030303030303030)


@kernel
def _non_digits(word: np.uint64) -> np.uint64:
    """The top bit of each byte that is no digit. A carry can spoil only what follows a byte outside ASCII."""
    return ((word + np.uint64(0x7676767676767676)) | word) & np.uint64(0x8080808080808080)


@kernel
def _value(word: np.uint64, length: np.uint64) -> int:
    """The integer in the first `length` bytes; -1 if that is not 1 to 8, or the integer has a leading zero."""
    if length - ONE > np.uint64(7) or ((word & np.uint64(0xFF) == 0) & (length > ONE)):
        return -1
    word <<= np.uint64(64) - np.uint64(8) * length
    word = ((word * np.uint64(10 * 2**8 + 1)) >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    word = ((word * np.uint64(100 * 2**16 + 1)) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    return np.int64((word * np.uint64(10000 * 2**32 + 1)) >> np.uint64(32))


@kernel
def _short_pairs(text: np.ndarray, at: np.uint64, delimiter: int, flat: np.ndarray, rows: int) -> tuple[np.uint64, int]:
    """Take the usual lines, two short integers with one byte between, and return the new offset and row count.

    Sixteen bytes are handled at once, since a loop over digits mispredicts at the end of every number.
    """
    other = TAB if delimiter == SPACE else delimiter
    while at + np.uint64(17) < np.uint64(len(text)):
        word = _word(text, at)
        low, high = _non_digits(word), _non_digits(_word(text, at + np.uint64(8)))
        rest = low & (low - ONE)
        first = np.uint64(trailing_zeros(low)) >> np.uint64(3)
        end = np.uint64(trailing_zeros(rest) + (trailing_zeros(high) & -np.uint64(rest == 0))) >> np.uint64(3)
        u, v = _value(word, first), _value(_word(text, at + first + ONE), end - first - ONE)
        between = text[at + first]
        if (u | v) < 0 or not ((between == delimiter) | (between == other)) or text[at + end] != LF:
            break
        flat[np.uint64(2 * rows)], flat[np.uint64(2 * rows + 1)] = u, v
        rows, at = rows + 1, at + end + ONE
    return at, rows


@kernel
def integer_rows(text: np.ndarray, delimiter: int, out: np.ndarray) -> tuple[int, int, int]:
    """Fill `out`, (rows, width), from lines that begin with `width` plain non-negative integers.

    Returns the number of rows, how many integers were too wide for `out`, and how often the next field is zero.
    The first is -1 - offset at a line of any other form. A leading zero is such a form: 007 and 7 are different names.
    """
    width, flat = out.shape[1], out.reshape(-1)
    at, size = np.uint64(0), np.uint64(len(text))
    rows = wide = zeros = 0
    while at < size:
        if width == 2:
            at, rows = _short_pairs(text, at, delimiter, flat, rows)
        line = at
        byte = text[at]
        if not ZERO <= byte <= ZERO + 9:
            while text[at] == SPACE or (text[at] == TAB and delimiter == SPACE):
                at += ONE
            if text[at] == LF or _is_comment(text, np.int64(at), False):
                while text[at] != LF:
                    at += ONE
                at += ONE
                continue
        for column in range(width):
            start, value = at, 0
            digit = np.uint8(text[at] - ZERO)
            while digit < 10:
                value = value * 10 + digit
                at += ONE
                digit = np.uint8(text[at] - ZERO)
            length = np.int64(at - start)
            if length == 0 or length > 18 or (text[start] == ZERO and length > 1):
                return -1 - np.int64(line), 0, 0
            out[np.uint64(rows), column] = value
            wide += out[np.uint64(rows), column] != value
            byte = text[at]
            if byte == LF and column == width - 1:
                break
            if byte == delimiter or (byte == TAB and delimiter == SPACE):
                at += ONE
            elif byte != SPACE:
                return -1 - np.int64(line), 0, 0
            while text[at] == SPACE or (text[at] == TAB and delimiter == SPACE):
                at += ONE
            if byte == SPACE and delimiter != SPACE and text[at] != LF:
                return -1 - np.int64(line), 0, 0
        if text[at] == ZERO:
            while text[at] == ZERO or text[at] == POINT or (text[at] == COMMA and delimiter != COMMA):
                at += ONE
            zeros += not ZERO <= text[at] <= ZERO + 9
        while text[at] != LF:
            at += ONE
        at += ONE
        rows += 1
    return rows, wide, zeros


@kernel
def field_spans(text: np.ndarray, delimiter: int, columns: np.ndarray, hash_names: bool, spans: np.ndarray) -> int:
    """Fill `spans` with a row for each line of data, and return the number of rows.

    A row holds the start and end of each of `columns`, less quotes and padding; then the line's offset; then
    its number of fields up to the last that is not empty, or -1 if a quote is left open.
    """
    wanted = len(columns)
    at = rows = 0
    while at < len(text):
        row = spans[rows]
        for slot in range(2 * wanted):
            row[slot] = 0
        row[2 * wanted] = at
        field = width = 0
        while True:
            while text[at] == SPACE or (text[at] == TAB and delimiter != TAB):
                at += 1
            if text[at] == LF or (field == 0 and _is_comment(text, at, hash_names)):
                break
            start = at
            if text[at] == QUOTE:
                start = at = at + 1
                while text[at] != LF and (text[at] != QUOTE or text[at + 1] == QUOTE):
                    at += 2 if text[at] == QUOTE else 1
                if text[at] == LF:
                    width = -1
                    break
            closing = at
            while text[at] != LF and text[at] != delimiter and (text[at] != TAB or delimiter != SPACE):
                at += 1
            end = at
            while end > closing and text[end - 1] <= SPACE:
                end -= 1
            if end == closing + 1 and text[closing] == QUOTE:
                end = closing
            for slot in range(wanted):
                if columns[slot] == field:
                    row[2 * slot], row[2 * slot + 1] = start, end
            field += 1
            if end > start:
                width = field
            if text[at] != LF:
                at += 1
        while text[at] != LF:
            at += 1
        at += 1
        if width:
            row[2 * wanted + 1] = width
            rows += 1
    return rows


@kernel
def intern(
    text: np.ndarray, spans: np.ndarray, table: np.ndarray, pool: np.ndarray, ends: np.ndarray, count: int
) -> tuple[np.ndarray, int]:
    """Number the names at `spans`, (names, 2), in order of first appearance.

    Name i is pool[ends[i]:ends[i + 1] - 1], followed by a line feed. `table` is an open hash table whose
    entries hold 32 bits of hash above i + 1. The caller leaves room in all three. Returns the numbers and
    the new count of names.
    """
    codes = np.empty(len(spans), np.int32)
    mask = len(table) - 1
    for i in range(len(spans)):
        start, length = spans[i, 0], spans[i, 1] - spans[i, 0]
        mixed = np.uint64(0xCBF29CE484222325)
        for k in range(length):
            mixed = (mixed ^ np.uint64(text[np.uint64(start + k)])) * np.uint64(0x9E3779B97F4A7C15)
        tag = np.int64(mixed >> np.uint64(33))
        slot = tag & mask
        while True:
            entry = table[slot]
            if entry == 0:
                place = ends[count]
                for k in range(length):
                    pool[place + k] = text[start + k]
                pool[place + length] = LF
                codes[i] = count
                count += 1
                ends[count] = place + length + 1
                table[slot] = (tag << 32) | count
                break
            if entry >> 32 == tag:
                code = (entry & 0xFFFFFFFF) - 1
                place = ends[code]
                if ends[code + 1] - place == length + 1:
                    differ = 0
                    for k in range(length):
                        differ |= pool[np.uint64(place + k)] ^ text[np.uint64(start + k)]
                    if not differ:
                        codes[i] = code
                        break
            slot = (slot + 1) & mask
    return codes, count


@kernel
def copy_as_lines(text: np.ndarray, spans: np.ndarray, out: np.ndarray) -> None:
    """Copy the names at `spans`, (names, 2), into `out`, each followed by a line feed."""
    place = 0
    for i in range(len(spans)):
        for at in range(spans[i, 0], spans[i, 1]):
            out[place] = text[at]
            place += 1
        out[place] = LF
        place += 1


@kernel
def rehash(table: np.ndarray, size: int) -> np.ndarray:
    larger = np.zeros(size, np.int64)
    for entry in table:
        if entry:
            slot = (entry >> 32) & (size - 1)
            while larger[slot]:
                slot = (slot + 1) & (size - 1)
            larger[slot] = entry
    return larger


@kernel
def short_decimals(text: np.ndarray, spans: np.ndarray, point: int) -> np.ndarray:
    """The plain decimals of up to 15 digits at `spans`, which one division gives exactly. Others are NaN."""
    values = np.empty(len(spans))
    for i in range(len(spans)):
        start, end = spans[i, 0], spans[i, 1]
        negative = end > start and text[start] == MINUS
        mantissa = digits = points = 0
        scale = 1.0
        for at in range(start + negative, end):
            if ZERO <= text[at] <= ZERO + 9:
                mantissa = mantissa * 10 + (text[at] - ZERO)
                digits += 1
                if points:
                    scale *= 10
            else:
                points += 1 if text[at] == point else 2
        plain = 0 < digits <= 15 and points <= 1
        values[i] = (-mantissa if negative else mantissa) / scale if plain else np.nan
    return values
