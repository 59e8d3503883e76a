"""Tables, as text or sheets, whose rows decide what they are."""

from collections.abc import Iterator
from functools import partial

from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import read_first_eagerly, read_unambiguous
from graphon_dask.readers.edges.graphs import table_graphs
from graphon_dask.readers.edges.opening import planning_parts, refuse_several_parts, text_table
from graphon_dask.readers.edges.text_parts import top_of_parts
from graphon_dask.readers.formats.excel import graph_sheets
from graphon_dask.readers.formats.neighbour_lists import read_adjacency_list, read_sif
from graphon_dask.readers.formats.numbered_lists import try_metis_or_dgcnn
from graphon_dask.readers.matrices.dense import read_matrix
from graphon_dask.readers.matrices.layout import MatrixLayout
from graphon_dask.readers.shared_layout import read_with_defaults
from graphon_dask.readers.sources.files import File, FileError, LineError, Source, errors_located_at
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_table
from graphon_dask.readers.tables.plan import Plan

NEIGHBOUR_LISTS = {"sif": read_sif, "adjlist": read_adjacency_list}


def read_table(source: Source, options: ReadOptions) -> Iterator[Graph]:
    """Read a source of delimited text, as whatever its rows show it to be."""
    top, options = top_of_parts(planning_parts(source.edge_files), options)
    head = read_head(top, options)
    is_left_to_guess = not (options.parsing.format or options.parsing.names_columns)
    if is_left_to_guess and len(source.edge_files) == 1 and (graphs := try_metis_or_dgcnn(top, head, options)):
        return graphs
    read = partial(_plan_and_read, source, top, head)
    if source.layout_defaults:
        return read_with_defaults(read, head, options, source.layout_defaults)
    return read_unambiguous(lambda options: read(options)[1], options)


def _plan_and_read(
    source: Source, top: File, head: Head, options: ReadOptions
) -> tuple[Plan | MatrixLayout, Iterator[Graph]]:
    """Plan a source from the `head` of its `top`, and read its graphs by that plan."""
    format_name = options.parsing.format
    if format_name in NEIGHBOUR_LISTS:
        return Plan(head.delimiter), _read_neighbours(source, format_name, options, notes={})
    plan = plan_table(top, head, options)
    if isinstance(plan, MatrixLayout):
        refuse_several_parts(source, "that look like matrices")
        return plan, read_first_eagerly(read_matrix(top, head, plan, options))
    if not plan.is_sif:
        try:
            return plan, read_first_eagerly(table_graphs(text_table(source, head, plan, options), options))
        except FileError as error:
            may_be_sif = plan.may_be_sif and plan.target == 2 and not format_name
            if not (may_be_sif and error.cause_type is LineError):
                raise
    note = "the second column read as a type of edge, as in SIF; --format adjlist reads it as nodes"
    return plan, _read_neighbours(source, "sif", options, notes={note: UNCOUNTED})


def _read_neighbours(source: Source, format_name: str, options: ReadOptions, notes: dict[str, int]) -> Iterator[Graph]:
    refuse_several_parts(source, "that list neighbours")
    graphs = NEIGHBOUR_LISTS[format_name](source.files[0], options)
    return (graph.changed(notes=graph.notes | notes, origin={"format": format_name}) for graph in graphs)


def read_workbook(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the sheets of a workbook that hold graphs."""
    sheets, node_sheets, notes = graph_sheets(file, options)
    for number, sheet in enumerate(sheets, 1):
        with errors_located_at(sheet):
            for graph in read_table(Source("", (sheet, *node_sheets)), options.with_parsing(delimiter="tab")):
                name = f"{number}/{graph.name}" if graph.name and len(sheets) > 1 else graph.name
                yield graph.changed(name=name, notes=notes | graph.notes)
