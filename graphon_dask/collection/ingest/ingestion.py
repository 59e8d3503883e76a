"""The first stage: bring the store's rows up to date with the inputs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from graphon_dask.collection.ingest import notices
from graphon_dask.collection.ingest.opening import StoreState
from graphon_dask.collection.ingest.read_tasks import ReadJob, ReadSettings
from graphon_dask.collection.ingest.removal import drop_rows, rows_to_prune
from graphon_dask.collection.ingest.row_updates import RowUpdater, read_in_order
from graphon_dask.collection.ingest.source_index import SourceIndex
from graphon_dask.collection.ingest.stored_reading import (
    announce_flags,
    choose_layout,
    raised_limits,
    row_settings,
    stored_flags,
)
from graphon_dask.collection.ingest.upgrade import add_arrays, outdated_descriptors
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.methods.descriptors.registry import descriptor_arrays
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import Skip, removed_graphs, skipped_graphs, with_list
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.verified_marker import mark_verified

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
        pruned = "" if self.removed is None else f", {len(self.removed):,} pruned"
        return (
            f"{pluralize(self.graphs, 'graph')} at n0 = {self.n0}: "
            f"{self.computed:,} computed, {self.reused:,} reused, {self.skipped:,} skipped{pruned}."
        )


def ingest(
    store: OpenStore,
    workers: Workers,
    collection: CollectionOptions,
    opened: StoreState,
    descriptors: tuple[str, ...] = (),
    for_matrix: bool = False,
) -> IngestSummary:
    """Read whatever the store lacks of the inputs, and leave it whole and committed.

    A row lacks one of `descriptors`, or keeps one of another version, only if its file is gone or has changed.
    """
    reading = collection.reading
    lost, pruned = _prune(store, workers, collection, opened) if collection.prune else (opened.lost, [])
    descriptors = tuple(dict.fromkeys(descriptors + outdated_descriptors(store)))
    arrays = descriptor_arrays(descriptors)
    add_arrays(store, arrays, opened.sources, reading)
    was_removed, was_skipped = removed_graphs(store.snapshot, store.records), skipped_graphs(store.snapshot)
    ledger = SourceIndex(store.records, was_removed, set(lost), {"histogram", *arrays})
    sources = ledger.under_stored_names(opened.sources)
    _bring_back(ledger, sources, collection.inputs)
    jobs = ledger.jobs(sources, explicit_options(reading.parsing), store.url)
    # Each new file is taken for one graph. The distances check again, once the graphs are counted.
    expected = len(store.records) + sum(job.source.name not in ledger.rows_of for job in jobs)
    store.snapshot.check_room(expected, "histogram")
    if for_matrix and reading.on_error == "stop" and not store.attributes.min_nodes:
        store.snapshot.check_room(expected, "histogram", "distance")

    writer = RowWriter(store, workers)
    for chunk in opened.damaged_chunks:
        if chunk < len(store.snapshot.blocks("name")):
            log.warning("Chunk %d of the store's graphs is damaged or half written; rebuilding it.", chunk)
            writer.rewrite(chunk)
    intake = RowUpdater(ledger, writer, was_skipped, reading.on_error, bool(collection.prune))
    settings = _read_settings(store, jobs, sources, reading)
    rows = row_settings(store.attributes, descriptors, workers.device, reading.on_error)
    with _reading_inputs(store, writer, collection.inputs):
        for job, parts in read_in_order(workers, writer, jobs, settings, rows):
            intake.take(job, parts)
        writer.finish(partial_chunks=True)
        _check_whole(store, intake, collection.inputs)
    if (intake.skipped, ledger.removed) != (was_skipped, was_removed):
        store.commit(with_list(with_list(store.snapshot, "skipped", intake.skipped), "removed", ledger.removed))

    notices.add_doubts(intake.notes, (old for row, old in enumerate(store.records) if row not in intake.computed))
    pruned += [store.records[row].name for row in sorted(intake.orphans)]
    drop_rows(store, workers, intake.orphans, keep_out=False)
    mark_verified(store.snapshot, "rows")
    skipped = _report(store, intake, sources)
    if not sources:
        absent = {entry.source for entry in skipped} | set(ledger.removed_from)
        notices.report_drift(store.attributes.inputs, store.records, absent, reading, opened.own_files)
    m, computed = len(store.records), len(intake.computed)
    listed = [{"name": entry.name, "reason": entry.reason} for entry in skipped]
    removed = pruned if collection.prune else None
    return IngestSummary(m, computed, m - computed, len(skipped), store.attributes.n0, listed, removed=removed)


def _read_settings(store: OpenStore, jobs: list[ReadJob], sources: list[Source], reading: ReadOptions) -> ReadSettings:
    """Decide how the jobs' files are read, and have the store keep that for the files that come later."""
    if not jobs or not sources:
        return ReadSettings(reading)
    flags = stored_flags(store.records, reading)
    announce_flags(flags, [job.source for job in jobs if job.is_new], explicit_options(reading.parsing))
    layout = choose_layout(store.attributes, store.records, sources, reading, flags)
    store.change(
        layout=(store.attributes.layout or {}) | layout, limits=store.attributes.limits | raised_limits(reading.limits)
    )
    return ReadSettings(reading, layout, flags)


