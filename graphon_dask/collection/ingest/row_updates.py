"""Reading sources on the workers, and taking each outcome into the store's rows, in the order of the inputs."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.read_tasks import (
    Outcome,
    ReadJob,
    ReadSettings,
    batches,
    cost,
    outcomes_of,
    read_batch,
)
from graphon_dask.collection.ingest.removal import as_removed
from graphon_dask.collection.ingest.source_index import SourceIndex, name_taken_error
from graphon_dask.collection.ingest.stored_sources import stored_source
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.errors import InputError, JobError, WorkersKilled, abbreviate
from graphon_dask.graphs.graph import MUCH_ALIKE
from graphon_dask.readers.inputs import OR_SKIP
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.excluded import Skip
from graphon_dask.store.record import Record

log = logging.getLogger("graphon_dask")

# How many batches may be submitted and not yet taken, for each thread.
BATCHES_AHEAD = 16


class Part(NamedTuple):
    """The outcome of one part of a job, and the batch on a worker that holds its values."""

    outcome: Outcome
    batch: Future


class _SubmittedBatch(NamedTuple):
    """A batch's jobs, its future, and the future of its outcomes alone, which is all that the driver fetches."""

    jobs: list[ReadJob]
    batch: Future
    summary: Future


def read_in_order(
    workers: Workers, writer: RowWriter, jobs: list[ReadJob], settings: ReadSettings, row_settings: RowSettings
) -> Iterator[tuple[ReadJob, list[Part]]]:
    """Yield each job, in order, with the outcomes of its parts, while the workers read later batches."""
    if not jobs:
        return
    waiting = iter(batches(jobs, workers.threads))
    running: deque[_SubmittedBatch] = deque()
    parts: list[Part] = []

    def submit_more() -> None:
        most_running = BATCHES_AHEAD * (workers.threads + 1)
        # Wait until a quarter are taken, so as to submit many at once.
        if len(running) > 0.75 * most_running:
            return
        groups = list(islice(waiting, most_running - len(running)))
        futures = workers.submit_all(read_batch, [(group, settings, row_settings) for group in groups])
        summaries = workers.submit_all(outcomes_of, [(batch,) for batch in futures], urgent=True)
        for group, batch, summary in zip(groups, futures, summaries, strict=True):
            running.append(_SubmittedBatch(group, batch, summary))
            workers.prefetch(summary)

    def while_waiting() -> None:
        submit_more()
        writer.commit_written()

    with progress("Reading", len(jobs), "files") as advance:
        submit_more()
        while running:
            oldest = running.popleft()
            try:
                outcomes = workers.result(oldest.summary, while_waiting).outcomes
            except WorkersKilled:
                raise _killed_workers_error(oldest.jobs) from None
            for job, outcome in zip(oldest.jobs, outcomes, strict=True):
                parts.append(Part(outcome, oldest.batch))
                if len(parts) == job.parts:
                    yield job, parts
                    parts = []
                    advance(1)


def _killed_workers_error(jobs: list[ReadJob]) -> JobError:
    largest = max((job.source for job in jobs), key=cost)
    return JobError(
        f"workers died in turn while reading {largest.location} ({largest.size / 1e9:.2f} GB on disk), "
        "most likely for lack of memory"
    )


