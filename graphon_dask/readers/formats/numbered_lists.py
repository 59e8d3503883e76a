"""METIS and DGCNN text: counts, and then a line of neighbours for each node.

Neither has a signature, but each declares enough counts that no other file passes for it.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import read_first_eagerly
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.formats.integers import MAX_ID_DIGITS
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import decode, text_blocks, text_lines
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import as_number, is_number

BOTH_DIRECTIONS_NOTE = "edges listed in both directions merged"
METIS_SUFFIXES = (".graph", ".metis")


class _MetisHeader(NamedTuple):
    n_nodes: int
    n_edges: int
    n_node_fields: int  # a node's size and weights, which come before its neighbours
    has_edge_weights: bool


def try_metis_or_dgcnn(file: File, head: Head, options: ReadOptions) -> Iterator[Graph] | None:
    """Read a table as METIS or DGCNN text if it proves to be one of them. Otherwise return None."""
    if len(head.lines) < 2:
        return None
    first_row = head.lines[0].text.split()
    if not 1 <= len(first_row) <= 4 or not all(map(_is_integer, first_row)):
        return None
    counts = [int(field) for field in first_row]
    # Rows of one length are METIS only for a regular graph, where nodes times degree is twice the edges.
    if head.plain and counts[0] * len(counts) != 2 * counts[1]:
        return None
    rows = [line.text.split() for line in head.lines[1:]]
    if len(counts) == 1:
        return _try_dgcnn(file, counts[0], rows, options)
    return _try_metis(file, counts[0], rows, options)


def _try_dgcnn(file: File, n_graphs: int, rows: list[list[str]], options: ReadOptions) -> Iterator[Graph] | None:
    """The file's graphs if it is DGCNN text. `rows` are the first few below the number of graphs."""
    graphs = (graph.changed(origin={"format": "dgcnn"}) for graph in read_dgcnn(file, options))
    if _starts_dgcnn_graph(rows):
        return graphs
    # A first graph with no edges proves nothing, so then the whole file must be read without an error.
    first_node_is_isolated = len(rows) > 3 and rows[1][1:2] == ["0"]
    if first_node_is_isolated and n_graphs > 1:
        with suppress(InputError):
            return iter(list(graphs))
    return None


def _try_metis(file: File, n_nodes: int, rows: list[list[str]], options: ReadOptions) -> Iterator[Graph] | None:
    """The file's graph if it is METIS. `rows` are the first few below the counts."""
    fields = [field for row in rows for field in row]
    if not all(map(is_number, fields)):
        return None
    graphs = (graph.changed(origin={"format": "metis"}) for graph in read_metis(file, options))
    # Rows of many lengths that name only declared nodes are METIS even if the counts are off, which is then reported.
    is_ragged = len(set(map(len, rows))) > 2
    names_declared_nodes = all(_is_integer(field) and 1 <= int(field) <= n_nodes for field in fields)
    if is_ragged and (suffix(file) in METIS_SUFFIXES or (names_declared_nodes and len(rows) > 3)):
        return graphs
    if 2 < len(rows) <= n_nodes:
        with suppress(InputError):
            return read_first_eagerly(graphs)
    return None


def _is_integer(field: str) -> bool:
    """Whether a field is a whole number, with no sign, that fits 64 bits."""
    return field.isascii() and field.isdecimal() and len(field) <= MAX_ID_DIGITS


def _parse_integers(fields: list[str], line: int) -> list[int]:
    if fields and not (_is_integer(max(fields, key=len)) and "".join(fields).isdecimal()):
        raise LineError(line, f"expected whole numbers, found {' '.join(fields)[:80]!r}. Fix the line.")
    return list(map(int, fields))


def _metis_lines(file: File, options: ReadOptions) -> Iterator[tuple[int, str]]:
    """The numbered lines that are not comments. Empty ones are kept, since they stand for isolated nodes."""
    lines = (text for block in text_blocks(file, options.limits) for text in decode(block).split("\n")[:-1])
    return ((number, text) for number, text in enumerate(lines, 1) if not text.lstrip().startswith("%"))


def _read_metis_header(lines: Iterator[tuple[int, str]], options: ReadOptions) -> _MetisHeader:
    """Consume the lines up to 'NODES EDGES [FORMAT [WEIGHTS_PER_NODE]]'."""
    line, text = next(((line, text) for line, text in lines if text.strip()), (1, ""))
    numbers = _parse_integers(text.split(), line)
    format_digits = f"{numbers[2]:03}" if len(numbers) > 2 else "000"
    if not 2 <= len(numbers) <= 4 or len(format_digits) > 3 or set(format_digits) - set("01"):
        raise LineError(line, "a METIS file starts with 'NODES EDGES', and perhaps a format. Fix the line.")
    has_node_sizes, has_node_weights, has_edge_weights = (digit == "1" for digit in format_digits)
    n_node_fields = 1 if has_node_sizes else 0
    if has_node_weights:
        n_node_fields += numbers[3] if len(numbers) > 3 else 1
    return _MetisHeader(check_nodes(numbers[0], options.limits), numbers[1], n_node_fields, has_edge_weights)


