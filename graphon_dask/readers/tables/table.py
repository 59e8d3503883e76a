"""Tables, as text or sheets, whose rows decide what they are."""

import re
from collections.abc import Iterator

from graphon_dask.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.formats.excel import graph_sheets
from graphon_dask.readers.formats.neighbour_lists import looks_like_sif, read_sif
from graphon_dask.readers.sources.files import File, reading
from graphon_dask.readers.tables.dense import is_matrix, read_matrix
from graphon_dask.readers.tables.edgelist import read_edge_list, read_head
from graphon_dask.readers.tables.rows import Head

EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")
EDGE_COMMENT = re.compile(r"[#%]\s*(nodes:|a?sym\b|bip\b)", re.I)


def read_table(file: File, options: ReadOptions) -> Iterator[Graph]:
    head = read_head(file, options)
    name = options.parsing.format if options.parsing.format in ("edgelist", "matrix") else _kind(file, head, options)
    if name == "matrix":
        graphs = iter([read_matrix(file, head, options)])
    elif name == "sif":
        note = {"the second column read as a type of edge, as in SIF; --format edgelist reads it as nodes": 0}
        graphs = (graph.changed(notes=graph.notes | note) for graph in read_sif(file, options))
    else:
        graphs = read_edge_list(file, head, options)
    return (graph.changed(origin={"format": name} | graph.origin) for graph in graphs)


def _kind(file: File, head: Head, options: ReadOptions) -> str:
    columns = (
        options.parsing.source_column
        or options.parsing.target_column
        or options.parsing.graph_column
        or options.parsing.weight_column
    )
    if columns or any(EDGE_COMMENT.match(line.text) for line in head.comments):
        return "edgelist"
    if suffix(file) in EDGE_SUFFIXES and max(map(len, head.rows), default=0) < 5:
        return "edgelist"
    return "matrix" if is_matrix(head, options) else "sif" if looks_like_sif(head) else "edgelist"


def read_workbook(file: File, options: ReadOptions) -> Iterator[Graph]:
    chosen, notes = graph_sheets(file, options)
    for number, sheet in enumerate(chosen, 1):
        with reading(sheet):
            for graph in read_table(sheet, options.parsed_as(delimiter="tab")):
                name = f"{number}/{graph.name}" if graph.name and len(chosen) > 1 else graph.name
                yield graph.changed(name=name, notes=notes | graph.notes)
