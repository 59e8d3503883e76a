"""The records of many graphs, in columns, so that the driver holds and visits no object for each graph."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import xxhash

from graphon_dask.readers.notes import is_doubt
from graphon_dask.store.record import Record, Treatment, compact_json
from graphon_dask.store.schema import fingerprint

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# What the driver asks of every graph in a run. The last three say where the rest of its record is.
ROW = np.dtype(
    [
        ("n_nodes", "<i8"),
        ("n_edges", "<i8"),
        ("weights_matter", "?"),
        ("has_doubt", "?"),
        ("has_graph_column", "?"),
        ("histogram_hash", "S16"),
        ("graph_hash", "S32"),
        ("file_key", "<u8"),
        ("treatment", "<i4"),
        ("page", "<i4"),
        ("line", "u1"),
    ]
)
# So many records are compressed together. They then take a sixth of their size, and unpack in about 50 µs.
PAGE_RECORDS = 64
# The key of a graph that is not the only one of its source, or whose source is more than a plain file.
NO_FILE_KEY = 0


def file_key(source_name: str, url: str, stamp: str) -> int:
    """Hash what a listing says of a source that is one plain file. The stamp includes the size."""
    return xxhash.xxh3_64_intdigest(f"{source_name}\0{url}\0{stamp}".encode(errors="surrogatepass"))


class Records:
    """A record for each row of a collection.

    `names`, `sources` and the other columns are cheap to read. Indexing and iterating unpack whole `Record`s from
    pages of compressed JSON, at about 15 µs each, so they are for the few graphs that a run has to look into.
    """

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.names: list[str] = []
        self.sources: list[str] = []
        # It has spare rows at its end, so that adding a row does not copy the others.
        self._table = np.zeros(0, ROW)
        self._pages: list[bytes] = []
        # The index of each distinct treatment, by its JSON.
        self._treatments: dict[str, int] = {}
        self._data_version: str | None = None
        listed = list(records)
        for start in range(0, len(listed), PAGE_RECORDS):
            self._write_page(start, listed[start : start + PAGE_RECORDS])

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, row: int) -> Record:
        return Record.from_json(json.loads(self.text(row)))

    def __iter__(self) -> Iterator[Record]:
        return map(self.__getitem__, range(len(self)))

    def text(self, row: int) -> str:
        """Return a row's record as JSON."""
        entry = self._table[range(len(self))[row]]
        return _page_lines(self._pages[entry["page"]])[entry["line"]]

    # The columns.

    def column(self, name: str) -> np.ndarray:
        """Return one field of `ROW` for every graph."""
        return self._table[name][: len(self)].copy()

    @property
    def n_nodes(self) -> np.ndarray:
        return self.column("n_nodes")

    @property
    def n_edges(self) -> np.ndarray:
        return self.column("n_edges")

    def treatments(self) -> list[Treatment]:
        """List the distinct treatments that the graphs have."""
        texts = list(self._treatments)
        return [_parse_treatment(texts[index]) for index in np.unique(self.column("treatment"))]

    def where(self, test: Callable[[Treatment], bool]) -> np.ndarray:
        """Return a mask of the rows whose treatment passes a test."""
        passes = np.array([test(_parse_treatment(text)) for text in self._treatments], bool)
        return passes[self.column("treatment")]

    def data_version(self) -> str:
        """Hash the collection. The hash changes whenever any graph's name, row or content does."""
        if self._data_version is None:
            graph_hashes = self.column("graph_hash")
            graph_hashes[self.where(lambda treatment: treatment.from_format_1)] = b""
            hashes = np.strings.add(self.column("histogram_hash"), graph_hashes).tolist()
            lines = map(bytes.__add__, map(str.encode, self.names), hashes)
            self._data_version = fingerprint(b"\n".join(lines))
        return self._data_version

    def content_hash(self) -> str:
        """Hash what the columns say of the graphs and their treatments. Moving or touching a file leaves it alone."""
        used, treatment_of_row = np.unique(self.column("treatment"), return_inverse=True)
        texts = list(self._treatments)
        state = xxhash.xxh3_128(compact_json([self.data_version(), [texts[index] for index in used]]).encode())
        for values in (treatment_of_row, *map(self.column, ("n_nodes", "n_edges", "weights_matter", "graph_hash"))):
            state.update(values.tobytes())
        return state.hexdigest()

    # Changing and selecting rows.

    def __setitem__(self, row: int, record: Record) -> None:
        """Replace a row's record, or add one just after the last."""
        self._write_page(row, [record])

    def extend(self, other: "Records") -> None:
        """Add rows at the end, without unpacking them."""
        table = other._table[: len(other)].copy()
        treatments = np.array([self._treatment_index(text) for text in other._treatments], int)
        table["treatment"] = treatments[table["treatment"]]
        table["page"] += len(self._pages)
        self._pages += other._pages
        self._write_rows(len(self), other.names, other.sources, table)

    def take(self, rows: Sequence[int] | np.ndarray) -> "Records":
        """Copy some rows, with only the pages that they need."""
        rows = np.asarray(rows, int)
        indices = rows.tolist()
        taken = Records()
        taken.names = [self.names[row] for row in indices]
        taken.sources = [self.sources[row] for row in indices]
        taken._table = self._table[rows]
        pages, taken._table["page"] = np.unique(taken._table["page"], return_inverse=True)
        taken._pages = [self._pages[page] for page in pages.tolist()]
        taken._treatments = dict(self._treatments)
        return taken

    def _write_page(self, start: int, records: list[Record]) -> None:
        """Pack records as a new page, and give them the rows from `start`."""
        rows = [
            (*_columns_of(record), self._treatment_index(_treatment_text(record)), len(self._pages), line)
            for line, record in enumerate(records)
        ]
        self._pages.append(zstd.compress("\n".join(record.text() for record in records).encode(), level=1))
        names = [record.name for record in records]
        # Most graphs are named as their sources, and one string then serves for both.
        sources = [record.name if record.source == record.name else record.source for record in records]
        self._write_rows(start, names, sources, np.array(rows, ROW))

    def _write_rows(self, start: int, names: list[str], sources: list[str], table: np.ndarray) -> None:
        if not 0 <= start <= len(self):
            raise IndexError(f"row {start} would leave a gap after {len(self)} rows")
        stop = start + len(names)
        if stop > len(self._table):
            grown = np.zeros(max(stop, len(self._table) * 3 // 2), ROW)
            grown[: len(self._table)] = self._table
            self._table = grown
        self._table[start:stop] = table
        self.names[start:stop] = names
        self.sources[start:stop] = sources
        self._data_version = None

    def _treatment_index(self, text: str) -> int:
        return self._treatments.setdefault(text, len(self._treatments))

    # As bytes.

    def to_bytes(self) -> bytes:
        """Write the columns as a line of JSON, then the table, then the pages."""
        pages, page_of_row = np.unique(self.column("page"), return_inverse=True)
        table = self._table[: len(self)].copy()
        table["page"] = page_of_row
        used_pages = [self._pages[page] for page in pages.tolist()]
        head = {
            "names": self.names,
            "sources": None if self.sources == self.names else self.sources,
            "treatments": list(self._treatments),
            "page_sizes": list(map(len, used_pages)),
        }
        return b"".join([compact_json(head).encode(), b"\n", table.tobytes(), *used_pages])

    @classmethod
    def from_bytes(cls, content: bytes) -> "Records":
        """Undo `to_bytes`. Any further bytes are ignored."""
        head_size = content.index(b"\n") + 1
        head = json.loads(content[:head_size])
        records = cls()
        records.names = head["names"]
        records.sources = head["sources"] or list(head["names"])
        records._treatments = {text: index for index, text in enumerate(head["treatments"])}
        records._table = np.frombuffer(content, ROW, len(records), head_size).copy()
        bounds = accumulate(head["page_sizes"], initial=head_size + records._table.nbytes)
        records._pages = [content[start:stop] for start, stop in pairwise(bounds)]
        return records


def _columns_of(record: Record) -> tuple[Any, ...]:
    """Return the fields of `ROW` that follow from a record alone."""
    return (
        record.n_nodes,
        record.n_edges,
        record.weights_matter,
        any(map(is_doubt, record.notes)),
        "graph" in record.plan.get("columns", ()),
        record.histogram_hash.encode(),
        record.graph_hash.encode(),
        _file_key_of(record),
    )


def _file_key_of(record: Record) -> int:
    if record.n_graphs_in_source != 1 or len(record.files) != 1:
        return NO_FILE_KEY
    (file,) = record.files
    if file.get("member") is not None or file.get("table") or file.get("lists_nodes"):
        return NO_FILE_KEY
    return file_key(record.source, file["url"], file["stamp"])


def _treatment_text(record: Record) -> str:
    arrays = list(record.descriptors)
    return compact_json([record.parsing, record.reader, record.versions, arrays, record.from_format_1])


def _parse_treatment(text: str) -> Treatment:
    parsing, reader, versions, arrays, from_format_1 = json.loads(text)
    descriptors = dict.fromkeys(arrays, "")
    return Treatment(
        parsing=parsing, reader=reader, versions=versions, descriptors=descriptors, from_format_1=from_format_1
    )


@lru_cache(maxsize=32)
def _page_lines(page: bytes) -> list[str]:
    return zstd.decompress(page).decode().split("\n")
