"""Reading stored graphs from their files again, for whatever needs more than their rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.read_tasks import Batch, Outcome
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
from graphon_dask.collection.read_jobs import ReadJob, batches
from graphon_dask.collection.tables.buckets import MOST_BUCKET_ROWS, deal, select_few
from graphon_dask.collection.tables.long_table import LongTable, is_from_long_table
from graphon_dask.collection.tables.stored_tables import stored_tables
from graphon_dask.errors import InputError, StorageError
from graphon_dask.graphs.graph import Graph, content_hash
from graphon_dask.methods.descriptors.registry import descriptor_arrays, descriptor_vectors
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.sources.remote import concurrently
from graphon_dask.readers.sources.streams import hash_source, prefetch_sources
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.schema import fingerprint

FILES_NEEDED = "The tests need the graphs' files; if they have moved, give them as INPUT."
# So many graphs of a long table are gathered for one task. More are dealt out among several.
FEW_GRAPHS = 16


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
            required_hash = None if _has_usable_hash(first) else first.file_hash
            job = ReadJob(source, first.parsing, only_if_hash=required_hash)
            for graph in reread(job, self.options):
                record = wanted.pop(graph.name, None)
                if record is not None and _is_as_stored(graph, record):
                    yield graph
                if not wanted:
                    return


@dataclass(frozen=True)
class TableBatch:
    """Some stored graphs of a long table. One that is no longer as it was is an error, unless `best_effort`."""

    selected: SelectedGraphs
    records: list[Record]
    options: ReadOptions
    best_effort: bool = False

    @property
    def names(self) -> list[str]:
        return [record.name for record in self.records]

    def __iter__(self) -> Iterator[Graph]:
        record_of = {record.name: record for record in self.records}
        ignored = (InputError, OSError, StorageError) if self.best_effort else ()
        with suppress(*ignored):
            for graph in read_within_memory(self.selected, self.options.with_parsing(**self.records[0].parsing)):
                if _is_as_stored(graph, record_of[graph.name]):
                    yield graph
                elif not self.best_effort:
                    raise _changed_error(self.selected.location)


def table_batches(
    workers: Workers, table: LongTable | None, records: list[Record], options: ReadOptions, best_effort: bool
) -> list[TableBatch]:
    """Divide the reading of some stored graphs of one long table. `table` is None if the store has lost its scan."""
    try:
        if table is None or any(record.name not in table.index_of for record in records):
            raise _changed_error(stored_source(records[0]).location)
        table.check_unchanged()
    except InputError as error:
        if best_effort:
            return []
        raise InputError(f"{error} {FILES_NEEDED}") from None
    record_of = {table.values[table.index_of[record.name]]: record for record in records}
    graphs = np.sort([table.index_of[record.name] for record in records])
    if table.graph_rows[graphs].sum() <= MOST_BUCKET_ROWS and len(graphs) <= FEW_GRAPHS:
        selections = list(select_few(workers, table, graphs, options))
    else:
        selections = [table.select(bucket, options) for bucket in deal(table, graphs, options, workers.threads).buckets]
    return [TableBatch(each, [record_of[value] for value in each.n_rows], options, best_effort) for each in selections]


def _changed_error(location: str) -> InputError:
    return InputError(f"{location}: has changed since it was stored. Give it as INPUT to read it again.")


def graph_batches(
    store: OpenStore, workers: Workers, records: list[Record], options: ReadOptions, best_effort: bool
) -> list[StoredBatch | SurvivingBatch | TableBatch]:
    """Divide the reading of these stored graphs. With `best_effort`, any that has changed or gone is left out."""
    of_tables = _by_source(filter(is_from_long_table, records))
    of_files = [record for record in records if record.source not in of_tables]
    found: list[StoredBatch | SurvivingBatch | TableBatch] = []
    if best_effort:
        found += [SurvivingBatch(of_source, options) for of_source in _by_source(of_files).values()]
    elif of_files:
        found += _file_batches(of_files, options, workers.threads)
    tables = stored_tables(store.snapshot) if of_tables else {}
    for name in of_tables:
        of_table = [record for record in records if record.source == name]
        found += table_batches(workers, tables.get(name), of_table, options, best_effort)
    return found


def _file_batches(records: list[Record], options: ReadOptions, threads: int) -> list[StoredBatch]:
    """Divide among the threads the reading of graphs whose sources are read whole."""
    by_source = _by_source(records)
    jobs = list(concurrently(stored_job, [of_source[0] for of_source in by_source.values()], first_url))
    return [
        StoredBatch(group, {record.name for job in group for record in by_source[job.source.name]}, options)
        for group in batches(jobs, threads)
    ]


def _by_source(records: Iterable[Record]) -> dict[str, list[Record]]:
    by_source = defaultdict(list)
    for record in records:
        by_source[record.source].append(record)
    return by_source


def _is_as_stored(graph: Graph, record: Record) -> bool:
    has_same_size = (graph.n_nodes, graph.n_edges) == (record.n_nodes, record.n_edges)
    return has_same_size and (not _has_usable_hash(record) or record.graph_hash == content_hash(graph))


def _has_usable_hash(record: Record) -> bool:
    """Whether a graph can be known by the hash of its content. If not, that of its files must do.

    Format 1 has no such hash, and an older reader may have numbered the nodes otherwise.
    """
    return bool(record.graph_hash) and record.reader == VERSIONS["reader"]


def load_stored_graph(store: OpenStore, workers: Workers, record: Record, options: ReadOptions) -> Future:
    """Have a worker read one stored graph, and keep it."""
    batch: StoredBatch | SurvivingBatch | TableBatch
    if is_from_long_table(record):
        (batch,) = graph_batches(store, workers, [record], options, best_effort=False)
    else:
        batch = StoredBatch([stored_job(record)], {record.name}, options)
        workers.require(can_read([batch.jobs[0].source]))
    return workers.submit(_only_graph, batch, record.name, stored_source(record).location)


def _only_graph(batch: Iterable[Graph], name: str, location: str) -> Graph:
    for graph in batch:
        return graph
    raise InputError(f"{location}: no longer gives {name!r}. Give it as INPUT to `histograms` again.")


def add_descriptors(
    store: OpenStore, workers: Workers, rows: Sequence[int], descriptors: tuple[str, ...], options: ReadOptions
) -> None:
    """Compute descriptors of these stored graphs alone, and add them to their rows."""
    add_arrays(store, descriptor_arrays(descriptors), [], options)
    futures = {}
    for row in rows:
        graph = load_stored_graph(store, workers, store.records[row], options)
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
        raise InputError(f"{error} {FILES_NEEDED}") from None


def prefetch_jobs(jobs: list[ReadJob]) -> Iterator[ReadJob]:
    """Yield the jobs, with the small files at URLs fetched ahead, many at once."""
    sources = prefetch_sources([job.source for job in jobs])
    return (replace(job, source=source) for job, source in zip(jobs, sources, strict=True))


def reread(job: ReadJob, options: ReadOptions) -> Iterator[Graph]:
    """Read a job's graphs, and refuse a file that has changed since it was stored."""
    if job.only_if_hash and hash_source(job.source, options.limits) != job.only_if_hash:
        raise _changed_error(job.source.location)
    return read_within_memory(job.source, options.with_parsing(**job.parsing), job.part, job.parts)


def unreadable_sources(store: OpenStore, workers: Workers, records: list[Record], options: ReadOptions) -> set[str]:
    """Name the sources whose files are gone, or no longer hold what was stored."""
    unreadable = set()
    touched = []
    of_tables = _by_source(filter(is_from_long_table, records))
    tables = stored_tables(store.snapshot) if of_tables else {}
    for name in of_tables:
        try:
            tables[name].check_unchanged()
        except (KeyError, InputError):
            unreadable.add(name)
    one_per_source = {record.source: record for record in records if record.source not in of_tables}.values()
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
