"""Gives each graph its row, and has workers write a chunk once its rows are known."""

import time
from collections import defaultdict
from typing import Any

from distributed import Future

from graphon_dask.errors import InputError
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.ingest.reading import Batch, Parcel
from graphon_dask.store.rows import write_rows
from graphon_dask.store.schema import Record, fingerprint
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import forget_distances

COMMIT_SECONDS = 0.5


def write_chunk(store: Store, chunk: int, content: Parcel, *batches: Batch) -> None:
    records, origins = content.content
    fresh = {place: batches[origin].histograms.get(records[place].name) for place, origin in origins.items()}
    for place, values in fresh.items():
        # A batch is read again if its worker is lost, and its file may have changed by then.
        if values is None or fingerprint(values) != records[place].fingerprint:
            raise InputError(f"the file of {records[place].name!r} changed while it was read. Run the job again.")
    write_rows(store, chunk, records, {place: values for place, values in fresh.items() if values is not None})


class RowWriter:
    """New rows are committed in order, so the store always holds a prefix of what a full run would give."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.size = session.store.attributes["chunk_size"]
        self.pending: dict[int, dict[int, Future | None]] = defaultdict(dict)
        self.outdated: list[int] = []
        self.writing: dict[int, tuple[Future, int]] = {}
        self.written = session.store.graphs
        self.committed_at = 0.0

    def place(self, row: int, record: Record, batch: Future | None) -> None:
        """Set a row, or add one at the end. With no batch, the stored histogram stays."""
        records, chunk = self.session.records, row // self.size
        is_new = row == len(records)
        if not is_new and records[row].fingerprint != record.fingerprint:
            self.outdated.append(row)
        records[row : row + 1] = [record]
        self.pending[chunk][row % self.size] = batch
        if len(self.pending[chunk]) == self.size or (is_new and len(records) % self.size == 0):
            self._flush(chunk)

    def rewrite(self, chunk: int) -> None:
        self.pending.setdefault(chunk, {})

    def result_of(self, future: Future) -> Any:
        """Wait for a future, and meanwhile commit the chunks that get written."""
        return self.session.result(future, self._settle)

    def finish(self, partial_chunks: bool) -> None:
        for chunk in sorted(self.pending) if partial_chunks else ():
            self._flush(chunk)
        self._settle(block=True)

    def _flush(self, chunk: int) -> None:
        session = self.session
        if chunk in self.writing:
            self._settle(block=True)
        if not self.committed_at:
            self._commit()
        # The distances go before the histograms change, so that no crash can leave old ones beside new.
        forget_distances(session.store, self.outdated)
        self.outdated = []
        fresh = {place: batch for place, batch in self.pending.pop(chunk).items() if batch is not None}
        order = {batch: i for i, batch in enumerate(dict.fromkeys(fresh.values()))}
        records = session.records[chunk * self.size : (chunk + 1) * self.size]
        content = Parcel((records, {place: order[batch] for place, batch in fresh.items()}))
        future = session.submit(write_chunk, session.store, chunk, content, *order)
        self.writing[chunk] = future, chunk * self.size + len(records)

    def _settle(self, block: bool = False) -> None:
        for chunk, (future, end) in list(self.writing.items()):
            if not (block or future.done()):
                break
            self.session.result(future)
            del self.writing[chunk]
            self.written = max(self.written, end)
        if self.written > self.session.store.graphs and (
            block or time.monotonic() > self.committed_at + COMMIT_SECONDS
        ):
            self._commit()

    def _commit(self) -> None:
        self.session.store = self.session.store.commit(graphs=self.written)
        self.committed_at = time.monotonic()
