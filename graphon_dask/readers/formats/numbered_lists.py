"""METIS and DGCNN text: counts, and then a line of neighbours for each node.

Neither has a mark of its own, but each declares enough that no other file passes for it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import read_first_eagerly
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import decode, text_blocks, text_lines
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import as_number, is_number

BOTH_WAYS = "edges listed in both directions merged"
METIS_SUFFIXES = (".graph", ".metis")


def self_checked(file: File, head: Head, options: ReadOptions) -> Iterator[Graph] | None:
    """The graphs of a table that proves to be in one of these formats."""
    top = head.lines[0].text.split() if len(head.lines) > 1 else []
    if not 0 < len(top) <= 4 or not all(map(_is_count, top)):
        return None
    # Rows of one length are METIS only for a regular graph, whose counts then follow from each other.
    if head.plain and int(top[0]) * len(top) != 2 * int(top[1]):
        return None
    rows = [line.text.split() for line in head.lines[1:]]
    if len(top) == 1:
        graphs = (graph.changed(origin={"format": "dgcnn"}) for graph in read_dgcnn(file, options))
        if _starts_dgcnn(rows):
            return graphs
        # A first graph with no edges shows nothing, so the whole file has to.
        with suppress(InputError):
            return iter(list(graphs)) if len(rows) > 3 and rows[1][1:2] == ["0"] and int(top[0]) > 1 else None
        return None
    if not all(is_number(value) for row in rows for value in row):
        return None
    graphs = (graph.changed(origin={"format": "metis"}) for graph in read_metis(file, options))
    # Rows of many lengths within the declared nodes are METIS even if the counts are off, and then its fault is told.
    within = all(_is_count(value) and 1 <= int(value) <= int(top[0]) for row in rows for value in row)
    if len(set(map(len, rows))) > 2 and (suffix(file) in METIS_SUFFIXES or (within and len(rows) > 3)):
        return graphs
    with suppress(InputError):
        return read_first_eagerly(graphs) if int(top[0]) >= len(rows) > 2 else None
    return None


def _is_count(field: str) -> bool:
    return field.isascii() and field.isdecimal() and len(field) < 19


def _all_lines(file: File, options: ReadOptions) -> Iterator[tuple[int, str]]:
    """Empty lines too, since one stands for a node with no neighbours."""
    lines = (text for block in text_blocks(file, options.limits) for text in decode(block).split("\n")[:-1])
    return ((number, text) for number, text in enumerate(lines, 1) if not text.lstrip().startswith("%"))


def _integers(fields: list[str], line: int) -> list[int]:
    if fields and not (_is_count(max(fields, key=len)) and "".join(fields).isdecimal()):
        raise LineError(line, f"expected whole numbers, found {' '.join(fields)[:80]!r}. Fix the line.")
    return list(map(int, fields))


def read_metis(file: File, options: ReadOptions) -> Iterator[Graph]:
    lines = _all_lines(file, options)
    line, text = next(((line, text) for line, text in lines if text.strip()), (1, ""))
    size = _integers(text.split(), line)
    code = f"{size[2] if len(size) > 2 else 0:03}"
    if not 2 <= len(size) <= 4 or len(code) > 3 or set(code) - set("01"):
        raise LineError(line, "a METIS file starts with 'NODES EDGES', and perhaps a format. Fix the line.")
    n, step = check_nodes(size[0], options.limits), 1 + int(code[2])
    # A node's own size and weights come before its neighbours.
    skip = int(code[0]) + int(code[1]) * (size[3] if len(size) > 3 else 1)
    rows: list[list[int]] = []
    weights: list[float] = []
    for line, text in lines:
        fields = text.split()[skip:]
        if len(rows) >= n and text.strip():
            raise LineError(line, f"is one more than the {n:,} nodes that this METIS file declares. Fix the count.")
        if step == 2 and (len(fields) % 2 or not all(map(is_number, fields[1::2]))):
            raise LineError(line, "expected a weight after each neighbour. Fix the line.")
        if len(rows) < n:
            rows.append(_integers(fields[::step], line))
            weights += map(as_number, fields[1::2]) if step == 2 else ()
    others = np.fromiter(chain.from_iterable(rows), np.int64)
    # Some programs count each edge from both ends, and some number the nodes from 0.
    if len(others) not in (2 * size[1], size[1]):
        raise InputError(
            f"is a METIS file that declares {size[1]:,} edges and lists {len(others) // 2:,}. "
            "Copy it again, or fix the count."
        )
    pairs = np.column_stack([np.repeat(np.arange(len(rows)), list(map(len, rows))), others - others.all()])
    used = step == 2 and options.reads_weights
    graph = from_pairs(
        pairs, n, np.array(weights) if used else None, {IGNORED_WEIGHTS: 0} if step == 2 and not used else {}
    )
    if graph.notes.pop(BOTH_WAYS, 0) != graph.n_edges or (len(others) and not graph.n_edges):
        raise InputError("is a METIS file in which some edge is listed from one end only. Export it again.")
    yield graph


def _starts_dgcnn(rows: list[list[str]]) -> bool:
    """Below the number of graphs: a graph's size and label, and nodes as a tag, a degree and that many neighbours."""
    if len(rows) < 3 or len(rows[0]) != 2 or not _is_count(rows[0][0]) or int(rows[0][0]) < 2:
        return False
    n = int(rows[0][0])
    nodes = rows[1 : 1 + n]
    if not all(len(row) > 1 and _is_count(row[1]) and len(row) >= 2 + int(row[1]) for row in nodes):
        return False
    extra = {len(row) - int(row[1]) for row in nodes}
    listed = [value for row in nodes for value in row[2 : 2 + int(row[1])]]
    return len(extra) == 1 and len(listed) > 1 and all(_is_count(value) and int(value) < n for value in listed)


def read_dgcnn(file: File, options: ReadOptions) -> Iterator[Graph]:
    lines = ((line, fields) for line, text in text_lines(file, options.limits) if (fields := text.split()))

    def take(wanted: str) -> tuple[int, list[str]]:
        if found := next(lines, None):
            return found
        raise InputError(f"is DGCNN text that ends before {wanted}, so it is truncated. Copy it again.")

    line, fields = take("the number of graphs")
    for number in range(1, _integers(fields[:1], line)[0] + 1):
        line, fields = take(f"graph {number}")
        n, pairs = check_nodes(_integers(fields[:1], line)[0], options.limits), []
        for node in range(n):
            line, fields = take(f"the end of graph {number}")
            degree = sum(_integers(fields[1:2], line))
            neighbours = _integers(fields[2 : 2 + degree], line)
            if len(fields) < 2 + degree or max(neighbours, default=0) >= n:
                raise LineError(line, f"expected a tag, a degree and that many nodes below {n}. Fix the line.")
            pairs += [(node, other) for other in neighbours]
        graph = from_pairs(np.array(pairs, np.int64), n)
        graph.notes.pop(BOTH_WAYS, None)
        yield graph
    if found := next(lines, None):
        raise LineError(found[0], "follows the last graph that the file declares. Fix the count on the first line.")
