"""DIMACS: 'p KIND NODES EDGES', then 'e U V' or 'a U V WEIGHT'. The PACE challenges leave out the letter."""

from collections.abc import Iterator
from typing import NamedTuple

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.formats.integers import MAX_ID_DIGITS, is_count
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines

# The first letters of comments, and of lines about single nodes or the geometry that made the graph.
IGNORED_LINES = ("c", "n", "v", "d", "x", "f", "#", "%")
NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a hypergraph", "htd": "a hypergraph"}


class _Problem(NamedTuple):
    """What the problem line declares."""

    n_nodes: int
    n_edges: int
    weight_column: int


def read_dimacs(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the one graph of a DIMACS file, and check it against the declared counts."""
    builder = GraphBuilder(options)
    problem = None
    n_rows = 0
    for line, text in text_lines(file, options.limits):
        kind, *rest = text.split() or ["c"]
        if kind[0] in IGNORED_LINES or (problem is None and not rest):
            continue
        has_no_letter = kind.isdecimal()
        if kind == "p":
            if problem is not None:
                raise LineError(line, "is a second problem line. Keep one graph in a DIMACS file.")
            problem = _parse_problem(rest, line, options)
            continue
        if problem is None and has_no_letter:
            problem = _parse_problem(["edge", kind, *rest], line, options)
            continue
        fields = [kind, *rest] if has_no_letter else rest
        is_edge = (kind in ("e", "a") or has_no_letter) and len(fields) >= 2
        if problem is None or not is_edge:
            raise LineError(line, f"expected 'p edge NODES EDGES' and then 'e U V', found {text[:80]!r}. Fix the line.")
        if not all(_is_node(field, problem.n_nodes) for field in fields[:2]):
            raise LineError(
                line, f"{text[:80]!r} names a node outside 1 to {problem.n_nodes}. Fix the line or the count."
            )
        if kind == "a":
            builder.notes[DIRECTED] = UNCOUNTED
        weight = fields[problem.weight_column] if len(fields) > problem.weight_column else None
        builder.numbered_edge(int(fields[0]) - 1, int(fields[1]) - 1, weight)
        n_rows += 1
    if problem is None:
        raise InputError("has no DIMACS line 'p edge NODES EDGES'. Add one, or leave out --format.")
    graph = builder.graph(problem.n_nodes)
    # The declared number may count each edge in both directions.
    if problem.n_edges > n_rows and problem.n_edges != 2 * n_rows:
        raise InputError(
            f"declares {problem.n_edges:,} edges and has {n_rows:,}, so it may be truncated. Copy it again."
        )
    if problem.n_edges not in (n_rows, 2 * n_rows, graph.n_edges):
        graph.notes[doubt("the file has more edges than it declares")] = UNCOUNTED
    yield graph


def _is_node(field: str, n_nodes: int) -> bool:
    return field.isdecimal() and len(field) <= MAX_ID_DIGITS and 1 <= int(field) <= n_nodes


def _parse_problem(fields: list[str], line: int, options: ReadOptions) -> _Problem:
    """Parse 'KIND NODES EDGES'."""
    kind = fields[0]
    if kind in NOT_GRAPHS:
        raise InputError(f"is a DIMACS file of {NOT_GRAPHS[kind]}, not a graph. Convert it to an edge list.")
    counts = [int(field) for field in fields[:3] if is_count(field)]
    if len(counts) < 2:
        raise LineError(line, "expected 'p edge NODES EDGES'. Fix the line.")
    # An arc of a flow problem has its two bounds before its cost.
    weight_column = 4 if kind == "min" else 2
    return _Problem(check_nodes(counts[0], options.limits), counts[1], weight_column)
