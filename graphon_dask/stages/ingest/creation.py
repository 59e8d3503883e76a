"""The choices that a new store keeps for good: n0 and the size of its chunks."""

from dataclasses import replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.options.commands import SHAPING, Settings
from graphon_dask.readers.formats.tu import tu_sizes
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.sources.files import Source, reading
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.ingest.memory import read_within_memory
from graphon_dask.stages.ingest.reading import Parcel, cost
from graphon_dask.store.snapshot import Store, new_store

TILE_SIZE = 1024


def plan_store(session: Session, sources: list[Source]) -> Store:
    """A store for these sources, not yet committed."""
    settings = session.settings
    shaping = SHAPING | settings.given(SHAPING)
    n0 = shaping["n0"] = settings.n0 or _median_n0(session, sources)
    # A chunk is what a killed job loses, so it holds at most about 256 MB of input, and 8 MB of histograms.
    files = [cost(source) for source in sources if not is_divisible(source)]
    rows = min(256 if files else TILE_SIZE, 2**20 // n0**2, 2**28 // int(np.mean(files or 1)))
    chunk_size = settings.chunk_size or 1 << (max(rows, 1).bit_length() - 1)
    tile_size = settings.chunk_size or min(TILE_SIZE, 32 * max(2**20 // n0**2, 1))
    return new_store(session.url, session.token, shaping, chunk_size, tile_size)


def _median_n0(session: Session, sources: list[Source]) -> int:
    listed = [source for source in sources if is_divisible(source)]
    files = sorted((source for source in sources if not is_divisible(source)), key=cost)
    sample = files
    if len(files) > 256 or sum(map(cost, files)) > 2**25:
        # Even steps through the files by size, which keeps the sample's median close to the collection's.
        count = min(len(files), 31 if cost(files[len(files) // 2]) < 2**22 else 3)
        sample = [files[(2 * i + 1) * len(files) // (2 * count)] for i in range(count)]
    sizes = _sizes(session, sample) * round(len(files) / max(len(sample), 1)) + _sizes(session, listed)
    if not sizes and len(sample) < len(files):
        sizes = _sizes(session, files)
    return default_n0(sizes or [2])


def _sizes(session: Session, sources: list[Source]) -> list[int]:
    shares = [sources[i :: session.threads] for i in range(min(session.threads, len(sources)))]
    settings = replace(session.settings, inputs=())
    found = session.map(graph_sizes, [(Parcel(share), settings) for share in shares])
    return [size for sizes in found for size in sizes if size >= (settings.min_nodes or 0)]


def graph_sizes(sources: Parcel, settings: Settings) -> list[int]:
    sizes = []
    for source in sources.content:
        try:
            with reading(source.location):
                listed = tu_sizes(source, settings) if is_divisible(source) else None
            sizes += listed or [graph.n_nodes for graph in read_within_memory(source, settings)]
        except InputError:
            # The read that follows reports the fault, in the order of the inputs.
            continue
    return sizes
