"""Tables, as text or sheets, whose rows decide what they are."""

from collections.abc import Iterator
from functools import partial

from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import read_first_eagerly, read_unambiguous
from graphon_dask.readers.formats.excel import graph_sheets
from graphon_dask.readers.formats.neighbour_lists import read_adjacency_list, read_sif
from graphon_dask.readers.formats.numbered_lists import try_metis_or_dgcnn
from graphon_dask.readers.matrices.dense import read_matrix
from graphon_dask.readers.matrices.layout import MatrixLayout
from graphon_dask.readers.shared_layout import LayoutDefaults, read_with_defaults
from graphon_dask.readers.sources.files import File, LineError, errors_located_at
from graphon_dask.readers.tables.edgelist import read_edge_list
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.kinds import plan_table
from graphon_dask.readers.tables.plan import Plan

NEIGHBOUR_LISTS = {"sif": read_sif, "adjlist": read_adjacency_list}


def read_table(file: File, options: ReadOptions, layout_defaults: LayoutDefaults | None = None) -> Iterator[Graph]:
    head = read_head(file, options)
    if not (options.parsing.format or options.parsing.names_columns) and (
        graphs := try_metis_or_dgcnn(file, head, options)
    ):
        return graphs
    if layout_defaults:
        return read_with_defaults(partial(_planned, file, head), head, options, layout_defaults)
    return read_unambiguous(lambda options: _planned(file, head, options)[1], options)


def _planned(file: File, head: Head, options: ReadOptions) -> tuple[Plan | MatrixLayout, Iterator[Graph]]:
    if name := options.parsing.format if options.parsing.format in NEIGHBOUR_LISTS else None:
        graphs = NEIGHBOUR_LISTS[name](file, options)
        return Plan(head.delimiter), (graph.changed(origin={"format": name}) for graph in graphs)
    plan = plan_table(file, head, options)
    if isinstance(plan, MatrixLayout):
        return plan, read_first_eagerly(read_matrix(file, head, plan, options))
    if not plan.is_sif:
        try:
            return plan, read_first_eagerly(read_edge_list(file, plan, options))
        except LineError:
            if not (plan.may_be_sif and plan.target == 2) or options.parsing.format:
                raise
    note = {"the second column read as a type of edge, as in SIF; --format adjlist reads it as nodes": 0}
    graphs = read_sif(file, options)
    return plan, (graph.changed(notes=graph.notes | note, origin={"format": "sif"}) for graph in graphs)


def read_workbook(file: File, options: ReadOptions) -> Iterator[Graph]:
    chosen, notes = graph_sheets(file, options)
    for number, sheet in enumerate(chosen, 1):
        with errors_located_at(sheet):
            for graph in read_table(sheet, options.with_parsing(delimiter="tab")):
                name = f"{number}/{graph.name}" if graph.name and len(chosen) > 1 else graph.name
                yield graph.changed(name=name, notes=notes | graph.notes)
