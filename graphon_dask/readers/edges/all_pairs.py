"""Tables with a row for every pair of nodes, in which some column says which pairs are edges."""

import math
from dataclasses import replace

import numpy as np

from graphon_dask.graphs.graph import UNCOUNTED, from_pairs
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.edges.columns import Coded
from graphon_dask.readers.edges.nodes import NumberedEdges
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.plan import ColumnId, Plan

# Fewer rows may be all the pairs by chance.
MIN_ROWS = 6
# Fewer zeros than this share, among other values, only start a count of rows or times. A rule of thumb.
MIN_ZERO_SHARE = 0.15


def lists_all_pairs(edges: NumberedEdges, plan: Plan) -> bool:
    """Whether the rows have every pair of one set of nodes, or of two, and no weight of 0 says which are no edges."""
    n_rows = len(edges.pairs)
    n_nodes = len(edges.ids)
    if n_rows < MIN_ROWS or not {"number", "text"} & set(plan.unused.values()):
        return False
    # Most tables fail on their counts alone. Two sets of a and b nodes give (a + b)² - 4ab = (a - b)².
    n_pairs = n_nodes * (n_nodes - 1) // 2
    gap = max(n_nodes**2 - 4 * n_rows, 0)
    if n_rows not in (n_pairs, n_pairs + n_nodes) and n_rows % n_nodes and math.isqrt(gap) ** 2 != gap:
        return False
    if plan.drops_zeros and edges.weights is not None and not edges.weights.all():
        return False
    n_sources, n_targets = (np.count_nonzero(np.bincount(side)) for side in edges.pairs.T)
    if n_rows == n_sources * n_targets and min(n_sources, n_targets) > 1:
        return len(np.unique(edges.pairs[:, 0].astype(np.int64) * n_nodes + edges.pairs[:, 1])) == n_rows
    return n_rows >= n_pairs and from_pairs(edges.pairs.copy(), n_nodes).n_edges == n_pairs


def find_edge_marks(
    edges: NumberedEdges, extras: dict[ColumnId, Coded], plan: Plan, parsing: Parsing
) -> tuple[NumberedEdges, Plan]:
    """For rows that list all pairs, take as their weights the column whose zeros mark the pairs that are no edges."""
    marks = _columns_of_marks(edges, extras, plan)
    if not marks or parsing.weight_column:
        worded = [column for column, held in plan.unused.items() if held == "text"]
        if not worded or plan.weight is not None:
            return edges, plan
        note = f"every pair has a row, and all were kept; if column {plan.shown(worded[0])} says which are edges"
        return _with_note(edges, doubt(f"{note}, write it as 0 and 1")), plan
    column = next(iter(marks))
    if plan.reads_weights and plan.weight not in marks:
        flag = f"--weight-column {plan.option(column)}"
        return _with_note(
            edges, doubt(f"every pair has a row, and all were kept; {flag} keeps those not marked 0")
        ), plan
    if len(marks) > 1:
        readings = [
            Interpretation(f"column {plan.shown(each)} says which are edges", {"weight_column": plan.option(each)})
            for each in marks
        ]
        cause = "has a row for every pair, and several columns could say which are edges."
        raise AmbiguousLayoutError(cause, readings, likely=len(readings))
    edges = _with_note(edges, f"every pair has a row, so column {plan.shown(column)} says which are edges")
    return replace(edges, weights=marks[column]), replace(plan, weight=column, weight_is_named=True)


def _columns_of_marks(edges: NumberedEdges, extras: dict[ColumnId, Coded], plan: Plan) -> dict[int, np.ndarray]:
    """The values of each column of 0 and 1; or, failing those, of the likely weights if they are often 0."""
    marks = {}
    for column, coded in extras.items():
        if isinstance(column, int) and plan.unused[column] == "number":
            values = coded.codes if coded.texts is None else coded.texts.numbers()[coded.codes]
            # One of a table's several graphs may well have no edge.
            has_edge = values.any() or bool(plan.graph and column == plan.weight)
            if has_edge and not values.all() and np.isin(values, (0, 1)).all():
                marks[column] = values.astype(float)
    weights = edges.weights
    if marks or weights is None or plan.weight is None or not np.isfinite(weights).all():
        return marks
    if weights.any() and (weights == 0).mean() > MIN_ZERO_SHARE:
        return {plan.weight: weights}
    return {}


def _with_note(edges: NumberedEdges, note: str) -> NumberedEdges:
    return replace(edges, notes=edges.notes | {note: UNCOUNTED})
