"""Graphs from files that are set beside a store without joining it. They are read as the store's own were."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from graphon_dask.collection.ingest.read_tasks import ReadSettings, read_batch, read_graphs_of_job
from graphon_dask.collection.ingest.stored_reading import announce_flags, choose_layout, row_settings, stored_flags
from graphon_dask.collection.ingest.stored_sources import stored_source
from graphon_dask.collection.preflight import can_read
from graphon_dask.collection.read_jobs import ReadJob, batches
from graphon_dask.collection.stored import StoredCollection
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.registry import stack_rows
from graphon_dask.methods.metrics import Arrays
from graphon_dask.methods.runner import INLINE
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records

log = logging.getLogger("graphon_dask")


def read_queries(
    collection: StoredCollection, inputs: Iterable[str], descriptors: tuple[str, ...], own_files: Iterable[str | None]
) -> tuple[list[str], Arrays]:
    """Read the graphs in some files, and return their names and arrays."""
    workers = collection.workers
    options = collection.read_options
    jobs, settings = _plan_queries(collection, find_sources(inputs, options, own_files))
    rows_wanted = row_settings(collection.store.attributes, descriptors, workers.device, options.on_error)
    rows_wanted = replace(rows_wanted, min_nodes=0)
    workers.require(can_read([job.source for job in jobs]))
    rows = {}
    notes = Notes()
    for batch in workers.map(read_batch, [(run, settings, rows_wanted) for run in batches(jobs, workers.threads)]):
        for outcome in batch.outcomes:
            if outcome.error and options.on_error == "stop":
                raise outcome.error
            for reason in filter(None, [outcome.error, *outcome.skipped.values()]):
                log.warning("Skipped a query: %s", reason)
            for record in outcome.records:
                rows[record.name] = batch.values[record.name]
                notes.add(record.name, record.notes)
    notes.report()
    if not rows:
        raise InputError("every query was skipped. Mend the files or the options.")
    return list(rows), stack_rows(list(rows.values()))


def _plan_queries(collection: StoredCollection, sources: Sources) -> tuple[list[ReadJob], ReadSettings]:
    """Decide how each file is read: one of the store's own just as it was, and any other as the store's mostly were."""
    options = collection.read_options
    attributes = collection.store.attributes
    explicit = explicit_options(options.parsing)
    flags = stored_flags(collection.records, options)
    # A query's name says nothing about the store's files, so the store's layout always leads.
    unnamed = Sources.of([replace(source, name="") for source in sources])
    layout = choose_layout(INLINE, attributes, collection.records, unnamed, options, flags)
    record_at = {} if options.read_afresh else _records_by_location(collection.records, sources)
    jobs = []
    for source in sources:
        record = record_at.get(source.location)
        if record is None:
            jobs.append(ReadJob(source, explicit, is_new=True))
        else:
            source = replace(source, layout_defaults=stored_source(record).layout_defaults)
            jobs.append(ReadJob(source, record.parsing | explicit))
    announce_flags(flags, [job.source for job in jobs if job.is_new], explicit)
    return jobs, ReadSettings(options, layout, flags)


def _records_by_location(records: Records, sources: Sources) -> dict[str, Record]:
    """Find the stored graphs that may have come from these files. A source's name ends as its file's does."""
    file_names = {source.name.rpartition("/")[2] for source in sources}
    rows = [row for row, name in enumerate(records.sources) if name and name.rpartition("/")[2] in file_names]
    alike = records.take(rows)
    return {stored_source(record).location: record for record in alike}


def load_file(workers: Workers, path: str, options: ReadOptions, collection: StoredCollection | None = None) -> Future:
    """Have a worker read the one graph in a file, and keep it. It is read as the files of `collection` were."""
    sources = find_sources([path], options)
    if len(sources) > 1:
        raise _several_graphs(path, [source.name for source in sources])
    if collection is None:
        jobs = [ReadJob(sources[0], explicit_options(options.parsing))]
        settings = ReadSettings(options)
    else:
        jobs, settings = _plan_queries(collection, sources)
    workers.require(can_read(sources))
    return workers.submit(_only_graph, jobs[0], settings)


def _only_graph(job: ReadJob, settings: ReadSettings) -> Graph:
    _, graphs = read_graphs_of_job(job, job.source, settings)
    first_two = list(islice(graphs, 2))
    if len(first_two) > 1:
        raise _several_graphs(job.source.location, [graph.name for graph in first_two])
    return first_two[0]


def _several_graphs(location: str, names: list[str]) -> InputError:
    return InputError(
        f"{location}: holds several graphs, such as {abbreviate(names[:2])}. Give one file; or read them into a store "
        "with `histograms`, and give their names and --store."
    )
