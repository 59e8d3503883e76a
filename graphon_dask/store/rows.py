"""The arrays with a row for each graph."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from graphon_dask.store.record import Record, parse_records
from graphon_dask.store.schema import COLUMNS, RECORDS, fingerprint
from graphon_dask.store.snapshot import STAGED, Snapshot

# A graph's histogram and descriptors, by array.
Values = dict[str, np.ndarray]


@dataclass(frozen=True)
class Audit:
    """What one chunk of rows holds.

    `lost` lists the rows, counted within the store, that must be read from their files again. `stale` says
    that a column disagrees with the records, from which it can be rewritten. A record here lists only the
    descriptors that are whole.
    """

    records: list[Record]
    lost: list[int]
    stale: bool


def _value_arrays(store: Snapshot) -> list[str]:
    return ["histogram", *store.attributes.descriptors]


def audit_chunk(store: Snapshot, chunk: int) -> Audit:
    size = store.attributes.chunk_size
    rows = range(chunk * size, min((chunk + 1) * size, store.graphs))
    columns = {path: store.read_chunk(path, chunk) for path in COLUMNS}
    stacks = {path: store.read_chunk(path, chunk) for path in _value_arrays(store)}
    texts = store.read_chunk(RECORDS, chunk)
    names = [""] * len(rows) if columns["name"] is None else columns["name"].tolist()
    stored = [] if texts is None else texts.tolist()
    parsed = parse_records(text or json.dumps({"name": name}) for text, name in zip_longest(stored, names))
    records, lost, stale = [], [], False
    for place, (row, record) in enumerate(zip(rows, parsed, strict=True)):
        whole = {
            path: expected
            for path, expected in record.fingerprints().items()
            if (stack := stacks.get(path)) is not None and fingerprint(stack[place]) == expected
        }
        if whole.pop("histogram", None) is None:
            lost.append(row)
        if whole != record.descriptors:
            record, stale = record.changed(descriptors=whole), True
        records.append(record)
    for path, values in columns.items():
        stale |= values is None or values.tolist() != [getattr(record, path) for record in records]
    return Audit(records, lost, stale)


def read_records(store: Snapshot) -> list[Record]:
    """Every row's record, unchecked against its values."""
    records = []
    for chunk in range(len(store.blocks(RECORDS))):
        texts = store.read_chunk(RECORDS, chunk)
        if texts is None or not all(texts):
            raise store.damage_error(f"graphs chunk {chunk}")
        records += parse_records(texts)
    return records


def stored_values(store: Snapshot, path: str, records: list[Record]) -> np.ndarray:
    """A whole array of rows, checked against their records. A graph that lacks this descriptor has NaN."""
    values = _gather(store, path, np.arange(len(records)))
    for row, record in enumerate(records):
        if (expected := record.fingerprints().get(path)) is None:
            values[row] = np.nan
        elif fingerprint(values[row]) != expected:
            raise store.damage_error(f"{path} chunk {row // store.attributes.chunk_size}")
    return values


def write_rows(
    store: Snapshot, chunk: int, records: list[Record], rows: Sequence[int], fresh: dict[int, Values], staged: bool
) -> None:
    """Write a chunk of every row array, in place or as a staged copy. The records go last.

    `fresh` has new values, by their place in the chunk. The others are taken from `rows` of the store as it is.
    """
    prefix = STAGED if staged else ""
    for path in _value_arrays(store) if fresh or staged else ():
        stack = np.full((len(records), *store.spec(path).shape[1:]), np.nan)
        kept = []
        for place, record in enumerate(records):
            if path in fresh.get(place, ()):
                stack[place] = fresh[place][path]
            elif path in record.fingerprints():
                kept.append(place)
        if kept:
            stack[kept] = _gather(store, path, np.asarray(rows)[kept])
        store.write_chunk(prefix + path, stack, chunk)
    for path in COLUMNS:
        store.write_chunk(prefix + path, np.array([getattr(record, path) for record in records], object), chunk)
    texts = [record.text() if record.histogram_hash else "" for record in records]
    store.write_chunk(prefix + RECORDS, np.array(texts, object), chunk)


def _gather(store: Snapshot, path: str, rows: np.ndarray) -> np.ndarray:
    """Ascending rows, committed or not. Those of a damaged chunk come back as never written."""
    size, pieces = store.attributes.chunk_size, []
    chunks, starts = np.unique(rows // size, return_index=True)
    store = store.changed(graphs=int(rows[-1]) + 1)
    for chunk, places in zip(chunks.tolist(), np.split(rows % size, starts[1:]), strict=True):
        values = store.read_chunk(path, chunk)
        if values is None:
            values = store.empty_chunk(path)
        pieces.append(values[places])
    return np.concatenate(pieces)


def read_rows(store: Snapshot, path: str, rows: Sequence[int] | np.ndarray) -> np.ndarray:
    """Ascending rows of the names, the histograms or a descriptor's array. All must have been written."""
    values = _gather(store, path, np.asarray(rows))
    unwritten = values == "" if path == "name" else np.isnan(values.reshape(len(values), -1)).all(axis=1)
    if unwritten.any():
        raise store.damage_error(f"{path} chunk {rows[int(unwritten.argmax())] // store.attributes.chunk_size}")
    return values
