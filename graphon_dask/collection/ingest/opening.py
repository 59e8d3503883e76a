"""Opening a store to write: its lock, its records, and whatever an earlier version or a killed job left to do."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from graphon_dask.collection.ingest.creation import plan_store
from graphon_dask.collection.ingest.read_tasks import cost
from graphon_dask.collection.preflight import can_read, sees_store
from graphon_dask.errors import InputError
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.forks import LARGE_BYTES
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.migration import migrate
from graphon_dask.store.open_store import OpenStore, read_store, refuse_conflicts
from graphon_dask.store.rows import Audit, audit_chunk, read_records
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import promote_staged
from graphon_dask.store.verified_marker import is_verified

log = logging.getLogger("graphon_dask")

# From this many stored graphs, worker processes repay their start.
LARGE_GRAPHS = 5000


@dataclass(frozen=True)
class StoreState:
    """The inputs' sources, the files among them that are the run's own, and the damage found in the store."""

    sources: list[Source] = field(default_factory=list)
    own_files: tuple[str | None, ...] = ()
    lost: set[int] = field(default_factory=set)
    damaged_chunks: list[int] = field(default_factory=list)


def open_for_inputs(
    store: OpenStore,
    workers: Workers,
    collection: CollectionOptions,
    own_files: Iterable[str | None] = (),
    sources: list[Source] | None = None,
) -> StoreState:
    """Lock the store, or plan a new one. `sources` are those of the inputs, if they have been found already.

    `own_files` may lie among the graphs, and are none.
    """
    own_files = tuple(own_files)
    if sources is None:
        sources = find_sources(collection.inputs, collection.reading, own_files)
    prepare_workers(workers, sources)
    exists = store.lock(may_be_new=bool(sources))
    store.callback(workers.require(sees_store(store.url, store.token)))
    if not exists:
        store.create(plan_store(workers, sources, collection))
        return StoreState(sources, own_files)
    refuse_conflicts(
        store.snapshot,
        explicit_options(collection.histogram_settings) | explicit_options(collection.reading.weight_options),
    )
    if collection.chunk_size not in (None, size := store.attributes.chunk_size):
        log.warning("--chunk-size has no effect on a store that exists; this one keeps %d.", size)
    return StoreState(sources, own_files, *_load_records(store, workers))


def prepare_workers(workers: Workers, sources: list[Source]) -> None:
    """Have the workers made ready for reading these, before any task starts them."""
    if sum(map(cost, sources)) > LARGE_BYTES:
        workers.expect_large_job()
    workers.require(can_read(sources))


def open_without_inputs(store: OpenStore, workers: Workers) -> StoreState:
    """Lock a store that holds graphs."""
    store.lock()
    store.callback(workers.require(sees_store(store.url, store.token)))
    return StoreState([], (), *_load_records(store, workers))


def open_unlocked(url: str, workers: Workers) -> OpenStore:
    """Open a store for tasks that write nothing."""
    store = OpenStore(url)
    store.snapshot = read_store(url)
    if store.snapshot.graphs > LARGE_GRAPHS:
        workers.expect_large_job()
    workers.require(sees_store(store.url))
    store.records = read_records(store.snapshot)
    return store


def audit_chunks(store: Snapshot, chunks: range) -> list[Audit]:
    return [audit_chunk(store, chunk) for chunk in chunks]


def _load_records(store: OpenStore, workers: Workers) -> tuple[set[int], list[int]]:
    """Check every chunk of rows. Returns the rows to read again, and the chunks to write again."""
    if store.snapshot.graphs > LARGE_GRAPHS:
        workers.expect_large_job()
    store.snapshot = promote_staged(store.snapshot)
    rows = store.for_tasks()
    if store.trusts_markers and is_verified(rows, "rows"):
        # If a record's chunk has decayed under its seal, the audit finds which.
        with suppress(InputError):
            store.records = read_records(rows)
            store.snapshot = migrate(store.snapshot, store.records)
            return set(), []
    spans = workers.spans(len(rows.blocks("name")), 64) if rows.graphs else []
    audits = [audit for some in workers.map(audit_chunks, [(rows, span) for span in spans]) for audit in some]
    store.records = [record for audit in audits for record in audit.records]
    store.snapshot = migrate(store.snapshot, store.records)
    lost = {row for audit in audits for row in audit.lost}
    return lost, [chunk for chunk, audit in enumerate(audits) if audit.lost or audit.stale]
