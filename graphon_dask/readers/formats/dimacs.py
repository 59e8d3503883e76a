"""DIMACS: 'p KIND NODES EDGES', then 'e U V' or 'a U V WEIGHT'. The PACE challenges leave out the letter."""

from collections.abc import Iterator

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines

# Comments, and lines about single nodes or the geometry that made the graph.
PASSED_OVER = ("c", "n", "v", "d", "x", "f", "#", "%")
NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a hypergraph", "htd": "a hypergraph"}


def read_dimacs(file: File, options: ReadOptions) -> Iterator[Graph]:
    builder, size, rows, columns = GraphBuilder(options), None, 0, 3
    for line, text in text_lines(file, options.limits):
        kind, *rest = text.split() or ["c"]
        if kind[0] in PASSED_OVER or (size is None and not rest):
            continue
        if kind == "p" or (size is None and kind.isdecimal()):
            if size is not None:
                raise LineError(line, "is a second problem line. Keep one graph in a DIMACS file.")
            size = _size(rest if kind == "p" else ["edge", kind, *rest], line, options)
            # An arc of a flow problem has its bounds before its cost.
            columns = 5 if rest[0] == "min" else 3
            continue
        fields = [kind, *rest] if kind.isdecimal() else rest
        if size is None or not (kind in ("e", "a") or kind.isdecimal()) or len(fields) < 2:
            raise LineError(line, f"expected 'p edge NODES EDGES' and then 'e U V', found {text[:80]!r}. Fix the line.")
        if not all(end.isdecimal() and len(end) < 19 and 1 <= int(end) <= size[0] for end in fields[:2]):
            raise LineError(line, f"{text[:80]!r} names a node outside 1 to {size[0]}. Fix the line or the count.")
        if kind == "a":
            builder.notes[DIRECTED] = 0
        weight = fields[columns - 1] if len(fields) >= columns else None
        builder.numbered_edge(int(fields[0]) - 1, int(fields[1]) - 1, weight)
        rows += 1
    if size is None:
        raise InputError("has no DIMACS line 'p edge NODES EDGES'. Add one, or leave out --format.")
    graph = builder.graph(size[0])
    if 2 * rows != size[1] > rows:
        raise InputError(f"declares {size[1]:,} edges and has {rows:,}, so it may be truncated. Copy it again.")
    if size[1] not in (rows, 2 * rows, graph.n_edges):
        graph.notes[doubt("the file has more edges than it declares")] = 0
    yield graph


def _size(fields: list[str], line: int, options: ReadOptions) -> tuple[int, int]:
    if fields and fields[0] in NOT_GRAPHS:
        raise InputError(f"is a DIMACS file of {NOT_GRAPHS[fields[0]]}, not a graph. Convert it to an edge list.")
    counts = [field for field in fields[:3] if field.isdecimal() and len(field) < 30]
    if len(counts) < 2:
        raise LineError(line, "expected 'p edge NODES EDGES'. Fix the line.")
    return check_nodes(int(counts[0]), options.limits), int(counts[1])
