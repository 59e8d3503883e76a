"""Rows of delimited text, parsed into edge columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.readers.edges.columns import Coded, EdgeColumns, graph_names_column
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import LineError
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.fields import Fields, IntegerRows, Names, Texts, as_bytes, join, numbers_at
from graphon_dask.readers.tables.plan import ColumnId, Plan
from graphon_dask.readers.tables.records import lines_in
from graphon_dask.readers.tables.rows import CELL_ERROR, NO_EDGE, failed_cell, is_value, split

FAILED_CELL = re.compile(CELL_ERROR.pattern.encode())
# A line that could be a comment, or a row whose first name starts as a hashtag does.
MARKED_LINE = re.compile(rb"\n[ \t]*+([#%][^\s#%].*)")
ZEROS_KEPT = "rows with 0 in the third column kept as edges; --weight-column 3 reads them as no edge"
USUAL_HEADERS = [(b"source", b"target"), (b"Source", b"Target"), (b"from", b"to"), (b"From", b"To")]
# How much of a row or a field a message shows.
SHOWN_CHARACTERS = 80


@dataclass
class TextRows:
    """Blocks of whole records, which may be gone through several times.

    A pass counts the lines that may be comments or rows, and notes whether a spreadsheet's error starts one.
    """

    blocks: Callable[[], Iterable[bytes]]
    # The offset of the first row of data, or -1 if there is none.
    start: int = 0
    size: int = 0
    # Counts the file's lines above the blocks. Only an error needs that.
    lines_above: Callable[[], int] = int
    n_marked: int = 0
    has_failed_cell: bool = False

    def __iter__(self) -> Iterator["_Block"]:
        self.n_marked = 0
        if self.start < 0:
            return
        skip = self.start
        for number, block in enumerate(self.blocks()):
            data = block[skip:]
            if b"#" in data or b"%" in data:
                lines = MARKED_LINE.findall(b"\n" + data)
                self.n_marked += len(lines)
                self.has_failed_cell = self.has_failed_cell or any(map(FAILED_CELL.match, lines))
            if data:
                yield _Block(data, self, number, skip)
            skip = max(skip - len(block), 0)


@dataclass(frozen=True)
class _Block:
    """The rows of data in one of the blocks, which start `skipped` bytes into it."""

    text: bytes
    rows: TextRows
    number: int
    skipped: int

    def error_at(self, offset: int, cause: str) -> LineError:
        """Make the error for the line at this offset. Lines are counted only now."""
        line = self.rows.lines_above() + 1
        for number, block in enumerate(self.rows.blocks()):
            if number == self.number:
                return LineError(line + lines_in(block, self.skipped + offset), cause)
            line += lines_in(block)
        return LineError(line, cause)

    def line_at(self, offset: int) -> str:
        return decode(self.text[offset : self.text.index(b"\n", offset)]).strip()


class _ColumnCoder:
    """Codes a column's fields block by block: as whole numbers while all are plain ones, and from then on as names."""

    def __init__(self, may_be_numbers: bool = True) -> None:
        self._pieces = [np.empty(0, np.int32)]
        self._names = None if may_be_numbers else Names()

    def add(self, fields: Texts) -> None:
        if self._names is None:
            if (numbers := fields.integers()) is not None:
                self._pieces.append(numbers)
                return
            self._names = Names()
            if len(self._pieces) > 1:
                above = Coded(join(self._pieces)).compacted()
                assert above.texts is not None
                self._names.number(above.texts)
                self._pieces = [above.codes]
        self._pieces.append(self._names.number(fields))

    def finish(self, *row_shape: int) -> Coded:
        codes = join([self._pieces.pop(0).reshape(-1, *row_shape) for _ in range(len(self._pieces))])
        if self._names is None:
            return Coded(codes)
        return Coded(codes, self._names.texts(), is_compact=True)


def read_text_rows(rows: TextRows, plan: Plan, keys: dict[str, str]) -> EdgeColumns:
    """Parse the columns that a plan asks for. `keys` has the values that the file's folders give to all its rows."""
    columns = _read_integer_pairs(rows, plan) or _read_fields(rows, plan, keys, plan.hash_names)
    notes = {}
    if plan.hash_names:
        notes["lines that start with # or % and no blank read as edges"] = UNCOUNTED
    elif rows.has_failed_cell or (
        rows.n_marked and any(map(_has_marked_name, [columns.ends, *filter(None, [columns.graph])]))
    ):
        columns = _read_fields(rows, plan, keys, hash_names=True)
        notes["lines that start with # or % and no blank read as edges, since other fields start so too"] = UNCOUNTED
    elif rows.n_marked:
        notes["lines that start with # or % and no blank passed over as comments"] = rows.n_marked
        if rows.n_marked > 1:
            notes[doubt("if some names start with # or %, pass --hash-names")] = UNCOUNTED
    return _without_repeated_headers(replace(columns, notes=columns.notes | notes), plan)


