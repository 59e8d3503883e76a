"""A collection in a Zarr store, whose work is done by Dask's workers."""

import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Rows, StoredArrays
from graphon_dask.collection.base import Checkpoint, Collection, GraphBatch, Settings
from graphon_dask.collection.ingest import opening, stored_graphs
from graphon_dask.collection.ingest.ingestion import IngestSummary, ingest
from graphon_dask.collection.ingest.opening import StoreState
from graphon_dask.collection.ingest.stored_reading import options_of_store
from graphon_dask.collection.matrix import fill_matrix
from graphon_dask.collection.scales import keep_scales, scales_still_serve
from graphon_dask.methods.descriptors.registry import DESCRIPTORS, descriptor_arrays
from graphon_dask.methods.metrics import Metric, metric_named
from graphon_dask.methods.runner import Future
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.lists import list_entries, with_entries
from graphon_dask.store.open_store import OpenStore, refuse_conflicts
from graphon_dask.store.record import Record, Treatment
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import (
    StoredResult,
    load_result,
    result_key,
    result_keys,
    with_result,
    without_results,
    write_result,
)
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.storage.chunks import ArraySpec
from graphon_dask.store.tiles import with_distance

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class StoredCheckpoint(Checkpoint):
    """Saves each task's counts as one chunk of the result that has this `key`."""

    store: Snapshot
    key: str

    def load(self, stage: str, task: int) -> list[int] | None:
        saved = self.store.read_chunk(f"results/{self.key}/{stage}", task)
        return json.loads(saved[0]) if saved is not None and saved[0] else None

    def save(self, stage: str, task: int, counts: list[int]) -> None:
        self.store.write_chunk(f"results/{self.key}/{stage}", np.array([json.dumps(counts)], object), task)


