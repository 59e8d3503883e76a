"""TUDataset collections: SET_A.txt lists all edges, SET_graph_indicator.txt each node's graph."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.options.reading import Limits, Parsing
from graphon_dask.readers.sources.files import File, LineError, Source, errors_located_at
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.fields import IntegerRows, join
from graphon_dask.readers.tables.head import Head


class _GraphIndicator(NamedTuple):
    """Which graph each node of a collection belongs to."""

    graph_ids: np.ndarray  # (n_graphs,), as the file numbers them
    graph_of_node: np.ndarray  # (n_nodes,), counting from 0
    sizes: np.ndarray  # (n_graphs,)


def _integer_blocks(file: File, width: int, limits: Limits) -> Iterator[np.ndarray]:
    """Read a text file of whole numbers block by block, as arrays of shape (n_rows, width)."""
    first_line = 1
    delimiter = None
    with errors_located_at(file):
        for block in text_blocks(file, limits):
            delimiter = delimiter or Head(block, Parsing()).delimiter
            rows = IntegerRows(delimiter, width)
            bad_offset = rows.add(block)
            if bad_offset is not None:
                line = first_line + block.count(b"\n", 0, bad_offset)
                text = decode(block[bad_offset : block.index(b"\n", bad_offset)])
                expected = "two node numbers" if width == 2 else "a whole number"
                raise LineError(line, f"expected {expected}, found {text[:80]!r}. Fix the line.")
            yield rows.finish()
            first_line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def integer_table(file: File, width: int, limits: Limits) -> np.ndarray:
    """Read a text file of whole numbers into an array of shape (n_rows, width)."""
    return join([np.empty((0, width), np.int32), *_integer_blocks(file, width, limits)])


def _read_indicator(source: Source, limits: Limits) -> _GraphIndicator:
    file = source.files[1]
    graph_id_of_node = integer_table(file, 1, limits).ravel()
    if not len(graph_id_of_node):
        with errors_located_at(file):
            raise InputError("lists no nodes. Copy or download it again.")
    graph_ids, graph_of_node, sizes = np.unique(graph_id_of_node, return_inverse=True, return_counts=True)
    return _GraphIndicator(graph_ids, graph_of_node.astype(np.int32), sizes)


def tu_sizes(source: Source, limits: Limits) -> list[int]:
    """The number of nodes of each graph. The edges are not read."""
    return _read_indicator(source, limits).sizes.tolist()


def read_tu(source: Source, limits: Limits, part: int, parts: int) -> Iterator[Graph]:
    """Read one part of a TUDataset collection.

    The graphs are divided into `parts` runs with about equal numbers of nodes. Edges of other runs are not kept.
    """
    graph_ids, graph_of_node, sizes = _read_indicator(source, limits)
    n_nodes = len(graph_of_node)
    first_nodes = np.cumsum(sizes) - sizes
    first, stop = np.searchsorted(first_nodes, np.array([part, part + 1]) * n_nodes / parts)
    index_in_graph = np.empty(n_nodes, np.int32)
    index_in_graph[np.argsort(graph_of_node, kind="stable")] = np.arange(n_nodes) - np.repeat(first_nodes, sizes)

    pair_blocks = [np.empty((0, 2), np.int32)]
    graph_blocks = [np.empty(0, np.int32)]
    rows_read = 0
    for rows in _integer_blocks(source.files[0], 2, limits):
        rows -= 1
        graph_of_row = _graphs_of_edges(rows, graph_of_node, rows_read)
        rows_read += len(rows)
        in_part = (graph_of_row >= first) & (graph_of_row < stop)
        if in_part.any():
            pair_blocks.append(index_in_graph.take(rows if in_part.all() else rows[in_part]))
            graph_blocks.append(graph_of_row[in_part])
    pairs = join(pair_blocks)
    graph_of_pair = join(graph_blocks)

    if (graph_of_pair[1:] < graph_of_pair[:-1]).any():
        order = np.argsort(graph_of_pair, kind="stable")
        pairs = pairs[order]
        graph_of_pair = graph_of_pair[order]
    bounds = np.searchsorted(graph_of_pair, np.arange(first, stop + 1))
    for index, (start, end) in enumerate(pairwise(bounds), first):
        graph = from_pairs(pairs[start:end], sizes[index])
        yield graph.changed(name=f"{source.name}/{graph_ids[index]}", origin={"format": "tu"})


def _graphs_of_edges(pairs: np.ndarray, graph_of_node: np.ndarray, rows_before: int) -> np.ndarray:
    """The graph that each edge lies in. Raises if an edge names an unknown node, or joins two graphs."""

    def first_error(is_bad: Any, cause: str) -> InputError:
        row = int(np.argmax(is_bad))
        u, v = pairs[row] + 1
        line = rows_before + row + 1
        return LineError(line, f"the edge {u}, {v} {cause}. Check that both files are whole and match.")

    n_nodes = len(graph_of_node)
    if len(pairs) and (pairs.min() < 0 or pairs.max() >= n_nodes):
        is_outside = ((pairs < 0) | (pairs >= n_nodes)).any(axis=1)
        raise first_error(is_outside, f"is outside the graph indicator's nodes, 1 to {n_nodes}")
    source_graphs, target_graphs = graph_of_node.take(pairs).T
    is_crossing = source_graphs != target_graphs
    if is_crossing.any():
        raise first_error(is_crossing, "joins two graphs")
    return source_graphs