def read_metis(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the one graph of a METIS file, in which each edge must be listed from both of its nodes."""
    lines = _metis_lines(file, options)
    header = _read_metis_header(lines, options)
    rows: list[list[int]] = []
    weights: list[float] = []
    for line, text in lines:
        if len(rows) >= header.n_nodes:
            if text.strip():
                raise LineError(
                    line, f"is one more than the {header.n_nodes:,} nodes that this METIS file declares. Fix the count."
                )
            continue
        fields = text.split()[header.n_node_fields :]
        if header.has_edge_weights:
            if len(fields) % 2 or not all(map(is_number, fields[1::2])):
                raise LineError(line, "expected a weight after each neighbour. Fix the line.")
            rows.append(_parse_integers(fields[::2], line))
            weights += map(as_number, fields[1::2])
        else:
            rows.append(_parse_integers(fields, line))

    targets = np.fromiter(chain.from_iterable(rows), np.int64)
    # Some programs count each edge from both of its nodes, and some number the nodes from 0.
    if len(targets) not in (2 * header.n_edges, header.n_edges):
        raise InputError(
            f"is a METIS file that declares {header.n_edges:,} edges and lists {len(targets) // 2:,}. "
            "Copy it again, or fix the count."
        )
    first_node = 1 if targets.all() else 0
    sources = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    pairs = np.column_stack([sources, targets - first_node])
    if not header.has_edge_weights:
        graph = from_pairs(pairs, header.n_nodes)
    elif options.reads_weights:
        graph = from_pairs(pairs, header.n_nodes, np.array(weights))
    else:
        graph = from_pairs(pairs, header.n_nodes, notes={IGNORED_WEIGHTS: 0})
    n_listed_twice = graph.notes.pop(BOTH_DIRECTIONS_NOTE, 0)
    if n_listed_twice != graph.n_edges or (len(targets) and not graph.n_edges):
        raise InputError("is a METIS file in which some edge is listed from one end only. Export it again.")
    yield graph


def _starts_dgcnn_graph(rows: list[list[str]]) -> bool:
    """Whether rows give a graph's size and label, and then nodes as a tag, a degree and that many neighbours."""
    if len(rows) < 3 or len(rows[0]) != 2 or not _is_integer(rows[0][0]):
        return False
    n_nodes = int(rows[0][0])
    if n_nodes < 2:
        return False
    neighbours = []
    feature_counts = set()
    for row in rows[1 : 1 + n_nodes]:
        if len(row) < 2 or not _is_integer(row[1]):
            return False
        end = 2 + int(row[1])
        if len(row) < end:
            return False
        neighbours += row[2:end]
        feature_counts.add(len(row) - end)
    if len(feature_counts) != 1 or len(neighbours) < 2:
        return False
    return all(_is_integer(field) and int(field) < n_nodes for field in neighbours)


def read_dgcnn(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read DGCNN text: the number of graphs, and for each a line with its size and then a line for each node."""
    rows = ((line, fields) for line, text in text_lines(file, options.limits) if (fields := text.split()))

    def next_row(expected: str) -> tuple[int, list[str]]:
        row = next(rows, None)
        if row is None:
            raise InputError(f"is DGCNN text that ends before {expected}, so it is truncated. Copy it again.")
        return row

    def next_count(expected: str) -> int:
        line, fields = next_row(expected)
        return _parse_integers(fields[:1], line)[0]

    n_graphs = next_count("the number of graphs")
    for number in range(1, n_graphs + 1):
        n_nodes = check_nodes(next_count(f"graph {number}"), options.limits)
        pairs = []
        for node in range(n_nodes):
            line, fields = next_row(f"the end of graph {number}")
            degree = _parse_integers(fields[1:2], line)[0] if len(fields) > 1 else 0
            neighbours = _parse_integers(fields[2 : 2 + degree], line)
            if len(fields) < 2 + degree or max(neighbours, default=0) >= n_nodes:
                raise LineError(line, f"expected a tag, a degree and that many nodes below {n_nodes}. Fix the line.")
            pairs += [(node, neighbour) for neighbour in neighbours]
        graph = from_pairs(np.array(pairs, np.int64), n_nodes)
        graph.notes.pop(BOTH_DIRECTIONS_NOTE, None)
        yield graph
    surplus_row = next(rows, None)
    if surplus_row is not None:
        line, _ = surplus_row
        raise LineError(line, "follows the last graph that the file declares. Fix the count on the first line.")
