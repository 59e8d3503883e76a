"""Finding an unused column that divides a table's rows into graphs, so that they are never merged in silence.

A simple graph lists each pair once, and is seldom made of separate pieces. So a column divides the rows if the same
pairs come under several of its values, or if its values share no node.
"""

from dataclasses import dataclass

import numpy as np

from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import SLICES, is_edge_property
from graphon_dask.kernels.reading.ids import number_by_arrival
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import AS_ONE_GRAPH, AmbiguousLayoutError, Interpretation
from graphon_dask.readers.edges.columns import Coded
from graphon_dask.readers.edges.nodes import NumberedEdges
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.plan import ColumnId, Plan

# These three are rules of thumb, not derived.
# A column's median value must have this many rows, for its values to be graphs.
MIN_ROWS_A_GRAPH = 5
# Pairs that recur in this share of the rows are no accident of a few stray rows.
MANY_SHARED = 0.1
# That no pair recurs under one value is no accident, if chance would give this many such repeats.
MANY_EXPECTED = 3

# So many rows mostly show that values share nodes, and spare a look at the rest.
FIRST_ROWS = 2**13
# The bits of a 64-bit integer, less its sign.
KEY_BITS = 63


@dataclass(frozen=True)
class Division:
    """How a column divides the rows."""

    column: ColumnId
    n_rows: int
    # Rows that repeat a pair from under another value, and rows that repeat one under their own value.
    n_shared: int
    n_repeated: int
    # The chance that two rows have the same value.
    collision: float
    shares_no_node: bool

    @property
    def explains_repeats(self) -> bool:
        """Whether pairs recur under several values and never under one, too often for chance."""
        many = self.n_shared >= MANY_SHARED * self.n_rows or self.n_shared * self.collision >= MANY_EXPECTED
        return many and not self.n_repeated


def check_not_merged(
    edges: NumberedEdges, extras: dict[ColumnId, Coded], plan: Plan, parsing: Parsing
) -> tuple[dict[str, int], Interpretation | None]:
    """Refuse or doubt rows that seem to be those of several graphs. Return any note, and the reading that it names."""
    is_divided = bool(plan.graph or plan.source_keys)
    if plan.is_one_graph or (is_divided and parsing.repeats):
        return {}, None
    divisions = [found for found in _divisions(edges, extras) if _may_be_graphs(found, plan)]
    if not divisions:
        return {}, None
    division = min(divisions, key=lambda found: (not found.explains_repeats, not _has_unknown_name(found.column, plan)))
    reading = plan.with_graph_column(division.column)
    shown = plan.shown(division.column)
    # Released versions read a table with a column of one of these names as one graph, and said so.
    is_settled = is_divided or parsing.repeats or SLICES.fullmatch(plan.column_name(division.column))
    if division.explains_repeats and _has_unknown_name(division.column, plan) and not is_settled:
        cause = f"the same pairs recur under each value of the column {shown}, so it seems to hold several graphs."
        raise AmbiguousLayoutError(cause, [reading, AS_ONE_GRAPH])
    if is_divided:
        note = f"rows merged over column {shown}; {reading.flags} keeps them apart, and --repeats says to merge them"
    else:
        note = f"all rows read as one graph; {reading.flags} reads one for each {shown}, and {AS_ONE_GRAPH.flags} one"
    return {doubt(note): UNCOUNTED}, reading


def may_divide(plan: Plan, n_repeats: int, n_rows: int) -> bool:
    """Whether the spare columns are worth reading, in rows with so many repeated pairs.

    Times, and numbers after the ends, are mostly what they seem, and would slow the reading of many plain files.
    """
    if plan.is_one_graph or not plan.spare:
        return False
    if n_repeats > 0 and n_repeats >= MANY_SHARED * n_rows:
        return True
    for column in plan.spare:
        if isinstance(column, str) or _has_unknown_name(column, plan):
            return True
        if plan.unused[column] == "text" or (plan.unused[column] == "number" and column < plan.source):
            return True
    return False


def _has_unknown_name(column: ColumnId, plan: Plan) -> bool:
    """Whether a header names the column, and not as something that edges are known to have, such as a type."""
    name = plan.column_name(column)
    return bool(SLICES.fullmatch(name) or (name and not is_edge_property(name)))


def _may_be_graphs(division: Division, plan: Plan) -> bool:
    if division.shares_no_node or division.explains_repeats:
        return True
    return division.n_shared > 0 and _has_unknown_name(division.column, plan)


def _divisions(edges: NumberedEdges, extras: dict[ColumnId, Coded]) -> list[Division]:
    """Measure each column that has several values, with enough rows under most of them."""
    divisions = []
    for column, values in extras.items():
        value_of_row = values.writable_codes()
        n_values = len(number_by_arrival(value_of_row))
        sizes = np.bincount(value_of_row)
        if n_values < 2 or np.median(sizes) < MIN_ROWS_A_GRAPH:
            continue
        n_rows = len(value_of_row)
        n_pairs, n_distinct_rows = _count_distinct(edges, value_of_row, n_values)
        division = Division(
            column=column,
            n_rows=n_rows,
            n_shared=n_distinct_rows - n_pairs,
            n_repeated=n_rows - n_distinct_rows,
            collision=float(((sizes / n_rows) ** 2).sum()),
            shares_no_node=all(_shares_no_node(edges, value_of_row[:stop]) for stop in (FIRST_ROWS, n_rows)),
        )
        divisions.append(division)
    return divisions


def _count_distinct(edges: NumberedEdges, value_of_row: np.ndarray, n_values: int) -> tuple[int, int]:
    """Count the distinct pairs, in their direction, and the distinct pairs with their values."""
    n_nodes = len(edges.ids)
    keys = edges.pairs[:, 0].astype(np.int64)
    keys *= n_nodes
    keys += edges.pairs[:, 1]
    value_bits = n_values.bit_length()
    if (n_nodes**2).bit_length() + value_bits > KEY_BITS:
        number_by_arrival(keys)
    keys <<= value_bits
    keys |= value_of_row
    keys.sort()
    n_distinct_rows = 1 + np.count_nonzero(keys[1:] != keys[:-1])
    keys >>= value_bits
    return 1 + int(np.count_nonzero(keys[1:] != keys[:-1])), int(n_distinct_rows)


def _shares_no_node(edges: NumberedEdges, value_of_row: np.ndarray) -> bool:
    """Whether no node comes under two values, in the first rows, which have these values."""
    pairs = edges.pairs[: len(value_of_row)]
    value_of_node = np.empty(len(edges.ids), value_of_row.dtype)
    value_of_node[pairs] = value_of_row[:, None]
    return bool((value_of_node[pairs] == value_of_row[:, None]).all())
