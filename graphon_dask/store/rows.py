"""The arrays with a row for each graph."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from graphon_dask.store.record import Record, parse_records
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import COLUMNS, RECORDS, fingerprint
from graphon_dask.store.snapshot import STAGED, Snapshot
from graphon_dask.store.storage.chunks import empty_chunk

# A graph's histogram and descriptors, by array.
Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class Audit:
    """What one chunk of rows holds.

    `damaged_rows`, counted within the store, must be read from their files again. `has_stale_columns` says that a
    column disagrees with the records, from which it can be rewritten. A record here lists only the descriptors that
    are whole.
    """

    records: Records
    damaged_rows: list[int]
    has_stale_columns: bool

    @property
    def needs_rewrite(self) -> bool:
        return bool(self.damaged_rows) or self.has_stale_columns


def _value_arrays(store: Snapshot) -> list[str]:
    return ["histogram", *store.attributes.descriptors]


def audit_chunk(store: Snapshot, chunk: int) -> Audit:
    """Check one chunk of every row array against the hashes in its records."""
    size = store.attributes.chunk_size
    rows = range(chunk * size, min((chunk + 1) * size, store.graphs))
    columns = {path: store.read_chunk(path, chunk) for path in COLUMNS}
    stacks = {path: store.read_chunk(path, chunk) for path in _value_arrays(store)}
    names = [""] * len(rows) if columns["name"] is None else columns["name"].tolist()

    records = []
    damaged_rows = []
    has_stale_columns = False
    for index, (row, record) in enumerate(zip(rows, _surviving_records(store, chunk, names), strict=True)):
        whole = _whole_values(record, stacks, index)
        if whole.pop("histogram", None) is None:
            damaged_rows.append(row)
        if whole != record.descriptors:
            record = record.changed(descriptors=whole)
            has_stale_columns = True
        records.append(record)
    for path, values in columns.items():
        if values is None or values.tolist() != [getattr(record, path) for record in records]:
            has_stale_columns = True
    return Audit(Records(records), damaged_rows, has_stale_columns)


def audited_records(audits: Iterable[Audit]) -> Records:
    """Join the records of consecutive chunks."""
    records = Records()
    for audit in audits:
        records.extend(audit.records)
    return records


def _surviving_records(store: Snapshot, chunk: int, names: list[str]) -> list[Record]:
    """Read a chunk's records. A row that has lost its record gets one with only its name."""
    stored = store.read_chunk(RECORDS, chunk)
    texts = [] if stored is None else stored.tolist()
    return parse_records(text or json.dumps({"name": name}) for text, name in zip_longest(texts, names))


def _whole_values(record: Record, stacks: dict[str, np.ndarray | None], index: int) -> dict[str, str]:
    """Return those of a record's hashes, by array, that row `index` of the array's chunk still has."""
    whole = {}
    for path, expected in record.fingerprints().items():
        stack = stacks.get(path)
        if stack is not None and fingerprint(stack[index]) == expected:
            whole[path] = expected
    return whole


def read_records(store: Snapshot) -> Records:
    """Read every row's record, without checking it against the row's values."""
    records = Records()
    for chunk in range(len(store.blocks(RECORDS))):
        texts = store.read_chunk(RECORDS, chunk)
        if texts is None or not all(texts):
            raise store.damage_error(f"graphs chunk {chunk}")
        records.extend(Records(parse_records(texts)))
    return records


def stored_values(store: Snapshot, path: str, records: Records) -> np.ndarray:
    """Read a whole array of rows, checked against their records. A graph that lacks this descriptor has NaN."""
    values = _gather(store, path, np.arange(len(records)))
    for row, record in enumerate(records):
        expected = record.fingerprints().get(path)
        if expected is None:
            values[row] = np.nan
        elif fingerprint(values[row]) != expected:
            raise store.damage_error(f"{path} chunk {row // store.attributes.chunk_size}")
    return values


def write_rows(
    store: Snapshot, chunk: int, records: Records, rows: Sequence[int], fresh: dict[int, Values], staged: bool
) -> None:
    """Write a chunk of every row array, in place or as a staged copy. The records go last.

    `fresh` has new values, by their index in the chunk. The others are taken from `rows` of the store as it is.
    """
    prefix = STAGED if staged else ""
    if fresh or staged:
        for path in _value_arrays(store):
            store.write_chunk(prefix + path, _merged_stack(store, path, records, rows, fresh), chunk)
    store.write_chunk(prefix + "name", np.array(records.names, object), chunk)
    store.write_chunk(prefix + "n_nodes", records.n_nodes, chunk)
    store.write_chunk(prefix + "n_edges", records.n_edges, chunk)
    histogram_hashes = records.column("histogram_hash")
    texts = [records.text(index) if known else "" for index, known in enumerate(histogram_hashes)]
    store.write_chunk(prefix + RECORDS, np.array(texts, object), chunk)


def _merged_stack(
    store: Snapshot, path: str, records: Records, rows: Sequence[int], fresh: dict[int, Values]
) -> np.ndarray:
    """Build one array's chunk from the fresh values and the stored ones. A graph with neither has NaN."""
    stack = np.full((len(records), *store.spec(path).shape[1:]), np.nan)
    kept = []
    has_row = records.where(lambda treatment: path == "histogram" or path in treatment.descriptors)
    for index in range(len(records)):
        if path in fresh.get(index, ()):
            stack[index] = fresh[index][path]
        elif has_row[index]:
            kept.append(index)
    if kept:
        stack[kept] = _gather(store, path, np.asarray(rows)[kept])
    return stack


def _gather(store: Snapshot, path: str, rows: np.ndarray) -> np.ndarray:
    """Read ascending rows, committed or not. Those of a damaged chunk come back as never written."""
    size = store.attributes.chunk_size
    chunks, starts = np.unique(rows // size, return_index=True)
    store = store.changed(graphs=int(rows[-1]) + 1)
    pieces = []
    for chunk, indices in zip(chunks.tolist(), np.split(rows % size, starts[1:]), strict=True):
        values = store.read_chunk(path, chunk)
        if values is None:
            values = empty_chunk(store.spec(path))
        pieces.append(values[indices])
    return np.concatenate(pieces)


def read_rows(store: Snapshot, path: str, rows: Sequence[int] | np.ndarray) -> np.ndarray:
    """Read ascending rows of the names, the histograms or a descriptor's array. All must have been written."""
    values = _gather(store, path, np.asarray(rows))
    if path == "name":
        is_unwritten = values == ""
    else:
        is_unwritten = np.isnan(values.reshape(len(values), -1)).all(axis=1)
    if is_unwritten.any():
        first = rows[int(is_unwritten.argmax())]
        raise store.damage_error(f"{path} chunk {first // store.attributes.chunk_size}")
    return values
