"""METIS and DGCNN text: counts, and then a line of neighbours for each node.

Neither has a mark of its own, but each declares enough that no other file passes for it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import decode, text_blocks, text_lines
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.undecided import started

BOTH_WAYS = "edges listed in both directions merged"
METIS_SUFFIXES = (".graph", ".metis")


def self_checked(file: File, head: Head, options: ReadOptions) -> Iterator[Graph] | None:
    """The graphs of a table that proves to be in one of these formats."""
    rows = head.rows
    if head.plain or len(rows) < 2 or head.delimiter not in " \t" or not all(map(_is_count, rows[0])):
        return None
    if len(rows[0]) == 1 and _starts_dgcnn(rows):
        return (graph.changed(origin={"format": "dgcnn"}) for graph in read_dgcnn(file, options))
    lengths, named = {len(row) for row in rows[1:]}, suffix(file) in METIS_SUFFIXES
    if not 2 <= len(rows[0]) <= 4 or not all(_is_count(value) for row in rows for value in row):
        return None
    if lengths == {len(rows[0])} and not named and rows[0][0] != rows[0][1]:
        return None
    graphs = (graph.changed(origin={"format": "metis"}) for graph in read_metis(file, options))
    # Rows of many lengths within the declared nodes are METIS even if the counts are off, and then its fault is told.
    within = all(1 <= int(value) <= int(rows[0][0]) for row in rows[1:] for value in row)
    if len(lengths) > 2 and (named or (within and len(rows) > 4)):
        return graphs
    with suppress(InputError):
        return started(graphs)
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
    for line, text in lines:
        if len(rows) < n:
            rows.append(_integers(text.split(), line)[skip:])
            if len(rows[-1]) % step:
                raise LineError(line, "expected a weight after each neighbour. Fix the line.")
        elif text.strip():
            raise LineError(line, f"is one more than the {n:,} nodes that this METIS file declares. Fix the count.")
    values = np.fromiter(chain.from_iterable(rows), np.int64)
    if len(values) != 2 * size[1] * step:
        raise InputError(
            f"is a METIS file that declares {size[1]:,} edges and lists {len(values) / (2 * step):,.10g}. "
            "Copy it again, or fix the count."
        )
    owners = np.repeat(np.arange(len(rows)), [len(row) // step for row in rows])
    weights = values[1::2] if step == 2 and options.reads_weights else None
    notes = {IGNORED_WEIGHTS: 0} if step == 2 and weights is None else {}
    graph = from_pairs(np.column_stack([owners, values[::step] - 1]), n, weights, notes)
    if graph.notes.pop(BOTH_WAYS, 0) != graph.n_edges:
        raise InputError("is a METIS file in which some edge is listed from one end only. Export it again.")
    yield graph


def _starts_dgcnn(rows: list[list[str]]) -> bool:
    """The number of graphs; a graph's size and label; and nodes as a tag, a degree and that many neighbours."""
    if len(rows) < 4 or len(rows[1]) != 2 or not _is_count(rows[1][0]) or int(rows[1][0]) < 2:
        return False
    n = int(rows[1][0])
    nodes = rows[2 : 2 + n]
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
