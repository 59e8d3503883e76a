"""The choices that a new store keeps for good: n0 and the size of its chunks."""

from typing import Any

import numpy as np

from graphon_dask.collection.arrays import TILE_SIZE
from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.read_jobs import costs
from graphon_dask.collection.tables.long_table import LongTable
from graphon_dask.collection.tables.sampling import sample_tables
from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.tu import tu_sizes
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import Source, errors_located_at
from graphon_dask.readers.sources.streams import prefetch_sources
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.schema import Attributes

# A chunk is what a killed job loses, so it holds at most about 256 MB of input, and 8 MB of histograms.
CHUNK_INPUT_BYTES = 2**28
CHUNK_HISTOGRAM_CELLS = 2**20
MOST_CHUNK_FILES = 256
# A tile's side is at most this many of the largest chunks.
MOST_CHUNKS_A_TILE = 32

# A collection within both of these limits is its own sample.
WHOLE_SAMPLE_FILES = 256
WHOLE_SAMPLE_BYTES = 2**25
# Otherwise the sample has this many files; and fewer if the median file is large.
SAMPLE_FILES = 31
SAMPLE_LARGE_FILES = 3
LARGE_FILE_BYTES = 2**22


def explicit_histogram_settings(options: CollectionOptions) -> dict[str, Any]:
    """Return the options that shape a histogram and that the user gave."""
    return explicit_options(options.histogram_settings) | explicit_options(options.reading.weight_options)


def plan_store(workers: Workers, sources: Sources, options: CollectionOptions) -> Attributes:
    """Choose the attributes of a new store for these sources."""
    settings = explicit_histogram_settings(options)
    if "n0" not in settings:
        settings["n0"] = _median_n0(workers, sources, options.reading, settings.get("min_nodes", 0))
    most_histograms = max(CHUNK_HISTOGRAM_CELLS // settings["n0"] ** 2, 1)
    chunk_size = options.chunk_size or _default_chunk_size(sources, most_histograms)
    tile_size = options.chunk_size or min(TILE_SIZE, MOST_CHUNKS_A_TILE * most_histograms)
    return Attributes(chunk_size=chunk_size, tile_size=tile_size, **settings)


def _default_chunk_size(sources: Sources, most_histograms: int) -> int:
    """Return the largest power of two of rows that keeps within the limits on a chunk."""
    is_readable = ~sources.where_compound(is_divisible)
    if is_readable.any():
        n_graphs = int(is_readable.sum()) + sum(len(table.values) - 1 for table in long_tables(sources))
        most_files = max(CHUNK_INPUT_BYTES * n_graphs // int(costs(sources)[is_readable].sum()), 1)
        most_rows = min(MOST_CHUNK_FILES, most_files, most_histograms)
    else:
        most_rows = min(TILE_SIZE, most_histograms)
    return 1 << (most_rows.bit_length() - 1)


def long_tables(sources: Sources) -> list[LongTable]:
    """List the sources that were scanned as long tables, in order."""
    return [source for _, source in sorted(sources.compound.items()) if isinstance(source, LongTable)]


def spread_sample(sources: Sources, is_eligible: np.ndarray) -> list[Source]:
    """Sample some of the sources at even steps by size, which keeps the sample's median close to theirs."""
    source_costs = costs(sources)
    eligible = np.flatnonzero(is_eligible)
    by_cost = eligible[np.argsort(source_costs[eligible], kind="stable")]
    n_sources = len(by_cost)
    if n_sources <= WHOLE_SAMPLE_FILES and source_costs[eligible].sum() <= WHOLE_SAMPLE_BYTES:
        return list(sources.take(by_cost))
    if source_costs[by_cost[n_sources // 2]] < LARGE_FILE_BYTES:
        n_sampled = min(n_sources, SAMPLE_FILES)
    else:
        n_sampled = min(n_sources, SAMPLE_LARGE_FILES)
    return [sources[by_cost[(2 * i + 1) * n_sources // (2 * n_sampled)]] for i in range(n_sampled)]


def _median_n0(workers: Workers, sources: Sources, options: ReadOptions, min_nodes: int) -> int:
    """Choose n0 for the median graph, from samples of the files and long tables, and all divisible sources."""

    def read_sizes(subset: list[Source]) -> list[int]:
        n_tasks = min(workers.present_threads, len(subset))
        sizes_by_task = workers.map(graph_sizes, [(subset[i::n_tasks], options) for i in range(n_tasks)])
        return [size for sizes in sizes_by_task for size in sizes if size >= min_nodes]

    divisible = list(sources.take(np.flatnonzero(sources.where_compound(is_divisible))))
    tables = long_tables(sources)
    is_file = ~sources.where_compound(lambda source: is_divisible(source) or isinstance(source, LongTable))
    n_files = int(is_file.sum())
    sample = spread_sample(sources, is_file)
    # Each sampled file counts for as many as it stands for.
    repeats = round(n_files / max(len(sample), 1))
    sizes = read_sizes(sample) * repeats + read_sizes(divisible)
    if selections := sample_tables(workers, tables, options):
        n_sampled = sum(len(selected.n_rows) for selected in selections)
        sizes += read_sizes(list(selections)) * round(sum(len(table.values) for table in tables) / n_sampled)
    if not sizes and len(sample) < n_files:
        sizes = read_sizes(list(sources.take(np.flatnonzero(is_file))))
    return default_n0(sizes or [2])


def graph_sizes(sources: list[Source], options: ReadOptions) -> list[int]:
    """Count the nodes of each graph in these sources. A TU data set tells them without its edges being read."""
    sizes = []
    for source in prefetch_sources(sources):
        try:
            source_sizes = None
            with errors_located_at(source.location):
                if is_divisible(source):
                    source_sizes = tu_sizes(source, options.limits)
            sizes += source_sizes or [graph.n_nodes for graph in read_within_memory(source, options)]
        except InputError:
            # The read that follows reports the fault, in the order of the inputs.
            continue
    return sizes
