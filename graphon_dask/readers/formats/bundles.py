"""Graphs that are published as several files: OGB's raw folders, and Netzschleuder's tables."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.edges.graphs import table_graphs
from graphon_dask.readers.edges.table import EdgeTable
from graphon_dask.readers.edges.text_parts import TextPart
from graphon_dask.readers.formats.tu import integer_table
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_blocks
from graphon_dask.readers.tables.head import read_head
from graphon_dask.readers.tables.roles import edge_plan

NODE_ROW = re.compile(rb"^([0-9]{1,18})(?:,|$)", re.M)


def read_ogb(files: tuple[File, ...], options: ReadOptions) -> Iterator[Graph]:
    """Read the graphs of an Open Graph Benchmark folder.

    The first file lists the edges of all graphs in turn, and each graph numbers its nodes from 0. The other two give
    each graph's number of nodes and of edges.
    """
    edge_file, node_count_file, edge_count_file = files
    pairs = integer_table(edge_file, 2, options.limits)
    node_counts = integer_table(node_count_file, 1, options.limits).ravel()
    edge_counts = integer_table(edge_count_file, 1, options.limits).ravel()
    declared_edges = edge_counts.sum(dtype=float)
    if len(node_counts) != len(edge_counts) or declared_edges != len(pairs):
        raise InputError(
            f"has {len(pairs):,} edges, but the lists beside it count {declared_edges:,.0f} in {len(edge_counts):,} "
            f"graphs, and nodes for {len(node_counts):,}. Download the OGB folder again."
        )
    pairs_by_graph = np.split(pairs, np.cumsum(edge_counts))
    for index, n_nodes in enumerate(node_counts.tolist()):
        graph = from_pairs(pairs_by_graph[index], check_nodes(n_nodes, options.limits))
        yield graph.changed(name=str(index + 1), origin={"format": "ogb"})


def read_netzschleuder(files: tuple[File, ...], options: ReadOptions) -> Iterator[Graph]:
    """Read Netzschleuder's table of edges. Its table of nodes gives their number, isolated ones included."""
    edge_file, node_file = files
    n_nodes = _count_node_rows(node_file, options.limits)
    plan = edge_plan(edge_file, read_head(edge_file, options), options)
    plan.declared_nodes = (n_nodes,)
    plan.doubtful_size = ()
    # Its further columns are the properties of one graph's edges.
    plan.is_one_graph = True
    for graph in table_graphs(EdgeTable(plan, [TextPart(edge_file, options)]), options):
        if graph.n_nodes > n_nodes and not plan.two_mode:
            raise InputError(f"names {graph.n_nodes:,} nodes, and nodes.csv lists {n_nodes:,}. Download both again.")
        yield graph.changed(origin=graph.origin | {"format": "netzschleuder"})


def _count_node_rows(file: File, limits: Limits) -> int:
    """Count the rows that start with 0, 1, 2 and so on, in that order."""
    n_nodes = 0
    for block in text_blocks(file, limits):
        for index in NODE_ROW.findall(block):
            # A quoted property may span lines, and one of those could start with a number.
            if int(index) == n_nodes:
                n_nodes += 1
    return n_nodes
