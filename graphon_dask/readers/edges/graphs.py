"""From edge columns to graphs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, REPEATS_MERGED, UNCOUNTED, Graph, from_pairs
from graphon_dask.kernels.reading.ids import rank_ids
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import DIVIDED_BY, AmbiguousLayoutError
from graphon_dask.readers.edges.all_pairs import find_edge_marks, lists_all_pairs
from graphon_dask.readers.edges.columns import Coded, EdgeColumns
from graphon_dask.readers.edges.dividers import check_not_merged, may_divide
from graphon_dask.readers.edges.nodes import NumberedEdges, number_with_declared_nodes
from graphon_dask.readers.edges.table import EdgeTable
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.tables.plan import ColumnId, Plan
from graphon_dask.readers.tables.preamble import AS_EDGE, AS_SIZE

# With fewer rows than these, a column's values may all differ by chance. Rules of thumb.
MIN_ROWS_OF_CLASSES = 10
MIN_ROWS_OF_IDS = 20
# In a table of nodes and their classes, a class has at least this many nodes on average.
MIN_CLASS_SIZE = 3
# With --graph-per-column, about so many weights are held at a time.
WEIGHTS_AT_ONCE = 2**24


def table_graphs(table: EdgeTable, options: ReadOptions) -> Iterator[Graph]:
    """Yield a table's only graph, or one for each value of its graph column, or for each column of weights."""
    if table.plan.graph_weights:
        yield from _graph_per_column(table, options)
    elif table.plan.graph:
        table = table.with_extras()
        grouped = table.read().grouped()
        refuse_two_spellings(grouped.names)
        yield from named_graphs(grouped, table.plan, options)
    else:
        yield _only_graph(table, options)


def refuse_two_spellings(graph_names: list[str]) -> None:
    """Refuse a graph column that has one number written in two ways, as parts of different types have."""
    present = set(graph_names)
    for name in graph_names:
        whole = name.removesuffix(".0")
        if whole != name and whole.isdecimal() and whole in present:
            raise InputError(
                f"has both {whole!r} and {name!r} in its graph column, which may be one graph. Write all its rows "
                "with one type."
            )


def named_graphs(rows_by_graph: Iterable[tuple[str, EdgeColumns]], plan: Plan, options: ReadOptions) -> Iterator[Graph]:
    """Yield the graph of each name and its rows, from a table with a graph column."""
    plan = plan.without_counts()
    for name, rows in rows_by_graph:
        yield _checked_graph(rows, plan, options).changed(name=name)


def _only_graph(table: EdgeTable, options: ReadOptions) -> Graph:
    """Read a table as one graph. Its unused columns are read only if they could change that graph, or cast doubt."""
    plan = table.plan
    if not may_divide(plan, n_repeats=0, n_rows=0):
        edges = number_with_declared_nodes(table.read())
        if not lists_all_pairs(edges, plan):
            graph = simple_graph(edges, plan, options)
            if not may_divide(plan, graph.notes.get(REPEATS_MERGED, 0), len(edges.pairs)):
                return graph
    table = table.with_extras()
    return _checked_graph(table.read(), table.plan, options)


def _checked_graph(rows: EdgeColumns, plan: Plan, options: ReadOptions) -> Graph:
    """Build one graph from its rows, taking into account what their extra columns say."""
    extras = _extras_of_edges(rows)
    edges = number_with_declared_nodes(rows)
    notes, reading = check_not_merged(edges, extras, plan, options.parsing)
    if lists_all_pairs(edges, plan):
        edges, plan = find_edge_marks(edges, extras, plan, options.parsing)
    graph = simple_graph(edges, plan, options)
    if reading is None:
        return graph
    return graph.changed(notes=graph.notes | notes, origin=graph.origin | {DIVIDED_BY: reading.parsing["graph_column"]})


def _extras_of_edges(rows: EdgeColumns) -> dict[ColumnId, Coded]:
    if rows.declares_node is None:
        return rows.extras
    return rows.take(~rows.declares_node).extras


