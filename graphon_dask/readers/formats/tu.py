"""TUDataset collections: SET_A.txt lists all edges, SET_graph_indicator.txt each node's graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.options.reading import Limits, Parsing
from graphon_dask.readers.sources.files import File, LineError, Source, errors_located_at
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.columns import IntegerRows, join
from graphon_dask.readers.tables.head import Head


def integer_rows(file: File, width: int, limits: Limits) -> Iterator[np.ndarray]:
    line, delimiter = 1, None
    with errors_located_at(file):
        for block in text_blocks(file, limits):
            delimiter = delimiter or Head(block, Parsing()).delimiter
            rows = IntegerRows(delimiter, width)
            if (at := rows.add(block)) is not None:
                found = decode(block[at : block.index(b"\n", at)])[:80]
                wanted = "two node numbers" if width == 2 else "a whole number"
                raise LineError(line + block.count(b"\n", 0, at), f"expected {wanted}, found {found!r}. Fix the line.")
            yield rows.finish()
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))


def _graphs_of_nodes(source: Source, limits: Limits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The graphs' own numbers, each node's graph counting from 0, and each graph's size."""
    indicator = source.files[1]
    owners = join([np.empty((0, 1), np.int32), *integer_rows(indicator, 1, limits)]).ravel()
    if not len(owners):
        with errors_located_at(indicator):
            raise InputError("lists no nodes. Copy or download it again.")
    return np.unique(owners, return_inverse=True, return_counts=True)


def tu_sizes(source: Source, limits: Limits) -> list[int]:
    return _graphs_of_nodes(source, limits)[2].tolist()


def read_tu(source: Source, limits: Limits, part: int, parts: int) -> Iterator[Graph]:
    """One of `parts` runs of graphs with about equal numbers of nodes. Other graphs' edges are not kept."""
    numbers, owner, sizes = _graphs_of_nodes(source, limits)
    starts = np.cumsum(sizes) - sizes
    first, last = np.searchsorted(starts, np.array([part, part + 1]) * len(owner) / parts)
    within = np.empty(len(owner), np.int32)
    within[np.argsort(owner, kind="stable")] = np.arange(len(owner)) - np.repeat(starts, sizes)
    pieces, graphs, done = [np.empty((0, 2), np.int32)], [np.empty(0, np.int32)], 0
    owner = owner.astype(np.int32)
    for rows in integer_rows(source.files[0], 2, limits):
        rows -= 1
        ends = _owners_of_edges(rows, owner, done)
        done += len(rows)
        mine = (ends >= first) & (ends < last)
        if mine.any():
            pieces.append(within.take(rows if mine.all() else rows[mine]))
            graphs.append(ends[mine])
    pairs, graph_of = join(pieces), join(graphs)
    if (graph_of[1:] < graph_of[:-1]).any():
        order = np.argsort(graph_of, kind="stable")
        pairs, graph_of = pairs[order], graph_of[order]
    cuts = np.searchsorted(graph_of, np.arange(first, last + 1))
    for graph, start, end in zip(range(first, last), cuts, cuts[1:], strict=False):
        name = f"{source.name}/{numbers[graph]}"
        yield from_pairs(pairs[start:end], sizes[graph]).changed(name=name, origin={"format": "tu"})


def _owners_of_edges(rows: np.ndarray, owner: np.ndarray, done: int) -> np.ndarray:
    def fault(bad: Any, cause: str) -> InputError:
        row = int(np.argmax(bad))
        u, v = rows[row] + 1
        return LineError(done + row + 1, f"the edge {u}, {v} {cause}. Check that both files are whole and match.")

    if len(rows) and (rows.min() < 0 or rows.max() >= len(owner)):
        outside = ((rows < 0) | (rows >= len(owner))).any(axis=1)
        raise fault(outside, f"is outside the graph indicator's nodes, 1 to {len(owner)}")
    ends = owner.take(rows)
    if (crossing := ends[:, 0] != ends[:, 1]).any():
        raise fault(crossing, "joins two graphs")
    return ends[:, 0]
