"""Which of the arrays in a NumPy or MATLAB file are graphs."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, some
from graphon_dask.graph import Graph, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.tables.edgelist import listed_graph
from graphon_dask.readers.tables.layout import Layout
from graphon_dask.readers.tables.listing import Listing

ADJACENCY = re.compile(r"(.*\.)?(a|adj|adjacency|adj_?mat(rix)?|adjacency_?matrix|net|network|graphs?|w|cij)", re.I)
EDGES = re.compile(r"edges|edge_?(index|list)", re.I)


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
    chosen = _choose(variables, options)
    notes = {}
    if len(variables) > len(chosen) and not options.parsing.variable:
        notes[f"read the variable {some(chosen)}; --variable chooses another"] = 0
    for name in chosen:
        value = variables[name]
        for item in value if isinstance(value, list) else [value]:
            for graph in _graphs(name, item, variables, options, stack_axis):
                yield graph.changed(notes=notes | graph.notes)


def _choose(variables: dict[str, Any], options: ReadOptions) -> list[str]:
    if options.parsing.variable:
        found = [name for name in variables if fnmatchcase(name, options.parsing.variable)]
    else:
        found = [name for name, value in variables.items() if len(variables) == 1 or _holds_graphs(name, value)]
        if len({re.sub(r"\d+", "", name) for name in found}) > 1:
            usual = [name for name in found if ADJACENCY.fullmatch(name)]
            if len(usual) != 1:
                raise InputError(f"has several matrices: {some(found, 12)}. Name one with --variable, or all with '*'.")
            found = usual
    if not found:
        wanted = f"variable {options.parsing.variable!r}" if options.parsing.variable else "square matrix"
        raise InputError(
            f"has no {wanted} among {some(variables, 12) or 'its variables'}. Check the file and --variable."
        )
    return sorted(found, key=natural_key)


def _graphs(name: str, value: Any, variables: dict[str, Any], options: ReadOptions, stack_axis: int) -> Iterator[Graph]:
    shape, dense = value.shape, isinstance(value, np.ndarray)
    if not all(shape):
        raise InputError(f"holds an empty array, of shape {shape}. Leave it out.")
    if dense and len(shape) == 3:
        axis = _stack_axis(value, stack_axis)
        note = {f"a cube of matrices read as a stack along axis {axis + 1}": 0} if len(set(shape)) == 1 else {}
        for matrix in np.moveaxis(value, axis, 0):
            graph = from_matrix(matrix, options.reads_weights)
            yield graph.changed(notes=note | graph.notes)
    elif dense and len(shape) == 2 and (shape[0] != shape[1] or EDGES.fullmatch(name)):
        yield _edge_array(value, variables, options)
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


def _edge_array(array: np.ndarray, variables: dict[str, Any], options: ReadOptions) -> Graph:
    table = array.T if len(array) == 2 and array.shape[1] > 3 else array
    ends = table[:, :2]
    numeric = table.shape[1] in (2, 3) and table.dtype.kind in "iuf"
    if not numeric or not (np.abs(ends) < 2**62).all() or (ends % 1).any() or (len(ends) > 1 and ends.max() <= 1):
        raise InputError(
            f"holds an array of shape {array.shape}: neither a square matrix nor a list of edges. Check it."
        )
    ids, pairs = np.unique(ends.astype(np.int64), return_inverse=True)
    layout = Layout(" ", notes={"the array read as a list of edges": 0})
    counts = [variables[key] for key in ("num_nodes", "n_nodes") if getattr(variables.get(key), "size", 0) == 1]
    layout.declared_nodes = tuple(int(count.item()) for count in counts[:1] if count.dtype.kind in "iu")
    if table.shape[1] == 3:
        layout.weight, layout.reads_weights = 2, options.reads_weights
    weights = table[:, 2].astype(float) if layout.reads_weights else None
    return listed_graph(Listing(pairs.reshape(-1, 2), ids, weights), layout, options)
