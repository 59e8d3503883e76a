"""The arrays with a row for each graph."""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphon_dask.store.schema import Record, fingerprint
from graphon_dask.store.snapshot import Store

COLUMNS = ("name", "n_nodes", "n_edges")


@dataclass(frozen=True)
class Audit:
    """What one chunk of rows holds.

    `lost` lists the rows, counted within the store, that must be read from their files again. `stale` says
    that a column disagrees with the records, from which it can be rewritten.
    """

    records: list[Record]
    lost: list[int]
    stale: bool


def audit_chunk(store: Store, chunk: int) -> Audit:
    size = store.attributes["chunk_size"]
    rows = range(chunk * size, min((chunk + 1) * size, store.graphs))
    columns = {path: store.read_chunk(path, chunk) for path in COLUMNS}
    texts, stack = store.read_chunk("source/record", chunk), store.read_chunk("histogram", chunk)
    names = [""] * len(rows) if columns["name"] is None else columns["name"].tolist()
    records = [
        Record(**json.loads(texts[i])) if texts is not None and texts[i] else Record(name)
        for i, name in enumerate(names)
    ]
    lost = [row for i, row in enumerate(rows) if stack is None or fingerprint(stack[i]) != records[i].fingerprint]
    stale = any(
        values is None or values.tolist() != [getattr(record, path) for record in records]
        for path, values in columns.items()
    )
    return Audit(records, lost, stale)


def write_rows(store: Store, chunk: int, records: list[Record], fresh: dict[int, np.ndarray]) -> None:
    """Write a chunk of every row array. `fresh` has new histograms, by their place in the chunk."""
    if fresh:
        stack = np.full((len(records), store.n0, store.n0), np.nan)
        if len(fresh) < len(records):
            rows = chunk * store.attributes["chunk_size"] + len(records)
            if (old := store.changed(graphs=rows).read_chunk("histogram", chunk)) is not None:
                stack[:] = old
        for place, histogram in fresh.items():
            stack[place] = histogram
        store.write_chunk("histogram", stack, chunk)
    for path in COLUMNS:
        store.write_chunk(path, np.array([getattr(record, path) for record in records], object), chunk)
    texts = [record.text() if record.fingerprint else "" for record in records]
    store.write_chunk("source/record", np.array(texts, object), chunk)


def read_histograms(store: Store, rows: range) -> np.ndarray:
    return _read_rows(store, "histogram", rows, lambda stack: np.isnan(stack[:, 0, 0]))


def read_names(store: Store, rows: range) -> np.ndarray:
    return _read_rows(store, "name", rows, lambda names: names == "")


def _read_rows(store: Store, path: str, rows: range, unwritten: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    size = store.attributes["chunk_size"]
    pieces = []
    for chunk in range(rows.start // size, (rows.stop - 1) // size + 1):
        values = store.read_chunk(path, chunk)
        if values is None or unwritten(values).any():
            raise store.damage(f"{path} chunk {chunk}")
        pieces.append(values[max(rows.start - chunk * size, 0) : rows.stop - chunk * size])
    return np.concatenate(pieces)
