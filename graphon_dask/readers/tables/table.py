"""Tables, as text or sheets, whose rows decide what they are."""

import re
from collections.abc import Iterator
from dataclasses import replace

from graphon_dask.graph import Graph
from graphon_dask.options.commands import Settings
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.formats.excel import graph_sheets
from graphon_dask.readers.formats.neighbour_lists import looks_like_sif, read_sif
from graphon_dask.readers.sources.files import File, reading
from graphon_dask.readers.tables.dense import is_matrix, read_matrix
from graphon_dask.readers.tables.edgelist import read_edge_list, read_head
from graphon_dask.readers.tables.rows import Head

EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")
EDGE_COMMENT = re.compile(r"[#%]\s*(nodes:|a?sym\b|bip\b)", re.I)


def read_table(file: File, settings: Settings) -> Iterator[Graph]:
    head = read_head(file, settings)
    name = settings.format if settings.format in ("edgelist", "matrix") else _kind(file, head, settings)
    if name == "matrix":
        graphs = iter([read_matrix(file, head, settings)])
    elif name == "sif":
        note = {"the second column read as a type of edge, as in SIF; --format edgelist reads it as nodes": 0}
        graphs = (replace(graph, notes=graph.notes | note) for graph in read_sif(file, settings))
    else:
        graphs = read_edge_list(file, head, settings)
    return (replace(graph, origin={"format": name} | graph.origin) for graph in graphs)


def _kind(file: File, head: Head, settings: Settings) -> str:
    columns = settings.source_column or settings.target_column or settings.graph_column or settings.weight_column
    if columns or any(EDGE_COMMENT.match(line.text) for line in head.comments):
        return "edgelist"
    if suffix(file) in EDGE_SUFFIXES and max(map(len, head.rows), default=0) < 5:
        return "edgelist"
    return "matrix" if is_matrix(head, settings) else "sif" if looks_like_sif(head) else "edgelist"


def read_workbook(file: File, settings: Settings) -> Iterator[Graph]:
    chosen, notes = graph_sheets(file, settings)
    for number, sheet in enumerate(chosen, 1):
        with reading(sheet):
            for graph in read_table(sheet, replace(settings, delimiter="tab")):
                name = f"{number}/{graph.name}" if graph.name and len(chosen) > 1 else graph.name
                yield replace(graph, name=name, notes=notes | graph.notes)
