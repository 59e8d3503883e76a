"""From a source to its graphs, whatever the format."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.options.commands import Settings
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.formats.tu import read_tu
from graphon_dask.readers.sources.files import File, Source, reading
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.streams import is_zip
from graphon_dask.readers.tables.table import read_table
from graphon_dask.weights import weighed

# Each reader is imported when its format is met, since some need large libraries.
READERS = {
    "adjlist": ("formats.neighbour_lists", "read_adjacency_list"),
    "excel": ("tables.table", "read_workbook"),
    "gexf": ("formats.xml_graphs", "read_xml"),
    "gml": ("formats.gml", "read_gml"),
    "graph6": ("formats.graph6", "read_graph6"),
    "graphml": ("formats.xml_graphs", "read_xml"),
    "json": ("formats.node_link", "read_json"),
    "mat": ("formats.matlab", "read_matlab"),
    "mtx": ("formats.matrix_market", "read_matrix_market"),
    "npy": ("formats.numpy_files", "read_npy"),
    "npz": ("formats.numpy_files", "read_npz"),
    "pajek": ("formats.pajek", "read_pajek"),
    "parquet": ("formats.parquet", "read_parquet"),
    "sif": ("formats.neighbour_lists", "read_sif"),
    "sparse6": ("formats.graph6", "read_graph6"),
}


def is_divisible(source: Source) -> bool:
    """Whether `read_source` can read the source in several parts."""
    return len(source.files) > 1


def read_source(source: Source, settings: Settings, part: int = 0, parts: int = 1) -> Iterator[Graph]:
    with reading(source.location):
        for graph in read_tu(source, settings, part, parts) if is_divisible(source) else _named(source, settings):
            if not check_nodes(graph.n_nodes, settings):
                raise InputError(f"{graph.name!r} has no nodes. Leave it out.")
            yield weighed(graph, settings)


def _named(source: Source, settings: Settings) -> Iterator[Graph]:
    """A reader names a graph only where a column does; otherwise several in one file are numbered."""
    graphs = _read_file(source.files[0], settings)
    first = list(islice(graphs, 2))
    if not first:
        raise InputError("holds no graph. Check the file, and --format.")
    for number, graph in enumerate(chain(first, graphs), 1):
        several = graph.name or len(first) > 1
        yield replace(graph, name=f"{source.name}/{graph.name or number}" if several else source.name)


def _read_file(file: File, settings: Settings) -> Iterator[Graph]:
    name = settings.format or detect_format(file, settings)
    if name in ("edgelist", "matrix") and is_zip(file, settings):
        name = "excel"
    if name not in READERS:
        return read_table(file, settings)
    module, function = READERS[name]
    graphs = getattr(import_module(f"graphon_dask.readers.{module}"), function)(file, settings)
    return (replace(graph, origin=graph.origin | {"format": name}) for graph in graphs)
