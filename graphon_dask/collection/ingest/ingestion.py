"""Bring a store's rows up to date with the inputs. `ingest` lists the steps."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from graphon_dask.collection.ingest import notices
from graphon_dask.collection.ingest.opening import StoreState
from graphon_dask.collection.ingest.read_order import RowsRead, read_in_order
from graphon_dask.collection.ingest.read_tasks import ReadSettings
from graphon_dask.collection.ingest.removal import drop_rows, rows_to_prune
from graphon_dask.collection.ingest.row_updates import RowUpdater
from graphon_dask.collection.ingest.source_index import SourceIndex
from graphon_dask.collection.ingest.stored_reading import (
    announce_flags,
    choose_layout,
    raised_limits,
    row_settings,
    stored_flags,
)
from graphon_dask.collection.ingest.table_jobs import divide_long_tables
from graphon_dask.collection.ingest.upgrade import add_arrays, outdated_descriptors
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.collection.read_jobs import Job, NewFiles, count_jobs, single_jobs
from graphon_dask.collection.tables.grouping import regrouped_rows, with_inputs
from graphon_dask.collection.tables.long_table import is_from_long_table
from graphon_dask.collection.tables.stored_tables import stored_tables
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.descriptors.registry import descriptor_arrays
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import Skip, removed_graphs, skipped_graphs, with_list
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.verified_marker import mark_rows_verified

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class IngestSummary:
    """What a run did to the store's rows. `removed` is None without --prune."""

    graphs: int
    computed: int
    reused: int
    skipped: int
    n0: int
    skipped_graphs: list[dict[str, str]]
    removed: list[str] | None

    def as_json(self) -> dict[str, Any]:
        """Return the keys that `histograms --json` promises."""
        return {key: value for key, value in vars(self).items() if value is not None}

    def line(self) -> str:
        pruned = ""
        if self.removed is not None:
            pruned = f", {len(self.removed):,} pruned"
        return (
            f"{pluralize(self.graphs, 'graph')} at n0 = {self.n0}: "
            f"{self.computed:,} computed, {self.reused:,} reused, {self.skipped:,} skipped{pruned}."
        )


@dataclass(frozen=True)
class _ReadPlan:
    """What a run has to read: the `jobs`, for the inputs' `sources` and for stored graphs that lack something."""

    sources: Sources
    jobs: list[Job]
    descriptors: tuple[str, ...]
    index: SourceIndex
    # The store's lists of excluded graphs, as they were before the run.
    skipped_before: list[Skip]
    removed_before: list[Record]


def ingest(
    store: OpenStore,
    workers: Workers,
    options: CollectionOptions,
    state: StoreState,
    descriptors: tuple[str, ...] = (),
    for_matrix: bool = False,
) -> IngestSummary:
    """Read whatever the store lacks of the inputs, and leave it whole and committed.

    A row lacks one of `descriptors`, or keeps one of another version, only if its file is gone or has changed.
    `for_matrix` refuses, before any reading, a collection whose distances would not fit the disk.
    """
    damaged_rows, pruned = _prune_missing_files(store, workers, options, state)
    descriptors = _add_descriptor_arrays(store, descriptors, state.sources, options.reading)
    plan = _plan_reading(store, options, state.sources, damaged_rows, descriptors)
    _check_disk_space(store, plan, options.reading, for_matrix)

    updater = _read_and_write_rows(store, workers, options, plan, state.damaged_chunks)
    _commit_excluded_graphs(store, plan, updater)
    # This goes by row numbers, which dropping rows changes.
    _note_doubts_of_reused_rows(store, updater)
    pruned += _drop_stale_rows(store, workers, updater.stale_rows)
    mark_rows_verified(store)

    skipped = _skipped_among(updater.skipped, plan.sources)
    _report_run(store, updater, plan.sources, skipped)
    if updater.computed_rows:
        notices.report_shared_values(store.records, plan.sources, options.reading)
    if not plan.sources:
        _report_drift(store, plan.index, skipped, options.reading, state.own_files)
    return _summarize(store, len(updater.computed_rows), skipped, pruned if options.prune else None)


def _prune_missing_files(
    store: OpenStore, workers: Workers, options: CollectionOptions, state: StoreState
) -> tuple[set[int], list[str]]:
    """With --prune, drop the graphs whose files are gone.

    Return the damaged rows, renumbered, and the names dropped.
    """
    if not options.prune:
        return state.damaged_rows, []
    inputs = [*options.inputs, *store.attributes.inputs, *store.attributes.unfinished_inputs]
    rows_to_drop = rows_to_prune(store.records, state.sources, inputs, options.reading, store.attributes.grouping)
    names = [store.records.names[row] for row in sorted(rows_to_drop)]
    kept_rows = drop_rows(store, workers, rows_to_drop, keep_out=False)
    if names:
        log.warning("Dropped %s whose files are gone: %s.", pluralize(len(names), "graph"), abbreviate(names))
    damaged_rows = {new_row for new_row, old_row in enumerate(kept_rows) if old_row in state.damaged_rows}
    return damaged_rows, names