class RowUpdater:
    """Decides what each job's outcome means for the store's rows, has them written, and keeps count of the changes."""

    def __init__(self, index: SourceIndex, writer: RowWriter, skipped: list[Skip], on_error: str, prune: bool) -> None:
        self.index = index
        self.writer = writer
        self.on_error = on_error
        self.prune = prune
        self.notes = Notes()
        # Rows that are new or changed.
        self.computed_rows: set[int] = set()
        # Rows whose graphs their source no longer gives.
        self.stale_rows: set[int] = set()
        # Graphs whose files are as they were, and which this version reads otherwise than the one that stored them.
        self.corrected_names: list[str] = []
        # Graphs whose rows another version of a recipe had made.
        self.remade_names: list[str] = []
        self._skips_by_source: dict[str, list[Skip]] = defaultdict(list)
        for entry in skipped:
            self._skips_by_source[entry.source].append(entry)

    @property
    def skipped(self) -> list[Skip]:
        return [entry for entries in self._skips_by_source.values() for entry in entries]

    def take(self, job: ReadJob, parts: list[Part]) -> None:
        """Apply one job's outcome: an error, files that hold what they did, or graphs."""
        file_hash = parts[0].outcome.file_hash
        errors = [part.outcome.error for part in parts if part.outcome.error]
        if errors:
            self._handle_error(job, errors[0])
        elif file_hash == job.unless_hash:
            self._update_file_stamps(job.source)
        elif job.needs_parsing(file_hash):
            self.index.check_replacement(job.source, file_hash)
            self._take_graphs(job, parts, file_hash)

    def _handle_error(self, job: ReadJob, error: InputError) -> None:
        """Raise a file's error, or list the file as skipped. One that was not among the inputs only gets a warning."""
        name = job.source.name
        if job.only_if_hash:
            log.warning("The store keeps what it read earlier from a file that it could not read again. %s", error)
        elif self.on_error == "stop":
            error.args = (f"{error}{OR_SKIP}",)
            raise error
        else:
            reason = str(error)
            if name in self.index.rows_of:
                reason += " The store keeps what it read earlier."
            self._skips_by_source[name] = [Skip(name, name, reason)]

    def _update_file_stamps(self, source: Source) -> None:
        """Record the new paths and stamps of files that were moved or touched, and hold what they did."""
        index = self.index
        files = [file.facts() for file in source.files]
        for row in index.rows_of.get(source.name, ()):
            self.writer.set_row(row, index.records[row].changed(files=files), None)
        if removed := index.removed_from.get(source.name):
            index.removed_from[source.name] = [record.changed(files=files) for record in removed]
        # If the whole file was skipped for an error, that no longer holds.
        if skips := self._skips_by_source.get(source.name):
            self._skips_by_source[source.name] = [entry for entry in skips if entry.name != source.name]

    def _take_graphs(self, job: ReadJob, parts: list[Part], file_hash: str) -> None:
        """Store the graphs that a source gave. Those that were removed stay out, unless the file has changed."""
        source = job.source
        index = self.index
        names = {record.name for part in parts for record in part.outcome.records}
        stale_rows = [row for row in index.rows_of.get(source.name, ()) if index.records[row].name not in names]
        if stale_rows:
            error = _stale_graphs_error(source, [index.records[row].name for row in stale_rows])
            if job.only_if_hash:
                self._handle_error(job, error)
                return
            if not self.prune:
                raise error
            self.stale_rows.update(stale_rows)

        skips = [Skip(name, source.name, reason) for part in parts for name, reason in part.outcome.skipped.items()]
        if skips or source.name in self._skips_by_source:
            self._skips_by_source[source.name] = skips

        removed = index.removed_from.pop(source.name, ())
        still_removed = {record.name for record in removed if record.file_hash == file_hash}
        for part in parts:
            for record in part.outcome.records:
                # A part has counted only its own graphs.
                is_in_batch = record.n_graphs_in_source == len(names)
                if not is_in_batch:
                    record = record.changed(n_graphs_in_source=len(names))
                if record.name in still_removed:
                    index.removed_from[source.name].append(as_removed(record))
                else:
                    self._take_graph(record, source, part.batch, is_in_batch)

    def _take_graph(self, record: Record, source: Source, batch: Future, is_in_batch: bool) -> None:
        """Add a graph as a new row, or update the row that has its name. `is_in_batch` is as for `set_row`."""
        index = self.index
        row = index.row_of.setdefault(record.name, len(index.records))
        if row >= len(index.records):
            self.writer.set_row(row, record, batch, is_in_batch=is_in_batch)
            self._count_as_computed(row, record)
            return
        old = index.records[row]
        if old.source not in ("", source.name):
            raise name_taken_error(replace(source, name=record.name), stored_source(old).location)
        if _is_same_graph(old, record):
            self._refresh_row(row, old, record, batch)
            return
        if old.file_hash == record.file_hash and old.parsing == record.parsing:
            self.corrected_names.append(record.name)
        self.writer.set_row(row, record, batch, replaces=True, is_in_batch=is_in_batch)
        self._count_as_computed(row, record)

    def _refresh_row(self, row: int, old: Record, new: Record, batch: Future) -> None:
        """Update the row of a graph that is as it was. It keeps the descriptors that this run did not compute."""
        is_damaged = row in self.index.damaged_rows
        is_remade = any(old.version_of(array) != new.version_of(array) for array in _shared_arrays(old, new))
        record = new.changed(
            from_format_1=old.from_format_1,
            descriptors=old.descriptors | new.descriptors,
            versions=old.versions | new.versions,
        )
        if is_damaged or record != old:
            self.writer.set_row(row, record, batch, replaces=is_remade)
        if is_remade:
            self.remade_names.append(record.name)
        if is_damaged or is_remade:
            self._count_as_computed(row, record)

    def _count_as_computed(self, row: int, record: Record) -> None:
        self.notes.add(record.name, {note: count for note, count in record.notes.items() if note != MUCH_ALIKE})
        self.index.damaged_rows.discard(row)
        self.computed_rows.add(row)


def _stale_graphs_error(source: Source, names: list[str]) -> InputError:
    return InputError(
        f"{source.location}: no longer gives {abbreviate(names)}, which the store holds. "
        "Restore the file, or give it as INPUT with --prune to drop what it no longer gives."
    )


def _shared_arrays(old: Record, new: Record) -> set[str]:
    return old.fingerprints().keys() & new.fingerprints().keys()


def _is_same_graph(old: Record, new: Record) -> bool:
    if old.graph_hash:
        return old.graph_hash == new.graph_hash
    # Format 1 has no hash of the graph itself.
    return all(
        getattr(old, name) == getattr(new, name) for name in ("file_hash", "parsing", "histogram_hash", "n_edges")
    )