def read_text_numbers(rows: TextRows, plan: Plan, columns: list[int]) -> np.ndarray:
    """Parse columns of weights, into shape (n_rows, n_columns). A cell that is empty, or says NA, gives 0."""
    tables = [np.empty((0, len(columns)))]
    for block in rows:
        fields = Fields(block.text, plan.delimiter, [plan.source, plan.target, *columns], plan.hash_names)
        spans = np.stack([fields.spans(column) for column in columns], axis=1).reshape(-1, 2)
        values = numbers_at(block.text, spans, plan.delimiter)
        odd_cells = np.flatnonzero(~np.isfinite(values))
        words = Names()
        word_of_cell = words.number(Texts(as_bytes(block.text), spans[odd_cells]))
        for number, word in enumerate(map(decode, words.texts().tolist())):
            if word.lower() not in (*NO_EDGE, "nan"):
                cell = odd_cells[np.argmax(word_of_cell == number)]
                raise block.error_at(fields.line_starts[cell // len(columns)], _not_a_weight(word))
        values[odd_cells] = 0
        tables.append(values.reshape(-1, len(columns)))
    return join(tables)


def _has_marked_name(ends: Coded) -> bool:
    return ends.texts is not None and any(name.startswith((b"#", b"%")) for name in ends.texts.tolist())


def _read_integer_pairs(rows: TextRows, plan: Plan) -> EdgeColumns | None:
    """The fast path, for lines that begin with two plain integers. Returns None if it does not apply."""
    needs_other_columns = plan.graph or plan.extras or plan.reads_weights or (plan.has_weights and plan.weight != 2)
    if (plan.source, plan.target) != (0, 1) or needs_other_columns or plan.hash_names:
        return None
    integers = IntegerRows(plan.delimiter, 2, rows.size)
    for block in rows:
        if integers.add(block.text) is not None or (integers.zeros and plan.has_weights):
            return None
    notes = {ZEROS_KEPT: integers.zeros} if integers.zeros and plan.weight == 2 else {}
    return EdgeColumns(Coded(integers.finish()), notes=notes)


def _read_fields(rows: TextRows, plan: Plan, keys: dict[str, str], hash_names: bool) -> EdgeColumns:
    """Read rows of any form, field by field."""
    coded_columns = [column for column in (*plan.graph, *plan.extras) if isinstance(column, int)]
    # With no weights, the third field still shows whether a name holds the delimiter.
    weight_column = 2 if plan.weight is None else plan.weight
    # A header of numbers may come again among the rows, and is looked for among their names.
    nodes = _ColumnCoder(may_be_numbers=not (plan.names and plan.title(plan.source).isdecimal()))
    coders = {column: _ColumnCoder() for column in coded_columns}
    weights = [np.empty(0)]
    for block in rows:
        columns = [plan.source, plan.target, weight_column, *coded_columns]
        fields = Fields(block.text, plan.delimiter, columns, hash_names)
        _check_names(block, fields, plan)
        _check_lengths(block, fields, plan, weight_column)
        text = as_bytes(block.text)
        nodes.add(Texts(text, fields.ends))
        for column, coder in coders.items():
            coder.add(Texts(text, fields.spans(column)))
        if plan.has_weights:
            weights.append(_read_weights(block, fields, plan, weight_column))

    ends = nodes.finish(2)
    n_rows = len(ends.codes)
    coded: dict[ColumnId, Coded] = {column: coder.finish() for column, coder in coders.items()}
    coded |= {key: Coded.constant(keys[key], n_rows) for key in (*plan.graph, *plan.extras) if isinstance(key, str)}
    return EdgeColumns(
        ends=ends,
        weights=join(weights) if plan.has_weights else None,
        graph=graph_names_column([coded[column] for column in plan.graph]) if plan.graph else None,
        extras={column: coded[column] for column in plan.extras},
    )


def _read_weights(block: _Block, fields: Fields, plan: Plan, column: int) -> np.ndarray:
    """Parse the weights. One that is no number is an error if weights are in use, and otherwise NaN."""
    spans = fields.spans(column)
    weights = numbers_at(block.text, spans, plan.delimiter)
    if plan.reads_weights and (row := _first(~np.isfinite(weights))) is not None:
        found = decode(block.text[spans[row, 0] : spans[row, 1]])
        raise block.error_at(fields.line_starts[row], _not_a_weight(found))
    return weights


def _not_a_weight(field: str) -> str:
    return f"expected a weight, found {field[:SHOWN_CHARACTERS]!r}. Remove that edge, or give it a number."


def _first(mask: np.ndarray) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def _check_names(block: _Block, fields: Fields, plan: Plan) -> None:
    """Refuse a row with an open quote, with a missing name, or with a spreadsheet's error for a node."""
    if fields.has_fault:
        lacks_source = fields.is_empty(plan.source)
        lacks_target = fields.is_empty(plan.target)
        row = np.argmax((fields.n_fields < 0) | lacks_source | lacks_target)
        start = fields.line_starts[row]
        if fields.n_fields[row] < 0:
            raise block.error_at(start, "a quote is opened and not closed. Fix the line.")
        expected = "a node's name" if plan.source == plan.target else "two node names"
        found = "none" if lacks_source[row] and lacks_target[row] else "one"
        line = block.line_at(start)[:SHOWN_CHARACTERS]
        raise block.error_at(start, f"expected {expected}, found {found} ({line!r}). Fix the line.")
    if b"#" in block.text:
        errors = {found.start(): decode(found[0]) for found in FAILED_CELL.finditer(block.text)}
        if (end := _first(np.isin(fields.ends[:, 0], list(errors)))) is not None:
            raise block.error_at(fields.line_starts[end // 2], failed_cell(errors[fields.ends[end, 0]]))
    for column in plan.graph:
        if isinstance(column, int) and (unnamed := _first(fields.is_empty(column))) is not None:
            raise block.error_at(fields.line_starts[unnamed], "the graph's name is missing. Fix the line.")


def _check_lengths(block: _Block, fields: Fields, plan: Plan, weight_column: int) -> None:
    """Refuse a row with so many fields that a name may hold the delimiter, and pass for two."""
    if not plan.most_fields:
        return
    long_rows = np.flatnonzero(fields.n_fields > plan.most_fields)
    if plan.most_fields == 2 and len(long_rows):
        third_fields = numbers_at(block.text, fields.spans(weight_column)[long_rows], plan.delimiter)
        long_rows = long_rows[np.isnan(third_fields)]
    for start in fields.line_starts[long_rows]:
        line = block.line_at(start)
        words = split(line, plan.delimiter)
        surplus = words[plan.most_fields :]
        if not surplus or surplus[0][:1] in ("{", "#", "%"):
            continue
        ends_are_numbers = all(map(is_value, words[: max(plan.source, plan.target) + 1]))
        if ends_are_numbers or (plan.most_fields == 2 and is_value(surplus[0])):
            continue
        raise block.error_at(
            start,
            f"cannot tell which words of {line[:SHOWN_CHARACTERS]!r} are the two nodes. Put quotes around names that "
            f"hold the delimiter. If no name does, pass {plan.with_ends(plan.source, plan.target).flags}.",
        )


def _without_repeated_headers(columns: EdgeColumns, plan: Plan) -> EdgeColumns:
    """Drop the header where it comes again, as in files that were joined. Any other header starts another table."""
    if plan.names:
        own_header = plan.title(plan.source).encode(), plan.title(plan.target).encode()
        if (is_header := _rows_of_header(columns.ends, own_header)) is not None:
            note = doubt("the header comes again among the rows, which were all read as one graph")
            notes = {} if plan.graph else {note: int(is_header.sum())}
            return replace(columns.take(~is_header), notes=columns.notes | notes)
    for header in USUAL_HEADERS:
        is_header = _rows_of_header(columns.ends, header)
        if is_header is not None and (plan.names or not is_header[0]):
            raise InputError(
                f"has a second header, {b', '.join(header).decode()!r}, after {is_header.argmax():,} rows. "
                "Keep one table in the file."
            )
    return columns


def _rows_of_header(ends: Coded, header: tuple[bytes, bytes]) -> np.ndarray | None:
    """Mark the rows whose ends are these two words. None if there are none, or the first word is a node elsewhere."""
    if ends.texts is None or (source := ends.texts.find(header[0])) is None:
        return None
    is_header = ends.codes[:, 0] == source
    if (ends.codes[:, 1] == source).any() or (ends.codes[is_header, 1] != ends.texts.find(header[1])).any():
        return None
    return is_header
