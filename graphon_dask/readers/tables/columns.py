"""Columns of node names and numbers, taken from blocks of text."""

from collections.abc import Iterable

import numpy as np

from graphon_dask.kernels import parse
from graphon_dask.kernels.edges import close_gaps, number_by_arrival
from graphon_dask.readers.tables.rows import TRUTHS, as_number, is_number


def as_bytes(block: bytes) -> np.ndarray:
    if not block.endswith(b"\n"):
        raise ValueError("the parsers need a block that ends in a line feed")
    return np.frombuffer(block, np.uint8)


def join(pieces: list[np.ndarray]) -> np.ndarray:
    """Concatenate, emptying `pieces` on the way so that the data is never held twice."""
    if len(pieces) == 1:
        return pieces.pop()
    kind = np.result_type(*{piece.dtype for piece in pieces})
    whole = np.empty((sum(map(len, pieces)), *pieces[0].shape[1:]), kind)
    end = len(whole)
    while pieces:
        piece = pieces.pop()
        whole[end - len(piece) : end] = piece
        end -= len(piece)
    return whole


class IntegerRows:
    """The plain integers that lines begin with, parsed straight into one array. `zeros` counts a next field of 0."""

    def __init__(self, delimiter: str, width: int, expected_bytes: int = 0) -> None:
        self.count = self.zeros = 0
        self._delimiter, self._width = ord(delimiter), width
        self._rows = np.empty((self._most_rows(min(expected_bytes, 2**26)), width), np.int32)

    def _most_rows(self, size: int) -> int:
        # The shortest row has one digit and one separator for each field. Room that stays unused costs no memory.
        return size // (2 * self._width) + 1

    def _move(self, room: int, kind: type) -> None:
        filled, self._rows = self._rows[: self.count], np.empty((room, self._width), kind)
        self._rows[: self.count] = filled

    def add(self, block: bytes) -> int | None:
        """Take a block's rows, or return the offset of its first line of another form."""
        if (needed := self.count + self._most_rows(len(block))) > len(self._rows):
            self._move(needed + self.count, self._rows.dtype.type)
        rows, wide, zeros = parse.integer_rows(as_bytes(block), self._delimiter, self._rows[self.count :])
        if rows < 0:
            return -1 - rows
        if wide:
            self._move(len(self._rows), np.int64)
            return self.add(block)
        self.count, self.zeros = self.count + rows, self.zeros + zeros
        return None

    def finish(self) -> np.ndarray:
        self._rows.resize((self.count, self._width), refcheck=False)
        return self._rows


def rank_ids(ids: np.ndarray) -> np.ndarray:
    """Replace non-negative ids by their ranks, in place. Returns the distinct ids, ascending."""
    flat = ids.reshape(-1)
    largest = int(flat.max(initial=0))
    if flat.dtype == np.int32 and largest < 2 * len(flat) + 2**16:
        return close_gaps(flat, largest)
    distinct = number_by_arrival(flat)
    order = np.argsort(distinct)
    rank = np.empty(len(order), flat.dtype)
    rank[order] = np.arange(len(order))
    flat[:] = rank[flat]
    return distinct[order]


def field_spans(block: bytes, delimiter: str, columns: Iterable[int], hash_names: bool) -> np.ndarray:
    wanted = np.array(list(columns), np.int64)
    text = as_bytes(block)
    spans = np.empty((np.count_nonzero(text == parse.LF) + 1, 2 * len(wanted) + 2), np.int64)
    return spans[: parse.field_spans(text, ord(delimiter), wanted, hash_names, spans)]


def numbers_at(block: bytes, spans: np.ndarray, delimiter: str) -> np.ndarray:
    """The numbers at `spans`, (rows, 2), with NaN for anything else."""
    point = "," if delimiter != "," and b"," in block and b"." not in block else "."
    values = parse.short_decimals(as_bytes(block), np.ascontiguousarray(spans), ord(point))
    rest = np.flatnonzero(np.isnan(values) & (spans[:, 1] > spans[:, 0]))
    values[rest] = [_number(block[start:end]) for start, end in spans[rest].tolist()]
    return values


def _number(field: bytes) -> float:
    try:
        return float(field.replace(b",", b".").replace(b"_", b"?"))
    except ValueError:
        text = field.decode("latin-1")
        return as_number(text) if is_number(text) or text.lower() in TRUTHS else float("nan")


class Names:
    """Numbers names in order of first appearance, across blocks."""

    def __init__(self) -> None:
        self.count = 0
        self._table = np.zeros(64, np.int64)
        self._pool = np.empty(0, np.uint8)
        self._ends = np.zeros(1, np.int64)

    def number(self, block: bytes, spans: np.ndarray) -> np.ndarray:
        """The numbers of the names at `spans`, (names, 2)."""
        most = self.count + len(spans)
        if 2 * most > len(self._table):
            self._table = parse.rehash(self._table, 1 << (2 * most).bit_length())
        self._pool = _with_room(self._pool, int(self._ends[self.count]) + len(block) + len(spans))
        self._ends = _with_room(self._ends, most + 1)
        codes, self.count = parse.intern(
            as_bytes(block), np.ascontiguousarray(spans), self._table, self._pool, self._ends, self.count
        )
        return codes

    def listed(self) -> list[bytes]:
        return self._pool[: self._ends[self.count]].tobytes().split(b"\n")[:-1]


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    return array if len(array) >= size else np.concatenate([array, np.empty(size, array.dtype)])