def _add_descriptor_arrays(
    store: OpenStore, requested: tuple[str, ...], sources: Sources, read_options: ReadOptions
) -> tuple[str, ...]:
    """Give the store the arrays of the descriptors to compute, the requested and the outdated, and return those."""
    descriptors = tuple(dict.fromkeys(requested + outdated_descriptors(store)))
    add_arrays(store, descriptor_arrays(descriptors), sources, read_options)
    return descriptors


def _plan_reading(
    store: OpenStore, options: CollectionOptions, sources: Sources, damaged_rows: set[int], descriptors: tuple[str, ...]
) -> _ReadPlan:
    """Compare the sources with the store's records, to find what must be read."""
    removed = removed_graphs(store.snapshot, store.records)
    skipped = skipped_graphs(store.snapshot)
    arrays = {"histogram", *descriptor_arrays(descriptors)}
    parsing = explicit_options(options.reading.parsing)
    index = SourceIndex(store.records, removed, set(damaged_rows), arrays, sources, parsing)
    index.use_stored_names()
    _restore_named_files(index, sources, options.inputs)
    jobs = index.jobs(store.url, stored_tables(store.snapshot))
    return _ReadPlan(sources, jobs, descriptors, index, skipped_before=skipped, removed_before=removed)


def _restore_named_files(index: SourceIndex, sources: Sources, inputs: tuple[str, ...]) -> None:
    """Take graphs off the list of removed ones if their own file, and not just its folder, is named as an input."""
    if not index.removed_from:
        return
    paths = {absolute(path) for path in inputs}
    for source in sources.take([place for place, location in enumerate(sources.locations) if location in paths]):
        removed = index.removed_from.get(source.name)
        # A table in parts is named on every run that adds parts to it.
        if removed and not (source.files[0].table and is_from_long_table(removed[0])):
            names = [record.name for record in index.removed_from.pop(source.name)]
            log.warning("Bringing back %s, removed earlier, since its file is named as an input.", abbreviate(names))


def _check_disk_space(store: OpenStore, plan: _ReadPlan, read_options: ReadOptions, for_matrix: bool) -> None:
    # Each new file is taken for one graph. The distances check again, once the graphs are counted.
    new_jobs = [job for job in plan.jobs if isinstance(job, NewFiles) or job.source.name not in plan.index.rows_of]
    n_graphs = len(store.records) + count_jobs(new_jobs)
    store.snapshot.check_room(n_graphs, "histogram")
    keeps_every_graph = read_options.on_error == "stop" and not store.attributes.min_nodes
    if for_matrix and keeps_every_graph:
        store.snapshot.check_room(n_graphs, "histogram", "distance")


def _read_and_write_rows(
    store: OpenStore, workers: Workers, options: CollectionOptions, plan: _ReadPlan, damaged_chunks: list[int]
) -> RowUpdater:
    """Run the plan's jobs, and commit their rows as they come. Return the updater, which knows what changed."""
    on_error = options.reading.on_error
    writer = RowWriter(store, workers)
    for chunk in damaged_chunks:
        # Pruning may have shortened the store.
        if chunk < len(store.snapshot.blocks("name")):
            log.warning("Chunk %d of the store's graphs is damaged or half written; rebuilding it.", chunk)
            writer.mark_for_rewrite(chunk)
    updater = RowUpdater(plan.index, writer, plan.skipped_before, on_error, bool(options.prune))
    read_settings = _choose_read_settings(store, workers, plan, options.reading)
    settings_of_rows = row_settings(store.attributes, plan.descriptors, workers.device, on_error)
    updater.stale_rows |= regrouped_rows(store.records, plan.sources, bool(options.prune))
    is_resumed = bool(store.attributes.unfinished_inputs)
    store.change(grouping=with_inputs(store.attributes.grouping, options.inputs, options.reading))
    with _inputs_marked_unfinished(store, writer, options.inputs):
        jobs = [job for job in plan.jobs if not updater.is_needless(job)]
        divided = divide_long_tables(store, updater, jobs, read_settings, settings_of_rows, is_resumed)
        for done in read_in_order(workers, writer, divided.jobs, read_settings, settings_of_rows, divided.started):
            if isinstance(done, RowsRead):
                updater.take_new_rows(done.rows, done.batch)
            else:
                updater.take(done.job, done.parts)
        writer.finish(partial_chunks=True)
        _refuse_damaged_store(store, updater)
        _refuse_empty_store(store, updater, options.inputs)
    return updater


