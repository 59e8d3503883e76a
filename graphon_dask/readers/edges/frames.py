"""DataFrames of pandas, polars and Dask, and Arrow tables, as graphs. A frame is known by its attributes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import GRAPH, WEIGHTS, is_attribute, named_endpoint_columns, normalize_name
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import read_unambiguous
from graphon_dask.readers.edges.arrow_parts import MemoryPart, plan_arrow_table
from graphon_dask.readers.edges.graphs import table_graphs
from graphon_dask.readers.edges.table import EdgeTable
from graphon_dask.readers.matrices.frames import (
    CURE,
    has_row_names,
    labelled_square_graph,
    matrix_graph,
    with_row_labels,
)
from graphon_dask.readers.objects import is_dask_frame
from graphon_dask.readers.sources.files import errors_located_at


def frame_graphs(frame: Any, options: ReadOptions) -> list[Graph]:
    """Read a frame as an adjacency matrix, an incidence matrix, or a table of the edges of one graph or many.

    Its labels, or the options, decide which. If they do not, the frame is refused.
    """
    if is_dask_frame(frame):
        # A worker reads the rows, and only the graphs come back.
        (whole,) = frame.repartition(npartitions=1).to_delayed()
        return whole.pipe(partial(frame_graphs, options=options)).compute()
    if not hasattr(frame, "iloc"):
        table = _as_arrow_table(frame)
        if options.parsing.names_columns or named_endpoint_columns(table.schema.names):
            return _edge_graphs(table, [], options)
        frame = with_row_labels(table.to_pandas())

    if not options.parsing.names_columns:
        if (graph := labelled_square_graph(frame, options.reads_weights)) is not None:
            return [graph]
        if not named_endpoint_columns([*map(str, frame.columns), *_index_names(frame)]):
            if (graph := matrix_graph(frame, options)) is not None:
                return [graph]
            frame, options = _with_only_possible_ends(frame, options)
    return _edge_graphs(_pandas_as_arrow(frame), _index_names(frame), options)


def _edge_graphs(table: Any, index: list[str], options: ReadOptions) -> list[Graph]:
    """Read an Arrow table with an edge in each row, as a file would be."""
    if not len(table):
        raise InputError("the DataFrame holds no edges. For an edgeless graph, pass a matrix of zeros.")
    part = MemoryPart.of(table)

    def read(options: ReadOptions) -> Iterator[Graph]:
        return table_graphs(EdgeTable(plan_arrow_table([part], options, index), [part]), options)

    with errors_located_at(part.file):
        return list(read_unambiguous(read, options))


def _as_arrow_table(frame: Any) -> Any:
    """Convert a frame of polars, lazy or not, or anything else that gives an Arrow stream."""
    if hasattr(frame, "collect_schema"):
        return frame.lazy().collect().to_arrow()
    return pa.table(frame)


def _index_names(frame: Any) -> list[str]:
    """The levels of a pandas frame's index that have names of their own. They are columns like any other."""
    return [str(name) for name in frame.index.names if name is not None and name not in frame.columns]


def _pandas_as_arrow(frame: Any) -> Any:
    """Convert a pandas frame, with the levels of its index that have names, or that group its rows."""
    columns = [(str(name), column) for name, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in frame.columns:
            columns.append((str(name), frame.index.get_level_values(level).to_series()))
        elif name is None and level < frame.index.nlevels - 1:
            # `pandas.concat` puts the keys of the frames that it joins here.
            columns.append((f"level_{level}", frame.index.get_level_values(level).to_series()))
    return pa.Table.from_arrays([_arrow_column(values) for _, values in columns], [name for name, _ in columns])


def _arrow_column(column: Any) -> Any:
    """Convert a pandas column. Objects that Arrow has no plain type for, such as tuples, are known by their text."""
    try:
        array = pa.array(column, from_pandas=True)
        if not pa.types.is_nested(array.type):
            return array
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    return pa.array(column.map(str, na_action="ignore").astype(object), pa.string(), from_pandas=True)


def _with_only_possible_ends(frame: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    """Take as the ends a frame's only two columns besides weights and graphs' names. Refuses any other frame."""
    if frame.ndim == 2 and frame.index.nlevels == 2 and frame.shape[1] <= 1:
        frame = frame.reset_index()
    columns = [str(label) for label in frame.columns]
    others = [
        i for i, name in enumerate(map(normalize_name, columns)) if name not in WEIGHTS and not GRAPH.fullmatch(name)
    ]
    if len(others) == 2 and not has_row_names(frame) and all(_may_be_nodes(frame.iloc[:, i]) for i in others):
        return frame, options.with_parsing(source_column=columns[others[0]], target_column=columns[others[1]])
    raise InputError(
        f"cannot tell how a DataFrame of shape {frame.shape} with {abbreviate(columns)} gives a graph. {CURE}"
    )


def _may_be_nodes(column: Any) -> bool:
    """Whether a column could hold nodes: no fractions, booleans or times, and no attribute's name."""
    has_fractions = column.dtype.kind == "f" and (column.dropna() % 1).any()
    if has_fractions or column.dtype.kind in "bmM":
        return False
    name = str(column.name)
    return len(name) == 1 or not is_attribute(name)
