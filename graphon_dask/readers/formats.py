"""From a source to its graphs, whatever the format."""

from collections.abc import Iterator
from dataclasses import replace

from graphon_dask.graph import Graph
from graphon_dask.readers.edgelist import read_edge_list, read_head
from graphon_dask.readers.files import Source, reading
from graphon_dask.readers.tu import read_tu, tu_sizes
from graphon_dask.settings import Settings
from graphon_dask.weights import weighed


def is_divisible(source: Source) -> bool:
    """Whether `read_source` can read the source in several parts."""
    return len(source.files) > 1


def read_source(source: Source, settings: Settings, part: int = 0, parts: int = 1) -> Iterator[Graph]:
    with reading(source.location):
        if is_divisible(source):
            graphs = read_tu(source, part, parts)
        else:
            file = source.files[0]
            graphs = iter([replace(read_edge_list(file, read_head(file, settings), settings), name=source.name)])
        for graph in graphs:
            yield weighed(graph, settings)


def source_sizes(source: Source, settings: Settings) -> list[int]:
    """The number of nodes in each of the source's graphs."""
    return tu_sizes(source) if is_divisible(source) else [graph.n_nodes for graph in read_source(source, settings)]
