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

# A first field that has no quotes but those around it.
PLAIN_FIRST_FIELD = re.compile(rb'[^"]*+| *+"[^"]*+"')


class Cells(NamedTuple):
    """What a row of a matrix holds."""

    # The field before the cells, or else the first cell.
    label: str
    # After the labels, with any empty ones at the end.
    n_fields: int
    # Up to the last field that is not empty.
    values: np.ndarray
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

    def cells(self, record: int, n_labels: int) -> Cells | None:
        """The cells after no label or one. None unless the record is plainly a row of values, with a number in it."""
        first, stop = self._first_fields[record : record + 2]
        if first == stop:
            return None
        first_field = self._block[self._offsets[record] : self._spans.item(first, 1)]
        label = decode(first_field).strip(' \t"')
        odd_start, odd_stop = self._first_odd[record : record + 2]
        if odd_start == odd_stop:
            values = self._values[first + n_labels : stop]
            return Cells(label, len(values), values, False) if len(values) else None

        if not PLAIN_FIRST_FIELD.fullmatch(first_field) or is_comment(decode(first_field)):
            return None
        if n_labels and self._odd_fields.item(odd_start) == first:
            odd_start += 1
        first += n_labels
        values = self._values[first:stop]
        if odd_stop - odd_start == len(values):
            return None
        if odd_start == odd_stop:
            return Cells(label, len(values), values, False)
        return self._with_words(label, first, values, self._odd_fields[odd_start:odd_stop])

    def _with_words(self, label: str, first: int, values: np.ndarray, odd_fields: np.ndarray) -> Cells | None:
        """Fill in the cells that are no plain decimals. The `values` are those of the fields from `first` on."""
        words = [decode(self._block[start:end]) for start, end in self._spans[odd_fields].tolist()]
        if not all(map(is_value, set(words))):
            return None
        places = (odd_fields - first).tolist()
        values[places] = parse_cells(words, len(words))
        n_filled = len(values)
        while words and not words[-1] and places[len(words) - 1] == n_filled - 1:
            words.pop()
            n_filled -= 1
        return Cells(label, len(values), values[:n_filled], has_gaps=not NO_EDGE.isdisjoint(map(str.lower, words)))
