"""A plan: one way to read a table of edges. The parser checks the whole file against it."""

from dataclasses import dataclass, field, replace
from typing import Any

from graphon_dask.graphs.headers import normalize_name
from graphon_dask.readers.ambiguity import AS_NEIGHBOURS, Interpretation
from graphon_dask.readers.tables.rows import DELIMITERS

DELIMITER_NAMES = {mark: name for name, mark in DELIMITERS.items()}
MOST_UNUSED_SHOWN = 30

# A column of the file, counted from 0, or the key of its `key=value` folders.
ColumnId = int | str


@dataclass
class Plan:
    """Columns count from 0. `start` is the offset of the first row of data, or -1 if there is none."""

    delimiter: str
    start: int = 0
    header: str = "none"
    names: list[str] = field(default_factory=list)
    hash_names: bool = False
    source: int = 0
    target: int = 1
    weight: int | None = None
    weight_is_named: bool = False
    reads_weights: bool = False
    # The columns whose values together name each row's graph; or the user's word that all rows are one graph.
    graph: tuple[ColumnId, ...] = ()
    is_one_graph: bool = False
    # The keys of folders that have divided the table already, and so name the whole source.
    source_keys: list[str] = field(default_factory=list)
    # With --graph-per-column, the columns that each hold a graph's weights.
    graph_weights: list[int] = field(default_factory=list)
    # The unused columns whose values may recur, and so may divide the rows or mark the edges.
    spare: list[ColumnId] = field(default_factory=list)
    # The further columns to read. With `reads_all`, so are weights that nothing names or uses.
    extras: list[ColumnId] = field(default_factory=list)
    reads_all: bool = False
    format: str = "edgelist"
    # What each of the other columns holds: "id", "time", "number", "text" or "empty".
    unused: dict[int, str] = field(default_factory=dict)
    # Why these are the ends: "option", "header", "values", "position", or "only" if no others could be.
    basis: str = "only"
    # Whether the ends repeat far fewer pairs than two unrelated columns would.
    is_beyond_chance: bool = False
    # Whether other ends fit nearly as well, so that the notes name them.
    is_contested: bool = False
    # SIF has rows of a node, a type and any number of other nodes. Its first rows may all have three fields.
    is_sif: bool = False
    may_be_sif: bool = False
    two_mode: bool = False
    # In a row with more fields than this, a name may hold the delimiter and pass for two.
    most_fields: int | None = None
    declared_nodes: tuple[int, ...] = ()
    declared_edges: int | None = None
    # The numbers of a first row that only the rest of the file can show to be a size line or an edge.
    doubtful_size: tuple[int, ...] = ()
    doubtful_header: bool = False
    # Other readings that the file itself does not rule out. The files around it may settle on one.
    rivals: list[Interpretation] = field(default_factory=list)
    notes: dict[str, int] = field(default_factory=dict)

    @property
    def drops_zeros(self) -> bool:
        """Whether a row of weight 0 is no edge. An unnamed third column may be a time."""
        return self.weight_is_named or self.reads_weights

    @property
    def has_weights(self) -> bool:
        """Whether the column of weights is read."""
        return self.weight is not None and (self.drops_zeros or self.reads_all)

    def without_counts(self) -> "Plan":
        """The plan for one of a table's several graphs, to which nothing at the top of the table applies."""
        return replace(self, declared_nodes=(), declared_edges=None, doubtful_size=(), doubtful_header=False)

    def title(self, column: ColumnId) -> str:
        """A column's name, or else its number from 1."""
        if isinstance(column, str):
            return column
        return self.names[column] if column < len(self.names) and self.names[column] else str(column + 1)

    def column_name(self, column: ColumnId) -> str:
        """A column's name, normalised. It is empty if the column has none, or only a number."""
        name = normalize_name(self.title(column))
        return "" if name.isdecimal() else name

    def shown(self, column: ColumnId) -> str:
        """A column as a message gives it."""
        title = self.title(column)
        return title if isinstance(column, int) and title == str(column + 1) else repr(title)

    def option(self, column: ColumnId) -> str:
        """What to give an option to mean this column: its number, unless another column has that name."""
        if isinstance(column, str) or str(column + 1) in map(normalize_name, self.names):
            return self.title(column)
        return str(column + 1)

    def with_graph_column(self, column: ColumnId) -> Interpretation:
        """The reading in which this column, too, says which graph."""
        columns = [*self.source_keys, *self.graph, column]
        titles = [self.title(each) for each in columns]
        if any("," in title or self.names.count(title) > 1 for title in titles):
            titles = [self.option(each) for each in columns]
        return Interpretation(f"each value of {self.shown(column)} is a graph", {"graph_column": ",".join(titles)})

    def with_ends(self, source: int, target: int) -> Interpretation:
        parsing = {"format": "edgelist", "source_column": self.option(source), "target_column": self.option(target)}
        return Interpretation(
            f"each row is an edge between columns {self.shown(source)} and {self.shown(target)}", parsing
        )

    def as_neighbours(self) -> Interpretation:
        header = {"header": "names"} if self.header == "names" else {}
        return Interpretation(AS_NEIGHBOURS.condition, AS_NEIGHBOURS.parsing | header)

    @property
    def read_as(self) -> str:
        return f"columns {self.shown(self.source)} and {self.shown(self.target)} read as the nodes"

    def origin(self) -> dict[str, Any]:
        """The plan as `inspect` shows it and a store keeps it."""
        used = {"source": self.source, "target": self.target, "weight": self.weight}
        columns = {role: self.title(column) for role, column in used.items() if column is not None}
        if self.graph:
            columns["graph"] = ",".join(map(self.title, self.graph))
        unused = list(self.unused.items())[:MOST_UNUSED_SHOWN]
        return {
            "format": self.format,
            "delimiter": DELIMITER_NAMES[self.delimiter],
            "header": self.header,
            "two_mode": self.two_mode,
            "basis": self.basis,
            "columns": columns,
            "unused": {self.title(column): held for column, held in unused if column != self.weight},
        }
