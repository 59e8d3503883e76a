"""Finding the two graphs of a test, by a stored name or a path, and reading them on the workers."""

import os
from collections.abc import Sequence
from itertools import islice

from graphon_dask.collection.ingest.read_tasks import ReadJob
from graphon_dask.collection.ingest.stored_graphs import reread, stored_job
from graphon_dask.collection.preflight import can_read
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.labels import id_forms
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.record import Record


def stored_row(wanted: str, records: list[Record]) -> int | None:
    rows = [row for row, record in enumerate(records) if record.name == wanted]
    if not rows and not os.path.lexists(wanted):
        rows = [row for row, record in enumerate(records) if wanted in id_forms(record.name)]
    if len(rows) > 1:
        raise InputError(f"{wanted!r} could mean {abbreviate(records[row].name for row in rows)}. Give the full name.")
    return rows[0] if rows else None


def locate(wanted: str, records: list[Record], reading: ReadOptions) -> tuple[ReadJob, str | None]:
    """How to read a stored graph of this name, or else the one graph in this file."""
    if (row := stored_row(wanted, records)) is not None:
        return stored_job(records[row]), records[row].name
    sources = find_sources([wanted], reading)
    if len(sources) > 1:
        raise _several(wanted, [source.name for source in sources])
    return ReadJob(sources[0], explicit_options(reading.parsing)), None


def loaded(workers: Workers, located: Sequence[tuple[ReadJob, str | None]], reading: ReadOptions) -> list[Future]:
    workers.require(can_read([job.source for job, _ in located]))
    return [workers.submit(load_graph, job, name, reading) for job, name in located]


def _several(place: str, names: list[str]) -> InputError:
    return InputError(
        f"{place}: holds several graphs, such as {abbreviate(names[:2])}. Give one file; or read them into a store "
        "with `histograms`, and give their names and --store."
    )


def load_graph(job: ReadJob, name: str | None, reading: ReadOptions) -> Graph:
    graphs = list(islice((graph for graph in reread(job, reading) if name in (None, graph.name)), 2))
    if len(graphs) > 1:
        raise _several(job.source.location, [graph.name for graph in graphs])
    if not graphs:
        raise InputError(f"{job.source.location}: no longer gives {name!r}. Give it as INPUT to `histograms` again.")
    return graphs[0]


def facts_of(graph: Graph) -> tuple[str, int, int, dict[str, int]]:
    return graph.name, graph.n_nodes, graph.n_edges, graph.notes
