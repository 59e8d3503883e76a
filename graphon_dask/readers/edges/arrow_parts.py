"""A Parquet, Arrow or ORC file, or an Arrow table in memory, as a part of a table."""

import json
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.edges.arrow_files import open_arrow_file
from graphon_dask.readers.edges.arrow_rows import (
    edge_columns,
    graph_column,
    needed_columns,
    number_columns,
    sampled_rows,
)
from graphon_dask.readers.edges.columns import Coded, EdgeColumns, EndsOfBatches, concatenate, stacked
from graphon_dask.readers.edges.table import Span
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.parts import folder_keys
from graphon_dask.readers.sources.streams import is_stored_plain
from graphon_dask.readers.tables.column_roles import choose_columns
from graphon_dask.readers.tables.fields import join
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import ColumnSample

Converted = TypeVar("Converted")
# It takes a batch, and the number of the file's rows above that.
Converter = Callable[[Any, int], Converted]

# A span ends at the first group of rows that brings it to so many. A piece is a span, unless that is much longer.
SPAN_ROWS = 2**19
PIECE_ROWS = 2**21
# How many rows are looked at to choose the columns: at first, and if those leave a doubt. Rules of thumb.
HEAD_ROWS = 40
SAMPLE_ROWS = 4000
FIRST_ROWS = 2**14
# The columns in which pandas and Dask write an index that has no name.
UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


@dataclass(frozen=True)
class ArrowPart:
    """A file in one of the formats that Arrow reads. Its columns are found by name, so parts may order them freely."""

    file: File
    format: str
    limits: Limits

    @property
    def size(self) -> int:
        return self.file.size

    def at(self, file: File) -> "ArrowPart":
        return replace(self, file=file)

    def schema(self) -> Any:
        with open_arrow_file(self.file, self.format, self.limits) as table:
            return table.schema

    def convert(
        self, columns: list[str], span: Span | None, converter: Converter[Converted], most_rows: int = PIECE_ROWS
    ) -> Iterator[Converted]:
        """Convert each batch of some columns, while the file is open, so that any error names it."""
        with open_arrow_file(self.file, self.format, self.limits) as table:
            if missing := [name for name in columns if name not in table.schema.names]:
                raise InputError(
                    f"lacks the column {missing[0]!r}, which the table's first part has. Write the table again, or "
                    "pass --parts separate."
                )
            groups = range(*span) if span else range(len(table.group_rows))
            first_row = sum(table.group_rows[: groups.start])
            for batch in table.batches(columns, groups, most_rows):
                for start in range(0, len(batch), most_rows):
                    yield converter(batch.slice(start, most_rows), first_row + start)
                first_row += len(batch)

    def count_rows(self) -> int:
        """How many rows the part has, or about how many in a format that does not say."""
        with open_arrow_file(self.file, self.format, self.limits) as table:
            return sum(table.group_rows)

    def sample(self, columns: list[str], most_rows: int) -> list[list[str]]:
        """The first rows, as text."""
        rows: list[list[str]] = []
        for batch_rows in self.convert(columns, None, lambda batch, _: sampled_rows(batch), most_rows):
            rows += batch_rows
            if len(rows) >= most_rows:
                break
        return rows[:most_rows]

    def read(self, plan: Plan) -> EdgeColumns:
        ends = EndsOfBatches(self.count_rows())
        return _all_rows(list(self._batches(plan, ends, PIECE_ROWS)), ends, plan)

    def read_first(self, plan: Plan) -> EdgeColumns:
        ends = EndsOfBatches()
        return _all_rows(list(islice(self._batches(plan, ends, FIRST_ROWS), 1)), ends, plan)

    def read_numbers(self, plan: Plan, columns: list[int]) -> np.ndarray:
        batches = self.convert([plan.names[column] for column in columns], None, number_columns)
        return join([np.empty((0, len(columns))), *batches])

    def spans(self, plan: Plan) -> list[Span]:
        if not is_stored_plain(self.file, self.limits):
            return []
        with open_arrow_file(self.file, self.format, self.limits) as table:
            group_rows = table.group_rows
        spans = []
        start = 0
        n_rows = 0
        for stop, rows in enumerate(group_rows, 1):
            n_rows += rows
            if n_rows >= SPAN_ROWS or stop == len(group_rows):
                spans.append(Span(start, stop))
                start = stop
                n_rows = 0
        return spans

    def read_pieces(
        self, plan: Plan, span: Span | None, wanted: Collection[int] | None = None
    ) -> Iterator[tuple[int, EdgeColumns]]:
        keys = folder_keys(self.file)

        def convert(batch: Any, first_row: int) -> EdgeColumns:
            ends = EndsOfBatches()
            return ends.concatenate([edge_columns(batch, plan, keys, first_row, ends)])

        for number, batches in self._pieces(needed_columns(plan), span, convert, wanted):
            yield number, concatenate(batches)

    def read_graph_names(self, plan: Plan, span: Span | None) -> Iterator[Coded]:
        keys = folder_keys(self.file)
        # Where the folders alone name the graphs, any column counts the rows.
        columns = [plan.names[column] for column in plan.graph if isinstance(column, int)] or [plan.names[plan.source]]
        pieces = self._pieces(columns, span, lambda batch, first_row: graph_column(batch, plan, keys, first_row))
        return (stacked(batches) for _, batches in pieces)

    def _batches(self, plan: Plan, ends: EndsOfBatches, most_rows: int) -> Iterator[EdgeColumns]:
        keys = folder_keys(self.file)
        return self.convert(
            needed_columns(plan),
            None,
            lambda batch, first_row: edge_columns(batch, plan, keys, first_row, ends),
            most_rows,
        )

    def _pieces(
        self,
        columns: list[str],
        span: Span | None,
        converter: Converter[Converted],
        wanted: Collection[int] | None = None,
    ) -> Iterator[tuple[int, list[Converted]]]:
        """Yield the number and the converted batches of each piece. Pieces are cut by counting rows."""
        n_read = 0

        def cut(batch: Any, first_row: int) -> list[tuple[int, Converted | None]]:
            nonlocal n_read
            cuts: list[tuple[int, Converted | None]] = []
            start = 0
            while start < len(batch):
                number, n_in_piece = divmod(n_read, PIECE_ROWS)
                rows = batch.slice(start, PIECE_ROWS - n_in_piece)
                is_wanted = wanted is None or number in wanted
                cuts.append((number, converter(rows, first_row + start) if is_wanted else None))
                start += len(rows)
                n_read += len(rows)
            return cuts

        all_cuts = (each for cuts in self.convert(columns, span, cut) for each in cuts)
        for number, cuts in groupby(all_cuts, key=itemgetter(0)):
            if wanted is not None and number > max(wanted):
                return
            if batches := [batch for _, batch in cuts if batch is not None]:
                yield number, batches


