"""Graphs in memory as `analyze` takes them: named, and weighed as their files would be."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.errors import InputError
from graphon_dask.graphs.frames import to_graph
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, has_ignored_weights
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.labels import LabelTable
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.sources.files import Source, errors_located_at, stat_file


def convert_with_weights(item: Any) -> Graph:
    """Convert a graph, and keep its weights if it has any and none is zero."""
    graph = to_graph(item)
    if isinstance(item, Graph) or not has_ignored_weights(graph):
        return graph
    try:
        weighted = to_graph(item, weighted=True)
    except (ValueError, TypeError):
        return graph
    return weighted if weighted.weights is not None and weighted.weights.all() else graph


def name_graphs(graphs: list[Graph], keys: Sequence[Any] | None) -> tuple[list[Graph], bool]:
    """Name graphs by their keys, or by their own names, or else by number. Says whether they had names."""
    names = [graph.name for graph in graphs] if keys is None else [str(key) for key in keys]
    has_names = all(names) and len(set(names)) == len(graphs)
    if not has_names:
        names = [str(index) for index in range(len(graphs))]
    return [graph.changed(name=name) for graph, name in zip(graphs, names, strict=True)], has_names


def match_in_order(table: LabelTable, numbers: list[str]) -> LabelTable:
    """Give a table's rows to numbered graphs in order, and return it with a first column of those numbers.

    The numbers are ours, so a column of numbers that the table has must not be matched with them.
    """
    matched = table.match([""] * len(numbers))
    columns = matched.columns | {matched.label_column: matched.labels}
    cells = zip(numbers, *columns.values(), strict=True)
    rows = [(line, [cell or "" for cell in row]) for line, row in enumerate(cells, 1)]
    id_column = "graph"
    while id_column in columns:
        id_column += "'"
    return LabelTable(
        matched.location, rows, by=matched.label_column, id_column=id_column, header=[id_column, *columns]
    )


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
