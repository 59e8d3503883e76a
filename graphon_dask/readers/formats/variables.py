"""Which of the arrays in a NumPy or MATLAB file are graphs."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import Graph, from_incidence, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.formats.edge_arrays import EDGES, FEATURES, edge_array_graph, lies_in_rows
from graphon_dask.readers.matrices.triangles import triangle_graphs, triangle_readings
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.roles import choose_columns
from graphon_dask.readers.tables.survey import Survey

SURVEYED = 2000
ADJACENCY = re.compile(r"(.*\.)?(a|adj|adjacency|adj_?mat(rix)?|adjacency_?matrix|net|network|graphs?|w|cij)", re.I)


def _is_square(value: Any) -> bool:
    shape: Any = getattr(value, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1] and value.dtype.kind in "biufc"


def _holds_graphs(name: str, value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(_is_square, value)) and any(cell.shape[0] > 1 for cell in value)
    if _is_square(value):
        return value.shape[0] > 1
    shape: Any = value.shape if value.dtype.kind in "biuf" else ()
    return (len(shape) == 3 and shape[1] > 1 and shape[1] in (shape[0], shape[2])) or bool(EDGES.fullmatch(name))


def graphs_in(variables: dict[str, Any], options: ReadOptions, stack_axis: int) -> Iterator[Graph]:
    """A value is an array, a sparse matrix, or a list of them. `stack_axis` is the format's custom for stacks."""
    variables = _less_extra_columns(variables)
    chosen = _choose(variables, options)
    notes = {}
    if len(variables) > len(chosen) and not options.parsing.variable:
        notes[f"read the variable {abbreviate(chosen)}; --variable chooses another"] = 0
    for name in chosen:
        value = variables[name]
        for item in value if isinstance(value, list) else [value]:
            for graph in _graphs(name, item, variables, options, stack_axis):
                yield graph.changed(notes=notes | graph.notes)


def _less_extra_columns(variables: dict[str, Any]) -> dict[str, Any]:
    """The CONN toolbox's Z has a row for each of `names`, and a column for each of `names2`, which starts with them."""
    scores, sources, targets = (variables.get(name) for name in ("Z", "names", "names2"))
    if not (isinstance(scores, np.ndarray) and isinstance(sources, list) and isinstance(targets, list)):
        return variables
    n = len(sources)
    if scores.shape[:2] != (n, len(targets)) or len(targets) < n or not all(map(np.array_equal, sources, targets)):
        raise InputError("is from the CONN toolbox, with other targets than sources. Save the square part of Z alone.")
    return {"Z": scores[:, :n]}


def _is_table(value: Any) -> bool:
    return len(getattr(value, "shape", ())) == 2 and min(value.shape) > 1 and value.dtype.kind in "biuf"


def _choose(variables: dict[str, Any], options: ReadOptions) -> list[str]:
    any_shape = options.parsing.two_mode or options.parsing.triangle
    if options.parsing.variable:
        found = [name for name in variables if fnmatchcase(name, options.parsing.variable)]
    else:
        found = [name for name, value in variables.items() if len(variables) == 1 or _holds_graphs(name, value)]
        if any(map(EDGES.fullmatch, found)):
            found = [name for name in found if name not in FEATURES]
        if not found:
            # A lone table of numbers beside labels and counts may still be two-mode data, or rows of triangles.
            found = [name for name, value in variables.items() if _is_table(value)]
            found = found if len(found) == 1 and (any_shape or min(variables[found[0]].shape) > 3) else []
        if len({re.sub(r"\d+", "", name) for name in found}) > 1:
            usual = [name for name in found if ADJACENCY.fullmatch(name)]
            if len(usual) != 1:
                raise InputError(
                    f"has several matrices: {abbreviate(found, 12)}. Name one with --variable, or all with '*'."
                )
            found = usual
    if not found:
        wanted = f"variable {options.parsing.variable!r}" if options.parsing.variable else "square matrix"
        raise InputError(
            f"has no {wanted} among {abbreviate(variables, 12) or 'its variables'}. Check the file and --variable."
        )
    return sorted(found, key=natural_key)


