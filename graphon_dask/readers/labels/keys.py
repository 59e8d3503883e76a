"""The ways in which one or more columns of a table can name graphs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from graphon_dask.readers.label_ids import WHOLE_NUMBER
from graphon_dask.readers.labels.cells import Cells
from graphon_dask.readers.labels.name_fields import KEYED_ID, Field, GraphNames

# Ages, scores and row numbers lie below this, so such numbers may name graphs by chance. A rule of thumb.
SMALL_NUMBER_DIGITS = 3
# Ids tell rows apart if this share of the rows that they match name different graphs. A rule of thumb.
MIN_DISTINCT_SHARE = 0.9

Graphs = frozenset[int]
NO_GRAPHS: Graphs = frozenset()


@dataclass(frozen=True, eq=False)
class ColumnMatch:
    """A column, read as names or as one field of the names."""

    column: int
    find: Callable[[str], list[int]]
    # Only the ids that name some graph.
    graphs_of_id: dict[str, Graphs]
    # None if the ids are names, or their starts or folders.
    field: Field | None = None
    # Whether the title or the ids themselves hold the field's key.
    is_called: bool = False
    # How far into a name the ids are found.
    offset: int = 0

    @cached_property
    def may_be_chance(self) -> bool:
        """Whether the ids are bare numbers, from a range where any column of numbers would name some graphs."""
        numbers = [WHOLE_NUMBER.fullmatch(value) for value in self.graphs_of_id]
        if self.is_called or not all(numbers):
            return False
        return any(number and len(number[1]) <= SMALL_NUMBER_DIGITS for number in numbers)


@dataclass(frozen=True, eq=False)
class Key:
    """Columns that together name graphs. A row names those that each of its ids names."""

    cells: Cells
    parts: tuple[ColumnMatch, ...]

    @property
    def columns(self) -> list[int]:
        return [part.column for part in self.parts]

    @cached_property
    def ids(self) -> list[tuple[str, ...]]:
        """The ids in each row."""
        return list(zip(*(self.cells.columns[column] for column in self.columns), strict=True))

    @cached_property
    def _graphs_of_ids(self) -> dict[tuple[str, ...], Graphs]:
        if len(self.parts) == 1:
            return {(value,): graphs for value, graphs in self.parts[0].graphs_of_id.items()}
        found = {}
        for ids in dict.fromkeys(self.ids):
            named = (part.graphs_of_id.get(value, NO_GRAPHS) for part, value in zip(self.parts, ids, strict=True))
            fewest, *others = sorted(named, key=len)
            found[ids] = fewest.intersection(*others)
        return found

    @cached_property
    def graphs_of_row(self) -> list[Graphs]:
        return [self._graphs_of_ids.get(ids, NO_GRAPHS) for ids in self.ids]

    @cached_property
    def _named_sets(self) -> set[Graphs]:
        return set(filter(None, self.graphs_of_row))

    @property
    def n_distinct(self) -> int:
        """How many different sets of graphs the rows name."""
        return len(self._named_sets)

    @cached_property
    def n_rows(self) -> int:
        """How many rows name some graph."""
        return sum(1 for graphs in self.graphs_of_row if graphs)

    @cached_property
    def n_graphs(self) -> int:
        """How many graphs some row names."""
        return len(frozenset().union(*self._named_sets))

    @property
    def overlaps(self) -> bool:
        """Whether some graph is in two of the sets that the rows name."""
        return sum(map(len, self._named_sets)) > self.n_graphs

    @property
    def tells_rows_apart(self) -> bool:
        return self.n_distinct >= MIN_DISTINCT_SHARE * self.n_rows

    @property
    def matches_all_rows(self) -> bool:
        return self.n_rows == len(self.cells.rows)

    @property
    def may_be_chance(self) -> bool:
        return all(part.may_be_chance for part in self.parts)

    def is_one_to_one(self, n_graphs: int) -> bool:
        """Whether each row names one graph, and each of so many graphs has one row."""
        return self.n_distinct == self.n_graphs == n_graphs == len(self.cells.rows)

    def conflicts_with(self, other: "Key") -> bool:
        """Whether the keys give one row to different graphs, or the same graphs to different rows."""
        pairs = set(zip(self.graphs_of_row, other.graphs_of_row, strict=True))
        if any(mine and theirs and mine != theirs for mine, theirs in pairs):
            return True
        return any((graphs, graphs) not in pairs for graphs in self._named_sets & other._named_sets)

    def with_part(self, part: ColumnMatch) -> "Key":
        return Key(self.cells, (*self.parts, part))

    def describe(self) -> str:
        """The columns, for a message."""
        titles = " and ".join(repr(self.cells.titles[column]) for column in self.columns)
        return f"column {titles}" if len(self.parts) == 1 else f"columns {titles}"

    def flag(self) -> str:
        """The flag that asks for these columns."""
        return "--id-column " + ",".join(_column_argument(self.cells, column) for column in self.columns)


def _column_argument(cells: Cells, column: int) -> str:
    """A column's number, or its title if the number is the title of another."""
    number = str(column + 1)
    return cells.titles[column] if number in (cells.header or ()) else number


