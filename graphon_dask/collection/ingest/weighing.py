"""A sample of the densities of a new collection, from which `analyze` decides whether its weights matter."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from graphon_dask.collection.describe import densities_if_weighted
from graphon_dask.collection.ingest.creation import long_tables, spread_sample
from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.opening import prepare_workers
from graphon_dask.collection.read_jobs import cost
from graphon_dask.collection.tables.long_table import LongTable
from graphon_dask.collection.tables.sampling import sample_tables
from graphon_dask.collection.tables.scanning import scan_new_sources
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.opening import open_long_table
from graphon_dask.readers.edges.pieces import SelectedGraphs, planning_source
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import prefetch_sources
from graphon_dask.runtime.workers import Workers

GRAPHS_A_SOURCE = 16
# A set of files this large is parsed whole before it gives a graph, which is too dear for a sample.
LARGEST_SOURCE = 2**28


def weighted_densities(workers: Workers, sources: Sources, options: ReadOptions) -> list[float]:
    """Read a sample of the sources, and return the `densities_if_weighted` of its graphs.

    Long tables are scanned for that, and replaced in `sources` by what was found.
    """
    if not sources:
        return []
    prepare_workers(workers, sources)
    scan_new_sources(workers, sources, options, explicit_options(options.parsing))
    tables = long_tables(sources)
    sample = spread_sample(sources, ~sources.where_compound(_is_left_out))
    if not all(workers.map(_has_weights, [(planning_source(table), options) for table in tables])):
        return []
    sample += sample_tables(workers, tables, options)
    return workers.result(workers.submit(_densities_of_sample, sample, options))


def _is_left_out(source: Source) -> bool:
    """Whether a source stays out of the sample of files: a long table, or a set of files that is too dear."""
    return isinstance(source, LongTable) or (len(source.edge_files) != 1 and cost(source) >= LARGEST_SOURCE)


def _has_weights(table: Source, options: ReadOptions) -> bool:
    """Whether a long table has any column that could be weights. If not, none of its rows need be read."""
    return "number" in open_long_table(table, options).plan.unused.values()


def _densities_of_sample(sources: list[Source], options: ReadOptions) -> list[float]:
    return densities_if_weighted(_first_graphs(sources, options))


def _first_graphs(sources: list[Source], options: ReadOptions) -> Iterator[Graph]:
    for source in prefetch_sources(sources):
        # The read that follows reports any fault, in the order of the inputs.
        with suppress(InputError):
            most = None if isinstance(source, SelectedGraphs) else GRAPHS_A_SOURCE
            yield from islice(read_within_memory(source, options), most)
