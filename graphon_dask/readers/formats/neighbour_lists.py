"""Lines of a node and its neighbours: adjacency lists, and Cytoscape's SIF, which has a type between them."""

import re
from collections.abc import Iterator

from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.rows import (
    CELL_ERROR,
    DELIMITERS,
    failed_cell,
    is_comment,
    listed_items,
    split,
    trimmed,
)

COLON_LIST = re.compile(r"\w+:(\s[][\w\s,]*)?")
REMARK = re.compile(rf" (?!{CELL_ERROR.pattern})#.*")


def read_sif(file: File, options: ReadOptions) -> Iterator[Graph]:
    return _read(file, options, first_neighbour=2)


def read_adjacency_list(file: File, options: ReadOptions) -> Iterator[Graph]:
    return _read(file, options, first_neighbour=1)


def _read(file: File, options: ReadOptions, first_neighbour: int) -> Iterator[Graph]:
    lines = [(n, text.strip()) for n, text in text_lines(file, options.limits) if not text.startswith(("# ", "#\t"))]
    if first_neighbour == 1:
        lines = [(n, text) for n, text in lines if options.parsing.hash_names or not is_comment(text)]
        lines = lines if options.parsing.hash_names else [(n, REMARK.sub("", text)) for n, text in lines]
    if first_neighbour == 1 and lines and all(COLON_LIST.fullmatch(text) for _, text in lines if text):
        lines = [(n, re.sub(r"[][:,\s]+", " ", text)) for n, text in lines]
    # As in Cytoscape, one tab anywhere makes tabs the delimiter, so that names may hold spaces.
    marks = [mark for mark in "\t;,|" if any(mark in text for _, text in lines)]
    blanks = any(" " in text and not set(marks) & set(text) for _, text in lines)
    delimiter = DELIMITERS.get(options.parsing.delimiter or "") or (
        marks[0] if "\t" in marks or (marks and not blanks) else " "
    )
    rows = [(line, fields) for line, text in lines if (fields := trimmed(split(text, delimiter)))]
    rows = rows[1:] if options.parsing.header in ("names", "size") else rows
    builder = GraphBuilder(options)
    if first_neighbour == 1:
        rows = _plain_lists(rows, builder.notes)
    for line, fields in rows:
        if 1 < len(fields) <= first_neighbour:
            raise LineError(line, "expected a node, a type and more nodes. Fix the line, or pass --format edgelist.")
        node, others = fields[0] if first_neighbour > 1 else fields[0].removesuffix(":"), fields[first_neighbour:]
        for name in [name for name in (node, *others) if name.startswith("#") and CELL_ERROR.fullmatch(name)]:
            raise LineError(line, failed_cell(name))
        builder.numbers.setdefault(node, len(builder.numbers))
        for other in filter(None, others):
            builder.edge(node, other)
    yield builder.graph()


def _plain_lists(rows: list[tuple[int, list[str]]], notes: dict[str, int]) -> list[tuple[int, list[str]]]:
    """Rows of a node and its neighbours, where these stood in one field or after their number."""
    if all(len(fields) <= 2 for _, fields in rows):
        nodes = {fields[0] for _, fields in rows}
        listed = [(line, fields[:1] + listed_items("".join(fields[1:]))) for line, fields in rows]
        before, after = (sum(name in nodes for _, fields in each for name in fields[1:]) for each in (rows, listed))
        return listed if after > before else rows
    if len(rows) > 3 and all(fields[1:2] == [str(len(fields) - 2)] for _, fields in rows):
        notes["the second field of each row read as the number of neighbours"] = 0
        return [(line, fields[:1] + fields[2:]) for line, fields in rows]
    return rows


def read_lgl(file: File, options: ReadOptions) -> Iterator[Graph]:
    """The Large Graph Layout's lists: '# NODE', and then a neighbour and perhaps a weight on each line."""
    builder, node = GraphBuilder(options), None
    for line, text in text_lines(file, options.limits):
        fields = text.lstrip().removeprefix("#").split()
        if text.lstrip().startswith("#") and len(fields) == 1:
            node = fields[0]
            builder.numbers.setdefault(node, len(builder.numbers))
        elif node is not None and 0 < len(fields) <= 2:
            builder.edge(node, *fields)
        elif fields:
            raise LineError(line, "expected '# NODE', or a neighbour and a weight, as in LGL. Fix the line.")
    yield builder.graph()
