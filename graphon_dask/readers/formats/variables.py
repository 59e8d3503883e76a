"""Which of the arrays in a NumPy or MATLAB file are graphs."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import UNCOUNTED, Graph, from_incidence
from graphon_dask.graphs.weights import candidate_graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.formats.edge_arrays import (
    EDGE_ARRAY_NAME,
    FEATURE_KEYS,
    edge_array_graph,
    has_edges_in_columns,
)
from graphon_dask.readers.formats.neighbour_lists import index_table_graph, is_index_table, resembles_nearest_neighbours
from graphon_dask.readers.matrices.triangles import triangle_graphs, triangle_interpretations
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.tables.column_roles import choose_columns
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.survey import ColumnSample

# At most this many rows of an array are looked at to choose its columns. A rule of thumb.
SAMPLE_ROWS = 2000
ADJACENCY_NAME = re.compile(
    r"(.*\.)?(a|adj|adjacency|adj_?mat(rix)?|adjacency_?matrix|net|network|graphs?|w|cij)", re.I
)
REAL_KINDS = "biuf"  # NumPy's codes for booleans, integers with and without a sign, and floats
MATLAB_STACK_AXIS = 2
AS_INDEX_TABLE = Interpretation("row i lists the neighbours of node i", {"format": "adjlist"})
AS_EDGE_ARRAY = Interpretation("each row is an edge", {"format": "edgelist"})


def graphs_in(variables: dict[str, Any], options: ReadOptions, stack_axis: int) -> Iterator[Graph]:
    """Choose the variables that hold graphs, and read them.

    A value is an array, a sparse matrix, or a list of them. `stack_axis` is the axis, 0 or 2, along which the file's
    format usually stacks matrices.
    """
    variables = _crop_conn_matrix(variables)
    chosen = _choose_variables(variables, options)
    notes = {}
    if len(variables) > len(chosen) and not options.parsing.variable:
        notes[f"read the variable {abbreviate(chosen)}; --variable chooses another"] = UNCOUNTED
    for name in chosen:
        value = variables[name]
        arrays = value if isinstance(value, list) else [value]
        for array in arrays:
            for graph in _array_graphs(name, array, variables, options, stack_axis):
                yield graph.changed(notes=notes | graph.notes)


def _crop_conn_matrix(variables: dict[str, Any]) -> dict[str, Any]:
    """Keep only the square part of Z if the file is from the CONN toolbox.

    Z has a row for each of `names`, and a column for each of `names2`, which starts with the same names.
    """
    scores = variables.get("Z")
    sources = variables.get("names")
    targets = variables.get("names2")
    if not (isinstance(scores, np.ndarray) and isinstance(sources, list) and isinstance(targets, list)):
        return variables
    has_square_part = scores.shape[:2] == (len(sources), len(targets)) and len(targets) >= len(sources)
    if not has_square_part or not all(map(np.array_equal, sources, targets)):
        raise InputError("is from the CONN toolbox, with other targets than sources. Save the square part of Z alone.")
    return {"Z": scores[:, : len(sources)]}


def _choose_variables(variables: dict[str, Any], options: ReadOptions) -> list[str]:
    """The names of the variables to read, in natural order."""
    pattern = options.parsing.variable
    if pattern:
        names = [name for name in variables if fnmatchcase(name, pattern)]
    else:
        names = _guess_variables(variables, options)
    if not names:
        wanted = f"variable {pattern!r}" if pattern else "square matrix"
        raise InputError(
            f"has no {wanted} among {abbreviate(variables, 12) or 'its variables'}. Check the file and --variable."
        )
    return sorted(names, key=natural_key)


def _guess_variables(variables: dict[str, Any], options: ReadOptions) -> list[str]:
    """The variables that seem to hold graphs. Several are taken only if their names differ just in digits."""
    names = [name for name, value in variables.items() if len(variables) == 1 or _holds_graphs(name, value)]
    if options.parsing.format == "adjlist":
        names = [name for name, value in variables.items() if is_index_table(value)] or names
    if any(map(EDGE_ARRAY_NAME.fullmatch, names)):
        names = [name for name in names if name not in FEATURE_KEYS]
    if not names:
        # A lone table of numbers beside labels and counts may still be two-mode data, or rows of triangles.
        tables = [name for name, value in variables.items() if _is_table(value)]
        allows_any_shape = options.parsing.two_mode or options.parsing.triangle
        if len(tables) == 1 and (allows_any_shape or min(variables[tables[0]].shape) > 3):
            return tables
        # A search for nearest neighbours gives their indices beside their distances.
        return [name for name in tables if resembles_nearest_neighbours(variables[name])][:1]
    stems = {re.sub(r"\d+", "", name) for name in names}
    if len(stems) == 1:
        return names
    adjacency_names = [name for name in names if ADJACENCY_NAME.fullmatch(name)]
    if len(adjacency_names) != 1:
        raise InputError(f"has several matrices: {abbreviate(names, 12)}. Name one with --variable, or all with '*'.")
    return adjacency_names


def _is_square(value: Any) -> bool:
    shape: Any = getattr(value, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1] and value.dtype.kind in REAL_KINDS + "c"


def _is_table(value: Any) -> bool:
    shape: Any = getattr(value, "shape", ())
    return len(shape) == 2 and min(shape) > 1 and value.dtype.kind in REAL_KINDS


def _holds_graphs(name: str, value: Any) -> bool:
    """Whether a variable is a square matrix, a list or a stack of them, or is named as a list of edges."""
    if isinstance(value, list):
        return all(map(_is_square, value)) and any(cell.shape[0] > 1 for cell in value)
    if _is_square(value):
        return value.shape[0] > 1
    if value.dtype.kind in REAL_KINDS and len(value.shape) == 3:
        first, middle, last = value.shape
        if middle > 1 and middle in (first, last):
            return True
    return bool(EDGE_ARRAY_NAME.fullmatch(name))


def _array_graphs(
    name: str, array: Any, variables: dict[str, Any], options: ReadOptions, stack_axis: int
) -> Iterator[Graph]:
    """Read an array as neighbours, edges, triangles, an incidence matrix, a stack, or an adjacency matrix."""
    shape = array.shape
    ndim = len(shape)
    is_dense = isinstance(array, np.ndarray)
    if options.parsing.format == "adjlist":
        yield index_table_graph(array, usual_first_index=1 if stack_axis == MATLAB_STACK_AXIS else 0)
    elif is_dense and EDGE_ARRAY_NAME.fullmatch(name) and (ndim == 2 or not array.size):
        yield _read_edge_array(name, array, variables, options)
    elif 0 in shape:
        raise InputError(f"holds an empty array, of shape {shape}. Leave it out.")
    elif options.parsing.triangle and is_dense and ndim <= 2 and array.dtype.kind in REAL_KINDS:
        yield from triangle_graphs(np.atleast_2d(array), options)
    elif _is_incidence(array, options):
        check_nodes(sum(shape), options.limits)
        yield from_incidence(array, options.reads_weights)
    elif is_dense and ndim == 3:
        yield from _stack_graphs(array, stack_axis, options)
    elif ndim == 1 or (ndim == 2 and shape[0] != shape[1]):
        if not _may_be_edges(array):
            raise _not_square_error(array)
        _refuse_narrow_index_table(array, options)
        yield _read_edge_array(name, array, variables, options)
    else:
        check_nodes(max(shape, default=0), options.limits)
        yield candidate_graph(array, options.weight_options)


def _is_incidence(array: Any, options: ReadOptions) -> bool:
    """Whether --two-mode makes an array an incidence matrix. It can also apply to a list of edges."""
    if not options.parsing.two_mode or len(array.shape) != 2:
        return False
    is_edge_list = _may_be_edges(array) and (array.shape[1] == 2 or options.parsing.source_column)
    return not is_edge_list


def _refuse_narrow_index_table(array: np.ndarray, options: ReadOptions) -> None:
    """Refuse an array of two or three columns that could list nearest neighbours as well as edges."""
    parsing = options.parsing
    if parsing.format == "edgelist" or parsing.names_columns or parsing.two_mode:
        return
    if not resembles_nearest_neighbours(array):
        return
    # Each node and then one neighbour is the same graph either way.
    counts_rows = array[0, 0] in (0, 1) and (np.diff(array[:, 0]) == 1).all()
    if array.shape[1] == 2 and counts_rows and array.min() >= array[0, 0]:
        return
    cause = f"holds an array of shape {array.shape}, which could list each node's nearest neighbours, or edges."
    raise AmbiguousLayoutError(cause, [AS_INDEX_TABLE, AS_EDGE_ARRAY])


def _not_square_error(array: Any) -> AmbiguousLayoutError:
    shape = array.shape
    interpretations = triangle_interpretations(*shape) if isinstance(array, np.ndarray) else []
    if len(shape) == 2:
        interpretations.append(Interpretation("its rows and columns are two sets of nodes", {"two_mode": True}))
    cause = f"holds an array of shape {shape}: neither a square matrix nor a list of edges."
    if is_index_table(array):
        return AmbiguousLayoutError(f"{cause} It may list nearest neighbours.", [AS_INDEX_TABLE, *interpretations])
    return AmbiguousLayoutError(f"{cause} It may be a time series.", interpretations)


def _stack_graphs(stack: np.ndarray, usual_axis: int, options: ReadOptions) -> Iterator[Graph]:
    axis = _find_stack_axis(stack, usual_axis)
    notes = {}
    if len(set(stack.shape)) == 1:
        notes[f"a cube of matrices read as a stack along axis {axis + 1}"] = UNCOUNTED
    for matrix in np.moveaxis(stack, axis, 0):
        graph = candidate_graph(matrix, options.weight_options)
        yield graph.changed(notes=notes | graph.notes)


def _find_stack_axis(stack: np.ndarray, usual_axis: int) -> int:
    """The axis, 0 or 2, that leaves square matrices."""
    axes = [axis for axis in (usual_axis, 2 - usual_axis) if stack.shape[1] == stack.shape[2 - axis]]
    if not axes:
        raise InputError(
            f"holds an array of shape {stack.shape}, which is no stack of square matrices. Check the file."
        )
    if len(axes) > 1:
        # Only the right axis of a cube gives symmetric matrices, if either does.
        for axis in axes:
            if np.array_equal(stack, np.swapaxes(stack, 1, 2 - axis)):
                return axis
    return axes[0]


def _may_be_edges(array: Any) -> bool:
    """Whether an array is dense and could list pairs of node numbers. Several rows of only 0 and 1 do not count."""
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.dtype.kind not in "iuf":
        return False
    table = array.T if has_edges_in_columns("", array.shape) else array
    if table.shape[1] not in (2, 3):
        return False
    endpoints = table[:, :2]
    are_whole = np.isfinite(endpoints).all() and not (endpoints % 1).any()
    return bool(are_whole and (len(endpoints) == 1 or endpoints.max() > 1))


def _read_edge_array(name: str, array: np.ndarray, variables: dict[str, Any], options: ReadOptions) -> Graph:
    notes = {"the array read as a list of edges": 0}
    if array.ndim == 2 and array.shape[1] == 3 and not EDGE_ARRAY_NAME.fullmatch(name):
        plan = _three_column_plan(array, options)
        weight_column = 3 - plan.source - plan.target
        array = array[:, [plan.source, plan.target, weight_column]]
        notes |= plan.notes
    graph = edge_array_graph(name, array, variables, options)
    return graph.changed(notes=notes | graph.notes)


def _three_column_plan(array: np.ndarray, options: ReadOptions) -> Plan:
    """Choose which two of three columns are the endpoints, by the same rules as in a text table."""
    step = len(array) // SAMPLE_ROWS + 1
    rows = [[_number_text(value) for value in row] for row in array[::step].tolist()]
    sample = ColumnSample(rows, step == 1)
    plan = Plan(",")
    choose_columns(plan, sample, lambda: iter([sample]), options, File("the array", 0, ""))
    return plan


def _number_text(value: Any) -> str:
    return str(int(value) if float(value).is_integer() else value)
