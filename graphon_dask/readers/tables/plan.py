"""A plan: one way to read a table of edges. The parser checks the whole file against it."""

from dataclasses import dataclass, field
from typing import Any

from graphon_dask.graphs.headers import normalize_name
from graphon_dask.readers.ambiguity import AS_NEIGHBOURS, Interpretation
from graphon_dask.readers.tables.rows import DELIMITERS

DELIMITER_NAMES = {mark: name for name, mark in DELIMITERS.items()}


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
    graph: int | None = None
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

    def title(self, column: int) -> str:
        """A column's name, or else its number."""
        return self.names[column] if column < len(self.names) and self.names[column] else str(column + 1)

    def shown(self, column: int) -> str:
        title = self.title(column)
        return title if title == str(column + 1) else repr(title)

    def option(self, column: int) -> str:
        """What to give an option to mean this column: its number, unless another column has that name."""
        return self.title(column) if str(column + 1) in map(normalize_name, self.names) else str(column + 1)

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
        used = {"source": self.source, "target": self.target, "weight": self.weight, "graph": self.graph}
        return {
            "format": "edgelist",
            "delimiter": DELIMITER_NAMES[self.delimiter],
            "header": self.header,
            "two_mode": self.two_mode,
            "basis": self.basis,
            "columns": {role: self.title(i) for role, i in used.items() if i is not None},
            "unused": {self.title(i): held for i, held in list(self.unused.items())[:30] if i != self.weight},
        }
