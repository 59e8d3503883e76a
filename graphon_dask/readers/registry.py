"""From a source to its graphs, whatever the format."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import chain, islice

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import REPEATS_MERGED, REPEATS_NOTES, UNCOUNTED, Graph
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.reading import ARROW_FORMATS, FORMATS, ReadOptions
from graphon_dask.readers.ambiguity import Reader, read_unambiguous
from graphon_dask.readers.detect import source_format
from graphon_dask.readers.edges.opening import read_arrow, refuse_several_parts
from graphon_dask.readers.edges.pieces import SelectedGraphs, read_selected
from graphon_dask.readers.formats.bundles import read_netzschleuder, read_ogb
from graphon_dask.readers.formats.tu import read_tu
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.files import File, Source, errors_located_at
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import graph_name
from graphon_dask.readers.tables.table import read_table

# The formats, apart from tables, to which --two-mode applies.
TWO_MODE_FORMATS = ("mtx", "npy", "npz", "mat", "excel", "dl")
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
            yield apply_weight_options(_with_note_on_repeats(graph, options), options.weight_options)


def _name_graphs(graphs: Iterator[Graph], source_name: str) -> Iterator[Graph]:
    """Name each graph after its source, adding the name that its reader found, or its number if there are several."""
    first_two = list(islice(graphs, 2))
    if not first_two:
        raise InputError("holds no graph. Check the file, and --format.")
    for number, graph in enumerate(chain(first_two, graphs), 1):
        if graph.name or len(first_two) > 1:
            yield graph.changed(name=graph_name(source_name, graph.name or str(number)))
        else:
            yield graph.changed(name=source_name)


def _read_by_format(source: Source, options: ReadOptions) -> Iterator[Graph]:
    """Find the source's format, and read it with that format's reader."""
    if isinstance(source, SelectedGraphs):
        return read_selected(source, options)
    if bundle := bundle_format(source):
        return read_unambiguous(partial(BUNDLE_READERS[bundle], source.files), options)
    format_name = source_format(source, options)
    if format_name in ARROW_FORMATS:
        return read_unambiguous(partial(read_arrow, source, format_name), options)
    reader_path = FORMATS.get(format_name)
    if reader_path is None:
        return read_table(source, options)

    refuse_several_parts(source, f"in the format {format_name}")
    if options.parsing.graph_column == "none":
        options = options.with_parsing(graph_column=None)
    graphs = read_unambiguous(_import_reader(reader_path, source.files[0]), options)
    notes = {}
    if options.parsing.two_mode and format_name not in TWO_MODE_FORMATS:
        notes[f"--two-mode has no effect on the format {format_name}, which names its own nodes"] = UNCOUNTED
    if source.node_files:
        notes[f"the table of nodes is not used with the format {format_name}"] = UNCOUNTED
    return (graph.changed(notes=graph.notes | notes, origin=graph.origin | {"format": format_name}) for graph in graphs)


def _with_note_on_repeats(graph: Graph, options: ReadOptions) -> Graph:
    """The graph, with a note if --repeats was asked for and could not be applied."""
    repeats = options.parsing.repeats
    if repeats not in REPEATS_NOTES or REPEATS_NOTES[repeats] in graph.notes:
        return graph
    if not options.reads_weights:
        note = "--repeats has no effect without --weighted or --keep-density"
    elif REPEATS_MERGED in graph.notes:
        note = doubt("--repeats has no effect on this format, so repeated edges have their largest weight")
    else:
        return graph
    return graph.changed(notes=graph.notes | {note: UNCOUNTED})


def _import_reader(reader_path: str, file: File) -> Reader:
    """Import the function that `FORMATS` names as 'module:function', and bind it to the file."""
    module_name, function_name = reader_path.split(":")
    module = import_module(f"graphon_dask.readers.{module_name}")
    return partial(getattr(module, function_name), file)
