"""pandas DataFrames as graphs. pandas is never imported here, since a frame is known by its attributes."""

from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, convert, from_incidence, from_matrix, from_pairs
from graphon_dask.graphs.headers import GRAPH, WEIGHTS, is_attribute, named_endpoint_columns, normalize_name

CURE = "Name the ends' columns 'source' and 'target'; or, for a matrix, give its rows and columns the same labels."


def to_graph(graph: Any, weighted: bool = False) -> Graph:
    """Convert a DataFrame, or anything that `convert` accepts, to a `Graph`."""
    if is_frame(graph):
        return from_frame(graph, weighted)
    return convert(graph, weighted)


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def from_frame(frame: Any, weighted: bool) -> Graph:
    """Read a DataFrame as an adjacency matrix, an incidence matrix or an edge list.

    Its row and column labels decide which. If they do not, the frame is refused.
    """
    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    is_square_matrix = is_numeric and len(rows) == len(columns)

    if is_square_matrix and sorted(rows) == sorted(set(columns)) and not _are_default_labels(rows):
        column_index = {label: i for i, label in enumerate(columns)}
        row_order = [column_index[label] for label in rows]
        return from_matrix(_as_floats(frame)[:, row_order], weighted)
    if endpoint_columns := named_endpoint_columns(columns):
        return _from_edge_list(frame, columns, endpoint_columns, weighted)
    if is_square_matrix and _are_default_labels(rows):
        return _from_unlabelled_square(_as_floats(frame), columns, weighted)

    rows_are_integers = all(label.lstrip("-").isdecimal() for label in rows)
    has_row_names = not rows_are_integers and frame.index.dtype.kind not in "fmM"
    if is_numeric and has_row_names and set(rows).isdisjoint(columns) and not any(map(is_attribute, columns)):
        return from_incidence(_as_floats(frame), weighted)

    candidates = [i for i, name in enumerate(columns) if normalize_name(name) not in WEIGHTS]
    may_be_edge_list = len(candidates) == 2 and not has_row_names
    if may_be_edge_list and all(_may_be_nodes(frame.iloc[:, i], columns[i]) for i in candidates):
        source, target = candidates
        return _from_edge_list(frame, columns, (source, target), weighted)
    raise InputError(
        f"cannot tell how a DataFrame of shape {frame.shape} with {abbreviate(columns)} gives a graph. {CURE}"
    )


def _are_default_labels(labels: list[str]) -> bool:
    """Whether the labels are 0, 1, 2, ..., as pandas makes them when none are supplied."""
    return labels == list(map(str, range(len(labels))))


def _from_unlabelled_square(cells: np.ndarray, columns: list[str], weighted: bool) -> Graph:
    """Read a square frame with no row labels as a matrix, unless it could as well be a short edge list."""
    if np.allclose(cells, cells.T, equal_nan=True) and len(np.unique(cells.diagonal())) == 1:
        return from_matrix(cells, weighted)
    # An edge list has two columns, or three with weights.
    if len(cells) > 3 and (_are_default_labels(columns) or not cells.diagonal().any()):
        return from_matrix(cells, weighted)
    raise InputError(f"this square DataFrame could be a matrix or a list of edges. {CURE}")


def _as_floats(frame: Any) -> np.ndarray:
    return frame.to_numpy(float, na_value=np.nan)


def _may_be_nodes(column: Any, name: str) -> bool:
    """Whether a column could hold nodes: no fractions, booleans or times, and no attribute's name."""
    has_fractions = column.dtype.kind == "f" and (column.dropna() % 1).any()
    if has_fractions or column.dtype.kind in "bmM":
        return False
    return len(name) == 1 or not is_attribute(name)


def _from_edge_list(frame: Any, columns: list[str], endpoint_columns: tuple[int, int], weighted: bool) -> Graph:
    """Read a frame with one edge a row. Nodes are numbered as they appear, and a weight of 0 is no edge."""
    for i, name in enumerate(columns):
        if GRAPH.fullmatch(normalize_name(name)) and frame.iloc[:, i].nunique() > 1:
            raise InputError(f"the column {name!r} divides the DataFrame into graphs. Pass each of its groups.")
    pairs = frame.iloc[:, list(endpoint_columns)]
    lacks_node = pairs.isna().to_numpy().any(axis=1)
    if lacks_node.any():
        row = frame.index[lacks_node.argmax()]
        raise InputError(f"row {row!r} of the DataFrame lacks a node. Drop it with dropna.")

    node_numbers: dict[Any, int] = {}
    endpoints = [node_numbers.setdefault(node, len(node_numbers)) for node in pairs.to_numpy(object).ravel().tolist()]
    if not endpoints:
        raise InputError("the DataFrame holds no edges. For an edgeless graph, pass a matrix of zeros.")
    edges = np.array(endpoints, np.int64).reshape(-1, 2)

    weights = _weight_column(frame, columns)
    if weights is None:
        return from_pairs(edges, len(node_numbers))
    is_edge = weights != 0
    if weighted:
        return from_pairs(edges[is_edge], len(node_numbers), weights[is_edge])
    return from_pairs(edges[is_edge], len(node_numbers), notes={IGNORED_WEIGHTS: 0})


def _weight_column(frame: Any, columns: list[str]) -> np.ndarray | None:
    """The values of the column whose name comes first in `WEIGHTS`, or None if no name is there."""
    words = [normalize_name(name) for name in columns]
    column = next((words.index(name) for name in WEIGHTS if name in words), None)
    if column is None:
        return None
    try:
        return _as_floats(frame.iloc[:, column])
    except (TypeError, ValueError):
        raise InputError(f"the DataFrame's column {columns[column]!r} is not numbers. Convert or drop it.") from None
