"""Reading stored graphs from their files again, for whatever needs more than their rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.read_tasks import Batch, Outcome, ReadJob, batches
from graphon_dask.collection.ingest.stored_sources import (
    current_source,
    first_url,
    source_if_there,
    sources_if_there,
    stored_source,
)
from graphon_dask.collection.ingest.upgrade import add_arrays
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.collection.preflight import can_read
from graphon_dask.errors import InputError, StorageError
from graphon_dask.graphs.graph import Graph, content_hash
from graphon_dask.methods.descriptors.registry import descriptor_arrays, descriptor_vectors
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.streams import hash_source, prefetch_sources
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.schema import fingerprint


@dataclass(frozen=True)
class StoredBatch:
    """The graphs with these `names`, from the files of these jobs. A file that has changed is an error."""

    jobs: list[ReadJob]
    names: set[str]
    options: ReadOptions

    def __iter__(self) -> Iterator[Graph]:
        for job in prefetch_jobs(self.jobs):
            yield from (graph for graph in reread(job, self.options) if graph.name in self.names)


@dataclass(frozen=True)
class SurvivingBatch:
    """Those graphs of one source that it still holds as they were stored. The others are left out, with no error."""

    records: list[Record]
    options: ReadOptions

    @property
    def names(self) -> list[str]:
        return [record.name for record in self.records]

    def __iter__(self) -> Iterator[Graph]:
        wanted = {record.name: record for record in self.records}
        first = self.records[0]
        with suppress(InputError, OSError, StorageError):
            if not first.files:
                return
            source = source_if_there(first)
            if source is None:
                return
            # Format 1 has no hash of a graph's content, but has one of its files.
            required_hash = None if first.graph_hash else first.file_hash
            job = ReadJob(source, first.parsing, only_if_hash=required_hash)
            for graph in reread(job, self.options):
                record = wanted.pop(graph.name, None)
                if record is not None and _is_as_stored(graph, record):
                    yield graph
                if not wanted:
                    return


def stored_batches(records: list[Record], options: ReadOptions, threads: int) -> list[StoredBatch]:
    """Divide the reading of these graphs among the threads."""
    by_source = _by_source(records)
    jobs = list(concurrently(stored_job, [of_source[0] for of_source in by_source.values()], first_url))
    return [
        StoredBatch(group, {record.name for job in group for record in by_source[job.source.name]}, options)
        for group in batches(jobs, threads)
    ]


def surviving_batches(records: list[Record], options: ReadOptions) -> list[SurvivingBatch]:
    return [SurvivingBatch(of_source, options) for of_source in _by_source(records).values()]


def _by_source(records: Iterable[Record]) -> dict[str, list[Record]]:
    by_source = defaultdict(list)
    for record in records:
        by_source[record.source].append(record)
    return by_source


def _is_as_stored(graph: Graph, record: Record) -> bool:
    has_same_size = (graph.n_nodes, graph.n_edges) == (record.n_nodes, record.n_edges)
    # Format 1 has no hash of the graph itself.
    return has_same_size and record.graph_hash in ("", content_hash(graph))


def load_stored_graph(workers: Workers, record: Record, options: ReadOptions) -> Future:
    """Have a worker read one stored graph, and keep it."""
    job = stored_job(record)
    workers.require(can_read([job.source]))
    return workers.submit(_only_graph, StoredBatch([job], {record.name}, options))


def _only_graph(batch: StoredBatch) -> Graph:
    for graph in batch:
        return graph
    (name,) = batch.names
    raise InputError(
        f"{batch.jobs[0].source.location}: no longer gives {name!r}. Give it as INPUT to `histograms` again."
    )


def add_descriptors(
    store: OpenStore, workers: Workers, rows: Sequence[int], descriptors: tuple[str, ...], options: ReadOptions
) -> None:
    """Compute descriptors of these stored graphs alone, and add them to their rows."""
    add_arrays(store, descriptor_arrays(descriptors), [], options)
    futures = {}
    for row in rows:
        graph = load_stored_graph(workers, store.records[row], options)
        futures[row] = workers.submit(_describe_again, graph, store.records[row], descriptors)
    # Nothing is written unless every graph could be read.
    records = {row: workers.result(batch).outcomes[0].records[0] for row, batch in futures.items()}
    writer = RowWriter(store, workers)
    for row, batch in futures.items():
        writer.set_row(row, records[row], batch)
    writer.finish(partial_chunks=True)


def _describe_again(graph: Graph, record: Record, descriptors: tuple[str, ...]) -> Batch:
    """Compute descriptors of a stored graph, and return them with its updated record as a batch of one."""
    if not _is_as_stored(graph, record):
        raise InputError(f"the file of {record.name!r} no longer reads as it did. Give it as INPUT to `histograms`.")
    values = descriptor_vectors(graph, descriptors)
    record = record.changed(
        descriptors=record.descriptors | {array: fingerprint(vector) for array, vector in values.items()},
        versions=record.versions | {recipe: VERSIONS[recipe] for recipe in descriptors},
    )
    return Batch([Outcome(records=[record])], {record.name: values})


def stored_job(record: Record) -> ReadJob:
    """Return the job that reads a stored graph's file again, as it was read before."""
    try:
        return ReadJob(current_source(record), record.parsing, only_if_hash=record.file_hash)
    except InputError as error:
        raise InputError(f"{error} The tests need the graphs' files; if they have moved, give them as INPUT.") from None


def prefetch_jobs(jobs: list[ReadJob]) -> Iterator[ReadJob]:
    """Yield the jobs, with the small files at URLs fetched ahead, many at once."""
    sources = prefetch_sources([job.source for job in jobs])
    return (replace(job, source=source) for job, source in zip(jobs, sources, strict=True))


def reread(job: ReadJob, options: ReadOptions) -> Iterator[Graph]:
    """Read a job's graphs, and refuse a file that has changed since it was stored."""
    if job.only_if_hash and hash_source(job.source, options.limits) != job.only_if_hash:
        raise InputError(f"{job.source.location}: has changed since it was stored. Give it as INPUT to read it again.")
    return read_within_memory(job.source, options.with_parsing(**job.parsing), job.part, job.parts)


def unreadable_sources(workers: Workers, records: list[Record], options: ReadOptions) -> set[str]:
    """Name the sources whose files are gone, or no longer hold what was stored."""
    unreadable = set()
    touched = []
    one_per_source = {record.source: record for record in records}.values()
    for record, source in zip(one_per_source, sources_if_there(one_per_source), strict=True):
        if source is None:
            unreadable.add(record.source)
        elif source.stamp != stored_source(record).stamp:
            touched.append(ReadJob(source, {}, only_if_hash=record.file_hash))
    groups = []
    if touched:
        groups = batches(touched, workers.threads)
    return unreadable.union(*workers.map(changed_sources, [(group, options) for group in groups]))


def changed_sources(jobs: list[ReadJob], options: ReadOptions) -> set[str]:
    """Name the sources whose files cannot be read, or do not have the hash that their job expects."""
    changed = set()
    for job in prefetch_jobs(jobs):
        try:
            if hash_source(job.source, options.limits) != job.only_if_hash:
                changed.add(job.source.name)
        except InputError:
            changed.add(job.source.name)
    return changed
