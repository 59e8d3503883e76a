"""Reading sources on the workers, and taking each outcome into the store's rows, in the order of the inputs."""

import logging
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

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
from graphon_dask.collection.ingest.source_index import SourceIndex, name_taken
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

# The outcome of one part of a job, and the batch that holds its values.
Part = tuple[Outcome, Future]


def read_in_order(
    workers: Workers, writer: RowWriter, jobs: list[ReadJob], settings: ReadSettings, rows: RowSettings
) -> Iterator[tuple[ReadJob, list[Part]]]:
    """Each job with the outcomes of its parts, while later batches run ahead."""
    if not jobs:
        return
    waiting = iter(batches(jobs, workers.threads))
    running: deque[tuple[list[ReadJob], Future, Future]] = deque()
    parts: list[Part] = []

    def top_up() -> None:
        window = 16 * workers.threads + 16
        if 4 * len(running) <= 3 * window:
            runs = list(islice(waiting, window - len(running)))
            read = workers.submit_all(read_batch, [(run, settings, rows) for run in runs])
            summaries = workers.submit_all(outcomes_of, [(batch,) for batch in read], urgent=True)
            running.extend(zip(runs, read, summaries, strict=True))
            for summary in summaries:
                workers.prefetch(summary)

    def meanwhile() -> None:
        top_up()
        writer.commit_written()

    with progress("Reading", len(jobs), "files") as advance:
        top_up()
        while running:
            run, batch, future = running.popleft()
            try:
                outcomes = workers.result(future, meanwhile).outcomes
            except WorkersKilled:
                largest = max((job.source for job in run), key=cost)
                raise JobError(
                    f"workers died in turn while reading {largest.location} ({largest.size / 1e9:.2f} GB on disk), "
                    "most likely for lack of memory"
                ) from None
            for job, outcome in zip(run, outcomes, strict=True):
                parts.append((outcome, batch))
                if len(parts) == job.parts:
                    yield job, parts
                    parts = []
                    advance(1)


class RowUpdater:
    """`computed` has the rows that are new or changed, and `orphans` those that their source no longer gives."""

    def __init__(self, ledger: SourceIndex, writer: RowWriter, skipped: list[Skip], on_error: str, prune: bool) -> None:
        self.ledger, self.writer = ledger, writer
        self.on_error, self.prune = on_error, prune
        self.notes = Notes()
        self.computed: set[int] = set()
        self.orphans: set[int] = set()
        # Graphs whose files are as they were, and which this version reads otherwise than the one that stored them.
        self.corrected: list[str] = []
        # Graphs whose rows another version of a recipe had made.
        self.remade: list[str] = []
        self._skips: dict[str, list[Skip]] = defaultdict(list)
        for entry in skipped:
            self._skips[entry.source].append(entry)

    @property
    def skipped(self) -> list[Skip]:
        return [entry for entries in self._skips.values() for entry in entries]

    def take(self, job: ReadJob, parts: list[Part]) -> None:
        digest = parts[0][0].digest
        if error := next((outcome.error for outcome, _ in parts if outcome.error), None):
            self._refuse(job, error)
        elif digest == job.unless:
            self._restamp(job.source)
        elif not job.is_needless(digest):
            self.ledger.check_replacement(job.source, digest)
            self._take_graphs(job, parts)

    def _refuse(self, job: ReadJob, error: InputError) -> None:
        name = job.source.name
        if job.only_if:
            log.warning("The store keeps what it read earlier from a file that it could not read again. %s", error)
        elif self.on_error == "stop":
            error.args = (f"{error}{OR_SKIP}",)
            raise error
        else:
            kept = " The store keeps what it read earlier." if name in self.ledger.rows_of else ""
            self._skips[name] = [Skip(name, name, f"{error}{kept}")]

    def _restamp(self, source: Source) -> None:
        """The files were moved or touched, and hold what they did."""
        ledger, files = self.ledger, [file.facts() for file in source.files]
        for row in ledger.rows_of.get(source.name, ()):
            self.writer.place(row, ledger.records[row].changed(files=files), None)
        if removed := ledger.removed_from.get(source.name):
            ledger.removed_from[source.name] = [record.changed(files=files) for record in removed]
        if skips := self._skips.get(source.name):
            self._skips[source.name] = [entry for entry in skips if entry.name != source.name]

    def _take_graphs(self, job: ReadJob, parts: list[Part]) -> None:
        source, ledger = job.source, self.ledger
        names = {record.name for outcome, _ in parts for record in outcome.records}
        if gone := [row for row in ledger.rows_of.get(source.name, ()) if ledger.records[row].name not in names]:
            cause = (
                f"{source.location}: no longer gives {abbreviate(ledger.records[row].name for row in gone)}, which the "
                "store holds. Restore the file, or give it as INPUT with --prune to drop what it no longer gives."
            )
            if job.only_if:
                return self._refuse(job, InputError(cause))
            if not self.prune:
                raise InputError(cause)
            self.orphans.update(gone)
        skips = [Skip(name, source.name, why) for outcome, _ in parts for name, why in outcome.skipped.items()]
        if skips or source.name in self._skips:
            self._skips[source.name] = skips
        digest = parts[0][0].digest
        kept_out = {record.name for record in ledger.removed_from.pop(source.name, ()) if record.file_hash == digest}
        for outcome, batch in parts:
            for record in outcome.records:
                if not (as_read := record.n_graphs_in_source == len(names)):
                    record = record.changed(n_graphs_in_source=len(names))
                if record.name in kept_out:
                    ledger.removed_from[source.name].append(record.changed(notes={}, plan={}, descriptors={}))
                else:
                    self._take_graph(record, source, batch, as_read)

    def _take_graph(self, record: Record, source: Source, batch: Future, as_read: bool) -> None:
        ledger = self.ledger
        row = ledger.row_of.setdefault(record.name, len(ledger.records))
        old = ledger.records[row] if row < len(ledger.records) else None
        if old is not None and old.source not in ("", source.name):
            raise name_taken(replace(source, name=record.name), stored_source(old).location)
        is_same = old is not None and _is_same_graph(old, record)
        is_remade = False
        if old is not None and is_same:
            is_remade = any(old.version_of(array) != record.version_of(array) for array in _shared_arrays(old, record))
            record = record.changed(
                from_format_1=old.from_format_1,
                descriptors=old.descriptors | record.descriptors,
                versions=old.versions | record.versions,
            )
        elif old is not None and (old.file_hash, old.parsing) == (record.file_hash, record.parsing):
            self.corrected.append(record.name)
        has_new_values = is_remade or not is_same
        if row in ledger.lost or record != old:
            replaces = old is not None and has_new_values
            self.writer.place(row, record, batch, replaces=replaces, as_read=as_read and not is_same)
        if is_remade:
            self.remade.append(record.name)
        if row in ledger.lost or has_new_values:
            self.notes.add(record.name, {note: count for note, count in record.notes.items() if note != MUCH_ALIKE})
            ledger.lost.discard(row)
            self.computed.add(row)


def _shared_arrays(old: Record, new: Record) -> set[str]:
    return old.fingerprints().keys() & new.fingerprints().keys()


def _is_same_graph(old: Record, new: Record) -> bool:
    if old.graph_hash:
        return old.graph_hash == new.graph_hash
    # Format 1 has no hash of the graph itself.
    return all(
        getattr(old, name) == getattr(new, name) for name in ("file_hash", "parsing", "histogram_hash", "n_edges")
    )
