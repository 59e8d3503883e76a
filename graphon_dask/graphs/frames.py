"""pandas DataFrames as graphs. pandas is never imported here: whoever has a frame has it."""

from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, convert, from_incidence, from_matrix, from_pairs
from graphon_dask.graphs.headers import GRAPH, WEIGHTS, is_attribute, named_ends, word

CURE = "Name the ends' columns 'source' and 'target'; or, for a matrix, give its rows and columns the same labels."


def to_graph(graph: Any, weighted: bool = False) -> Graph:
    """A `Graph` from anything that the Python interface takes for one."""
    return from_frame(graph, weighted) if is_frame(graph) else convert(graph, weighted)


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def from_frame(frame: Any, weighted: bool) -> Graph:
    """Labels decide what a frame is. Where they do not, it is refused."""
    rows, columns = [str(label) for label in frame.index], [str(label) for label in frame.columns]
    counted_rows, counted_columns = (labels == list(map(str, range(len(labels)))) for labels in (rows, columns))
    numeric = all(kind.kind in "biuf" for kind in frame.dtypes)
    if numeric and sorted(rows) == sorted(set(columns)) and len(rows) == len(columns) and not counted_rows:
        place = {label: i for i, label in enumerate(columns)}
        return from_matrix(_cells(frame)[:, [place[label] for label in rows]], weighted)
    if ends := named_ends(columns):
        return _from_edges(frame, columns, ends, weighted)
    if numeric and len(rows) == len(columns) and counted_rows:
        cells = _cells(frame)
        symmetric = np.allclose(cells, cells.T, equal_nan=True) and len(np.unique(cells.diagonal())) == 1
        if symmetric or (len(rows) > 3 and (counted_columns or not cells.diagonal().any())):
            return from_matrix(cells, weighted)
        raise InputError(f"this square DataFrame could be a matrix or a list of edges. {CURE}")
    has_names = not all(label.lstrip("-").isdecimal() for label in rows) and frame.index.dtype.kind not in "fmM"
    if numeric and has_names and set(rows).isdisjoint(columns) and not any(map(is_attribute, columns)):
        return from_incidence(_cells(frame), weighted)
    others = [i for i, name in enumerate(columns) if word(name) not in WEIGHTS]
    if len(others) == 2 and not has_names and all(_may_be_nodes(frame.iloc[:, i], columns[i]) for i in others):
        return _from_edges(frame, columns, (others[0], others[1]), weighted)
    raise InputError(
        f"cannot tell how a DataFrame of shape {frame.shape} with {abbreviate(columns)} gives a graph. {CURE}"
    )


def _cells(frame: Any) -> np.ndarray:
    return frame.to_numpy(float, na_value=np.nan)


def _may_be_nodes(column: Any, name: str) -> bool:
    whole = column.dtype.kind != "f" or not (column.dropna() % 1).any()
    return whole and column.dtype.kind not in "bmM" and (len(name) == 1 or not is_attribute(name))


def _from_edges(frame: Any, columns: list[str], ends: tuple[int, int], weighted: bool) -> Graph:
    for i, name in enumerate(columns):
        if GRAPH.fullmatch(word(name)) and frame.iloc[:, i].nunique() > 1:
            raise InputError(f"the column {name!r} divides the DataFrame into graphs. Pass each of its groups.")
    pairs = frame.iloc[:, list(ends)]
    if (missing := pairs.isna().to_numpy().any(axis=1)).any():
        raise InputError(f"row {frame.index[missing.argmax()]!r} of the DataFrame lacks a node. Drop it with dropna.")
    numbers: dict[Any, int] = {}
    listed = [numbers.setdefault(node, len(numbers)) for node in pairs.to_numpy(object).ravel().tolist()]
    edges, words = np.array(listed, np.int64).reshape(-1, 2), list(map(word, columns))
    if not numbers:
        raise InputError("the DataFrame holds no edges. For an edgeless graph, pass a matrix of zeros.")
    if (column := next((words.index(name) for name in WEIGHTS if name in words), None)) is None:
        return from_pairs(edges, len(numbers))
    try:
        weights = _cells(frame.iloc[:, column])
    except (TypeError, ValueError):
        raise InputError(f"the DataFrame's column {columns[column]!r} is not numbers. Convert or drop it.") from None
    notes = {} if weighted else {IGNORED_WEIGHTS: 0}
    return from_pairs(edges[weights != 0], len(numbers), weights[weights != 0] if weighted else None, notes)