def _graphs(name: str, value: Any, variables: dict[str, Any], options: ReadOptions, stack_axis: int) -> Iterator[Graph]:
    shape, dense = value.shape, isinstance(value, np.ndarray)
    if dense and EDGES.fullmatch(name) and (len(shape) == 2 or not value.size):
        yield _edge_array(name, value, variables, options)
    elif not all(shape):
        raise InputError(f"holds an empty array, of shape {shape}. Leave it out.")
    elif options.parsing.triangle and dense and len(shape) <= 2 and value.dtype.kind in "biuf":
        yield from triangle_graphs(np.atleast_2d(value), options)
    elif (
        options.parsing.two_mode
        and len(shape) == 2
        and not (dense and _may_be_edges(value) and (shape[1] == 2 or options.parsing.source_column))
    ):
        check_nodes(sum(shape), options.limits)
        yield from_incidence(value, options.reads_weights)
    elif dense and len(shape) == 3:
        axis = _stack_axis(value, stack_axis)
        note = {f"a cube of matrices read as a stack along axis {axis + 1}": 0} if len(set(shape)) == 1 else {}
        for matrix in np.moveaxis(value, axis, 0):
            graph = from_matrix(matrix, options.reads_weights)
            yield graph.changed(notes=note | graph.notes)
    elif len(shape) in (1, 2) and shape[:1] != shape[1:]:
        if not (dense and _may_be_edges(value)):
            cause = f"holds an array of shape {shape}: neither a square matrix nor a list of edges."
            two_mode = [Interpretation("its rows and columns are two sets of nodes", {"two_mode": True})] * (
                len(shape) == 2
            )
            raise AmbiguousLayoutError(
                f"{cause} It may be a time series.", triangle_readings(*shape) * dense + two_mode
            )
        yield _edge_array(name, value, variables, options)
    else:
        check_nodes(max(shape, default=0), options.limits)
        yield from_matrix(value, options.reads_weights)


def _stack_axis(stack: np.ndarray, usual: int) -> int:
    axes = [axis for axis in (usual, 2 - usual) if stack.shape[1] == stack.shape[2 - axis]]
    if not axes:
        raise InputError(
            f"holds an array of shape {stack.shape}, which is no stack of square matrices. Check the file."
        )
    # Only the right axis of a cube gives symmetric matrices, if either does.
    return max(axes, key=lambda axis: len(axes) > 1 and np.array_equal(stack, np.swapaxes(stack, 1, 2 - axis)))


def _may_be_edges(array: np.ndarray) -> bool:
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        return False
    table = array.T if lies_in_rows("", array.shape) else array
    ends = table[:, :2]
    whole = table.shape[1] in (2, 3) and np.isfinite(ends).all() and not (ends % 1).any()
    return bool(whole and (len(ends) == 1 or ends.max() > 1))


def _edge_array(name: str, array: np.ndarray, variables: dict[str, Any], options: ReadOptions) -> Graph:
    notes = {"the array read as a list of edges": 0}
    if array.ndim == 2 and array.shape[1] == 3 and not EDGES.fullmatch(name):
        # Three columns of numbers raise the questions that they do as text.
        plan, step = Plan(","), len(array) // SURVEYED + 1
        rows = [
            [str(int(value) if float(value).is_integer() else value) for value in row] for row in array[::step].tolist()
        ]
        survey = Survey(rows, step == 1)
        choose_columns(plan, survey, lambda: iter([survey]), options)
        array, notes = array[:, [plan.source, plan.target, 3 - plan.source - plan.target]], notes | plan.notes
    graph = edge_array_graph(name, array, variables, options)
    return graph.changed(notes=notes | graph.notes)
