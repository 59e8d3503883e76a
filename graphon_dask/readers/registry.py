"""From a source to its graphs, whatever the format."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import chain, islice

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.reading import FORMATS, ReadOptions
from graphon_dask.readers.ambiguity import Reader, read_unambiguous
from graphon_dask.readers.detect import detect_format, table_container
from graphon_dask.readers.formats.bundles import read_netzschleuder, read_ogb
from graphon_dask.readers.formats.tu import read_tu
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.tables.table import read_table

# The formats, apart from text tables, to which --two-mode applies.
TWO_MODE_FORMATS = ("mtx", "npy", "npz", "mat", "parquet", "excel", "dl")
BUNDLE_READERS = {"ogb": read_ogb, "netzschleuder": read_netzschleuder}


def is_divisible(source: Source) -> bool:
    """Whether `read_source` can read the source in several parts."""
    return bundle_format(source) == "tu"


def read_source(source: Source, options: ReadOptions, part: int = 0, parts: int = 1) -> Iterator[Graph]:
    """Yield a source's graphs, named and with the weight options applied.

    Of a source that `is_divisible`, only part number `part` out of `parts` is read.
    """
    with errors_located_at(source.location):
        if is_divisible(source):
            graphs = read_tu(source, options.limits, part, parts)
        else:
            graphs = _name_graphs(_read_by_format(source, options), source.name)
        for graph in graphs:
            check_nodes(graph.n_nodes, options.limits)
            if graph.n_nodes == 0:
                raise InputError(f"{graph.name!r} has no nodes. Leave it out.")
            yield apply_weight_options(graph, options.weight_options)


def _name_graphs(graphs: Iterator[Graph], source_name: str) -> Iterator[Graph]:
    """Name each graph after its source, adding the name that its reader found, or its number if there are several."""
    first_two = list(islice(graphs, 2))
    if not first_two:
        raise InputError("holds no graph. Check the file, and --format.")
    for number, graph in enumerate(chain(first_two, graphs), 1):
        if graph.name or len(first_two) > 1:
            yield graph.changed(name=f"{source_name}/{graph.name or number}")
        else:
            yield graph.changed(name=source_name)


def _read_by_format(source: Source, options: ReadOptions) -> Iterator[Graph]:
    """Find the source's format, and read it with that format's reader."""
    if bundle := bundle_format(source):
        return read_unambiguous(partial(BUNDLE_READERS[bundle], source.files), options)
    file = source.files[0]
    format_name = options.parsing.format or detect_format(file, options.limits)
    if format_name in ("edgelist", "matrix"):
        format_name = table_container(file, options.limits) or format_name
    reader_path = FORMATS.get(format_name)
    if reader_path is None:
        return read_table(file, options, source.layout_defaults)

    graphs = read_unambiguous(_import_reader(reader_path, file), options)
    if options.parsing.two_mode and format_name not in TWO_MODE_FORMATS:
        note = {f"--two-mode has no effect on the format {format_name}, which names its own nodes": 0}
        graphs = (graph.changed(notes=graph.notes | note) for graph in graphs)
    return (graph.changed(origin=graph.origin | {"format": format_name}) for graph in graphs)


def _import_reader(reader_path: str, file: File) -> Reader:
    """Import the function that `FORMATS` names as 'module:function', and bind it to the file."""
    module_name, function_name = reader_path.split(":")
    module = import_module(f"graphon_dask.readers.{module_name}")
    return partial(getattr(module, function_name), file)
