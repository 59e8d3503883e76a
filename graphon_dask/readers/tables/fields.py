"""The fields of blocks of text, as arrays of numbers and of names."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from graphon_dask.kernels.edges import close_gaps, number_by_arrival
from graphon_dask.kernels.jit import read_only
from graphon_dask.kernels.reading import parse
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
    """Replace ids by their ranks, in place. Returns the distinct ids, ascending."""
    flat = ids.reshape(-1)
    largest = int(flat.max(initial=0))
    are_dense = largest < 2 * len(flat) + 2**16 and flat.min(initial=0) >= 0
    if flat.dtype == np.int32 and are_dense:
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


@dataclass(frozen=True)
class Texts:
    """Some texts, held without an object for each. Text i is `pool[spans[i, 0] : spans[i, 1]]`."""

    pool: np.ndarray
    spans: np.ndarray

    @classmethod
    def of(cls, texts: list[bytes]) -> "Texts":
        lengths = np.array([len(text) for text in texts], np.int64)
        ends = np.cumsum(lengths)
        return cls(np.frombuffer(b"".join(texts), np.uint8), np.column_stack([ends - lengths, ends]))

    def __reduce__(self) -> tuple:
        # As lines and their lengths, since the spans would take more room than most names do.
        lengths = self.lengths
        return _from_lines, (self.packed().pool, lengths.astype(np.min_scalar_type(lengths.max(initial=0))))

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def lengths(self) -> np.ndarray:
        return self.spans[:, 1] - self.spans[:, 0]

    @property
    def n_bytes(self) -> int:
        return self.pool.nbytes + self.spans.nbytes

    def take(self, indices: np.ndarray) -> "Texts":
        return Texts(self.pool, self.spans.take(indices, axis=0))

    def packed(self) -> "Texts":
        """The same texts in a pool of their own, each followed by a line feed."""
        lengths = self.lengths
        pool = np.empty(int(lengths.sum()) + len(self), np.uint8)
        parse.copy_as_lines(read_only(self.pool), np.ascontiguousarray(self.spans), pool)
        return _from_lines(pool, lengths)

    def tolist(self) -> list[bytes]:
        packed = self.packed()
        lines = packed.pool.tobytes()
        texts = lines.split(b"\n")[:-1]
        if len(texts) == len(self):
            return texts
        # Some text holds a line feed.
        return [lines[start:end] for start, end in packed.spans.tolist()]

    def numbers(self) -> np.ndarray:
        """The value of each text, with NaN for one that is no number."""
        packed = self.packed()
        return numbers_at(packed.pool.tobytes() + b"\n", packed.spans, delimiter="\n")

    def find(self, text: bytes) -> int | None:
        """The index of a text, or None if it is not among these."""
        candidates = np.flatnonzero(self.lengths == len(text))
        for offset, byte in enumerate(text):
            if not len(candidates):
                break
            candidates = candidates[self.pool[self.spans[candidates, 0] + offset] == byte]
        return int(candidates[0]) if len(candidates) else None


def _from_lines(pool: np.ndarray, lengths: np.ndarray) -> Texts:
    """The texts of these lengths that fill a pool, each followed by a line feed."""
    ends = np.cumsum(lengths.astype(np.int64) + 1) - 1
    return Texts(pool, np.column_stack([ends - lengths.astype(np.int64), ends]))


class Names:
    """Numbers names in order of first appearance, across blocks."""

    def __init__(self) -> None:
        self.count = 0
        self._table = np.zeros(64, np.int64)
        self._pool = np.empty(0, np.uint8)
        self._ends = np.zeros(1, np.int64)

    def number(self, names: Texts) -> np.ndarray:
        """Return the number of each of these names."""
        most = self.count + len(names)
        if 2 * most > len(self._table):
            self._table = parse.rehash(self._table, 1 << (2 * most).bit_length())
        self._pool = _with_room(self._pool, int(self._ends[self.count] + names.lengths.sum()) + len(names))
        self._ends = _with_room(self._ends, most + 1)
        codes, self.count = parse.intern(
            read_only(names.pool), np.ascontiguousarray(names.spans), self._table, self._pool, self._ends, self.count
        )
        return codes

    def texts(self) -> Texts:
        """The distinct names so far, by their numbers."""
        ends = self._ends[: self.count + 1]
        return Texts(self._pool[: ends[-1]].copy(), np.column_stack([ends[:-1], ends[1:] - 1]))


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    return array if len(array) >= size else np.concatenate([array, np.empty(size, array.dtype)])
