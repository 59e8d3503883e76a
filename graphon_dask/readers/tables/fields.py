"""The fields of blocks of text, as arrays of numbers and of names."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.kernels.jit import read_only
from graphon_dask.kernels.reading import decimals, integers, parse
from graphon_dask.kernels.reading import names as name_kernels
from graphon_dask.readers.tables.rows import TRUTHS, as_number, is_number

MOST_INT32 = 2**31 - 1
# Names are numbered so many at a time. The table must have room in case all are new, and should stay in the cache.
NAMES_AT_ONCE = 2**14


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
    """The plain integers that lines begin with, parsed into one array. `zeros` counts a next field of 0."""

    def __init__(self, delimiter: str, width: int, expected_bytes: int = 0) -> None:
        self.count = 0
        self.zeros = 0
        self._delimiter = ord(delimiter)
        self._width = width
        self._rows = np.empty((self._most_rows(min(expected_bytes, 2**26)), width), np.int32)

    def _most_rows(self, size: int) -> int:
        # The shortest row has one digit and one separator for each field. Room that stays unused costs no memory.
        return size // (2 * self._width) + 1

    def _move(self, room: int, kind: type) -> None:
        filled = self._rows[: self.count]
        self._rows = np.empty((room, self._width), kind)
        self._rows[: self.count] = filled

    def add(self, block: bytes) -> int | None:
        """Take a block's rows, or return the offset of its first line of another form."""
        text = as_bytes(block)
        if (needed := self.count + self._most_rows(len(text))) > len(self._rows):
            self._move(needed + self.count, self._rows.dtype.type)
        offset = 0
        if self._width == 2 and self._rows.dtype == np.int32:
            offset, n_rows = integers.short_pairs(text, self._delimiter, self._rows[self.count :])
            self.count += n_rows
        if offset == len(text):
            return None

        rows = np.empty((self._most_rows(len(text) - offset), self._width), np.int64)
        n_rows, n_zeros = integers.integer_rows(text[offset:], self._delimiter, rows)
        if n_rows < 0:
            return offset - 1 - n_rows
        if self._rows.dtype == np.int32 and rows[:n_rows].max(initial=0) > MOST_INT32:
            self._move(len(self._rows), np.int64)
        self._rows[self.count : self.count + n_rows] = rows[:n_rows]
        self.count += n_rows
        self.zeros += n_zeros
        return None

    def finish(self) -> np.ndarray:
        self._rows.resize((self.count, self._width), refcheck=False)
        return self._rows


class Fields:
    """Where the fields of some columns lie in each row of a block. The first two columns are the endpoints.

    Attributes
    ----------
    ends : array of shape (2 n_rows, 2)
        The start and the end of each row's source, and then of its target.
    line_starts, n_fields : arrays of shape (n_rows,)
        A row with an open quote has -1 fields.
    has_fault : bool
        Whether any row has an open quote, or lacks an endpoint.
    """

    def __init__(self, block: bytes, delimiter: str, columns: list[int], hash_names: bool) -> None:
        text = as_bytes(block)
        n_lines = parse.count_separators(text, parse.LF)
        of_line = np.empty((max(columns) + 1, 2), np.int64)
        ends = np.empty((n_lines, 2, 2), np.int64)
        others = np.empty((len(columns) - 2, n_lines, 2), np.int64)
        lines = np.empty((2, n_lines), np.int64)
        n_rows, self.has_fault = parse.field_spans(
            text, ord(delimiter), np.array(columns, np.int64), hash_names, of_line, ends, others, lines
        )
        self.ends = ends[:n_rows].reshape(-1, 2)
        self.line_starts, self.n_fields = lines[:, :n_rows]
        self._spans = dict(zip(columns, [self.ends[::2], self.ends[1::2], *others[:, :n_rows]], strict=True))

    def spans(self, column: int) -> np.ndarray:
        """The start and the end of the column's field in each row."""
        return self._spans[column]

    def is_empty(self, column: int) -> np.ndarray:
        spans = self.spans(column)
        return spans[:, 0] == spans[:, 1]