def _graph_per_column(table: EdgeTable, options: ReadOptions) -> Iterator[Graph]:
    """Yield a graph for each column of weights. Each has all the table's nodes, and an empty cell is no edge."""
    plan = table.plan.without_counts()
    edges = number_with_declared_nodes(table.read())
    at_once = max(WEIGHTS_AT_ONCE // max(len(edges.pairs), 1), 1)
    for start in range(0, len(plan.graph_weights), at_once):
        columns = plan.graph_weights[start : start + at_once]
        for column, weights in zip(columns, table.read_numbers(columns).T, strict=True):
            weighted = replace(edges, pairs=edges.pairs.copy(), weights=weights)
            of_column = replace(plan, weight=column, weight_is_named=True, reads_weights=options.reads_weights)
            yield simple_graph(weighted, of_column, options).changed(name=plan.title(column))


def simple_graph(edges: NumberedEdges, plan: Plan, options: ReadOptions) -> Graph:
    """Build the simple graph of some rows, with the nodes that the plan declares. `edges.pairs` is overwritten."""
    notes = plan.notes | edges.notes
    if plan.doubtful_size and _starts_with_size_line(edges, plan.doubtful_size):
        size = plan.doubtful_size
        plan = replace(plan, declared_nodes=size[:1], declared_edges=size[-1], header="size")
        edges = edges.take(slice(1, None))
        notes["first row read as a size line, since it gives the counts; --header none reads it as an edge"] = UNCOUNTED
    pairs = edges.pairs
    n_nodes = len(edges.ids)
    if cause := _doubt_about_plan(pairs, n_nodes, plan):
        notes[doubt(cause)] = UNCOUNTED
    if plan.two_mode:
        pairs, n_nodes = _as_two_sets(pairs)
    weights = edges.weights
    if plan.drops_zeros and weights is not None and (is_zero := weights == 0).any():
        pairs = pairs[~is_zero]
        weights = weights[~is_zero]
        notes["rows of weight 0 read as no edge"] = int(is_zero.sum())
    if plan.weight is not None and not plan.reads_weights:
        notes[IGNORED_WEIGHTS] = UNCOUNTED
    graph = from_pairs(pairs, n_nodes, weights if plan.reads_weights else None, notes, options.repeats)
    graph = _with_declared_counts(graph, plan, len(edges.pairs), options)
    if graph.n_nodes == 0:
        raise InputError("holds no edges. For an edgeless graph, write a line such as '# Nodes: 5 Edges: 0'.")
    return graph.changed(origin=plan.origin())


def _as_two_sets(pairs: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the sources, and after them the targets. Return the pairs and the number of nodes."""
    sources, targets = (np.ascontiguousarray(side) for side in pairs.T)
    n_sources = len(rank_ids(sources))
    n_targets = len(rank_ids(targets))
    return np.column_stack([sources, targets + n_sources]), n_sources + n_targets


def _with_declared_counts(graph: Graph, plan: Plan, n_rows: int, options: ReadOptions) -> Graph:
    """Add the isolated nodes that a table's declared counts imply, unless its count of edges is wrong."""
    if plan.declared_edges not in (None, n_rows, 2 * n_rows, graph.n_edges, 2 * graph.n_edges):
        note = doubt("the declared number of edges is wrong, so the file may be cut short; counts ignored")
        return graph.changed(notes=graph.notes | {note: UNCOUNTED})
    n_declared = sum(plan.declared_nodes)
    if n_declared <= graph.n_nodes:
        return graph
    notes = graph.notes | {"declared nodes without edges kept": n_declared - graph.n_nodes}
    return graph.changed(n_nodes=check_nodes(n_declared, options.limits), notes=notes)


def _doubt_about_plan(pairs: np.ndarray, n_nodes: int, plan: Plan) -> str | None:
    """Say what the whole table shows against a plan that was made from part of it."""
    n_rows = len(pairs)
    if plan.doubtful_header and n_rows > 3 and not any((pairs[1:] == node).any() for node in pairs[0]):
        return "first row read as an edge, though its names never recur; --header names reads it as a header"
    if plan.basis == "only" and n_rows == n_nodes >= MIN_ROWS_OF_CLASSES:
        n_sources, n_targets = (np.count_nonzero(np.bincount(side)) for side in pairs.T)
        if n_sources == n_nodes >= MIN_CLASS_SIZE * n_targets:
            return "the first column's values never recur, so this may be a table of nodes and their classes"
    if plan.basis in ("position", "values") and MIN_ROWS_OF_IDS <= n_rows <= n_nodes:
        for column, side in zip((plan.source, plan.target), pairs.T, strict=True):
            if np.bincount(side).max() == 1:
                return (
                    f"the values in column {plan.shown(column)} never recur, as with ids or times; "
                    "--source-column and --target-column choose the nodes"
                )
    return None


def _starts_with_size_line(edges: NumberedEdges, size: tuple[int, ...]) -> bool:
    """Whether the first row gives the numbers of nodes and edges in the other rows. Refuses one that may or may not."""
    n_nodes = size[0]
    n_edges = size[-1]
    n_rows = len(edges.pairs) - 1
    if n_rows not in (n_edges, 2 * n_edges):
        return False
    rest = edges.take(slice(1, None))
    if n_edges != n_rows and from_pairs(rest.pairs.copy(), len(rest.ids)).n_edges != n_edges:
        return False
    if n_nodes < len(rest.ids):
        return False
    if rest.has_names:
        return True
    largest_id = rest.ids[-1] if n_nodes > len(rest.ids) else 0
    if n_nodes < largest_id:
        return False
    cannot_be_edge = len(size) == 3 or (n_edges > n_nodes and n_edges not in rest.ids)
    if cannot_be_edge:
        return True
    cause = f"the first row, '{n_nodes} {n_edges}', could be an edge, or give the numbers of nodes and edges."
    raise AmbiguousLayoutError(cause, [AS_EDGE, AS_SIZE])
