"""Opening a store to write: its lock, its records, and whatever an earlier version or a killed job left to do."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from graphon_dask.collection.ingest.creation import explicit_histogram_settings, plan_store
from graphon_dask.collection.preflight import can_read, sees_store
from graphon_dask.collection.tables.grouping import find_sources_for_store
from graphon_dask.collection.tables.scanning import scan_new_sources, total_size
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.runtime.forks import LARGE_BYTES, byte_share
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.migration import migrate
from graphon_dask.store.open_store import OpenStore, read_store, refuse_conflicts
from graphon_dask.store.rows import Audit, audit_chunk, audited_records, read_records
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import promote_staged
from graphon_dask.store.verified_marker import load_verified_records

log = logging.getLogger("graphon_dask")

# From this many stored graphs, worker processes repay their start.
LARGE_GRAPHS = 5000
MOST_CHUNKS_AN_AUDIT = 64


@dataclass(frozen=True)
class StoreState:
    """What opening a store found: the sources in the inputs, and any damage to the rows."""

    sources: Sources = field(default_factory=Sources)
    # Files of the run itself, such as its output or a table of labels. They may lie among the graphs.
    own_files: tuple[str | None, ...] = ()
    # The rows to read from their files again, and the chunks to write again.
    damaged_rows: set[int] = field(default_factory=set)
    damaged_chunks: list[int] = field(default_factory=list)


class _Damage(NamedTuple):
    rows: set[int]
    chunks: list[int]


def open_for_inputs(
    store: OpenStore,
    workers: Workers,
    options: CollectionOptions,
    own_files: Iterable[str | None] = (),
    sources: Sources | None = None,
) -> StoreState:
    """Lock the store and load its records, or plan a new store.

    `sources` are those of the inputs, if they have been found already. `own_files` are not to be read as graphs.
    """
    own_files = tuple(own_files)
    if sources is None:
        sources = find_sources_for_store(options, own_files, workers)
    prepare_workers(workers, sources)
    exists = store.lock(may_be_new=bool(sources))
    store.callback(workers.require(sees_store(store.url, store.token)))
    if not exists:
        scan_new_sources(workers, sources, options.reading, explicit_options(options.reading.parsing))
        store.create(plan_store(workers, sources, options))
        return StoreState(sources, own_files)
    refuse_conflicts(store.snapshot, explicit_histogram_settings(options))
    chunk_size = store.attributes.chunk_size
    if options.chunk_size not in (None, chunk_size):
        log.warning("--chunk-size has no effect on a store that exists; this one keeps %d.", chunk_size)
    damage = _load_records(store, workers)
    return StoreState(sources, own_files, damage.rows, damage.chunks)


def prepare_workers(workers: Workers, sources: Sources) -> None:
    """Tell the workers, before any task starts them, how large these sources are and that they must see them."""
    cost = float(total_size(sources))
    for extension, places in sources.by_extension.items():
        cost -= sources.sizes[places].sum() * (1 - byte_share(extension, workers.histograms_only))
    if cost > LARGE_BYTES:
        workers.expect_large_job()
    workers.require(can_read(sources))


def open_without_inputs(store: OpenStore, workers: Workers) -> StoreState:
    """Lock a store that holds graphs."""
    store.lock()
    store.callback(workers.require(sees_store(store.url, store.token)))
    damage = _load_records(store, workers)
    return StoreState(damaged_rows=damage.rows, damaged_chunks=damage.chunks)


def open_unlocked(url: str, workers: Workers) -> OpenStore:
    """Open a store for tasks that write nothing."""
    store = OpenStore(url)
    store.snapshot = read_store(url)
    if store.snapshot.graphs > LARGE_GRAPHS:
        workers.expect_large_job()
    workers.require(sees_store(store.url))
    if not load_verified_records(store):
        store.records = read_records(store.snapshot)
    return store


def audit_chunks(store: Snapshot, chunks: range) -> list[Audit]:
    return [audit_chunk(store, chunk) for chunk in chunks]


def _load_records(store: OpenStore, workers: Workers) -> _Damage:
    """Load the records and migrate the store. Every chunk of rows is audited, unless they are marked as verified."""
    if store.snapshot.graphs > LARGE_GRAPHS:
        workers.expect_large_job()
    store.snapshot = promote_staged(store.snapshot)
    if store.trusts_markers and load_verified_records(store):
        store.snapshot = migrate(store.snapshot, store.records)
        return _Damage(set(), [])
    audits = _audit_rows(store.for_tasks(), workers)
    store.records = audited_records(audits)
    store.snapshot = migrate(store.snapshot, store.records)
    return _Damage(
        rows={row for audit in audits for row in audit.damaged_rows},
        chunks=[chunk for chunk, audit in enumerate(audits) if audit.needs_rewrite],
    )


def _audit_rows(store: Snapshot, workers: Workers) -> list[Audit]:
    spans = []
    if store.graphs:
        spans = workers.spans(len(store.blocks("name")), MOST_CHUNKS_AN_AUDIT)
    audits_by_task = workers.map(audit_chunks, [(store, span) for span in spans])
    return [audit for audits in audits_by_task for audit in audits]
