"""Lines of a node and its neighbours: adjacency lists, and Cytoscape's SIF, which has a type between them."""

from collections.abc import Iterator

from graphon_dask.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.rows import CELL_ERROR, DELIMITERS, Head, failed_cell, is_number, split, trimmed


def looks_like_sif(head: Head) -> bool:
    """Whether the second column is a few words that are never nodes, and the third is nodes."""
    rows = [row for row in head.rows if len(row) > 1]
    if len(rows) < 2 or any(len(row) == 2 for row in rows):
        return False
    first, kinds, third = ({row[i] for row in rows} for i in range(3))
    if any(map(is_number, kinds)) or kinds & (first | third) or len(kinds) > max(1, len(rows) // 3):
        return False
    return all(map(is_number, first)) == all(map(is_number, third)) and len(third) > len(kinds)


def read_sif(file: File, options: ReadOptions) -> Iterator[Graph]:
    return _read(file, options, first_neighbour=2)


def read_adjacency_list(file: File, options: ReadOptions) -> Iterator[Graph]:
    return _read(file, options, first_neighbour=1)


def _read(file: File, options: ReadOptions, first_neighbour: int) -> Iterator[Graph]:
    lines = [(n, text.strip()) for n, text in text_lines(file, options.limits) if not text.startswith(("# ", "#\t"))]
    for line, text in lines:
        if error := CELL_ERROR.search(text):
            raise LineError(line, failed_cell(error[0]))
    if first_neighbour == 1:
        lines = [(n, text.partition(" #")[0]) for n, text in lines if not text.startswith("#")]
    # As in Cytoscape, one tab anywhere makes tabs the delimiter, so that names may hold spaces.
    marks = [mark for mark in "\t;," if any(mark in text for _, text in lines)]
    blanks = any(" " in text and not set(marks) & set(text) for _, text in lines)
    delimiter = DELIMITERS.get(options.parsing.delimiter or "") or (
        marks[0] if "\t" in marks or (marks and not blanks) else " "
    )
    builder = GraphBuilder(options)
    for line, text in lines:
        if fields := trimmed(split(text, delimiter)):
            if 1 < len(fields) <= first_neighbour:
                raise LineError(
                    line, "expected a node, a type and more nodes. Fix the line, or pass --format edgelist."
                )
            node = fields[0] if first_neighbour > 1 else fields[0].removesuffix(":")
            builder.numbers.setdefault(node, len(builder.numbers))
            for other in filter(None, fields[first_neighbour:]):
                builder.edge(node, other)
    yield builder.graph()
