"""Which stored rows came from which sources, and so what has to be read."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from graphon_dask.errors import InputError, some
from graphon_dask.readers.sources.files import File, Source, describe, reading
from graphon_dask.stages.ingest.reading import ReadJob
from graphon_dask.store.schema import Record


def stored_source(record: Record) -> Source:
    """A row's source as it was when it was read."""
    return Source(record.source, tuple(File(**file) for file in record.files))


def current_source(record: Record) -> Source:
    """A row's source as it is now."""
    source = stored_source(record)
    with reading(source.location):
        return replace(source, files=tuple(replace(file, stamp=describe(file.url).stamp) for file in source.files))


class Ledger:
    def __init__(self, records: list[Record], lost: set[int]) -> None:
        self.records = records
        self.lost = lost
        self.row_of = {record.name: row for row, record in enumerate(records)}
        self.rows_of: dict[str, list[int]] = defaultdict(list)
        for row, record in enumerate(records):
            if record.source:
                self.rows_of[record.source].append(row)
        self.name_at = {stored_source(records[rows[0]]).location: name for name, rows in self.rows_of.items()}

    def plan(self, sources: list[Source], parsing: dict[str, Any], url: str) -> tuple[list[Source], list[ReadJob]]:
        """The sources under their stored names, and the jobs that bring the store up to date."""
        # A file that was first reached from another folder keeps the name it got then.
        sources = [replace(source, name=self.name_at.get(source.location, source.name)) for source in sources]
        seen: dict[str, Source] = {}
        for source in sources:
            if (other := seen.setdefault(source.name, source)) is not source:
                raise name_taken(source, other.location)
        wanted = [(source, parsing) for source in sources]
        for name in sorted({self.records[row].source for row in self.lost} - {""} - set(seen)):
            try:
                wanted.append((current_source(self.records[self.rows_of[name][0]]), {}))
            except InputError as error:
                raise InputError(
                    f"{url}: a histogram chunk is damaged, and it cannot be rebuilt without its file. {error} "
                    "If the files have moved, give their new place as INPUT."
                ) from None
        return sources, [job for source, options in wanted if (job := self._job(source, options))]

    def _job(self, source: Source, given: dict[str, Any]) -> ReadJob | None:
        rows = self.rows_of.get(source.name)
        if not rows:
            return ReadJob(source, given)
        records = [self.records[row] for row in rows]
        parsing = records[0].parsing | given
        whole = self.lost.isdisjoint(rows) and all(
            (record.digest, record.siblings, record.parsing) == (records[0].digest, len(rows), parsing)
            for record in records
        )
        files = [vars(file) for file in source.files]
        if whole and all(record.files == files for record in records):
            return None
        return ReadJob(source, parsing, records[0].digest if whole else None)

    def check_replacement(self, source: Source, digest: str, names: set[str]) -> None:
        """Refuse new content that would overwrite another file's graphs, or leave rows with no graph."""
        if not (rows := self.rows_of.get(source.name)):
            return
        old = self.records[rows[0]]
        place = stored_source(old).location
        if place != source.location and digest != old.digest and _exists(old):
            raise name_taken(source, place)
        if gone := [self.records[row].name for row in rows if self.records[row].name not in names]:
            raise InputError(
                f"{source.location}: has changed and no longer gives {some(gone)}, which the store holds. "
                "A store never drops graphs: restore the file, or use a new --store."
            )


def name_taken(source: Source, other: str) -> InputError:
    return InputError(
        f"{source.location}: the name {source.name!r} is taken in the store by {other}. Give a folder that "
        "holds both, so that their folders become part of the names, or rename the file, or use a new --store."
    )


def _exists(record: Record) -> bool:
    try:
        current_source(record)
    except InputError:
        return False
    return True
