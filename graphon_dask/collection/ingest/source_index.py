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


def name_taken(source: Source, other: str) -> InputError:
    return InputError(
        f"{source.location}: the name {source.name!r} is taken in the store by {other}. Give a folder that "
        "holds both, so that their folders become part of the names, or rename the file, or use a new --store."
    )


class SourceIndex:
    """`lost` has the rows whose histograms are damaged. `arrays` are those that every row should have."""

    def __init__(self, records: list[Record], removed: list[Record], lost: set[int], arrays: set[str]) -> None:
        self.records = records
        self.lost = lost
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

    def first_of(self, source: str) -> Record:
        return self.records[self.rows_of[source][0]]

    def under_stored_names(self, sources: list[Source]) -> list[Source]:
        """A file that was first reached from another folder keeps the name it got then."""
        known = [self.first_of(name) for name in self.rows_of] + self.removed
        name_at = {stored_source(record).location: record.source for record in known if record.source}
        seen: dict[str, Source] = {}
        for source in sources:
            if (name := name_at.get(source.location, source.name)) != source.name:
                source = replace(source, name=name)
            if (other := seen.setdefault(name, source)) is not source:
                raise name_taken(source, other.location)
        return list(seen.values())

    def jobs(self, sources: list[Source], parsing: dict[str, Any], url: str) -> list[ReadJob]:
        """The jobs that bring the store up to date: for these sources, and for stored ones that lack something."""
        jobs = [job for source in sources if (job := self._job(source, parsing))]
        given = {source.name for source in sources}
        others = {name: rows for name, rows in self.rows_of.items() if name not in given}
        lacking = [name for name, rows in others.items() if self._lacks_something(rows)]
        found = dict(zip(lacking, sources_if_there(map(self.first_of, lacking)), strict=True))
        for name, rows in others.items():
            first = self.first_of(name)
            if not self.lost.isdisjoint(rows):
                try:
                    jobs.append(ReadJob(current_source(first), first.parsing))
                except InputError as error:
                    raise InputError(
                        f"{url}: a histogram chunk is damaged, and it cannot be rebuilt without its file. {error} "
                        "If the files have moved, give their new place as INPUT; or drop the graph with `remove`."
                    ) from None
            elif source := found.get(name):
                jobs.append(ReadJob(source, first.parsing, only_if=first.file_hash))
        return jobs

    def _lacks_something(self, rows: list[int]) -> bool:
        records = (self.records[row] for row in rows)
        return any(record.reader < VERSIONS["reader"] or not record.has(self.arrays) for record in records)

    def _job(self, source: Source, given: dict[str, Any]) -> ReadJob | None:
        rows = self.rows_of.get(source.name, [])
        records = [self.records[row] for row in rows] + self.removed_from.get(source.name, [])
        if not records:
            return ReadJob(source, given, is_new=True)
        parsing, digest = records[0].parsing | given, records[0].file_hash
        is_whole = all(
            (record.file_hash, record.n_graphs_in_source, record.parsing) == (digest, len(records), parsing)
            for record in records
        )
        if not is_whole or not self.lost.isdisjoint(rows) or self._lacks_something(rows):
            return ReadJob(source, parsing)
        files = [file.facts() for file in source.files]
        return None if all(record.files == files for record in records) else ReadJob(source, parsing, unless=digest)

    def check_replacement(self, source: Source, digest: str) -> None:
        """Refuse new content that would overwrite the graphs of another file, which is still there."""
        if source.name in self.rows_of:
            old = self.first_of(source.name)
            place = stored_source(old).location
            if place != source.location and digest != old.file_hash and source_if_there(old):
                raise name_taken(source, place)