def plain_decimals(block: bytes, spans: np.ndarray, delimiter: str) -> np.ndarray:
    """The numbers at `spans`, (fields, 2), that a kernel can parse, with NaN for any other field."""
    point = "," if delimiter != "," and b"." not in block and b"," in block else "."
    return decimals.decimals_at(as_bytes(block), np.ascontiguousarray(spans), ord(point))


def numbers_at(block: bytes, spans: np.ndarray, delimiter: str) -> np.ndarray:
    """The numbers at `spans`, (fields, 2), with NaN for anything else."""
    values = plain_decimals(block, spans, delimiter)
    rest = np.flatnonzero(np.isnan(values))
    if len(rest):
        # They are mostly a few words, such as NA or TRUE.
        words = Names()
        word_of_field = words.number(Texts(as_bytes(block), spans[rest]))
        values[rest] = np.array([_number(word) for word in words.texts().tolist()])[word_of_field]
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

    def __iter__(self) -> Iterator[bytes]:
        """Yield the texts one by one. For all of them, `tolist` is far faster."""
        return (self.pool[start:end].tobytes() for start, end in self.spans)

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
        name_kernels.copy_as_lines(read_only(self.pool), np.ascontiguousarray(self.spans), pool)
        return _from_lines(pool, lengths)

    def tolist(self) -> list[bytes]:
        packed = self.packed()
        lines = packed.pool.tobytes()
        texts = lines.split(b"\n")[:-1]
        if len(texts) == len(self):
            return texts
        # Some text holds a line feed.
        return [lines[start:end] for start, end in packed.spans.tolist()]

    def integers(self) -> np.ndarray | None:
        """The values of the texts, in 32 bits if they fit. None unless all are plain integers."""
        values = np.empty(len(self), np.int64)
        largest = integers.integers_at(read_only(self.pool), np.ascontiguousarray(self.spans), values)
        if largest < 0:
            return None
        return values if largest > MOST_INT32 else values.astype(np.int32)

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
    """Numbers names in order of first appearance, across blocks. `kernels.reading.names` describes its arrays."""

    def __init__(self) -> None:
        self.count = 0
        self._table = np.zeros(64, np.int64)
        self._records = np.zeros(1, np.uint64)
        self._places = np.ones(1, np.int64)

    def number(self, names: Texts) -> np.ndarray:
        """Return the number of each of these names."""
        text = read_only(names.pool)
        codes = np.empty(len(names), np.int32)
        for start in range(0, len(names), NAMES_AT_ONCE):
            spans = np.ascontiguousarray(names.spans[start : start + NAMES_AT_ONCE])
            hashes = codes[start : start + NAMES_AT_ONCE]
            self._make_room(len(spans), name_kernels.hash_names(text, spans, hashes))
            self.count = name_kernels.intern(text, spans, hashes, self._table, self._records, self._places, self.count)
        return codes

    def _make_room(self, n_names: int, n_words: int) -> None:
        most_names = self.count + n_names
        most_words = int(self._places[self.count]) + n_words
        if most_words > name_kernels.PLACE_MASK:
            raise InputError("has more than 32 GiB of distinct names. Number its nodes.")
        if 2 * most_names > len(self._table):
            larger = np.zeros(1 << (3 * most_names).bit_length(), np.int64)
            if self.count:
                name_kernels.rehash(self._table, larger)
            self._table = larger
        self._records = _with_room(self._records, most_words)
        self._places = _with_room(self._places, most_names + 1)

    def texts(self) -> Texts:
        """The distinct names so far, by their numbers."""
        places = self._places[: self.count]
        spans = np.empty((self.count, 2), np.int64)
        spans[:, 0] = 8 * (places + 1)
        spans[:, 1] = spans[:, 0] + (self._records.view(np.int64)[places] >> 32)
        return Texts(self._records[: self._places[self.count]].view(np.uint8).copy(), spans)


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    if len(array) >= size:
        return array
    larger = np.empty(len(array) + size, array.dtype)
    larger[: len(array)] = array
    return larger
