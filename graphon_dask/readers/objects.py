"""Objects in memory as graphs: matrices, DataFrames, and the graphs of other libraries."""

import logging
from collections.abc import Iterable
from typing import Any

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.graph import Graph, convert, weights_matter
from graphon_dask.graphs.weights import apply_weight_options
from graphon_dask.options.declaration import build_options, options_of
from graphon_dask.options.reading import ReadOptions, WeightOptions
from graphon_dask.readers.notes import Notes, is_doubt

log = logging.getLogger("graphon_dask")

# The reading options that bear on a DataFrame.
COLUMN_OPTIONS = ("source_column", "target_column", "weight_column", "graph_column", "two_mode", "repeats")


def as_graph(graph: Any, **options: Any) -> Graph:
    """A `Graph` from a matrix, a DataFrame, an `edge_index`, or a networkx, igraph or PyG graph.

    Parameters
    ----------
    graph : matrix or graph
        It is not changed. A DataFrame is a labelled matrix, or a table of edges whose columns name the endpoints.
    **options
        `weighted`, `keep_density`, `negative_weights` and `repeats`, as on the command line, and for a DataFrame
        `source_column`, `target_column`, `weight_column`, `graph_column` and `two_mode`. A graph made with
        `weighted=True` keeps its weights, and every function that takes it uses them.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import numpy as np
    >>> as_graph(np.add.outer(np.arange(5), np.arange(5)), keep_density=0.2)
    Graph(name='', n_nodes=5, n_edges=2)
    """
    reading = build_options(ReadOptions, options, "as_graph", [*options_of(WeightOptions), *COLUMN_OPTIONS])
    converted = to_graph(graph, reading)
    if not isinstance(graph, Graph):
        report_doubts([converted])
    warn_if_weights_matter([converted])
    return apply_weight_options(converted, reading.weight_options)


def is_frame(value: Any) -> bool:
    """Whether the value is a DataFrame of pandas, polars or Dask, or an Arrow table."""
    kind = type(value)
    is_pandas_or_dask = hasattr(kind, "iloc") and hasattr(kind, "merge")
    return is_pandas_or_dask or hasattr(kind, "collect_schema") or hasattr(kind, "column_names")


def is_dask_frame(value: Any) -> bool:
    return is_frame(value) and hasattr(type(value), "npartitions")


def to_graph(graph: Any, options: ReadOptions | None = None) -> Graph:
    """Convert a DataFrame of one graph, or anything that `convert` accepts, to a `Graph`."""
    options = options or ReadOptions()
    if not is_frame(graph):
        return convert(graph, options.reads_weights, options.repeats)
    graphs = frame_to_graphs(graph, options)
    if len(graphs) > 1:
        column = graphs[0].origin["columns"].get("graph")
        cause = f"the column {column!r} divides the DataFrame into" if column else "the DataFrame holds"
        raise InputError(
            f"{cause} graphs, such as {abbreviate(each.name for each in graphs[:2])}. Pass each of its groups, or "
            "pass it whole to analyze or read_graphs."
        )
    return graphs[0].changed(name="")


def frame_to_graphs(frame: Any, options: ReadOptions) -> list[Graph]:
    """Read a DataFrame's graphs. If it has a graph column, they are named by its values."""
    # Arrow takes a while to import.
    from graphon_dask.readers.edges.frames import frame_graphs

    return frame_graphs(frame, options)


def report_doubts(graphs: Iterable[Graph]) -> None:
    """Warn once of each way in which converting may have misread some of these graphs."""
    notes = Notes()
    for index, graph in enumerate(graphs):
        notes.add(graph.name or f"graph {index}", {note: n for note, n in graph.notes.items() if is_doubt(note)})
    notes.report()


def warn_if_weights_matter(graphs: list[Graph]) -> None:
    """Warn once if ignoring the weights left any of the graphs nearly complete."""
    count = sum(map(weights_matter, graphs))
    if count:
        log.warning(
            "Weights are ignored, which leaves %s nearly complete. Use as_graph(graph, keep_density=0.1), or "
            "weighted=True.",
            pluralize(count, "graph"),
        )
