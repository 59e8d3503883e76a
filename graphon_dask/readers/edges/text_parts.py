"""A file of delimited text as a part of a table."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.edges.columns import Coded, EdgeColumns
from graphon_dask.readers.edges.table import Span
from graphon_dask.readers.edges.text_rows import TextRows, read_text_numbers, read_text_rows
from graphon_dask.readers.sources.files import File, InMemoryFile, errors_located_at
from graphon_dask.readers.sources.parts import folder_keys
from graphon_dask.readers.sources.streams import is_stored_plain, open_file, read_bytes
from graphon_dask.readers.sources.text import BLOCK, wide_encoding
from graphon_dask.readers.tables.head import HEAD_BYTES, Head, read_head
from graphon_dask.readers.tables.plan import DELIMITER_NAMES, Plan
from graphon_dask.readers.tables.records import lines_in, record_blocks
from graphon_dask.readers.tables.rows import Line, is_number

# A span has about half a million short rows. Where a file has no spans, a piece is as long.
SPAN_BYTES = 2**23


@dataclass(frozen=True)
class TextPart:
    """A text file. One of several parts may or may not repeat the `header` of the first, which is empty if it has none.

    Where `header` is None, the plan was made from this very file, and says where its rows start.
    """

    file: File
    options: ReadOptions
    header: list[str] | None = None

    @property
    def size(self) -> int:
        return self.file.size

    def at(self, file: File) -> "TextPart":
        return replace(self, file=file)

    def read(self, plan: Plan) -> EdgeColumns:
        return self._parse(self._all_rows(plan), plan)

    def read_first(self, plan: Plan) -> EdgeColumns:
        rows = self._all_rows(plan)
        return self._parse(replace(rows, blocks=lambda: islice(rows.blocks(), 1)), plan)

    def read_numbers(self, plan: Plan, columns: list[int]) -> np.ndarray:
        with errors_located_at(self.file):
            return read_text_numbers(self._all_rows(plan), plan, columns)

    def spans(self, plan: Plan) -> list[Span]:
        limits = self.options.limits
        if not is_stored_plain(self.file, limits) or not 0 <= self._start(plan) < BLOCK:
            return []
        start = read_bytes(self.file, limits, BLOCK)
        if wide_encoding(start) or b"\n" not in start:
            return []
        return [Span(*ends) for ends in pairwise([*range(0, self.file.size, SPAN_BYTES), self.file.size])]

    def read_pieces(
        self, plan: Plan, span: Span | None, wanted: Collection[int] | None = None
    ) -> Iterator[tuple[int, EdgeColumns]]:
        last = None if wanted is None else max(wanted) + 1
        pieces = self._pieces_of_file(plan) if span is None else [self._rows_of_span(plan, span)]
        for number, rows in enumerate(islice(pieces, last)):
            if wanted is None or number in wanted:
                yield number, self._parse(rows, plan)

    def read_graph_names(self, plan: Plan, span: Span | None) -> Iterator[Coded]:
        # The nodes too must be parsed, to tell a row from a comment or a repeated header.
        plan = replace(plan, weight=None, extras=[])
        return (rows.graph for _, rows in self.read_pieces(plan, span) if rows.graph is not None)

    def _parse(self, rows: TextRows, plan: Plan) -> EdgeColumns:
        with errors_located_at(self.file):
            return read_text_rows(rows, plan, folder_keys(self.file))

    def _all_rows(self, plan: Plan) -> TextRows:
        blocks = partial(record_blocks, self.file, self.options.limits, plan.delimiter)
        return TextRows(blocks, self._start(plan), self.file.size)

    def _start(self, plan: Plan) -> int:
        """The offset of the first row of data, or -1 if there is none. Refuses a part with another header."""
        if self.header is None:
            return plan.start
        head = read_head(self.file, self.options.with_parsing(delimiter=DELIMITER_NAMES[plan.delimiter]))
        if not head.rows:
            return -1
        first_row = head.rows[0]
        if first_row == self.header:
            return _offset_below(head, head.lines[0])
        if self.header and (named_endpoint_columns(first_row) or set(first_row) & set(self.header) - {""}):
            with errors_located_at(self.file):
                raise InputError(
                    f"has the columns {', '.join(first_row)!r}, where the table's first part has "
                    f"{', '.join(self.header)!r}. Write the table again, or pass --parts separate."
                )
        return head.lines[0].offset

    def _pieces_of_file(self, plan: Plan) -> Iterator[TextRows]:
        """Cut the file into pieces while it is read from its start, as a compressed one must be."""
        rows = self._all_rows(plan)
        blocks = iter(rows.blocks())
        start = rows.start
        n_lines = 0
        while start >= 0 and (piece := list(islice(blocks, SPAN_BYTES // BLOCK or 1))):
            size = sum(map(len, piece))
            yield TextRows(piece.copy, start, size, lines_above=partial(int, n_lines))
            start = max(start - size, 0)
            n_lines += sum(map(lines_in, piece))

    def _rows_of_span(self, plan: Plan, span: Span) -> TextRows:
        """The lines that start in a range of bytes. A range that ends inside quotes fails to parse."""
        limits = self.options.limits
        with open_file(self.file, limits) as stream:
            if span.start:
                stream.seek(span.start - 1)
                stream.readline(limits.max_line_bytes)
            offset = stream.tell()
            data = stream.read(max(span.stop - offset, 0))
            if data and not data.endswith(b"\n"):
                data += stream.readline(limits.max_line_bytes + 1)
        lines = InMemoryFile(**self.file.facts(), data=data)
        blocks = partial(record_blocks, lines, limits, plan.delimiter)
        start = 0 if span.start else self._start(plan)
        return TextRows(blocks, start, len(data), lines_above=partial(_count_lines, self.file, offset, limits))


def _offset_below(head: Head, line: Line) -> int:
    return head.block.index(b"\n", line.offset) + 1


def starting_below_header(plan: Plan, head: Head) -> Plan:
    """Have the rows start just below a lone header. A row that looks like a comment there is then not lost unseen."""
    has_lone_header = plan.header == "names" and len(head.lines) > 1 and plan.start == head.lines[1].offset
    return replace(plan, start=_offset_below(head, head.lines[0])) if has_lone_header else plan


def _count_lines(file: File, n_bytes: int, limits: Limits) -> int:
    """Count the lines in the first bytes of a file."""
    with open_file(file, limits) as stream:
        return sum(stream.read(min(BLOCK, n_bytes - start)).count(b"\n") for start in range(0, n_bytes, BLOCK))


def text_parts(files: Sequence[File], head: Head, plan: Plan, options: ReadOptions) -> list[TextPart]:
    """The parts of a table whose `plan` was made from this `head`."""
    if not files[0].table:
        return [TextPart(files[0], options)]
    if plan.header == "size" or (plan.header == "names" and len(head.lines) > 1 and plan.start > head.lines[1].offset):
        if len(files) == 1:
            return [TextPart(files[0], options)]
        raise InputError("has a title or a size line above its rows, which parts do not. Pass --parts separate.")
    header = head.rows[0] if plan.header == "names" else []
    return [TextPart(file, options, header) for file in files]


def top_of_parts(files: Sequence[File], options: ReadOptions) -> tuple[File, ReadOptions]:
    """Return the top of a table in parts as one file, to plan by, and the options with anything that the parts settle.

    Words that start every part are a header.
    """
    if len(files) == 1:
        return files[0], options
    heads = [head for head in (read_head(file, options) for file in files) if head.lines]
    if not heads:
        return files[0], options
    first_line = heads[0].lines[0].text
    blocks = [heads[0].block]
    for head in heads[1:]:
        start = head.lines[0].offset
        if head.lines[0].text == first_line:
            start = head.block.index(b"\n", start) + 1
        blocks.append(head.block[start : head.block.find(b"\n", start + HEAD_BYTES) + 1 or None])
    first_row = heads[0].rows[0]
    could_name_columns = not any(map(is_number, first_row)) or first_row == list(map(str, range(len(first_row))))
    starts_every_part = len(heads) > 1 and all(head.lines[0].text == first_line for head in heads)
    if could_name_columns and starts_every_part and not options.parsing.header:
        options = options.with_parsing(header="names")
    return InMemoryFile(**files[0].facts(), data=b"".join(blocks)), options
