"""Rows of a node's neighbours: adjacency lists, Cytoscape's SIF, LGL, and arrays of nearest neighbours' indices."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.notes import doubt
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

# What fills a row of an index table that has too few neighbours.
PADDING = -1
# These three are rules of thumb. Fewer rows than this say too little to doubt that they are edges.
MIN_INDEX_ROWS = 6
# An index table names nodes up to at least this share of its rows. Most lists of edges have far more rows than nodes.
MIN_REACH = 0.75
# At least this share of nearest neighbours are mutual, and hardly any if the rows are edges.
MIN_MUTUAL_SHARE = 0.3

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


def index_table_graph(array: Any, usual_first_index: int) -> Graph:
    """Build a graph from an array of shape (n_nodes, k) whose row i lists the neighbours of node i.

    A row may list its own node, and be padded with -1. Nodes count from `usual_first_index` unless the values show
    whether they count from 0 or 1.
    """
    if not is_index_table(array):
        raise InputError(
            f"holds an array of shape {array.shape} whose rows do not list neighbours, as different row numbers that "
            "all count from 0 or all from 1. Pad short rows with -1, or leave out --format adjlist."
        )
    notes = {"row i of the array read as the neighbours of node i": UNCOUNTED}
    first_index = _first_index(array)
    if first_index is None:
        first_index = usual_first_index
        notes[doubt(f"no row lists the first or last node, so they are taken to count from {first_index}")] = UNCOUNTED
    first_column = array[:, 0]
    is_shuffled = len(np.unique(first_column)) == len(array) and (first_column[1:] < first_column[:-1]).any()
    if is_shuffled and len(array) >= MIN_INDEX_ROWS:
        notes[doubt("the first column names each node once; if it is the row's own node, sort by it")] = UNCOUNTED
    pairs = _listed_pairs(array, first_index)
    return from_pairs(pairs[pairs[:, 0] != pairs[:, 1]], len(array), None, notes)


def is_index_table(array: Any) -> bool:
    """Whether an array holds only its own row numbers and padding, and most rows name no neighbour twice."""
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "iuf" or not array.size:
        return False
    n_rows = len(array)
    if not ((array >= PADDING) & (array <= n_rows)).all() or (array % 1).any():
        return False
    if (array == 0).any() and (array == n_rows).any():
        return False
    ordered = np.sort(array, axis=1)
    is_repeat = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != PADDING)
    # Some searches pad a row with its own node.
    is_repeat &= ordered[:, 1:] != np.arange(n_rows)[:, None] + (_first_index(array) or 0)
    return bool(is_repeat.any(axis=1).mean() < 0.5)


def resembles_nearest_neighbours(array: Any) -> bool:
    """Whether an index table has the marks of a search for neighbours, which a list of edges has only by chance."""
    if not is_index_table(array) or len(array) < MIN_INDEX_ROWS:
        return False
    n_rows = len(array)
    if (array[:, :2] == PADDING).any():
        return True
    if array.max() < MIN_REACH * (n_rows - 1):
        return False
    # A column of weights stays far below the number of rows.
    last_column = array[:, -1]
    if last_column.max() < n_rows / 2 and not (last_column == PADDING).any():
        return False
    first_index = _first_index(array)
    bases = (0, 1) if first_index is None else (first_index,)
    return any(_has_marks_of_search(array, base) for base in bases)


def _has_marks_of_search(array: np.ndarray, first_index: int) -> bool:
    """Whether all rows list their own node, or none does, or many neighbours are mutual."""
    n_rows = len(array)
    nodes, neighbours = _listed_pairs(array, first_index).T
    is_own = nodes == neighbours
    if len(np.unique(nodes[is_own])) == n_rows:
        return True
    # Edges are often sorted by their first node, and neighbours never are.
    if (array[1:, 0] >= array[:-1, 0]).all():
        return False
    if not is_own.any():
        return True
    is_mutual = np.isin(nodes * n_rows + neighbours, neighbours * n_rows + nodes)
    return bool(is_mutual[~is_own].mean() >= MIN_MUTUAL_SHARE)


def _first_index(array: np.ndarray) -> int | None:
    """Whether an index table counts from 0 or from 1, or None if its values allow both."""
    if (array == 0).any():
        return 0
    if (array == len(array)).any():
        return 1
    return None


def _listed_pairs(array: np.ndarray, first_index: int) -> np.ndarray:
    """Each row's number beside each node that it lists, both counted from 0, of shape (n_pairs, 2)."""
    rows, columns = np.nonzero(array != PADDING)
    return np.column_stack([rows, array[rows, columns].astype(np.int64) - first_index])