class StoredCollection(Collection):
    """The graphs of an open store. `open_with_inputs`, `open_to_write` and `open_to_read` make one."""

    workers: Workers

    def __init__(self, store: OpenStore, workers: Workers, options: CollectionOptions, state: StoreState) -> None:
        self.store = store
        self.workers = workers
        self.location = store.url
        self.read_options = options_of_store(options.reading, store.attributes)
        self.state = state
        self._options = replace(options, reading=self.read_options)
        self._columns = descriptor_arrays(tuple(DESCRIPTORS))

    def update(self, descriptors: tuple[str, ...] = (), for_matrix: bool = False) -> IngestSummary:
        """Bring the rows up to date with the inputs, and give them these descriptors.

        `for_matrix` refuses, before any work, a collection whose distances would not fit the disk.
        """
        summary = ingest(self.store, self.workers, self._options, self.state, descriptors, for_matrix)
        # The list of sources takes as much memory as the clustering that follows, and nothing needs it again.
        self.state.sources.clear()
        return summary

    @property
    def default_metric(self) -> Metric | None:
        """The metric of the last command that chose one."""
        attributes = self.store.attributes
        return metric_named(attributes.metric, attributes.normalize) if attributes.metric else None

    @property
    def records(self) -> Records:
        return self.store.records

    @property
    def histogram_settings(self) -> dict[str, Any]:
        return self.store.attributes.histogram_settings()

    @property
    def arrays(self) -> StoredArrays:
        return StoredArrays(self.store.for_tasks())

    @property
    def inputs(self) -> list[str]:
        return self.store.attributes.inputs

    def has(self, record: Treatment, arrays: Iterable[str]) -> bool:
        stored_columns = self.store.attributes.descriptors
        return all(record.has([array]) and stored_columns.get(array) == self._columns.get(array) for array in arrays)

    def add_descriptors(self, rows: Sequence[int], descriptors: tuple[str, ...]) -> None:
        stored_graphs.add_descriptors(self.store, self.workers, rows, descriptors, self.read_options)

    def load_graph(self, row: int) -> Future:
        return stored_graphs.load_stored_graph(self.store, self.workers, self.records[row], self.read_options)

    def graph_batches(self, records: Iterable[Record], best_effort: bool = False) -> Sequence[GraphBatch]:
        return stored_graphs.graph_batches(self.store, self.workers, list(records), self.read_options, best_effort)

    def unreadable_sources(self, records: Iterable[Record]) -> set[str]:
        return stored_graphs.unreadable_sources(self.store, self.workers, list(records), self.read_options)

    def fit_metric(self, metric: Metric, rows: Rows) -> Metric:
        """Use the kept scales while they serve. A part of the collection gets scales of its own, which are not kept."""
        if not metric.needs_fit or len(rows) < len(self.records):
            return super().fit_metric(metric, rows)
        kept = self.store.attributes.scales
        if kept is not None and scales_still_serve(kept, self.records, may_be_outgrown=not self.store.is_locked):
            return replace(metric, scales=kept.values)
        fitted = super().fit_metric(metric, rows)
        keep_scales(self.store, fitted.scales)
        return fitted

    def fill_matrix(self, metric: Metric) -> None:
        self.distances_computed += fill_matrix(self.store, self.workers, metric)

    def suggest_metric(self, metric: Metric) -> None:
        if self.store.attributes.metric is None:
            self.store.snapshot = with_distance(self.store.snapshot, metric.key())

    def list_results(self, kind: str) -> list[Settings]:
        return [self.store.attributes.results[key].settings for key in result_keys(self.store.snapshot, kind)]

    def load_result(self, settings: Settings, arrays: Sequence[str] | None = None) -> StoredResult | None:
        key = result_key(self.store.snapshot, settings)
        return load_result(self.store.snapshot, key, arrays)

    def save_result(self, result: StoredResult) -> None:
        self.store.commit(write_result(self.store.snapshot, result))

    def drop_results(self, dropped: list[Settings]) -> None:
        if dropped:
            keys = [result_key(self.store.snapshot, settings) for settings in dropped]
            self.store.commit(without_results(self.store.snapshot, keys))

    def checkpoint(self, settings: Settings, stages: list[str], n_tasks: int) -> Checkpoint:
        specs = dict.fromkeys(stages, ArraySpec("str", ("task",), (n_tasks,), (1,)))
        self.store.commit(with_result(self.store.snapshot, StoredResult(settings), specs))
        key = result_key(self.store.snapshot, settings)
        return StoredCheckpoint(self.store.for_tasks(key), key)

    def entries(self, kind: str) -> Iterator[Any]:
        return list_entries(self.store.snapshot, kind)

    def keep_entries(self, kind: str, entries: Iterable[Any]) -> None:
        changed = with_entries(self.store.snapshot, kind, entries)
        # A list's key is the hash of its entries.
        if changed.attributes.results.keys() != self.store.attributes.results.keys():
            self.store.commit(changed)


@contextmanager
def open_with_inputs(
    options: CollectionOptions,
    workers: Workers,
    own_files: Iterable[str | None] = (),
    sources: Sources | None = None,
    trusts_markers: bool = True,
) -> Iterator[StoredCollection]:
    """Find the inputs' files, and lock the store or plan a new one. `update` then reads the files into it.

    `own_files` are the run's tables and outputs, which may lie among the graphs. `sources` are those of the inputs, if
    they have been found already. Without `trusts_markers`, every chunk is checked even if it has not been touched.
    """
    with OpenStore(options.store, trusts_markers) as store:
        state = opening.open_for_inputs(store, workers, options, own_files, sources)
        yield StoredCollection(store, workers, options, state)


@contextmanager
def open_to_write(url: str, workers: Workers, read_options: ReadOptions) -> Iterator[StoredCollection]:
    """Lock a store that holds graphs, with no inputs to read into it."""
    with OpenStore(url) as store:
        state = opening.open_without_inputs(store, workers)
        refuse_conflicts(store.snapshot, explicit_options(read_options.weight_options))
        yield StoredCollection(store, workers, CollectionOptions(store=url, reading=read_options), state)


def open_to_read(options: CollectionOptions, workers: Workers) -> StoredCollection:
    """Open a store as it stands, with no lock, for a command that writes nothing."""
    store = opening.open_unlocked(options.store, workers)
    settings = explicit_options(options.histogram_settings) | explicit_options(options.reading.weight_options)
    refuse_conflicts(store.snapshot, settings)
    return StoredCollection(store, workers, options, StoreState())
