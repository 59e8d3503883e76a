"""Lines of a node and its neighbours: adjacency lists, and Cytoscape's SIF, which has a type between them."""

import re
from collections.abc import Iterator

from graphon_dask.graphs.graph import UNCOUNTED, Graph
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

# A line such as "a: b c" or "a: [b, c]".
COLON_LIST = re.compile(r"\w+:(\s[][\w\s,]*)?")
TRAILING_COMMENT = re.compile(rf" (?!{CELL_ERROR.pattern})#.*")

# A line's number, with its text or with its fields.
NumberedText = tuple[int, str]
NumberedRow = tuple[int, list[str]]


def read_sif(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read lines of a node, a type of interaction, and neighbours."""
    builder = GraphBuilder(options)
    for line, fields in _split_lines(_read_lines(file, options), options):
        if len(fields) == 2:
            raise LineError(line, "expected a node, a type and more nodes. Fix the line, or pass --format edgelist.")
        _add_neighbours(builder, fields[0], fields[2:], line)
    yield builder.graph()


def read_adjacency_list(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read lines of a node and its neighbours."""
    lines = _read_lines(file, options)
    if not options.parsing.hash_names:
        lines = [(line, TRAILING_COMMENT.sub("", text)) for line, text in lines if not is_comment(text)]
    if all(COLON_LIST.fullmatch(text) for _, text in lines if text):
        lines = [(line, re.sub(r"[][:,\s]+", " ", text)) for line, text in lines]
    builder = GraphBuilder(options)
    for line, fields in _normalize_rows(_split_lines(lines, options), builder.notes):
        _add_neighbours(builder, fields[0].removesuffix(":"), fields[1:], line)
    yield builder.graph()


def _read_lines(file: File, options: ReadOptions) -> list[NumberedText]:
    """The stripped lines, less those that start with # and a blank."""
    lines = text_lines(file, options.limits)
    return [(line, text.strip()) for line, text in lines if not text.startswith(("# ", "#\t"))]


def _split_lines(lines: list[NumberedText], options: ReadOptions) -> list[NumberedRow]:
    """Split lines into fields. Empty lines, and a header if the options declare one, are left out."""
    delimiter = DELIMITERS.get(options.parsing.delimiter or "") or _guess_delimiter(lines)
    rows = [(line, fields) for line, text in lines if (fields := trimmed(split(text, delimiter)))]
    if options.parsing.header in ("names", "size"):
        return rows[1:]
    return rows


def _guess_delimiter(lines: list[NumberedText]) -> str:
    """A tab if there is any. Otherwise punctuation, unless some line is divided by spaces alone."""
    # As in Cytoscape, one tab anywhere makes tabs the delimiter, so that names may hold spaces.
    if any("\t" in text for _, text in lines):
        return "\t"
    marks = [mark for mark in ";,|" if any(mark in text for _, text in lines)]
    if not marks or any(" " in text and set(marks).isdisjoint(text) for _, text in lines):
        return " "
    return marks[0]


def _add_neighbours(builder: GraphBuilder, node: str, neighbours: list[str], line: int) -> None:
    for name in (node, *neighbours):
        if name.startswith("#") and CELL_ERROR.fullmatch(name):
            raise LineError(line, failed_cell(name))
    builder.numbers.setdefault(node, len(builder.numbers))
    for neighbour in neighbours:
        if neighbour:
            builder.edge(node, neighbour)


def _normalize_rows(rows: list[NumberedRow], notes: dict[str, int]) -> list[NumberedRow]:
    """Rewrite rows whose neighbours share one field, or follow their count, as a node and a field a neighbour."""
    if all(len(fields) <= 2 for _, fields in rows):
        unpacked = [(line, fields[:1] + listed_items("".join(fields[1:]))) for line, fields in rows]
        if _count_known_neighbours(unpacked) > _count_known_neighbours(rows):
            return unpacked
        return rows
    # In three rows or fewer, the second fields could match the counts by chance.
    if len(rows) > 3 and all(fields[1:2] == [str(len(fields) - 2)] for _, fields in rows):
        notes["the second field of each row read as the number of neighbours"] = UNCOUNTED
        return [(line, fields[:1] + fields[2:]) for line, fields in rows]
    return rows


def _count_known_neighbours(rows: list[NumberedRow]) -> int:
    """How many of the listed neighbours also start a row."""
    nodes = {fields[0] for _, fields in rows}
    return sum(name in nodes for _, fields in rows for name in fields[1:])


def read_lgl(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the Large Graph Layout's lists: '# NODE', and then a neighbour and perhaps a weight on each line."""
    builder = GraphBuilder(options)
    node = None
    for line, text in text_lines(file, options.limits):
        text = text.lstrip()
        fields = text.removeprefix("#").split()
        if not fields:
            continue
        if text.startswith("#") and len(fields) == 1:
            node = fields[0]
            builder.numbers.setdefault(node, len(builder.numbers))
        elif node is not None and len(fields) <= 2:
            builder.edge(node, *fields)
        else:
            raise LineError(line, "expected '# NODE', or a neighbour and a weight, as in LGL. Fix the line.")
    yield builder.graph()
