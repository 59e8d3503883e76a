"""Graphs in memory as `analyze` takes them: named, tied to their labels, and weighed as their files would be."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, has_ignored_weights
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.reading import ReadOptions, WeightOptions
from graphon_dask.readers.labels import LabelTable, MatchedTable
from graphon_dask.readers.labels.alignment import align_table, graph_keys
from graphon_dask.readers.labels.cells import Cells, Row
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.objects import frame_to_graphs, to_graph
from graphon_dask.readers.sources.files import Source, errors_located_at, stat_file

Table = TypeVar("Table", LabelTable, LabelTable | None)


def convert_with_weights(item: Any, options: ReadOptions) -> Graph:
    """Convert a graph, and keep its weights if it has any and none is zero."""
    if isinstance(item, Graph):
        return item
    return _with_any_weights(lambda options: [to_graph(item, options)], options)[0]


def split_with_weights(frame: Any, options: ReadOptions) -> list[Graph]:
    """Convert a DataFrame of several graphs, and keep their weights as `convert_with_weights` does."""
    graphs = _with_any_weights(lambda options: frame_to_graphs(frame, options), options)
    if not graphs[0].name:
        raise InputError(
            "analyze takes a path or a list of graphs, but got one DataFrame with one graph. If a column says which "
            "graph, name it with graph_column."
        )
    return graphs


def _with_any_weights(convert: Callable[[ReadOptions], list[Graph]], options: ReadOptions) -> list[Graph]:
    """Convert some graphs with their weights, unless nothing asks for those and they are missing or faulty."""
    if options.reads_weights:
        return convert(options)
    graphs = convert(options)
    if not any(map(has_ignored_weights, graphs)):
        return graphs
    try:
        weighted = convert(replace(options, weight_options=WeightOptions(weighted=True)))
    except (ValueError, TypeError):
        return graphs
    keeps_every_edge = all(
        with_weights.weights is not None and with_weights.weights.all() and with_weights.n_edges == graph.n_edges
        for graph, with_weights in zip(graphs, weighted, strict=True)
    )
    return weighted if keeps_every_edge else graphs


def name_by_keys(graphs: list[Graph], given: Any, table: Table) -> tuple[list[Graph], Table]:
    """Name graphs by the keys of the dict or Series that they were `given` in, and align a table that shares those."""
    keys = graph_keys(given)
    if keys is None:
        return graphs, table
    names = keys.names([graph.name for graph in graphs])
    if table is not None:
        table = align_table(table, keys, names)
    return [graph.changed(name=name) for graph, name in zip(graphs, names, strict=True)], table


def name_uniquely(graphs: list[Graph], table: LabelTable | None) -> tuple[list[Graph], LabelTable | None]:
    """Number the graphs unless each has a name of its own, and return a table that labels them by what they are called.

    The numbers are ours, so a column of numbers that the table has must not be matched with them.
    """
    names = [graph.name for graph in graphs]
    has_names = all(names) and len(set(names)) == len(graphs)
    if not has_names:
        graphs = [graph.changed(name=str(index)) for index, graph in enumerate(graphs)]
    # Rows that rest on the graphs' order would lose their graphs if one were skipped.
    if table is not None and (table.is_aligned or not has_names):
        table = _table_by_name(table.match(names), [graph.name for graph in graphs])
    return graphs, table


def _table_by_name(matched: MatchedTable, names: list[str]) -> LabelTable:
    """Make a table with a row for each matched graph, and a first column of these names."""
    columns = matched.columns | {matched.label_column: matched.labels}
    values = zip(names, *columns.values(), strict=True)
    rows = [Row(line, [cell or "" for cell in row]) for line, row in enumerate(values, 1)]
    id_column = "graph"
    while id_column in columns:
        id_column += "'"
    return LabelTable(matched.location, Cells(rows, [id_column, *columns], "frame"), matched.label_column, id_column)


def without_weights(graph: Graph) -> Graph:
    """Drop a graph's weights, with the note that a reader gives if they differed."""
    if graph.weights is None or (graph.weights == graph.weights[:1]).all():
        return graph.changed(weights=None, notes={})
    return graph.changed(weights=None, notes={IGNORED_WEIGHTS: 0})


def apply_options(graphs: list[Graph], options: ReadOptions) -> tuple[list[Graph], dict[str, str]]:
    """Apply the options on weights, and say what they dropped. Also returns why any graph was skipped.

    As in an adjacency matrix, a graph with no weights has weight 1 on each edge.
    """
    weighed = []
    skipped = {}
    notes = Notes()
    for graph in graphs:
        if options.reads_weights:
            graph = graph.changed(weights=np.ones(graph.n_edges) if graph.weights is None else graph.weights, notes={})
        else:
            graph = without_weights(graph)
        try:
            with errors_located_at(f"graph {graph.name!r}"):
                weighed.append(apply_weight_options(graph, options.weight_options))
        except InputError as error:
            if options.on_error == "stop":
                raise
            skipped[graph.name] = str(error)
        else:
            notes.add(graph.name, weighed[-1].notes)
    notes.report()
    return weighed, skipped


def save_as_sources(graphs: list[Graph], folder: str) -> list[Source]:
    """Write each graph as a sparse matrix, under a file name that does not depend on the user's text."""
    sources = []
    for index, graph in enumerate(graphs):
        path = os.path.join(folder, f"{index}.npz")
        sparse.save_npz(path, graph.adjacency(), compressed=False)
        sources.append(Source(graph.name, (stat_file(path),)))
    return sources
