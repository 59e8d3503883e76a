"""Kernels that find the lines and the fields of a block of text.

Every block ends in a line feed, and every scanning loop stops at one, so no bytes can lead a loop out of the block.
`delimiter` is a byte, or a space for any run of spaces and tabs.
"""

import numpy as np

from graphon_dask.kernels.instructions import count_bits
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.reading.text_instructions import WINDOW, byte_mask, copy_window, trailing_zeros

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, PLUS, COMMA, MINUS, POINT, SLASH, ZERO = b'\t\n\r "#%+,-./0'
ONE = np.uint64(1)


@kernel
def starts_comment(first: int, second: int, hash_names: bool) -> bool:
    """Whether a line that starts with these two bytes is a comment."""
    if (first == HASH) | (first == PERCENT):
        return not hash_names or second <= SPACE or second == first
    return first == SLASH and second == SLASH


@kernel
def count_separators(text: np.ndarray, delimiter: int) -> int:
    """Count the line feeds and the delimiters."""
    other = TAB if delimiter == SPACE else delimiter
    count = 0
    for at in range(0, len(text), WINDOW):
        count += count_bits(byte_mask(text, at, (LF, delimiter, other)))
    return count


@kernel
def has_odd_quotes(text: np.ndarray) -> bool:
    """Whether any line has an odd number of quotes. The text need not end in a line feed."""
    n_quotes = 0
    for at in range(0, len(text), WINDOW):
        quotes = byte_mask(text, at, (QUOTE,))
        # Each bit becomes the parity of the quotes up to it.
        is_inside = quotes ^ np.uint64(n_quotes & 1)
        for step in range(6):
            is_inside ^= is_inside << (1 << step)
        if is_inside & byte_mask(text, at, (LF,)):
            return True
        n_quotes += count_bits(quotes)
    return n_quotes & 1 == 1


@kernel
def copy_with_line_feeds(text: np.ndarray, out: np.ndarray) -> int:
    """Copy any text, with a line feed for each CR LF or lone CR, and return the size. `out` has a window to spare."""
    size = 0
    for base in range(0, len(text), WINDOW):
        returns = byte_mask(text, base, (CR,))
        before_line_feeds = byte_mask(text, base + 1, (LF,))
        at = base
        copy_window(text, at, out, size)
        while returns:
            place = trailing_zeros(returns)
            returns &= returns - ONE
            size += base + place - at
            out[np.uint64(size)] = LF
            size += 1 - np.int64((before_line_feeds >> place) & ONE)
            at = base + place + 1
            copy_window(text, at, out, size)
        size += min(base + WINDOW, len(text)) - at
    return size


@kernel
def field_spans(
    text: np.ndarray,
    delimiter: int,
    columns: np.ndarray,
    hash_names: bool,
    of_line: np.ndarray,
    ends: np.ndarray,
    others: np.ndarray,
    lines: np.ndarray,
) -> tuple[int, bool]:
    """Find the start and the end of some columns' fields in each line of data, less quotes and padding.

    The first two of `columns` go to `ends`, (rows, 2, 2), and the rest to `others`, (columns, rows, 2). `lines`,
    (2, rows), gets each line's offset, and its number of fields up to the last that is not empty, or -1 if a quote is
    left open. `of_line` is room for the spans of one line, up to the last column that is wanted.

    Returns the number of rows, and whether any has an open quote or an empty end.
    """
    other = TAB if delimiter == SPACE else delimiter
    at = 0
    n_rows = np.uint64(0)
    has_fault = False
    while at < len(text):
        lines[0, n_rows] = at
        # The bytes that may end a field, in the window from `base`.
        base = at
        stops = byte_mask(text, base, (LF, delimiter, other))
        field = 0
        width = 0
        while True:
            byte = text[np.uint64(at)]
            start = at
            closing = at
            if byte <= SLASH:
                while byte == SPACE or (byte == TAB and delimiter != TAB):
                    at += 1
                    byte = text[at]
                if byte == LF or (field == 0 and starts_comment(byte, text[at + 1], hash_names)):
                    break
                start = at
                if byte == QUOTE:
                    start += 1
                    at += 1
                    while True:
                        n_plain = trailing_zeros(byte_mask(text, at, (LF, QUOTE)))
                        at += n_plain
                        if n_plain < WINDOW:
                            if text[at] == LF or text[at + 1] != QUOTE:
                                break
                            at += 2
                    if text[at] == LF:
                        width = -1
                        break
                closing = at
            while at - base >= WINDOW or not stops >> (at - base):
                at = max(at, base + WINDOW)
                base = at
                stops = byte_mask(text, base, (LF, delimiter, other))
            at += trailing_zeros(stops >> (at - base))
            end = at
            while end > closing and text[np.uint64(end - 1)] <= SPACE:
                end -= 1
            if byte == QUOTE and end == closing + 1:
                end = closing
            if field < len(of_line):
                of_line[np.uint64(field), 0] = start
                of_line[np.uint64(field), 1] = end
            field += 1
            if end > start:
                width = field
            if text[np.uint64(at)] == LF:
                break
            at += 1
        while text[np.uint64(at)] != LF:
            at += 1
        at += 1
        if width == 0:
            continue
        for absent in range(field, len(of_line)):
            of_line[absent, 0] = 0
            of_line[absent, 1] = 0
        for side in range(2):
            column = np.uint64(columns[side])
            ends[n_rows, side, 0] = of_line[column, 0]
            ends[n_rows, side, 1] = of_line[column, 1]
            has_fault |= of_line[column, 0] == of_line[column, 1]
        for slot in range(len(others)):
            column = np.uint64(columns[slot + 2])
            others[slot, n_rows, 0] = of_line[column, 0]
            others[slot, n_rows, 1] = of_line[column, 1]
        lines[1, n_rows] = width
        has_fault |= width < 0
        n_rows += ONE
    return np.int64(n_rows), has_fault


@kernel
def cell_spans(text: np.ndarray, delimiter: int, spans: np.ndarray, lines: np.ndarray) -> None:
    """Find every field of every line, less padding. Quotes mean nothing here.

    `spans`, (fields, 2), has room for a field at each separator. `lines`, (lines, 2), gets the offset of each line
    feed, and the number of fields before it.
    """
    other = TAB if delimiter == SPACE else delimiter
    n_fields = np.uint64(0)
    n_lines = 0
    at = 0
    for base in range(0, len(text), WINDOW):
        stops = byte_mask(text, base, (LF, delimiter, other))
        while stops:
            stop = base + trailing_zeros(stops)
            stops &= stops - ONE
            end = stop
            while at < end and (text[np.uint64(at)] == SPACE or text[np.uint64(at)] == TAB):
                at += 1
            while at < end and (text[np.uint64(end - 1)] == SPACE or text[np.uint64(end - 1)] == TAB):
                end -= 1
            spans[n_fields, 0] = at
            spans[n_fields, 1] = end
            n_fields += np.uint64((at < end) | (delimiter != SPACE))
            if text[np.uint64(stop)] == LF:
                lines[n_lines, 0] = stop
                lines[n_lines, 1] = n_fields
                n_lines += 1
            at = stop + 1
