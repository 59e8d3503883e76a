"""pandas DataFrames that are matrices."""

from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph, from_incidence, from_matrix
from graphon_dask.graphs.headers import is_attribute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.matrices.dense import is_one_mode
from graphon_dask.readers.matrices.layout import normalize_label
from graphon_dask.readers.matrices.totals import find_total_row, is_total
from graphon_dask.readers.unsupported import refuse_edges_as_labels

CURE = "Name the ends' columns 'source' and 'target'; or, for a matrix, give its rows and columns the same labels."
# An edge list has two columns, or three with weights.
MOST_EDGE_COLUMNS = 3


def with_row_labels(frame: Any) -> Any:
    """Make a lone column of distinct text beside several of numbers the index, which polars and Arrow lack."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    texts = [name for name, kind in zip(frame.columns, kinds, strict=True) if kind not in "biuf"]
    if len(texts) == 1 and len(kinds) > MOST_EDGE_COLUMNS and frame[texts[0]].is_unique:
        return frame.set_index(texts[0]).rename_axis(None)
    return frame


def _is_numeric(frame: Any) -> bool:
    return all(dtype.kind in "biuf" for dtype in frame.dtypes)


def _as_floats(frame: Any) -> np.ndarray:
    return frame.to_numpy(float, na_value=np.nan)


def _are_default_labels(labels: Any) -> bool:
    """Whether the labels are 0, 1, 2, ..., as pandas makes them when none are supplied."""
    return list(map(str, labels)) == list(map(str, range(len(labels))))


def has_row_names(frame: Any) -> bool:
    """Whether the rows are labelled by anything but whole numbers, fractions or times."""
    if frame.index.dtype.kind in "iufmM":
        return False
    return not all(str(label).lstrip("-").isdecimal() for label in frame.index)


def labelled_square_graph(frame: Any, weighted: bool) -> Graph | None:
    """The graph of a square frame whose rows and columns have the same labels, in any order."""
    # One more row or column may be the totals.
    if abs(frame.shape[0] - frame.shape[1]) > 1 or not _is_numeric(frame):
        return None
    frame = _without_totals(frame)
    if frame.shape[0] != frame.shape[1] or _are_default_labels(frame.index):
        return None
    for normalize in (str, normalize_label):
        rows = [normalize(str(label)) for label in frame.index]
        column_of = {normalize(str(label)): index for index, label in enumerate(frame.columns)}
        if sorted(rows) == sorted(column_of):
            return from_matrix(_as_floats(frame)[:, [column_of[label] for label in rows]], weighted)
    return None


def matrix_graph(frame: Any, options: ReadOptions) -> Graph | None:
    """The graph of a frame of numbers, on one set of nodes or two, or None if the frame is no matrix."""
    weighted = options.reads_weights
    if not _is_numeric(frame):
        return None
    if options.parsing.two_mode:
        return from_incidence(_as_floats(_without_totals(frame)), weighted)
    if (graph := labelled_square_graph(frame, weighted)) is not None:
        return graph
    frame = _without_totals(frame)
    rows = [str(label) for label in frame.index]
    columns = [str(label) for label in frame.columns]
    shares_no_label = set(rows).isdisjoint(columns)
    if len(rows) == len(columns):
        cells = _as_floats(frame)
        if options.parsing.format == "matrix":
            return from_matrix(cells, weighted)
        if _are_default_labels(rows):
            return _unlabelled_square_graph(cells, columns, weighted)
        # As in a file, such a square is one set of nodes whatever its labels.
        if shares_no_label and len(cells) > 2 and is_one_mode(cells, rows, columns):
            return from_matrix(cells, weighted)
    if not (has_row_names(frame) and shares_no_label) or any(map(is_attribute, columns)):
        return None
    refuse_edges_as_labels(rows)
    graph = from_incidence(_as_floats(frame), weighted)
    graph.notes["rows and columns read as two sets of nodes, since their labels share nothing"] = UNCOUNTED
    return graph


def _unlabelled_square_graph(cells: np.ndarray, columns: list[str], weighted: bool) -> Graph:
    """Read a square with no labels on its rows as a matrix, unless it could as well be a short list of edges."""
    if np.allclose(cells, cells.T, equal_nan=True) and len(np.unique(cells.diagonal())) == 1:
        return from_matrix(cells, weighted)
    has_empty_diagonal = not np.nan_to_num(cells.diagonal()).any()
    if len(cells) > MOST_EDGE_COLUMNS and (_are_default_labels(columns) or has_empty_diagonal):
        return from_matrix(cells, weighted)
    raise InputError(f"this square DataFrame could be a matrix or a list of edges. {CURE}")


def _without_totals(frame: Any) -> Any:
    """Drop a row and a column that are labelled as the sum of the others, and are so, as `pandas.crosstab` adds."""
    for _ in ("rows", "columns"):
        labels = [str(label) for label in frame.index]
        if any(map(is_total, labels)):
            total = find_total_row(_as_floats(frame), labels, [str(label) for label in frame.columns])
            frame = frame.iloc[[row for row in range(len(frame)) if row != total]]
        frame = frame.T
    return frame
