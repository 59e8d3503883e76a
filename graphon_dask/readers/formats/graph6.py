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

LINE = re.compile(r"(?:>>(?:graph|digraph|sparse)6<<)?([:&]?)([?-~]*)")


def _size(body: str) -> tuple[int, int]:
    """The number of nodes, and the characters that give it."""
    start, end = (2, 8) if body.startswith("~~") else (1, 4) if body.startswith("~") else (0, 1)
    return sum((ord(char) - 63) << 6 * place for place, char in enumerate(reversed(body[start:end]))), end


def _length(kind: str, body: str) -> int:
    n, used = _size(body)
    return used + -(-(n * n if kind == "&" else n * (n - 1) // 2) // 6)


def is_graph6(line: str) -> bool:
    match = LINE.fullmatch(line)
    return bool(match and match[2] and (match[1] == ":" or len(match[2]) == _length(match[1], match[2])))


def read_graph6(file: File, options: ReadOptions) -> Iterator[Graph]:
    for line, text in text_lines(file, options.limits):
        match = LINE.fullmatch(text.strip())
        if match and not match[1] + match[2]:
            continue
        n, used = _size(match[2]) if match else (0, 0)
        check_nodes(n, options.limits)
        if not match or not is_graph6(match[0]) or len(match[2]) < used:
            raise LineError(line, "is not a whole graph in graph6 or sparse6. Fix the line, or pass --format.")
        values = np.frombuffer(match[2][used:].encode(), np.uint8) - 63
        bits = np.unpackbits(values[:, None], axis=1)[:, 2:].ravel()
        notes = {DIRECTED: 0} if match[1] == "&" else {}
        yield from_pairs({"": _triangle, "&": _square, ":": _sparse}[match[1]](bits, n), n, notes=notes)


def _square(bits: np.ndarray, n: int) -> np.ndarray:
    return np.argwhere(bits[: n * n].reshape(n, n))


def _triangle(bits: np.ndarray, n: int) -> np.ndarray:
    places, starts = np.flatnonzero(bits[: n * (n - 1) // 2]), np.arange(n) * np.arange(-1, n - 1) // 2
    columns = np.searchsorted(starts, places, side="right") - 1
    return np.column_stack([places - starts[columns], columns])


def _sparse(bits: np.ndarray, n: int) -> np.ndarray:
    """Each record is a bit that steps the current node on, and a node to jump to, if later, or else to join."""
    width = max((n - 1).bit_length(), 1)
    records = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
    other = np.zeros(len(records), np.int64)
    for column in records.T[1:]:
        other = 2 * other + column
    steps = np.cumsum(records[:, 0], dtype=np.int64)
    jumped = np.maximum.accumulate(np.r_[0, other - steps])
    current = steps + jumped[:-1]
    return np.column_stack([other, current])[(other <= current) & (current < n)]