def _choose_read_settings(
    store: OpenStore, workers: Workers, plan: _ReadPlan, read_options: ReadOptions
) -> ReadSettings:
    """Decide how the jobs' files are read, and have the store keep that for the files that come later."""
    if not plan.jobs or not plan.sources:
        return ReadSettings(read_options)
    flags = stored_flags(store.records, read_options)
    new_sources = (job.source for job in single_jobs(plan.jobs) if job.is_new)
    announce_flags(flags, new_sources, explicit_options(read_options.parsing))
    layout = choose_layout(workers, store.attributes, store.records, plan.sources, read_options, flags)
    stored_layout = store.attributes.layout or {}
    store.change(layout=stored_layout | layout, limits=store.attributes.limits | raised_limits(read_options.limits))
    return ReadSettings(read_options, layout, flags)


@contextmanager
def _inputs_marked_unfinished(store: OpenStore, writer: RowWriter, paths: tuple[str, ...]) -> Iterator[None]:
    """List these inputs in the store as unfinished, until the block ends without an error."""
    inputs = [absolute(path) for path in paths]
    unfinished_before = store.attributes.unfinished_inputs
    results_before = store.attributes.results
    still_unfinished = [path for path in unfinished_before if path not in inputs]
    store.change(unfinished_inputs=still_unfinished + inputs)
    try:
        yield
    except InputError:
        writer.finish(partial_chunks=False)
        raise
    store.change(unfinished_inputs=still_unfinished)
    # Scanning a long table commits too.
    if writer.has_committed or still_unfinished != unfinished_before or store.attributes.results != results_before:
        store.commit(inputs=list(dict.fromkeys(store.attributes.inputs + inputs)))


def _refuse_damaged_store(store: OpenStore, updater: RowUpdater) -> None:
    damaged_rows = sorted(updater.index.damaged_rows - updater.stale_rows)
    if damaged_rows:
        names = [store.records.names[row] or f"row {row}" for row in damaged_rows]
        raise InputError(
            f"{store.url}: is damaged, and {abbreviate(names)} could not be rebuilt. Give the files that "
            "they came from as INPUT, drop them with `remove`, or use a new --store."
        )


def _refuse_empty_store(store: OpenStore, updater: RowUpdater, inputs: tuple[str, ...]) -> None:
    if len(store.records) == len(updater.stale_rows):
        notices.report_skipped(updater.skipped)
        if updater.index.removed:
            raise InputError(f"{store.url}: every graph was removed or skipped. Name a file as INPUT to bring it back.")
        raise InputError(f"{abbreviate(inputs)}: every graph was skipped. Mend the files or the options.")


def _commit_excluded_graphs(store: OpenStore, plan: _ReadPlan, updater: RowUpdater) -> None:
    """Commit the lists of skipped and removed graphs, if either has changed."""
    skipped = updater.skipped
    removed = plan.index.removed
    if skipped != plan.skipped_before or removed != plan.removed_before:
        snapshot = with_list(store.snapshot, "skipped", skipped)
        snapshot = with_list(snapshot, "removed", removed)
        store.commit(snapshot)


def _note_doubts_of_reused_rows(store: OpenStore, updater: RowUpdater) -> None:
    notices.add_doubts(updater.notes, store.records, updater.computed_rows)


def _drop_stale_rows(store: OpenStore, workers: Workers, stale_rows: set[int]) -> list[str]:
    """Drop the graphs that their files no longer give, and return their names."""
    names = [store.records.names[row] for row in sorted(stale_rows)]
    drop_rows(store, workers, stale_rows, keep_out=False)
    return names


def _skipped_among(skipped: list[Skip], sources: Sources) -> list[Skip]:
    """Return the skipped graphs of these sources, or all of them for a run with no INPUT."""
    if not sources or not skipped:
        return skipped
    names = set(sources.names)
    return [entry for entry in skipped if entry.source in names]


def _report_run(store: OpenStore, updater: RowUpdater, sources: Sources, skipped: list[Skip]) -> None:
    """Log what the user should know about the run, and about the graphs now stored."""
    updater.notes.report()
    notices.report_corrected(updater.corrected_names)
    notices.report_versions(updater.remade_names, store.records)
    if sources:
        notices.report_other_inputs(store.records, sources)
    notices.report_skipped(skipped)
    notices.report_graphs(store.records)
    notices.report_unfinished(store.attributes.unfinished_inputs)


def _report_drift(
    store: OpenStore,
    index: SourceIndex,
    skipped: list[Skip],
    read_options: ReadOptions,
    own_files: tuple[str | None, ...],
) -> None:
    excluded_sources = {entry.source for entry in skipped} | set(index.removed_from)
    notices.report_drift(store, excluded_sources, read_options, own_files)


def _summarize(store: OpenStore, n_computed: int, skipped: list[Skip], pruned: list[str] | None) -> IngestSummary:
    return IngestSummary(
        graphs=len(store.records),
        computed=n_computed,
        reused=len(store.records) - n_computed,
        skipped=len(skipped),
        n0=store.attributes.n0,
        skipped_graphs=[{"name": entry.name, "reason": entry.reason} for entry in skipped],
        removed=pruned,
    )
