"""graph6, digraph6 and sparse6: a graph a line, six bits a character."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines

LINE = re.compile(r"(?:>>(?:graph|digraph|sparse)6<<)?(?P<prefix>[:&]?)(?P<body>[?-~]*)")
# The prefixes of the two variants. Plain graph6 has none.
DIGRAPH6 = "&"
SPARSE6 = ":"
ZERO = ord("?")  # the character whose six bits are all 0


def _decode_size(body: str) -> tuple[int, int]:
    """The number of nodes, and how many characters at the start of the body encode it."""
    if body.startswith("~~"):
        start, end = 2, 8
    elif body.startswith("~"):
        start, end = 1, 4
    else:
        start, end = 0, 1
    n_nodes = 0
    for character in body[start:end]:
        n_nodes = 64 * n_nodes + ord(character) - ZERO
    return n_nodes, end


def is_graph6(line: str) -> bool:
    """Whether a line is a graph in one of the three formats. Only in sparse6 may it have any length."""
    match = LINE.fullmatch(line)
    if not match or not match["body"]:
        return False
    if match["prefix"] == SPARSE6:
        return True
    n, size_length = _decode_size(match["body"])
    n_bits = n * n if match["prefix"] == DIGRAPH6 else n * (n - 1) // 2
    return len(match["body"]) == size_length + (n_bits + 5) // 6


def read_graph6(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read a graph from each line that is not empty."""
    malformed = "is not a whole graph in graph6 or sparse6. Fix the line, or pass --format."
    for line, text in text_lines(file, options.limits):
        match = LINE.fullmatch(text.strip())
        if not match:
            raise LineError(line, malformed)
        prefix, body = match.groups()
        if not prefix and not body:
            continue
        n_nodes, size_length = _decode_size(body)
        check_nodes(n_nodes, options.limits)
        if not is_graph6(match[0]) or len(body) < size_length:
            raise LineError(line, malformed)
        values = np.frombuffer(body[size_length:].encode(), np.uint8) - ZERO
        bits = np.unpackbits(values[:, None], axis=1)[:, 2:].ravel()
        if prefix == DIGRAPH6:
            yield from_pairs(_digraph6_pairs(bits, n_nodes), n_nodes, notes={DIRECTED: 0})
        elif prefix == SPARSE6:
            yield from_pairs(_sparse6_pairs(bits, n_nodes), n_nodes)
        else:
            yield from_pairs(_graph6_pairs(bits, n_nodes), n_nodes)


def _digraph6_pairs(bits: np.ndarray, n: int) -> np.ndarray:
    """Decode the whole adjacency matrix, row by row."""
    return np.argwhere(bits[: n * n].reshape(n, n))


def _graph6_pairs(bits: np.ndarray, n: int) -> np.ndarray:
    """Decode the upper triangle of the adjacency matrix, column by column."""
    set_bits = np.flatnonzero(bits[: n * (n - 1) // 2])
    column_starts = np.arange(n) * np.arange(-1, n - 1) // 2
    columns = np.searchsorted(column_starts, set_bits, side="right") - 1
    rows = set_bits - column_starts[columns]
    return np.column_stack([rows, columns])


def _sparse6_pairs(bits: np.ndarray, n: int) -> np.ndarray:
    """Decode records of one bit and a node number.

    The bit is added to the current node. If the record's node is then greater, it becomes the current node.
    Otherwise the two are joined by an edge.
    """
    record_length = 1 + max((n - 1).bit_length(), 1)
    records = bits[: len(bits) - len(bits) % record_length].reshape(-1, record_length)
    other = np.zeros(len(records), np.int64)
    for column in records.T[1:]:
        other = 2 * other + column
    steps = np.cumsum(records[:, 0], dtype=np.int64)
    total_jumps = np.maximum.accumulate(np.r_[0, other - steps])
    current = steps + total_jumps[:-1]
    is_edge = (other <= current) & (current < n)
    return np.column_stack([other, current])[is_edge]
