"""A table of edges: its plan, its parts, and any table of its nodes."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from graphon_dask.readers.edges.columns import Coded, EdgeColumns, concatenate
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.tables.fields import join
from graphon_dask.readers.tables.plan import Plan

# A table of up to this many bytes is read with all its spare columns. In a larger one, its first rows sift them.
SMALL_TABLE_BYTES = 2**19
# A column in which this share of the first rows differ holds ids, times or amounts. A rule of thumb.
MOST_DISTINCT_SHARE = 0.75


class Span(NamedTuple):
    """A stretch of a part that can be read without the rest: a range of bytes of text, or of groups of rows."""

    start: int
    stop: int


class Part(Protocol):
    """One file of a table, or a whole table in memory.

    A span, or the whole part if that is None, is read in pieces of bounded size. They are numbered from 0, and are
    the same whichever columns are read.
    """

    @property
    def size(self) -> int: ...

    def at(self, file: File) -> "Part":
        """Another part of the same table."""

    def read(self, plan: Plan) -> EdgeColumns:
        """Read all its rows."""

    def read_first(self, plan: Plan) -> EdgeColumns:
        """Read its first ten or twenty thousand rows."""

    def read_numbers(self, plan: Plan, columns: list[int]) -> np.ndarray:
        """Read columns of weights, into shape (n_rows, n_columns)."""

    def spans(self, plan: Plan) -> list[Span]:
        """Cut it into spans for several workers. There are none if it must be read from its start."""

    def read_pieces(
        self, plan: Plan, span: Span | None, wanted: Collection[int] | None = None
    ) -> Iterator[tuple[int, EdgeColumns]]:
        """Yield the number and the rows of each piece of a span, or of the `wanted` ones."""

    def read_graph_names(self, plan: Plan, span: Span | None) -> Iterator[Coded]:
        """Yield the graph column of each piece of a span."""


@dataclass(frozen=True)
class EdgeTable:
    """Parts that are read by one plan. `nodes` is a table whose rows declare nodes, and are read as self-loops."""

    plan: Plan
    parts: Sequence[Part]
    nodes: "EdgeTable | None" = None

    def read(self) -> EdgeColumns:
        """Read all the rows, and after them those of the table of nodes."""
        batches = [part.read(self.plan) for part in self.parts]
        if self.nodes is not None:
            batches.append(as_nodes(self.nodes.read()))
        return concatenate(batches)

    def read_numbers(self, columns: list[int]) -> np.ndarray:
        return join([part.read_numbers(self.plan, columns) for part in self.parts])

    def with_extras(self) -> "EdgeTable":
        """The same table, planned to read as well whichever unused columns could divide its rows or mark its edges."""
        plan = replace(self.plan, extras=self.plan.spare, reads_all=True)
        if plan.extras and sum(part.size for part in self.parts) > SMALL_TABLE_BYTES:
            first = max(self.parts, key=lambda part: part.size).read_first(plan)
            most_distinct = MOST_DISTINCT_SHARE * len(first)
            extras = [column for column in plan.extras if len(np.unique(first.extras[column].codes)) <= most_distinct]
            plan = replace(plan, extras=extras)
        return replace(self, plan=plan)


def as_nodes(rows: EdgeColumns) -> EdgeColumns:
    """Mark rows as those of a table of nodes."""
    return replace(rows, declares_node=np.ones(len(rows), bool), notes={})
