"""Taking the outcome of each job into the store's rows."""

import logging
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

from graphon_dask.collection.ingest.read_order import Part
from graphon_dask.collection.ingest.read_tasks import NewRows, notes_to_report
from graphon_dask.collection.ingest.removal import as_removed
from graphon_dask.collection.ingest.source_index import SourceIndex, name_taken_error
from graphon_dask.collection.ingest.stored_sources import stored_source
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.collection.read_jobs import Job, NewFiles, ReadJob
from graphon_dask.collection.tables.long_table import LongTable
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.inputs import OR_SKIP
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.workers import Future
from graphon_dask.store.excluded import Skip
from graphon_dask.store.record import Record

log = logging.getLogger("graphon_dask")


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
        # The long tables that are being read, by name.
        self._tables: dict[str, LongTable] = {}
        self._skips_by_source: dict[str, list[Skip]] = defaultdict(list)
        for entry in skipped:
            self._skips_by_source[entry.source].append(entry)

    @property
    def skipped(self) -> list[Skip]:
        return [entry for entries in self._skips_by_source.values() for entry in entries]

    def is_needless(self, job: Job) -> bool:
        """Say whether a job is for a stored source that is no input, and whose rows are to be dropped."""
        if isinstance(job, NewFiles) or job.is_input:
            return False
        return self.index.rows_of[job.source.name][0] in self.stale_rows

    def take(self, job: ReadJob, parts: list[Part]) -> None:
        """Apply one job's outcome: an error, files that hold what they did, or graphs."""
        file_hash = parts[0].outcome.file_hash
        errors = [part.outcome.error for part in parts if part.outcome.error]
        if errors:
            self.handle_error(job, errors[0])
        elif isinstance(job.source, SelectedGraphs):
            self._take_wave(job, parts)
        elif file_hash == job.unless_hash:
            self._update_file_stamps(job.source)
        elif job.needs_parsing(file_hash):
            self.index.check_replacement(job.source, file_hash)
            self._take_graphs(job, parts, file_hash)

    def take_new_rows(self, new: NewRows, batch: Future) -> None:
        """Add the graphs of sources that are new to the store, all at once unless one has a stored name."""
        names = new.records.names
        for name in filter(self._skips_by_source.__contains__, names):
            self._skips_by_source[name] = []
        if not self.index.row_of.keys().isdisjoint(names):
            for record in new.records:
                self._take_graph(record, stored_source(record), batch)
            return
        start = len(self.index.records)
        rows = range(start, start + len(names))
        self.index.row_of.update(zip(names, rows, strict=True))
        self.computed_rows.update(rows)
        self.notes.update(new.notes)
        self.writer.add_rows(new.records, batch)

    def handle_error(self, job: ReadJob, error: InputError) -> None:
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
        if not self._mark_stale_rows(job, names):
            return

        skips = [Skip(name, source.name, reason) for part in parts for name, reason in part.outcome.skipped.items()]
        if skips or source.name in self._skips_by_source:
            self._skips_by_source[source.name] = skips

        removed = index.removed_from.pop(source.name, ())
        still_removed = {record.name for record in removed if record.file_hash == file_hash}
        for part in parts:
            for record in part.outcome.records:
                # A part has counted only its own graphs.
                if record.n_graphs_in_source != len(names):
                    record = record.changed(n_graphs_in_source=len(names))
                if record.name in still_removed:
                    index.removed_from[source.name].append(as_removed(record))
                else:
                    self._take_graph(record, source, part.batch)

    def _mark_stale_rows(self, job: ReadJob, names: Container[str]) -> bool:
        """Mark the rows of the graphs that a source no longer gives, which needs --prune. Return whether to go on."""
        index = self.index
        stale_rows = [row for row in index.rows_of.get(job.source.name, ()) if index.records.names[row] not in names]
        if stale_rows:
            error = _stale_graphs_error(job.source, [index.records.names[row] for row in stale_rows])
            if job.only_if_hash:
                self.handle_error(job, error)
                return False
            if not self.prune:
                raise error
            self.stale_rows.update(stale_rows)
        return True

    def begin_table(self, job: ReadJob, table: LongTable, keeps_skips: bool) -> list[int]:
        """Make ready to take a long table's graphs, and return the indices of those that must be read.

        With `keeps_skips`, a graph that was skipped before is not tried again.
        """
        index = self.index
        index.check_replacement(table, file_hash="")
        if not self._mark_stale_rows(job, table.index_of):
            return []
        self._tables[table.name] = table
        skips = [entry for entry in self._skips_by_source.get(table.name, ()) if entry.name in table.index_of]
        self._skips_by_source[table.name] = skips
        done = {entry.name for entry in skips if keeps_skips}
        rows = [row for row in index.rows_of.get(table.name, ()) if not index.needs_reading([row])]
        for record in [*(index.records[row] for row in rows), *index.removed_from.get(table.name, ())]:
            graph = table.index_of.get(record.name)
            if graph is not None and record.file_hash == table.stamps[graph] and record.parsing == table.parsing:
                done.add(record.name)
        return [graph for graph, name in enumerate(table.graph_names) if name not in done]

    def _take_wave(self, job: ReadJob, parts: list[Part]) -> None:
        """Store some graphs of a long table, in its order. One that was removed stays out, unless it has changed."""
        table = self._tables[job.source.name]
        taken = [(record, part.batch) for part in parts for record in part.outcome.records]
        skipped = {name: reason for part in parts for name, reason in part.outcome.skipped.items()}
        names = {record.name for record, _ in taken} | skipped.keys()
        if stale := [name for name in skipped if name in self.index.row_of]:
            if not self.prune:
                raise _stale_graphs_error(table, stale)
            self.stale_rows.update(self.index.row_of[name] for name in stale)
        skips = [entry for entry in self._skips_by_source[table.name] if entry.name not in names]
        skips += [Skip(name, table.name, reason) for name, reason in skipped.items()]
        self._skips_by_source[table.name] = sorted(skips, key=lambda entry: table.index_of[entry.name])

        removed = {record.name: record for record in self.index.removed_from.pop(table.name, ())}
        for record, batch in sorted(taken, key=lambda each: table.index_of[each[0].name]):
            record = record.changed(**table.record_fields(record.name))
            if record.name in removed and removed.pop(record.name).graph_hash == record.graph_hash:
                removed[record.name] = as_removed(record)
            else:
                self._take_graph(record, table, batch)
        if removed:
            self.index.removed_from[table.name] = list(removed.values())

    def _take_graph(self, record: Record, source: Source, batch: Future) -> None:
        """Add a graph as a new row, or update the row that has its name."""
        index = self.index
        row = index.row_of.setdefault(record.name, len(index.records))
        if row >= len(index.records):
            self.writer.set_row(row, record, batch)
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
        self.writer.set_row(row, record, batch, replaces=True)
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
        self.notes.add(record.name, notes_to_report(record))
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