def _prune(
    store: OpenStore, workers: Workers, collection: CollectionOptions, opened: StoreState
) -> tuple[set[int], list[str]]:
    """Returns the damaged rows, in their new places, and the names dropped."""
    inputs = [*collection.inputs, *store.attributes.inputs, *store.attributes.unfinished_inputs]
    gone = rows_to_prune(store.records, opened.sources, inputs, collection.reading)
    names = [store.records[row].name for row in sorted(gone)]
    kept = drop_rows(store, workers, gone, keep_out=False)
    if names:
        log.warning("Dropped %s whose files are gone: %s.", pluralize(len(names), "graph"), abbreviate(names))
    return {row for row, old in enumerate(kept) if old in opened.lost}, names


def _bring_back(ledger: SourceIndex, sources: list[Source], inputs: tuple[str, ...]) -> None:
    """A removed graph returns when its own file is named as an input."""
    named = {absolute(path) for path in inputs}
    for source in sources:
        if source.name in ledger.removed_from and source.location in named:
            names = [record.name for record in ledger.removed_from.pop(source.name)]
            log.warning("Bringing back %s, removed earlier, since its file is named as an input.", abbreviate(names))


@contextmanager
def _reading_inputs(store: OpenStore, writer: RowWriter, paths: tuple[str, ...]) -> Iterator[None]:
    """The store lists these inputs as unfinished until the block ends well."""
    inputs = [absolute(path) for path in paths]
    before = store.attributes.unfinished_inputs
    others = [path for path in before if path not in inputs]
    store.change(unfinished_inputs=others + inputs)
    try:
        yield
    except InputError:
        writer.finish(partial_chunks=False)
        raise
    store.change(unfinished_inputs=others)
    if writer.committed_at or others != before:
        store.commit(inputs=list(dict.fromkeys(store.attributes.inputs + inputs)))


def _check_whole(store: OpenStore, intake: RowUpdater, inputs: tuple[str, ...]) -> None:
    if lost := [store.records[row].name or f"row {row}" for row in sorted(intake.ledger.lost - intake.orphans)]:
        raise InputError(
            f"{store.url}: is damaged, and {abbreviate(lost)} could not be rebuilt. Give the files that "
            "they came from as INPUT, drop them with `remove`, or use a new --store."
        )
    if len(store.records) == len(intake.orphans):
        notices.report_skipped(intake.skipped)
        if intake.ledger.removed:
            raise InputError(f"{store.url}: every graph was removed or skipped. Name a file as INPUT to bring it back.")
        raise InputError(f"{abbreviate(inputs)}: every graph was skipped. Mend the files or the options.")


def _report(store: OpenStore, intake: RowUpdater, sources: list[Source]) -> list[Skip]:
    """Give the run's notices. Returns the skipped graphs of these sources, or of all if there are none."""
    intake.notes.report()
    if intake.corrected:
        log.warning(
            "This version reads %s otherwise than the one that stored them: %s. They were replaced, so results "
            "change; `inspect` shows how a file is read.",
            pluralize(len(intake.corrected), "graph"),
            abbreviate(intake.corrected),
        )
    notices.report_versions(intake.remade, store.records)
    if sources:
        notices.report_other_inputs(store.records, sources)
    names = {source.name for source in sources}
    skipped = [entry for entry in intake.skipped if not sources or entry.source in names]
    notices.report_skipped(skipped)
    notices.report_graphs(store.records)
    if unfinished := store.attributes.unfinished_inputs:
        log.warning(
            "An earlier run stopped before it had read all of %s. Give it as INPUT to finish.", abbreviate(unfinished)
        )
    return skipped
