"""Reading some of a long table's graphs, from the pieces that hold their rows.

A *long table* has a column that says which graph. It is scanned once, piece by piece, to learn where each graph's rows
are. After that any of its graphs can be read without the others.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError
from graphon_dask.readers.edges.columns import Coded, EdgeColumns, GroupedRows, rows_by_graph
from graphon_dask.readers.edges.graphs import named_graphs
from graphon_dask.readers.edges.opening import open_long_table, planning_parts
from graphon_dask.readers.edges.table import EdgeTable, Part, Span, as_nodes
from graphon_dask.readers.sources.files import File, Source
from graphon_dask.readers.tables.plan import Plan


class Stretch(NamedTuple):
    """A span of a table's file, or the whole file. `place` counts the table's files from 0."""

    place: int
    file: File
    span: Span | None = None


class Piece(NamedTuple):
    """One of the pieces in which a stretch is read."""

    stretch: Stretch
    number: int

    @property
    def position(self) -> "Position":
        """A key that puts pieces in the order of the table."""
        span = self.stretch.span
        return self.stretch.place, span.start if span else 0, self.number


Position = tuple[int, int, int]
# Rows that another task has read, by their pieces' positions; or the fault that it met.
Delivery = dict[Position, GroupedRows] | InputError


@dataclass(frozen=True, slots=True)
class SelectedGraphs(Source):
    """Some graphs of a long table. Its `files` are only those from which the table is planned.

    Their rows are in the `deliveries`, and in the `pieces` that are still to be read.
    """

    # By each graph's value in the graph column.
    n_rows: dict[str, int] = field(default_factory=dict)
    pieces: Sequence[Piece] = ()
    deliveries: Sequence[Delivery] = ()


def planning_source(source: Source) -> Source:
    """A table with only the files from which it is planned, so that every task that reads it makes the same plan."""
    return Source(source.name, (*planning_parts(source.edge_files), *planning_parts(source.node_files)))


def read_selected(selected: SelectedGraphs, options: ReadOptions) -> Iterator[Graph]:
    """Yield the selected graphs, each from its rows in the order of the table."""
    table = open_long_table(selected, options)
    rows_at: dict[Position, GroupedRows] = {}
    for delivery in selected.deliveries:
        if isinstance(delivery, InputError):
            raise delivery
        rows_at |= {position: _rows_of_graphs(rows, selected.n_rows) for position, rows in delivery.items()}
    rows_at.update(read_pieces(table, selected.pieces, selected.n_rows))
    n_rows: Counter[str] = Counter()
    for rows in rows_at.values():
        n_rows.update(rows.counts())
    if n_rows != Counter(selected.n_rows):
        raise InputError("has changed since it was scanned. Give it as INPUT to read it again.")
    try:
        yield from named_graphs(
            rows_by_graph([rows_at.pop(position) for position in sorted(rows_at)]), table.plan, options
        )
    except AmbiguousLayoutError as ambiguity:
        # To try each reading, as is done for a small table, would take as long as the whole job.
        choices = " or ".join(reading.flags for reading in ambiguity.interpretations)
        raise InputError(f"{ambiguity} Pass {choices}.") from None


def _rows_of_graphs(rows: GroupedRows, wanted: Container[str]) -> GroupedRows:
    return rows.of_graphs([index for index, name in enumerate(rows.names) if name in wanted])


def read_pieces(
    table: EdgeTable, pieces: Sequence[Piece], graphs: Container[str]
) -> Iterator[tuple[Position, GroupedRows]]:
    """Yield the position of each of these pieces, which are in the order of the table, and its rows of some graphs."""
    for stretch, of_stretch in groupby(pieces, key=lambda piece: piece.stretch):
        for piece, rows in read_stretch(table, stretch, {piece.number for piece in of_stretch}):
            yield piece.position, rows.grouped(graphs)


def read_stretch(
    table: EdgeTable, stretch: Stretch, wanted: set[int] | None = None
) -> Iterator[tuple[Piece, EdgeColumns]]:
    """Yield each piece of a stretch, or each whose number is `wanted`, with its rows."""
    for part, plan in _part_and_plan(table, stretch.file):
        for number, rows in part.read_pieces(plan, stretch.span, wanted):
            if stretch.file.lists_nodes:
                rows = as_nodes(rows)
            yield Piece(stretch, number), rows


def read_graph_column(table: EdgeTable, stretch: Stretch) -> Iterator[tuple[Piece, Coded]]:
    """Yield each piece of a stretch with its graph column, which is often much less to read than its rows."""
    for part, plan in _part_and_plan(table, stretch.file):
        for number, names in enumerate(part.read_graph_names(plan, stretch.span)):
            yield Piece(stretch, number), names


def spans_of_file(table: EdgeTable, file: File) -> list[Span]:
    return [span for part, plan in _part_and_plan(table, file) for span in part.spans(plan)]


def _part_and_plan(table: EdgeTable, file: File) -> list[tuple[Part, Plan]]:
    """How one of a table's files is read. There is nothing to read in an empty one, or in unused nodes."""
    of_file = table.nodes if file.lists_nodes else table
    if of_file is None or not file.size:
        return []
    return [(of_file.parts[0].at(file), of_file.plan)]


def deal_rows(
    source: Source, options: ReadOptions, pieces: Sequence[Piece], place_of_graph: dict[str, int], n_places: int
) -> list[Delivery]:
    """Read some pieces, and deal each row to the place of its graph. A graph with no place is left out."""
    deliveries: list[dict[Position, GroupedRows]] = [{} for _ in range(n_places)]
    try:
        for position, rows in read_pieces(open_long_table(source, options), pieces, place_of_graph):
            graphs_at = defaultdict(list)
            for index, name in enumerate(rows.names):
                graphs_at[place_of_graph[name]].append(index)
            for place, indices in graphs_at.items():
                dealt = rows.of_graphs(indices)
                deliveries[place][position] = replace(dealt, rows=dealt.rows.trimmed())
    except InputError as error:
        return [error.with_traceback(None)] * n_places
    return list(deliveries)
