"""Gives each graph its row, and has workers write a chunk once its rows are known."""

import math
import time
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.collection.ingest.read_tasks import Batch
from graphon_dask.errors import InputError
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.rows import Values, write_rows
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import promote_staged
from graphon_dask.store.tiles import forget_distances

# The least time between two commits of new rows.
COMMIT_SECONDS = 0.5
# The most chunks that may be staged before they are committed.
MOST_STAGED = 16


class ChunkUpdate(NamedTuple):
    """One chunk's records, and the batches that have new values for its rows, by offset in the chunk."""

    chunk: int
    records: Records
    batch_at: dict[int, Any]
    is_staged: bool


def write_chunks(store: Snapshot, updates: list[ChunkUpdate]) -> None:
    """Write some chunks of rows, on a worker."""
    for update in updates:
        start = update.chunk * store.attributes.chunk_size
        rows = range(start, start + len(update.records))
        write_rows(store, update.chunk, update.records, rows, _new_values(update), update.is_staged)


def _new_values(update: ChunkUpdate) -> dict[int, Values]:
    """Take the values of a chunk's rows from their batches."""
    graph_hashes = update.records.column("graph_hash")
    values = {}
    batch: Batch
    for offset, batch in update.batch_at.items():
        name = update.records.names[offset]
        # A batch is read again if its worker is lost, and its file may have changed by then.
        if name not in batch.records or batch.records[name].graph_hash.encode() != graph_hashes[offset]:
            raise InputError(f"the file of {name!r} changed while it was read. Run the job again.")
        values[offset] = batch.values[name]
    return values


@dataclass(frozen=True)
class _Write:
    """Chunks that a worker is writing, and those of them that are staged. `end` is the row after their last."""

    future: Future
    chunks: list[int]
    staged: list[int]
    end: int


class RowWriter:
    """Collects rows into chunks, has workers write them, and commits them.

    New rows are committed in order, so the store always holds a prefix of what a full run would give.
    A chunk in which a stored graph is replaced is staged, so that a killed job leaves the old graph or the new.
    """

    def __init__(self, store: OpenStore, workers: Workers) -> None:
        self.store = store
        self.workers = workers
        self.chunk_size = store.attributes.chunk_size
        # For each chunk yet to be written: the offsets of the rows that were set, each with its batch.
        self.pending: dict[int, dict[int, Future | None]] = defaultdict(dict)
        # For each such chunk: the rows whose stored values are replaced.
        self.replaced: dict[int, list[int]] = defaultdict(list)
        self.writing: deque[_Write] = deque()
        self.n_written = store.snapshot.graphs
        # It stays 0 until the first commit.
        self.committed_at = 0.0

    def set_row(self, row: int, record: Record, batch: Future | None, replaces: bool = False) -> None:
        """Set a row, or add one at the end. With no batch, the stored values stay.

        `replaces` says that the row's old values, and so its distances, no longer hold.
        """
        records = self.store.records
        chunk, offset = divmod(row, self.chunk_size)
        is_new = row == len(records)
        if replaces:
            self.replaced[chunk].append(row)
        records[row] = record
        self.pending[chunk][offset] = batch
        is_all_set = len(self.pending[chunk]) == self.chunk_size
        fills_last_chunk = is_new and len(records) % self.chunk_size == 0
        if is_all_set or fills_last_chunk:
            self._submit_chunks([chunk])

    def add_rows(self, added: Records, batch: Future) -> None:
        """Add rows at the end, and have one task write all the chunks that they fill."""
        records = self.store.records
        size = self.chunk_size
        start = len(records)
        records.extend(added)
        stop = len(records)
        for chunk in range(start // size, math.ceil(stop / size)):
            offsets = range(max(start - chunk * size, 0), min(stop - chunk * size, size))
            self.pending[chunk].update(dict.fromkeys(offsets, batch))
        if filled := list(range(start // size, stop // size)):
            self._submit_chunks(filled)

    def mark_for_rewrite(self, chunk: int) -> None:
        """Have `finish` write this chunk even if none of its rows is set."""
        self.pending.setdefault(chunk, {})

    def commit_written(self) -> None:
        """Commit the chunks that are written, without waiting for the others."""
        self._collect_writes()

    def finish(self, partial_chunks: bool) -> None:
        """Wait for every write, and commit. With `partial_chunks`, first write the chunks that are only partly set."""
        if partial_chunks:
            for chunk in sorted(self.pending):
                self._submit_chunks([chunk])
        self._collect_writes(block=True)

    @property
    def has_committed(self) -> bool:
        return self.committed_at > 0

    def _submit_chunks(self, chunks: list[int]) -> None:
        """Have a worker write pending chunks, which ascend: each in place, or staged if it replaces a graph."""
        store = self.store
        n_staged = sum(len(write.staged) for write in self.writing)
        is_being_written = any(chunk in write.chunks for write in self.writing for chunk in chunks)
        if is_being_written or n_staged >= MOST_STAGED:
            self._collect_writes(block=True)
        if not self.has_committed:
            self._commit([])
        updates = []
        for chunk in chunks:
            # The distances go before the graphs change, so that no crash can leave old ones beside new.
            replaced = self.replaced.pop(chunk, [])
            if replaced:
                forget_distances(store.snapshot, replaced)
            batch_at = {offset: batch for offset, batch in self.pending.pop(chunk).items() if batch is not None}
            end = min((chunk + 1) * self.chunk_size, len(store.records))
            records = store.records.take(np.arange(chunk * self.chunk_size, end))
            updates.append(ChunkUpdate(chunk, records, batch_at, is_staged=bool(replaced)))
        future = self.workers.submit(write_chunks, store.for_tasks(), updates)
        self.writing.append(_Write(future, chunks, [update.chunk for update in updates if update.is_staged], end))

    def _collect_writes(self, block: bool = False) -> None:
        """Take the finished writes, in order, and commit them if that is due. With `block`, wait for them all.

        Staged chunks wait for a blocking call, since putting them in place clears all that is staged.
        """
        staged = []
        while self.writing:
            write = self.writing[0]
            if not block and (write.staged or not write.future.done()):
                break
            self.workers.result(write.future)
            self.writing.popleft()
            self.n_written = max(self.n_written, write.end)
            staged += write.staged
        is_due = block or time.monotonic() > self.committed_at + COMMIT_SECONDS
        if staged or (is_due and self.n_written > self.store.snapshot.graphs):
            self._commit(staged)

    def _commit(self, staged: list[int]) -> None:
        """Commit the number of written rows and the numbers of the staged chunks, then put those chunks in place."""
        self.store.commit(graphs=self.n_written, staged=staged)
        self.store.snapshot = promote_staged(self.store.snapshot)
        self.committed_at = time.monotonic()
