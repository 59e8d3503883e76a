"""Edge lists: a line for each edge, with two node names and perhaps more fields."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, UNCOUNTED, Graph, from_pairs
from graphon_dask.graphs.headers import SLICES, normalize_name
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.columns import rank_ids
from graphon_dask.readers.tables.listing import Listing, read_listing
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.preamble import AS_EDGE, AS_SIZE

ReadListing = Callable[[Plan], Listing]
LATER_HEADERS = [(b"source", b"target"), (b"Source", b"Target"), (b"from", b"to"), (b"From", b"To")]


def read_edge_list(file: File, plan: Plan, options: ReadOptions) -> Iterator[Graph]:
    return planned_graphs(lambda plan: read_listing(file, plan, options.limits), plan, options)


def planned_graphs(read: ReadListing, plan: Plan, options: ReadOptions) -> Iterator[Graph]:
    """The graphs of a table, as text or not, which may have to be read again with another column as its weights."""
    listing = _less_headers(read(plan), plan)
    spare = [
        i for i, held in plan.unused.items() if held == "number" and not (i == plan.weight and plan.weight_is_named)
    ]
    worded = [i for i, held in plan.unused.items() if held == "text"]
    if (spare or worded) and _lists_all_pairs(listing):
        switched = _switched(read, listing, plan, spare[:8], options)
        if switched is not listing:
            listing = _less_headers(switched, plan)
        elif worded and plan.weight is None:
            note = f"every pair has a row, and all were kept; if column {plan.shown(worded[0])} says which are edges"
            listing.notes[doubt(f"{note}, write it as 0 and 1")] = UNCOUNTED
    return listed_graphs(listing, plan, options)


def _less_headers(listing: Listing, plan: Plan) -> Listing:
    """Drop the header where it comes again, as in files that were joined. Any other header starts another table."""
    if listing.ids.dtype != object:
        return listing
    own = tuple(plan.title(i).encode() for i in (plan.source, plan.target))
    for words in dict.fromkeys([own] * bool(plan.names) + LATER_HEADERS):
        if not (codes := np.flatnonzero(listing.ids == words[0])).size:
            continue
        firsts = listing.pairs[:, 0] == codes[0]
        # A word that is a node in other rows too is a node.
        if (
            not firsts.any()
            or (listing.pairs[:, 1] == codes[0]).any()
            or set(listing.ids[listing.pairs[firsts, 1]]) != {words[1]}
        ):
            continue
        if words != own and not plan.names and firsts[0]:
            continue
        if words != own:
            raise InputError(
                f"has a second header, {b', '.join(words).decode()!r}, after {firsts.argmax():,} rows. "
                "Keep one table in the file."
            )
        rest = _some_rows(listing, ~firsts)
        rest.notes = {
            doubt("the header comes again among the rows, which were all read as one graph"): int(firsts.sum())
        }
        if listing.graph_of is not None:
            rest.graph_of, rest.graph_names, rest.notes = listing.graph_of[~firsts], listing.graph_names, {}
        return rest
    return listing


def _lists_all_pairs(listing: Listing) -> bool:
    """Whether the rows have every pair of one set of nodes, or of two. Most files fail on their counts alone."""
    if listing.graph_of is not None and len(listing.pairs):
        listing = _some_rows(listing, listing.graph_of == listing.graph_of[0])
    rows, n = len(listing.pairs), len(listing.ids)
    if rows < 6 or (listing.weights is not None and not listing.weights.all()):
        return False
    gap = n * n - 4 * rows
    if (
        rows not in (n * (n - 1) // 2, n * (n + 1) // 2, n * (n - 1))
        and rows % n
        and math.isqrt(max(gap, 0)) ** 2 != gap
    ):
        return False
    left, right = (np.count_nonzero(np.bincount(side)) for side in listing.pairs.T)
    if rows == left * right and min(left, right) > 1:
        return len(np.unique(listing.pairs, axis=0)) == rows
    return 2 * rows >= n * (n - 1) and 2 * from_pairs(listing.pairs.copy(), n).n_edges == n * (n - 1)


def _switched(read: ReadListing, listing: Listing, plan: Plan, spare: list[int], options: ReadOptions) -> Listing:
    """Where every pair has a row, a column with zeros says which pairs are edges."""
    found, binary = {}, []
    for column in spare:
        tried = read(replace(plan, weight=column, weight_is_named=True, reads_weights=False))
        values = np.zeros(0) if tried.weights is None or not np.isfinite(tried.weights).all() else tried.weights
        if (values == 0).any() and values.any() and np.isin(values, (0, 1)).all():
            binary.append(column)
        # A few zeros among many values start a count of rows or times.
        if column in binary or (values == 0).sum() > 0.15 * len(values):
            found[column] = tried
    columns = binary or [column for column in found if column == plan.weight]
    if not columns or options.parsing.weight_column:
        return listing
    if plan.reads_weights and plan.weight not in columns:
        flag = f"--weight-column {plan.option(columns[0])}"
        listing.notes[doubt(f"every pair has a row, and all were kept; {flag} keeps those not marked 0")] = UNCOUNTED
        return listing
    if len(columns) > 1:
        readings = [
            Interpretation(f"column {plan.shown(i)} says which are edges", {"weight_column": plan.option(i)})
            for i in columns
        ]
        raise AmbiguousLayoutError(
            "has a row for every pair, and several columns could say which are edges.", readings, len(readings)
        )
    plan.weight, plan.weight_is_named = columns[0], True
    plan.notes[f"every pair has a row, so column {plan.shown(columns[0])} says which are edges"] = UNCOUNTED
    return found[columns[0]]


def listed_graphs(listing: Listing, plan: Plan, options: ReadOptions) -> Iterator[Graph]:
    """One graph, or one named for each value in the column that says which graph."""
    if listing.graph_of is None:
        yield listed_graph(listing, plan, options).changed(origin=plan.origin())
        return
    plan = replace(plan, declared_nodes=(), declared_edges=None, doubtful_size=(), doubtful_header=False)
    origin, order = plan.origin(), np.argsort(listing.graph_of, kind="stable")
    rows = dict(zip(listing.graph_names, np.split(order, np.cumsum(np.bincount(listing.graph_of))), strict=False))
    for name in sorted((name for name in rows if len(rows[name])), key=lambda name: natural_key(decode(name))):
        yield listed_graph(_some_rows(listing, rows[name]), plan, options).changed(name=decode(name), origin=origin)


def listed_graph(listing: Listing, plan: Plan, options: ReadOptions) -> Graph:
    """The graph of a listing, with what the plan declares about its nodes."""
    notes = plan.notes | listing.notes
    if plan.doubtful_size and _is_size_line(listing, plan.doubtful_size):
        plan.declared_nodes, plan.declared_edges = plan.doubtful_size[:1], plan.doubtful_size[-1]
        listing, plan.header = _some_rows(listing, slice(1, None)), "size"
        notes["first row read as a size line, since it gives the counts; --header none reads it as an edge"] = UNCOUNTED
    pairs, n, rows = listing.pairs, len(listing.ids), len(listing.pairs)
    notes |= _doubts(pairs, n, plan)
    if plan.two_mode:
        sides = [np.ascontiguousarray(side) for side in pairs.T]
        left, right = (len(rank_ids(side)) for side in sides)
        pairs, n = np.column_stack([sides[0], sides[1] + left]), left + right
    weights = listing.weights
    if weights is not None and (absent := weights == 0).any():
        pairs, weights = pairs[~absent], weights[~absent]
        notes["rows of weight 0 read as no edge"] = int(absent.sum())
    if plan.weight is not None and not plan.reads_weights:
        notes[IGNORED_WEIGHTS] = UNCOUNTED
    graph = from_pairs(pairs, n, weights if plan.reads_weights else None, notes)
    if plan.declared_edges not in (None, rows, graph.n_edges, 2 * graph.n_edges, 2 * rows):
        note = doubt("the declared number of edges is wrong, so the file may be cut short; counts ignored")
        graph.notes[note] = UNCOUNTED
    elif sum(plan.declared_nodes) > n:
        graph.notes["declared nodes without edges kept"] = sum(plan.declared_nodes) - n
        graph = from_pairs(
            graph.edges, check_nodes(sum(plan.declared_nodes), options.limits), graph.weights, graph.notes
        )
    if 4 * graph.notes.get("repeated edges merged", 0) > rows:
        for i in [i for i in plan.unused if SLICES.fullmatch(normalize_name(plan.title(i)))][:1]:
            flag = f"--graph-column {plan.option(i)}"
            graph.notes[doubt(f"all rows read as one graph; {flag} reads one for each {plan.shown(i)}")] = UNCOUNTED
    if graph.n_nodes == 0:
        raise InputError("holds no edges. For an edgeless graph, write a line such as '# Nodes: 5 Edges: 0'.")
    return graph


def _doubts(pairs: np.ndarray, n: int, plan: Plan) -> dict[str, int]:
    """What the whole file shows against a plan that was made from part of it."""
    found = []
    if plan.doubtful_header and len(pairs) > 3 and not any((pairs[1:] == node).any() for node in pairs[0]):
        found.append("first row read as an edge, though its names never recur; --header names reads it as a header")
    if plan.basis == "only" and len(pairs) == n >= 10:
        keys, classes = (np.count_nonzero(np.bincount(side)) for side in pairs.T)
        if keys == n >= 3 * classes:
            found.append("the first column's values never recur, so this may be a table of nodes and their classes")
    if plan.basis in ("position", "values") and 20 <= len(pairs) <= n:
        for column, side in zip((plan.source, plan.target), pairs.T, strict=True):
            if np.bincount(side).max() == 1:
                found.append(
                    f"the values in column {plan.shown(column)} never recur, as with ids or times; "
                    "--source-column and --target-column choose the nodes"
                )
    return {doubt(note): 0 for note in found[:1]}


def _is_size_line(listing: Listing, size: tuple[int, ...]) -> bool:
    """Whether the first row gives the numbers of nodes and edges in the other rows."""
    nodes, edges, rows = size[0], size[-1], len(listing.pairs) - 1
    if edges != rows and 2 * edges != rows:
        return False
    rest = _some_rows(listing, slice(1, None))
    if edges != rows and from_pairs(rest.pairs.copy(), len(rest.ids)).n_edges != edges:
        return False
    if nodes < len(rest.ids):
        return False
    if rest.ids.dtype == object:
        return True
    if nodes > len(rest.ids) and nodes < rest.ids[-1]:
        return False
    if len(size) == 3 or (edges > max(nodes, rest.ids[-1] if nodes > len(rest.ids) else 0) and edges not in rest.ids):
        return True
    cause = f"the first row, '{nodes} {edges}', could be an edge, or give the numbers of nodes and edges."
    raise AmbiguousLayoutError(cause, [AS_EDGE, AS_SIZE])


def _some_rows(listing: Listing, rows: np.ndarray | slice) -> Listing:
    kept, pairs = np.unique(listing.pairs[rows], return_inverse=True)
    weights = None if listing.weights is None else listing.weights[rows]
    return Listing(pairs.reshape(-1, 2).astype(np.int32), listing.ids[kept], weights, listing.notes)
