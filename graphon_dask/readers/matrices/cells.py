"""The lines of a text matrix, with the numbers in them parsed a block at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphon_dask.kernels.reading import parse
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.fields import as_bytes, plain_decimals
from graphon_dask.readers.tables.records import HIDDEN
from graphon_dask.readers.tables.rows import NO_EDGE, as_number, is_comment, is_value

# Fewer cells than this are checked in Python, so that a list of edges costs no compiling.
MANY_CELLS = 500
# A first field that has no quotes but those around it.
PLAIN_FIRST_FIELD = re.compile(r'[^"]*+| *+"[^"]*+"')


class Row(NamedTuple):
    """One row of a text matrix."""

    line: int
    # It is empty if the rows have no labels.
    label: str
    # After the labels, with any empty ones at the end.
    n_fields: int
    # Up to the last field that is not empty.
    cells: np.ndarray
    # Whether any of those is empty, or says NA.
    has_gaps: bool


def parse_cells(fields: list[str], width: int) -> np.ndarray:
    """Convert fields to an array of shape (width,). Missing fields, and words that mean no edge, become 0."""
    values = np.zeros(width)
    fields = fields[:width]
    try:
        values[: len(fields)] = fields
    except ValueError:
        values[: len(fields)] = [0 if field.lower() in NO_EDGE else as_number(field) for field in fields]
    return values


class BlockOfCells:
    """A block of records, split at every delimiter, with its plain decimals parsed."""

    def __init__(self, block: bytes, delimiter: str) -> None:
        text = as_bytes(block)
        self._block = block
        self._spans = np.empty((parse.count_separators(text, ord(delimiter)), 2), np.int64)
        lines = np.empty((parse.count_separators(text, parse.LF), 2), np.int64)
        parse.cell_spans(text, ord(delimiter), self._spans, lines)
        self._values = plain_decimals(block, self._spans[: lines[-1, 1]], delimiter)
        self._odd_fields = np.flatnonzero(np.isnan(self._values))
        # Where each line starts: in the block, among the fields, and among the fields that are no plain decimals.
        self._offsets = [0, *(lines[:, 0] + 1).tolist()]
        self._first_fields = [0, *lines[:, 1].tolist()]
        self._first_odd = self._odd_fields.searchsorted(self._first_fields).tolist()

    def n_lines_in_records(self) -> Iterator[int]:
        """How many lines of the file each record takes. A line break within a quoted field is hidden."""
        has_hidden = HIDDEN in self._block
        for start, stop in zip(self._offsets, self._offsets[1:], strict=False):
            yield 1 + (self._block.count(HIDDEN, start, stop) if has_hidden else 0)

    def text(self, record: int) -> str:
        return decode(self._block[self._offsets[record] : self._offsets[record + 1] - 1])

    def row(self, record: int, line: int, has_label: bool) -> Row | None:
        """A record as a row of the matrix. None unless it plainly is one, with a number in it."""
        first = self._first_fields[record]
        stop = self._first_fields[record + 1]
        odd_start = self._first_odd[record]
        odd_stop = self._first_odd[record + 1]
        if odd_stop - odd_start == stop - first:
            return None
        label = ""
        if has_label or odd_start < odd_stop:
            first_field = decode(self._block[self._offsets[record] : self._spans.item(first, 1)])
            if not PLAIN_FIRST_FIELD.fullmatch(first_field) or is_comment(first_field):
                return None
        if has_label:
            label = first_field.strip(' \t"')
            if odd_start < odd_stop and self._odd_fields.item(odd_start) == first:
                odd_start += 1
            first += 1
            if odd_stop - odd_start == stop - first:
                return None
        row = Row(line, label, stop - first, self._values[first:stop], has_gaps=False)
        if odd_start == odd_stop:
            return row
        return self._with_words(row, first, self._odd_fields[odd_start:odd_stop])

    def _with_words(self, row: Row, first: int, odd_fields: np.ndarray) -> Row | None:
        """Fill in the cells that are no plain decimals. The row's cells are the fields from `first` on."""
        words = [decode(self._block[start:end]) for start, end in self._spans[odd_fields].tolist()]
        if not all(map(is_value, set(words))):
            return None
        places = (odd_fields - first).tolist()
        row.cells[places] = parse_cells(words, len(words))
        n_filled = row.n_fields
        while words and not words[-1] and places[len(words) - 1] == n_filled - 1:
            words.pop()
            n_filled -= 1
        return row._replace(cells=row.cells[:n_filled], has_gaps=not NO_EDGE.isdisjoint(map(str.lower, words)))


def are_values(rows: list[list[str]]) -> bool:
    """Whether all the fields of some rows could stand in a column of numbers."""
    if sum(map(len, rows)) < MANY_CELLS:
        return all(map(is_value, set().union(*rows)))
    block = "".join("\n".join(row) + "\n" for row in rows).encode()
    text = as_bytes(block)
    ends = np.flatnonzero(text == parse.LF)
    spans = np.column_stack([np.append(0, ends[:-1] + 1), ends])
    odd_spans = spans[np.isnan(plain_decimals(block, spans, ","))].tolist()
    return all(map(is_value, {block[start:end].decode() for start, end in odd_spans}))