def column_matches(cells: Cells, names: GraphNames, columns: Sequence[int]) -> list[ColumnMatch]:
    """Every way in which each of these columns names some graph."""
    as_names = {column: _match(cells, column, names.matcher.find) for column in columns}
    if any(_has_whole_names(match, names, len(cells.rows)) for match in as_names.values()):
        return [match for match in as_names.values() if match.graphs_of_id]
    found = []
    for column in columns:
        as_fields = [_match_field(cells, column, field) for field in names.fields]
        found += _distinct_matches([as_names[column], *as_fields])
    return found


def _has_whole_names(match: ColumnMatch, names: GraphNames, n_rows: int) -> bool:
    """Whether a column spells out a name for most rows or graphs, so that the names' fields need not be searched."""
    if match.may_be_chance:
        return False
    n_whole = sum(len(graphs) == 1 and names.matcher.is_name(value) for value, graphs in match.graphs_of_id.items())
    return 2 * n_whole > min(n_rows, len(names))


def _match(cells: Cells, column: int, find: Callable[[str], list[int]]) -> ColumnMatch:
    found = ((value, find(value)) for value in dict.fromkeys(cells.columns[column]))
    return ColumnMatch(column, find, {value: frozenset(graphs) for value, graphs in found if graphs})


def _match_field(cells: Cells, column: int, field: Field) -> ColumnMatch:
    match = _match(cells, column, field.find)
    keyed_ids = (KEYED_ID.fullmatch(value) for value in match.graphs_of_id)
    ids_hold_key = all(keyed and field.is_called(keyed["key"]) for keyed in keyed_ids)
    is_called = ids_hold_key or field.is_called(cells.heading(column))
    return replace(match, field=field, is_called=is_called, offset=field.offset)


def _distinct_matches(matches: Iterable[ColumnMatch]) -> list[ColumnMatch]:
    """Merge the readings of one column that name the same graphs. A field that its title names goes first."""
    distinct: list[ColumnMatch] = []
    for match in matches:
        if not match.graphs_of_id:
            continue
        twin = next((i for i, other in enumerate(distinct) if other.graphs_of_id == match.graphs_of_id), None)
        if twin is None:
            distinct.append(match)
        elif distinct[twin].field is None:
            is_called = distinct[twin].is_called or match.is_called
            distinct[twin] = replace(distinct[twin], is_called=is_called, offset=match.offset)
        elif match.is_called and not distinct[twin].is_called:
            distinct[twin] = match
    most_called = max((len(match.graphs_of_id) for match in distinct if match.is_called), default=0)
    if not most_called:
        return distinct
    return [
        match
        for match in distinct
        if match.is_called or (not match.may_be_chance and len(match.graphs_of_id) > most_called)
    ]
