"""Graphs that are published as several files: OGB's raw folders, and Netzschleuder's tables."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.tu import integer_rows
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_blocks
from graphon_dask.readers.tables.columns import join
from graphon_dask.readers.tables.edgelist import read_edge_list
from graphon_dask.readers.tables.head import read_head
from graphon_dask.readers.tables.roles import edge_plan

NODE_ROW = re.compile(rb"^([0-9]{1,18})(?:,|$)", re.M)


def read_ogb(files: tuple[File, ...], options: ReadOptions) -> Iterator[Graph]:
    """The edges of all graphs in turn, each numbering its nodes from 0; and each graph's nodes and edges."""
    pairs, nodes, edges = (
        join([np.empty((0, width), np.int32), *integer_rows(file, width, options.limits)])
        for file, width in zip(files, (2, 1, 1), strict=True)
    )
    if len(nodes) != len(edges) or edges.sum(dtype=float) != len(pairs):
        raise InputError(
            f"has {len(pairs):,} edges, but the lists beside it count {edges.sum(dtype=float):,.0f} in {len(edges):,} "
            f"graphs, and nodes for {len(nodes):,}. Download the OGB folder again."
        )
    for number, (n, own) in enumerate(zip(nodes.ravel().tolist(), np.split(pairs, np.cumsum(edges)), strict=False), 1):
        graph = from_pairs(own, check_nodes(n, options.limits))
        yield graph.changed(name=str(number), origin={"format": "ogb"})


def read_netzschleuder(files: tuple[File, ...], options: ReadOptions) -> Iterator[Graph]:
    """A table of edges, and one that numbers every node from 0, with or without edges."""
    edges, nodes = files
    count = 0
    for block in text_blocks(nodes, options.limits):
        # A quoted property may span lines, and one of those could start with a number.
        for index in NODE_ROW.findall(block):
            count += int(index) == count
    plan = edge_plan(edges, read_head(edges, options), options)
    plan.declared_nodes, plan.doubtful_size = (count,), ()
    for graph in read_edge_list(edges, plan, options):
        if graph.n_nodes > count and not plan.two_mode:
            raise InputError(f"names {graph.n_nodes:,} nodes, and nodes.csv lists {count:,}. Download both again.")
        yield graph.changed(origin=graph.origin | {"format": "netzschleuder"})