@dataclass(frozen=True)
class MemoryPart(ArrowPart):
    """An Arrow table in memory, such as a DataFrame gives."""

    table: Any = None

    @classmethod
    def of(cls, table: Any) -> "MemoryPart":
        return cls(File("the DataFrame", table.nbytes, ""), "dataframe", Limits(), table)

    def schema(self) -> Any:
        return self.table.schema

    def count_rows(self) -> int:
        return self.table.num_rows

    def convert(
        self, columns: list[str], span: Span | None, converter: Converter[Converted], most_rows: int = PIECE_ROWS
    ) -> Iterator[Converted]:
        first_row = 0
        for batch in self.table.select(columns).to_batches(most_rows):
            yield converter(batch, first_row)
            first_row += len(batch)


def _all_rows(batches: list[EdgeColumns], ends: EndsOfBatches, plan: Plan) -> EdgeColumns:
    """Join a part's batches, of which there may be none."""
    if batches:
        return ends.concatenate(batches)
    no_values = Coded(np.empty(0, np.int32)).compacted()
    return EdgeColumns(
        ends=Coded(np.empty((0, 2), np.int32)),
        weights=np.empty(0) if plan.has_weights else None,
        graph=no_values if plan.graph else None,
        extras=dict.fromkeys(plan.extras, no_values),
    )


def plain_columns(schema: Any) -> list[str]:
    """The names of the columns that hold one value in a row, less any index that has no name."""
    return [
        field.name for field in schema if not pa.types.is_nested(field.type) and not UNNAMED_INDEX.fullmatch(field.name)
    ]


def first_rows(parts: Sequence[ArrowPart], columns: list[str], most_rows: int) -> list[list[str]]:
    """The first rows of a table in parts, as text."""
    rows: list[list[str]] = []
    for part in parts:
        rows += part.sample(columns, most_rows - len(rows))
        if len(rows) == most_rows:
            break
    return rows


def plan_arrow_table(parts: Sequence[ArrowPart], options: ReadOptions, index: Sequence[str] = ()) -> Plan:
    """Choose the columns of sources, targets, weights and graphs, by the same rules as in a text table.

    `index` names the columns that are the index of a DataFrame in memory.
    """
    schema = parts[0].schema()
    columns = plain_columns(schema)
    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    if nested and not (options.parsing.source_column or named_endpoint_columns(columns)):
        raise InputError(f"has lists in {abbreviate(nested)}, but no edge_index. Name the column of edges so.")
    if len(set(columns)) < len(columns):
        raise InputError(f"has two columns of one name, among {abbreviate(columns)}. Rename one.")
    if len(columns) < 2 and not folder_keys(parts[0].file):
        raise InputError("has fewer than two plain columns. Save one for each end of the edges, or an edge_index.")

    def sample(most_rows: int) -> ColumnSample:
        rows = first_rows(parts, columns, most_rows + 1)
        return ColumnSample(rows[:most_rows], whole_file=len(rows) <= most_rows)

    plan = Plan(",", header="names", names=columns, two_mode=bool(options.parsing.two_mode), format=parts[0].format)
    choose_columns(
        plan, sample(HEAD_ROWS), lambda: iter([sample(SAMPLE_ROWS)]), options, parts[0].file, index or _index(schema)
    )
    return plan


def _index(schema: Any) -> list[str]:
    """The columns that pandas or Dask wrote from a DataFrame's index."""
    with suppress(KeyError, TypeError, ValueError):
        return [name for name in json.loads(schema.metadata[b"pandas"])["index_columns"] if isinstance(name, str)]
    return []
