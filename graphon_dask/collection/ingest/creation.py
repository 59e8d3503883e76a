"""The choices that a new store keeps for good: n0 and the size of its chunks."""

import numpy as np

from graphon_dask.collection.arrays import TILE_SIZE
from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.collection.ingest.read_tasks import cost
from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.tu import tu_sizes
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.sources.files import Source, errors_located_at
from graphon_dask.readers.sources.streams import prefetch_sources
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.schema import Attributes


def plan_store(workers: Workers, sources: list[Source], collection: CollectionOptions) -> Attributes:
    """The attributes of a new store for these sources."""
    histogram_settings = explicit_options(collection.histogram_settings) | explicit_options(
        collection.reading.weight_options
    )
    if "n0" not in histogram_settings:
        histogram_settings["n0"] = _median_n0(
            workers, sources, collection.reading, histogram_settings.get("min_nodes", 0)
        )
    # A chunk is what a killed job loses, so it holds at most about 256 MB of input, and 8 MB of histograms.
    files = [cost(source) for source in sources if not is_divisible(source)]
    fitting = max(2**20 // histogram_settings["n0"] ** 2, 1)
    rows = min(256 if files else TILE_SIZE, fitting, max(2**28 // int(np.mean(files or 1)), 1))
    chunk_size = collection.chunk_size or 1 << (rows.bit_length() - 1)
    tile_size = collection.chunk_size or min(TILE_SIZE, 32 * fitting)
    return Attributes(chunk_size=chunk_size, tile_size=tile_size, **histogram_settings)


def spread_sample(sources: list[Source]) -> list[Source]:
    """Even steps through the sources by size, which keeps the sample's median close to the collection's."""
    ordered = sorted(sources, key=cost)
    if len(ordered) <= 256 and sum(map(cost, ordered)) <= 2**25:
        return ordered
    count = min(len(ordered), 31 if cost(ordered[len(ordered) // 2]) < 2**22 else 3)
    return [ordered[(2 * i + 1) * len(ordered) // (2 * count)] for i in range(count)]


def _median_n0(workers: Workers, sources: list[Source], options: ReadOptions, min_nodes: int) -> int:
    def sizes_of(some: list[Source]) -> list[int]:
        count = min(workers.threads, len(some))
        found = workers.map(graph_sizes, [(some[i::count], options) for i in range(count)])
        return [size for sizes in found for size in sizes if size >= min_nodes]

    listed = [source for source in sources if is_divisible(source)]
    files = [source for source in sources if not is_divisible(source)]
    sample = spread_sample(files)
    sizes = sizes_of(sample) * round(len(files) / max(len(sample), 1)) + sizes_of(listed)
    if not sizes and len(sample) < len(files):
        sizes = sizes_of(files)
    return default_n0(sizes or [2])


def graph_sizes(sources: list[Source], options: ReadOptions) -> list[int]:
    sizes = []
    for source in prefetch_sources(sources):
        try:
            with errors_located_at(source.location):
                listed = tu_sizes(source, options.limits) if is_divisible(source) else None
            sizes += listed or [graph.n_nodes for graph in read_within_memory(source, options)]
        except InputError:
            # The read that follows reports the fault, in the order of the inputs.
            continue
    return sizes
