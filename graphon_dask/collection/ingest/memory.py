"""Reading graphs on a worker, with a refusal in place of a worker killed for its memory."""

from collections.abc import Iterator

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.footprint import BYTES_A_NODE, memory_needed
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.sources.files import Source, errors_located_at
from graphon_dask.runtime.workers import worker_memory

# What a worker holds before it reads anything.
BASE_BYTES = 250 * 10**6
# A file is not measured first if it would fit in memory at this many times its size.
MOST_EXPANSION = 1000


def read_within_memory(source: Source, options: ReadOptions, part: int = 0, parts: int = 1) -> Iterator[Graph]:
    """Read a source's graphs, or one part of them. Raise InputError if they would not fit the worker's memory."""
    limit = worker_memory()

    def check_fits(n_bytes: int) -> None:
        if n_bytes + BASE_BYTES > limit:
            raise InputError(
                f"needs at least {(n_bytes + BASE_BYTES) / 1e9:.2f} GB of memory, and the worker has "
                f"{limit / 1e9:.2f} GB. Use fewer workers with more memory each.{_or_divide(source)}"
            )

    with errors_located_at(source.location):
        if isinstance(source, SelectedGraphs) or MOST_EXPANSION * source.size > limit - BASE_BYTES:
            check_fits(memory_needed(source, options, parts))
        try:
            for graph in read_source(source, options, part, parts):
                check_fits(BYTES_A_NODE * graph.n_nodes)
                yield graph
        except MemoryError:
            raise InputError(f"needs more memory than the worker's {limit / 1e9:.2f} GB. Use larger workers.") from None


def _or_divide(source: Source) -> str:
    """The other cure, for a source that would be read whole."""
    if isinstance(source, SelectedGraphs):
        return ""
    return " If it is a table of many graphs, name their column with --graph-column."
