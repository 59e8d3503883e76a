"""From a source to its graphs, whatever the format."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import chain, islice

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.reading import FORMATS, ReadOptions
from graphon_dask.readers.ambiguity import read_unambiguous
from graphon_dask.readers.detect import detect_format, table_container
from graphon_dask.readers.formats.bundles import read_netzschleuder, read_ogb
from graphon_dask.readers.formats.tu import read_tu
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.files import Source, errors_located_at
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.tables.table import read_table

# Raised whenever a file may give another graph than before. A store reads older rows again, once.
READER_VERSION = 2
TWO_MODE = ("mtx", "npy", "npz", "mat", "parquet", "excel", "dl")
BUNDLES = {"ogb": read_ogb, "netzschleuder": read_netzschleuder}


def is_divisible(source: Source) -> bool:
    """Whether `read_source` can read the source in several parts."""
    return bundle_format(source) == "tu"


def read_source(source: Source, options: ReadOptions, part: int = 0, parts: int = 1) -> Iterator[Graph]:
    with errors_located_at(source.location):
        for graph in read_tu(source, options.limits, part, parts) if is_divisible(source) else _named(source, options):
            if not check_nodes(graph.n_nodes, options.limits):
                raise InputError(f"{graph.name!r} has no nodes. Leave it out.")
            yield apply_weight_options(graph, options.weight_options)


def _named(source: Source, options: ReadOptions) -> Iterator[Graph]:
    """A reader names a graph only where a column does; otherwise several in one file are numbered."""
    graphs = _read_file(source, options)
    first = list(islice(graphs, 2))
    if not first:
        raise InputError("holds no graph. Check the file, and --format.")
    for number, graph in enumerate(chain(first, graphs), 1):
        several = graph.name or len(first) > 1
        yield graph.changed(name=f"{source.name}/{graph.name or number}" if several else source.name)


def _read_file(source: Source, options: ReadOptions) -> Iterator[Graph]:
    if bundle := bundle_format(source):
        return read_unambiguous(partial(BUNDLES[bundle], source.files), options)
    file = source.files[0]
    name = options.parsing.format or detect_format(file, options.limits)
    if name in ("edgelist", "matrix") and (container := table_container(file, options.limits)):
        name = container
    if (reader := FORMATS.get(name)) is None:
        return read_table(file, options, source.layout_defaults)
    module, function = reader.split(":")
    graphs = read_unambiguous(
        partial(getattr(import_module(f"graphon_dask.readers.{module}"), function), file), options
    )
    if options.parsing.two_mode and name not in TWO_MODE:
        note = {f"--two-mode has no effect on the format {name}, which names its own nodes": 0}
        graphs = (graph.changed(notes=graph.notes | note) for graph in graphs)
    return (graph.changed(origin=graph.origin | {"format": name}) for graph in graphs)
