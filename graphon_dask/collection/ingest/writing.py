"""Gives each graph its row, and has workers write a chunk once its rows are known."""

import time
from collections import defaultdict
from dataclasses import dataclass

from graphon_dask.collection.ingest.read_tasks import Batch
from graphon_dask.errors import InputError
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.rows import write_rows
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import promote_staged
from graphon_dask.store.tiles import forget_distances

# The least time between two commits of new rows.
COMMIT_SECONDS = 0.5
# The most chunks that may be staged before they are committed.
MOST_STAGED = 16

# A graph's name and hash, which stand for the record that its batch has. A plain tuple is the quickest to pickle.
Reference = tuple[str, str]


def write_chunk(
    store: Snapshot, chunk: int, rows: list[Record | Reference], batch_at: dict[int, Batch], staged: bool
) -> None:
    """Write one chunk of rows, on a worker. `batch_at` has the batches with new values, by offset in the chunk."""
    records = []
    new_values = {}
    for offset, row in enumerate(rows):
        name, graph_hash = _reference(row) if isinstance(row, Record) else row
        batch = batch_at.get(offset)
        if batch is not None:
            # A batch is read again if its worker is lost, and its file may have changed by then.
            if name not in batch.records or batch.records[name].graph_hash != graph_hash:
                raise InputError(f"the file of {name!r} changed while it was read. Run the job again.")
            new_values[offset] = batch.values[name]
        if isinstance(row, Record):
            records.append(row)
        else:
            records.append(batch_at[offset].records[name])
    start = chunk * store.attributes.chunk_size
    write_rows(store, chunk, records, range(start, start + len(records)), new_values, staged)


def _reference(record: Record) -> Reference:
    return record.name, record.graph_hash


@dataclass(frozen=True)
class _Write:
    """A chunk that a worker is writing. `end` is the row after its last."""

    future: Future
    end: int
    is_staged: bool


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
        # The rows whose records the workers already have.
        self.rows_in_batches: set[int] = set()
        self.writing: dict[int, _Write] = {}
        self.n_written = store.snapshot.graphs
        # It stays 0 until the first commit.
        self.committed_at = 0.0

    def set_row(
        self, row: int, record: Record, batch: Future | None, replaces: bool = False, is_in_batch: bool = False
    ) -> None:
        """Set a row, or add one at the end. With no batch, the stored values stay.

        `replaces` says that the row's old values, and so its distances, no longer hold. `is_in_batch` says that the
        batch has this very record, which then need not be sent back to the workers.
        """
        records = self.store.records
        chunk, offset = divmod(row, self.chunk_size)
        is_new = row == len(records)
        if replaces:
            self.replaced[chunk].append(row)
        if is_in_batch:
            self.rows_in_batches.add(row)
        else:
            self.rows_in_batches.discard(row)
        if is_new:
            records.append(record)
        else:
            records[row] = record
        self.pending[chunk][offset] = batch
        is_all_set = len(self.pending[chunk]) == self.chunk_size
        fills_last_chunk = is_new and len(records) % self.chunk_size == 0
        if is_all_set or fills_last_chunk:
            self._submit_chunk(chunk)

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
                self._submit_chunk(chunk)
        self._collect_writes(block=True)

    @property
    def has_committed(self) -> bool:
        return self.committed_at > 0

    def _submit_chunk(self, chunk: int) -> None:
        """Have a worker write a pending chunk: in place, or staged if it replaces a graph."""
        store = self.store
        n_staged = sum(write.is_staged for write in self.writing.values())
        if chunk in self.writing or n_staged >= MOST_STAGED:
            self._collect_writes(block=True)
        if not self.has_committed:
            self._commit([])
        # The distances go before the graphs change, so that no crash can leave old ones beside new.
        replaced = self.replaced.pop(chunk, [])
        forget_distances(store.snapshot, replaced)
        batch_at = {offset: batch for offset, batch in self.pending.pop(chunk).items() if batch is not None}
        start = chunk * self.chunk_size
        records = [
            _reference(record) if row in self.rows_in_batches else record
            for row, record in enumerate(store.records[start : start + self.chunk_size], start)
        ]
        self.rows_in_batches.difference_update(range(start, start + self.chunk_size))
        is_staged = bool(replaced)
        future = self.workers.submit(write_chunk, store.for_tasks(), chunk, records, batch_at, is_staged)
        self.writing[chunk] = _Write(future, start + len(records), is_staged)

    def _collect_writes(self, block: bool = False) -> None:
        """Take the finished writes, in order, and commit them if that is due. With `block`, wait for them all.

        Staged chunks wait for a blocking call, since putting them in place clears all that is staged.
        """
        staged = []
        for chunk, write in list(self.writing.items()):
            if not block and (write.is_staged or not write.future.done()):
                break
            self.workers.result(write.future)
            del self.writing[chunk]
            self.n_written = max(self.n_written, write.end)
            if write.is_staged:
                staged.append(chunk)
        is_due = block or time.monotonic() > self.committed_at + COMMIT_SECONDS
        if staged or (is_due and self.n_written > self.store.snapshot.graphs):
            self._commit(staged)

    def _commit(self, staged: list[int]) -> None:
        """Commit the number of written rows and the numbers of the staged chunks, then put those chunks in place."""
        self.store.commit(graphs=self.n_written, staged=staged)
        self.store.snapshot = promote_staged(self.store.snapshot)
        self.committed_at = time.monotonic()
