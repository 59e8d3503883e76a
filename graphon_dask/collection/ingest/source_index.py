"""Which stored rows came from which sources, and so what has to be read."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from graphon_dask.collection.ingest.stored_sources import (
    current_source,
    source_if_there,
    sources_if_there,
    stored_source,
)
from graphon_dask.collection.read_jobs import Job, NewFiles, ReadJob
from graphon_dask.collection.tables.scanning import where_small_file
from graphon_dask.errors import InputError
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import Source
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import NO_FILE_KEY, Records, file_key


def name_taken_error(source: Source, other_location: str) -> InputError:
    return InputError(
        f"{source.location}: the name {source.name!r} is taken in the store by {other_location}. "
        "Give a folder that holds both, so that their folders become part of the names, or rename the file, "
        "or use a new --store."
    )


class SourceIndex:
    """A store's rows, looked up by graph (`row_of`) and by source (`rows_of`), and its removed graphs by source.

    `records` are the store's own, which grow as rows are written. `damaged_rows` have lost their histograms.
    `arrays` are those that every row should have.

    An input that is one plain file of one graph, stored just as the run would store it, is *settled*. Those are found
    from the columns alone, and are left out of `rows_of`, so a run looks into only the records of what has changed.
    """

    def __init__(
        self,
        records: Records,
        removed: list[Record],
        damaged_rows: set[int],
        arrays: set[str],
        inputs: Sources,
        parsing: dict[str, Any],
    ) -> None:
        self.records = records
        self.damaged_rows = damaged_rows
        self.inputs = inputs
        self.parsing = parsing
        self.removed_from: dict[str, list[Record]] = defaultdict(list)
        for record in removed:
            self.removed_from[record.source].append(record)
        self._is_outdated_row = records.where(lambda each: each.reader < VERSIONS["reader"] or not each.has(arrays))
        is_settled_row, self._is_settled_input = self._find_settled()
        self.rows_of: dict[str, list[int]] = {}
        for row in np.flatnonzero(~is_settled_row).tolist():
            if records.sources[row]:
                self.rows_of.setdefault(records.sources[row], []).append(row)

    def _find_settled(self) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the rows, and of the inputs, that are settled."""
        records = self.records
        inputs = self.inputs
        row_keys = records.column("file_key")
        may_be_settled = (row_keys != NO_FILE_KEY) & ~self._is_outdated_row
        may_be_settled &= records.where(lambda treatment: treatment.parsing | self.parsing == treatment.parsing)
        may_be_settled[list(self.damaged_rows)] = False
        if not may_be_settled.any():
            return may_be_settled, np.zeros(len(inputs), bool)
        # A killed job may have left other graphs of a source that now gives one.
        if self.removed_from or records.sources != records.names:
            n_graphs = Counter(chain(records.sources, self.removed_from))
            may_be_settled &= [n_graphs[name] == 1 for name in records.sources]
        input_keys = np.fromiter(map(file_key, inputs.names, inputs.locations, inputs.stamps), np.uint64, len(inputs))
        input_keys[list(inputs.compound)] = NO_FILE_KEY
        is_settled_row = may_be_settled & _where_among(row_keys, input_keys)
        return is_settled_row, _where_among(input_keys, row_keys[is_settled_row])

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self.records.names, range(len(self.records)), strict=True))

    @property
    def removed(self) -> list[Record]:
        return [record for records in self.removed_from.values() for record in records]

    def first_record(self, source: str) -> Record:
        return self.records[self.rows_of[source][0]]

    def use_stored_names(self) -> None:
        """Rename the inputs as the store knows them. A file first reached from another folder keeps that name."""
        inputs = self.inputs
        if self._is_settled_input.all() or not (self.rows_of or self.removed_from):
            return
        known = chain(map(self.first_record, self.rows_of), self.removed)
        name_at = {stored_source(record).location: record.source for record in known if record.source}
        for place in np.flatnonzero(~self._is_settled_input).tolist():
            name = name_at.get(inputs.locations[place])
            if name is None and place in inputs.compound and len(inputs[place].edge_files) == 1:
                # A table of one part may have been stored as a plain file.
                name = name_at.get(str(inputs[place].files[0]))
            if name and name != inputs.names[place]:
                inputs[place] = replace(inputs[place], name=name)
        first_place: dict[str, int] = {}
        for place, name in enumerate(inputs.names):
            if first_place.setdefault(name, place) != place:
                raise name_taken_error(inputs[place], inputs.locations[first_place[name]])

    def jobs(self, url: str, long_tables: Iterable[str]) -> list[Job]:
        """List the jobs that bring the store up to date: for the inputs, and for stored sources that lack something.

        `long_tables` names those that the store has scanned.
        """
        inputs = self.inputs
        is_new_file = where_small_file(inputs) & ~self._is_settled_input
        if known := {*self.rows_of, *self.removed_from, *long_tables}:
            is_new_file &= np.array([name not in known for name in inputs.names], bool)
        new_places = np.flatnonzero(is_new_file)
        new_files = inputs if is_new_file.all() else inputs.take(new_places)
        jobs: list[Job] = []
        n_listed = 0
        for place in np.flatnonzero(~is_new_file & ~self._is_settled_input).tolist():
            job = self._job_for_input(inputs[place])
            if job is None:
                continue
            n_before = int(new_places.searchsorted(place))
            if n_before > n_listed:
                jobs.append(NewFiles(new_files[n_listed:n_before], self.parsing))
                n_listed = n_before
            jobs.append(job)
        if n_listed < len(new_files):
            jobs.append(NewFiles(new_files[n_listed:], self.parsing))
        return [*jobs, *self._jobs_for_other_sources(url)]

    def _job_for_input(self, source: Source) -> ReadJob | None:
        """Return the job for a source among the inputs, or None if the store is up to date with it."""
        rows = self.rows_of.get(source.name, [])
        records = [self.records[row] for row in rows] + self.removed_from.get(source.name, [])
        if not records:
            return ReadJob(source, self.parsing, is_new=True)
        parsing = records[0].parsing | self.parsing
        file_hash = records[0].file_hash
        # A killed job may have stored only some of a source's graphs, or replaced only some.
        is_fully_stored = all(
            record.file_hash == file_hash and record.n_graphs_in_source == len(records) and record.parsing == parsing
            for record in records
        )
        if not is_fully_stored or self.needs_reading(rows):
            return ReadJob(source, parsing)
        files = [file.facts() for file in source.files]
        if all(record.files == files for record in records):
            return None
        return ReadJob(source, parsing, unless_hash=file_hash)

    def _jobs_for_other_sources(self, url: str) -> list[ReadJob]:
        """List the jobs for stored sources that are not among the inputs.

        A damaged one must be read again. An outdated one is read only if its file is still there, and unchanged.
        """
        input_names = set(self.inputs.names) if self.rows_of else set()
        others = {name: rows for name, rows in self.rows_of.items() if name not in input_names}
        outdated = [name for name, rows in others.items() if self._is_outdated(rows)]
        outdated_sources = dict(zip(outdated, sources_if_there(map(self.first_record, outdated)), strict=True))
        jobs = []
        for name, rows in others.items():
            if self._has_damage(rows):
                jobs.append(_repair_job(self.first_record(name), url))
            elif source := outdated_sources.get(name):
                record = self.first_record(name)
                jobs.append(ReadJob(source, record.parsing, only_if_hash=record.file_hash, is_input=False))
        return jobs

    def needs_reading(self, rows: list[int]) -> bool:
        """Say whether any of these rows must be made again, though its files are as they were."""
        return self._has_damage(rows) or self._is_outdated(rows)

    def _has_damage(self, rows: list[int]) -> bool:
        return not self.damaged_rows.isdisjoint(rows)

    def _is_outdated(self, rows: list[int]) -> bool:
        """Say whether an older reader made any of these rows, or one lacks this version of a wanted array."""
        return any(self._is_outdated_row[row] for row in rows)

    def check_replacement(self, source: Source, file_hash: str) -> None:
        """Refuse new content that would overwrite the graphs of another file, which is still there."""
        if source.name in self.rows_of:
            old = self.first_record(source.name)
            old_location = stored_source(old).location
            if old_location != source.location and file_hash != old.file_hash and source_if_there(old):
                raise name_taken_error(source, old_location)


def _where_among(keys: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Do what `np.isin` does for 64-bit hashes, in a fifth of its time."""
    if not len(others):
        return np.zeros(len(keys), bool)
    ordered = np.sort(others)
    return ordered.take(ordered.searchsorted(keys), mode="clip") == keys


def _repair_job(record: Record, url: str) -> ReadJob:
    try:
        return ReadJob(current_source(record), record.parsing, is_input=False)
    except InputError as error:
        raise InputError(
            f"{url}: a histogram chunk is damaged, and it cannot be rebuilt without its file. {error} "
            "If the files have moved, give their new place as INPUT; or drop the graph with `remove`."
        ) from None
