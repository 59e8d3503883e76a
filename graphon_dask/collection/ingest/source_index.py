"""Which stored rows came from which sources, and so what has to be read."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from graphon_dask.collection.ingest.read_tasks import ReadJob
from graphon_dask.collection.ingest.stored_sources import (
    current_source,
    source_if_there,
    sources_if_there,
    stored_source,
)
from graphon_dask.errors import InputError
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.readers.sources.files import Source
from graphon_dask.store.record import Record


def name_taken_error(source: Source, other_location: str) -> InputError:
    return InputError(
        f"{source.location}: the name {source.name!r} is taken in the store by {other_location}. "
        "Give a folder that holds both, so that their folders become part of the names, or rename the file, "
        "or use a new --store."
    )


class SourceIndex:
    """A store's rows, looked up by graph (`row_of`) and by source (`rows_of`), and its removed graphs by source.

    `records` is the store's own list, which grows as rows are written. `damaged_rows` have lost their histograms.
    `arrays` are those that every row should have.
    """

    def __init__(self, records: list[Record], removed: list[Record], damaged_rows: set[int], arrays: set[str]) -> None:
        self.records = records
        self.damaged_rows = damaged_rows
        self.arrays = arrays
        self.row_of = {record.name: row for row, record in enumerate(records)}
        self.rows_of: dict[str, list[int]] = {}
        for row, record in enumerate(records):
            if record.source:
                self.rows_of.setdefault(record.source, []).append(row)
        self.removed_from: dict[str, list[Record]] = defaultdict(list)
        for record in removed:
            self.removed_from[record.source].append(record)

    @property
    def removed(self) -> list[Record]:
        return [record for records in self.removed_from.values() for record in records]

    def first_record(self, source: str) -> Record:
        return self.records[self.rows_of[source][0]]

    def under_stored_names(self, sources: list[Source]) -> list[Source]:
        """Rename sources as the store knows them. A file first reached from another folder keeps that name."""
        known = [self.first_record(name) for name in self.rows_of] + self.removed
        name_at = {stored_source(record).location: record.source for record in known if record.source}
        by_name: dict[str, Source] = {}
        for source in sources:
            name = name_at.get(source.location)
            if name is None and len(source.edge_files) == 1:
                # A table of one part may have been stored as a plain file.
                name = name_at.get(str(source.files[0]))
            name = name or source.name
            if name != source.name:
                source = replace(source, name=name)
            first = by_name.setdefault(name, source)
            if first is not source:
                raise name_taken_error(source, first.location)
        return list(by_name.values())

    def jobs(self, sources: list[Source], parsing: dict[str, Any], url: str) -> list[ReadJob]:
        """List the jobs that bring the store up to date: for these sources, and for stored ones that lack something."""
        jobs = []
        for source in sources:
            job = self._job_for_input(source, parsing)
            if job is not None:
                jobs.append(job)
        return jobs + self._jobs_for_other_sources({source.name for source in sources}, url)

    def _job_for_input(self, source: Source, explicit_parsing: dict[str, Any]) -> ReadJob | None:
        """Return the job for a source among the inputs, or None if the store is up to date with it."""
        rows = self.rows_of.get(source.name, [])
        records = [self.records[row] for row in rows] + self.removed_from.get(source.name, [])
        if not records:
            return ReadJob(source, explicit_parsing, is_new=True)
        parsing = records[0].parsing | explicit_parsing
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

    def _jobs_for_other_sources(self, input_names: set[str], url: str) -> list[ReadJob]:
        """List the jobs for stored sources that are not among the inputs.

        A damaged one must be read again. An outdated one is read only if its file is still there, and unchanged.
        """
        others = {name: rows for name, rows in self.rows_of.items() if name not in input_names}
        outdated = [name for name, rows in others.items() if self._is_outdated(rows)]
        outdated_sources = dict(zip(outdated, sources_if_there(map(self.first_record, outdated)), strict=True))
        jobs = []
        for name, rows in others.items():
            record = self.first_record(name)
            if self._has_damage(rows):
                jobs.append(_repair_job(record, url))
            elif source := outdated_sources.get(name):
                jobs.append(ReadJob(source, record.parsing, only_if_hash=record.file_hash, is_input=False))
        return jobs

    def needs_reading(self, rows: list[int]) -> bool:
        """Say whether any of these rows must be made again, though its files are as they were."""
        return self._has_damage(rows) or self._is_outdated(rows)

    def _has_damage(self, rows: list[int]) -> bool:
        return not self.damaged_rows.isdisjoint(rows)

    def _is_outdated(self, rows: list[int]) -> bool:
        """Say whether an older reader made any of these rows, or one lacks this version of a wanted array."""
        records = (self.records[row] for row in rows)
        return any(record.reader < VERSIONS["reader"] or not record.has(self.arrays) for record in records)

    def check_replacement(self, source: Source, file_hash: str) -> None:
        """Refuse new content that would overwrite the graphs of another file, which is still there."""
        if source.name in self.rows_of:
            old = self.first_record(source.name)
            old_location = stored_source(old).location
            if old_location != source.location and file_hash != old.file_hash and source_if_there(old):
                raise name_taken_error(source, old_location)


def _repair_job(record: Record, url: str) -> ReadJob:
    try:
        return ReadJob(current_source(record), record.parsing, is_input=False)
    except InputError as error:
        raise InputError(
            f"{url}: a histogram chunk is damaged, and it cannot be rebuilt without its file. {error} "
            "If the files have moved, give their new place as INPUT; or drop the graph with `remove`."
        ) from None
