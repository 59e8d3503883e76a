"""The files that stored rows came from: as they were, and as they are now."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from graphon_dask.errors import InputError
from graphon_dask.readers.shared_layout import defaults_of_stored_graph
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import File, Source, errors_located_at, stat_file
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records


def stored_source(record: Record) -> Source:
    """Return a row's source as it was when it was read."""
    return Source(record.source, tuple(File(**file) for file in record.files), defaults_of_stored_graph(record.plan))


def current_source(record: Record) -> Source:
    """Return a row's source with the stamps that its files have now. Raise InputError if one is gone."""
    source = stored_source(record)
    with errors_located_at(source.location):
        return replace(source, files=tuple(replace(file, stamp=stat_file(file.url).stamp) for file in source.files))


def source_if_there(record: Record) -> Source | None:
    try:
        return current_source(record)
    except InputError:
        return None


def sources_if_there(records: Iterable[Record]) -> Iterator[Source | None]:
    """Yield each row's current source, or None if it is gone. Files at URLs are looked up many at once."""
    return concurrently(source_if_there, records, first_url)


def rows_of_other_sources(records: Records, sources: Sources) -> list[int]:
    """List the rows that came from none of these sources, going by their names."""
    # This is so after most runs, and takes a twentieth of the time.
    if records.sources == sources.names:
        return []
    names = set(sources.names)
    return [row for row, name in enumerate(records.sources) if name not in names]


def records_of_other_sources(records: Records, sources: Sources) -> dict[str, Record]:
    """Return one record of each stored source that is not among these, by the source's name."""
    row_of = {records.sources[row]: row for row in rows_of_other_sources(records, sources)}
    return {name: records[row] for name, row in row_of.items() if name}


def first_url(record: Record) -> str:
    return record.files[0]["url"]
