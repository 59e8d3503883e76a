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

COMMIT_SECONDS = 0.5
MOST_STAGED = 16

# A graph's name and content hash, which stand for its record as its batch has it.
Reference = tuple[str, str]


def write_chunk(
    store: Snapshot, chunk: int, rows: list[Record | Reference], origins: dict[int, Batch], staged: bool
) -> None:
    """`origins` has the batch with the values of each place that gets new ones."""
    records, fresh = [], {}
    for place, row in enumerate(rows):
        name, content = (row.name, row.graph_hash) if isinstance(row, Record) else row
        if (batch := origins.get(place)) is not None:
            # A batch is read again if its worker is lost, and its file may have changed by then.
            if name not in batch.records or batch.records[name].graph_hash != content:
                raise InputError(f"the file of {name!r} changed while it was read. Run the job again.")
            fresh[place] = batch.values[name]
        records.append(row if isinstance(row, Record) else origins[place].records[name])
    start = chunk * store.attributes.chunk_size
    write_rows(store, chunk, records, range(start, start + len(records)), fresh, staged)


@dataclass(frozen=True)
class _Write:
    future: Future
    end: int
    is_staged: bool


class RowWriter:
    """New rows are committed in order, so the store always holds a prefix of what a full run would give.

    A chunk in which a stored graph is replaced is staged, so that a killed job leaves the old graph or the new.
    """

    def __init__(self, store: OpenStore, workers: Workers) -> None:
        self.store, self.workers = store, workers
        self.size = store.attributes.chunk_size
        self.pending: dict[int, dict[int, Future | None]] = defaultdict(dict)
        self.replaced: dict[int, list[int]] = defaultdict(list)
        self.as_read: set[int] = set()
        self.writing: dict[int, _Write] = {}
        self.written = store.snapshot.graphs
        self.committed_at = 0.0

    def place(
        self, row: int, record: Record, batch: Future | None, replaces: bool = False, as_read: bool = False
    ) -> None:
        """Set a row, or add one at the end. With no batch, the stored values stay.

        A record that is `as_read` is in its batch, and need not be sent back to the workers.
        """
        records, chunk = self.store.records, row // self.size
        is_new = row == len(records)
        if replaces:
            self.replaced[chunk].append(row)
        if as_read:
            self.as_read.add(row)
        else:
            self.as_read.discard(row)
        records[row : row + 1] = [record]
        self.pending[chunk][row % self.size] = batch
        if len(self.pending[chunk]) == self.size or (is_new and len(records) % self.size == 0):
            self._flush(chunk)

    def rewrite(self, chunk: int) -> None:
        self.pending.setdefault(chunk, {})

    def commit_written(self) -> None:
        """Commit the chunks that are written, without waiting for the others."""
        self._settle()

    def finish(self, partial_chunks: bool) -> None:
        for chunk in sorted(self.pending) if partial_chunks else ():
            self._flush(chunk)
        self._settle(block=True)

    def _flush(self, chunk: int) -> None:
        store = self.store
        if chunk in self.writing or sum(write.is_staged for write in self.writing.values()) >= MOST_STAGED:
            self._settle(block=True)
        if not self.committed_at:
            self._commit([])
        # The distances go before the graphs change, so that no crash can leave old ones beside new.
        replaced = self.replaced.pop(chunk, [])
        forget_distances(store.snapshot, replaced)
        fresh = {place: batch for place, batch in self.pending.pop(chunk).items() if batch is not None}
        start = chunk * self.size
        records = [
            (record.name, record.graph_hash) if row in self.as_read else record
            for row, record in enumerate(store.records[start : start + self.size], start)
        ]
        self.as_read.difference_update(range(start, start + self.size))
        future = self.workers.submit(write_chunk, store.for_tasks(), chunk, records, fresh, bool(replaced))
        self.writing[chunk] = _Write(future, start + len(records), bool(replaced))

    def _settle(self, block: bool = False) -> None:
        """Staged chunks wait for a blocking call, since putting them in place clears all that is staged."""
        staged = []
        for chunk, write in list(self.writing.items()):
            if not block and (write.is_staged or not write.future.done()):
                break
            self.workers.result(write.future)
            del self.writing[chunk]
            self.written = max(self.written, write.end)
            if write.is_staged:
                staged.append(chunk)
        is_due = block or time.monotonic() > self.committed_at + COMMIT_SECONDS
        if staged or (is_due and self.written > self.store.snapshot.graphs):
            self._commit(staged)

    def _commit(self, staged: list[int]) -> None:
        self.store.commit(graphs=self.written, staged=staged)
        self.store.snapshot = promote_staged(self.store.snapshot)
        self.committed_at = time.monotonic()
