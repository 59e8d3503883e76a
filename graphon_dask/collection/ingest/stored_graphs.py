"""Reading stored graphs from their files again, for the bootstrap, which needs more than their rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.read_tasks import ReadJob, batches
from graphon_dask.collection.ingest.source_index import current_source, first_url, sources_if_there, stored_source
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.streams import fetched_sources, hash_source
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.record import Record


def stored_job(record: Record) -> ReadJob:
    try:
        return ReadJob(current_source(record), record.parsing, only_if=record.digest)
    except InputError as error:
        raise InputError(f"{error} The tests need the graphs' files; if they have moved, give them as INPUT.") from None


def stored_jobs(records: Iterable[Record]) -> list[ReadJob]:
    """A job for each source of these rows."""
    return list(concurrently(stored_job, {record.source: record for record in records}.values(), first_url))


def fetched_jobs(jobs: list[ReadJob]) -> Iterator[ReadJob]:
    """For a task that rereads many: the small files at URLs are fetched many at once."""
    sources = fetched_sources([job.source for job in jobs])
    return (replace(job, source=source) for job, source in zip(jobs, sources, strict=True))


def reread(job: ReadJob, options: ReadOptions) -> Iterator[Graph]:
    if job.only_if and hash_source(job.source, options.limits) != job.only_if:
        raise InputError(f"{job.source.location}: has changed since it was stored. Give it as INPUT to read it again.")
    return read_within_memory(job.source, options.parsed_as(**job.parsing), job.part, job.parts)


def unreadable_sources(workers: Workers, records: list[Record], options: ReadOptions) -> set[str]:
    """The sources whose files are gone, or no longer hold what was stored."""
    unreadable, doubtful = set(), []
    firsts = {record.source: record for record in records}.values()
    for record, source in zip(firsts, sources_if_there(firsts), strict=True):
        if source is None:
            unreadable.add(record.source)
        elif source.stamp != stored_source(record).stamp:
            doubtful.append(ReadJob(source, {}, only_if=record.digest))
    runs = batches(doubtful, workers.threads) if doubtful else []
    return unreadable.union(*workers.map(changed_sources, [(run, options) for run in runs]))


def changed_sources(jobs: list[ReadJob], options: ReadOptions) -> set[str]:
    changed = set()
    for job in fetched_jobs(jobs):
        try:
            if hash_source(job.source, options.limits) != job.only_if:
                changed.add(job.source.name)
        except InputError:
            changed.add(job.source.name)
    return changed
