"""Reading stored graphs from their files again, for the tests, which need more than histograms."""

from collections.abc import Iterator
from dataclasses import replace

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.options.commands import Settings
from graphon_dask.readers.sources.streams import digest
from graphon_dask.stages.ingest.ledger import current_source
from graphon_dask.stages.ingest.memory import read_within_memory
from graphon_dask.stages.ingest.reading import ReadJob
from graphon_dask.store.schema import Record


def stored_job(record: Record) -> ReadJob:
    try:
        return ReadJob(current_source(record), record.parsing, record.digest)
    except InputError as error:
        raise InputError(f"{error} The tests need the graphs' files; if they have moved, give them as INPUT.") from None


def reread(job: ReadJob, settings: Settings) -> Iterator[Graph]:
    if job.unless and digest(job.source, settings) != job.unless:
        raise InputError(f"{job.source.location}: has changed since it was stored. Give it as INPUT to read it again.")
    return read_within_memory(job.source, replace(settings, **job.parsing), job.part, job.parts)
