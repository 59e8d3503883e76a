"""Batches of an Arrow table, turned into edge columns.

Arrays are read through their buffers. Arrow's own conversions import pandas, which takes longer than reading ten
million rows.
"""

import uuid
from typing import Any

import numpy as np
import pyarrow as pa

from graphon_dask.errors import InputError
from graphon_dask.readers.edges.columns import Coded, EdgeColumns, EndsOfBatches, graph_names_column
from graphon_dask.readers.tables.fields import Names, Texts
from graphon_dask.readers.tables.plan import ColumnId, Plan
from graphon_dask.readers.tables.rows import NO_EDGE

# How much of a cell's text is looked at to choose the columns.
SAMPLED_CHARACTERS = 80
# Floats hold every whole number up to this.
MOST_EXACT_FLOAT = 2**53


def needed_columns(plan: Plan) -> list[str]:
    """The names of the file's columns that a plan reads."""
    columns = [plan.source, plan.target, *plan.graph, *plan.extras, plan.weight if plan.has_weights else None]
    return list(dict.fromkeys(plan.names[column] for column in columns if isinstance(column, int)))


def edge_columns(batch: Any, plan: Plan, keys: dict[str, str], first_row: int, ends: EndsOfBatches) -> EdgeColumns:
    """Convert a batch, for `ends` to concatenate.

    `keys` has the values that the file's folders give, and `first_row` rows lie above the batch.
    """
    source, target = (_filled(batch, plan.names[column], first_row) for column in (plan.source, plan.target))
    weights = None
    if plan.weight is not None and plan.has_weights:
        weights = _weights(batch.column(plan.names[plan.weight]), plan, first_row)
    return EdgeColumns(
        ends=ends.add(_node_ids(source), _node_ids(target)),
        weights=weights,
        graph=graph_column(batch, plan, keys, first_row) if plan.graph else None,
        extras={column: _extra_column(batch, plan, keys, column) for column in plan.extras},
    )


def graph_column(batch: Any, plan: Plan, keys: dict[str, str], first_row: int) -> Coded:
    """The name of each row's graph."""
    columns = []
    for column in plan.graph:
        if isinstance(column, str):
            columns.append(Coded.constant(keys[column], len(batch)))
        else:
            columns.append(_coded(_filled(batch, plan.names[column], first_row)))
    return graph_names_column(columns)


def number_columns(batch: Any, first_row: int) -> np.ndarray:
    """A batch's columns of weights, in shape (n_rows, n_columns). An empty cell gives 0."""
    columns = []
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        values = _floats(column)
        is_empty = _is_missing(column)
        if not is_numeric(column.type):
            cells = _coded(column)
            is_empty |= np.array([text.lower() in NO_EDGE for text in cells.names()], bool)[cells.codes]
        values = np.where(is_empty, 0.0, values)
        _check_weights(values, name, first_row)
        columns.append(values)
    return np.column_stack(columns)


def sampled_rows(batch: Any) -> list[list[str]]:
    """A few rows as text, from which a table's columns are chosen as those of a text file are."""
    columns = [column.to_pylist() for column in batch.columns]
    return [[_cell_text(value)[:SAMPLED_CHARACTERS] for value in row] for row in zip(*columns, strict=True)]


def _cell_text(value: Any) -> str:
    return "" if value is None else str(value)


def _filled(batch: Any, name: str, first_row: int) -> Any:
    """A column that must have a value in every row."""
    column = batch.column(name)
    if column.null_count or pa.types.is_floating(column.type):
        is_missing = _is_missing(column)
        if is_missing.any():
            row = first_row + is_missing.argmax() + 1
            raise InputError(f"row {row} has no value in the column {name!r}. Remove the row or fill it in.")
    return column


def _is_missing(column: Any) -> np.ndarray:
    return _values(column.is_null(nan_is_null=True).cast(pa.uint8())).astype(bool)


def _values(column: Any) -> np.ndarray:
    """A read-only view of a column of integers or floats. A null has any value."""
    kind = "f" if pa.types.is_floating(column.type) else "i" if pa.types.is_signed_integer(column.type) else "u"
    dtype = np.dtype(f"{kind}{column.type.bit_width // 8}")
    if not len(column):
        return np.empty(0, dtype)
    return np.frombuffer(column.buffers()[1], dtype, len(column), column.offset * dtype.itemsize)


def is_numeric(dtype: Any) -> bool:
    checks = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    return any(check(dtype) for check in checks)


def _is_text(dtype: Any) -> bool:
    return dtype in (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view())


def _floats(column: Any) -> np.ndarray:
    """A column's values as floats, with NaN for whatever is no number."""
    if not is_numeric(column.type):
        coded = _coded(column)
        return coded.codes.astype(float) if coded.texts is None else coded.texts.numbers()[coded.codes]
    values = _values(column if column.type == pa.float64() else column.cast(pa.float64(), safe=False))
    return np.where(_is_missing(column), np.nan, values) if column.null_count else values


def _weights(column: Any, plan: Plan, first_row: int) -> np.ndarray:
    values = _floats(column)
    if plan.reads_weights and plan.weight is not None:
        _check_weights(values, plan.names[plan.weight], first_row)
    return values


def _check_weights(values: np.ndarray, name: str, first_row: int) -> None:
    is_bad = ~np.isfinite(values)
    if is_bad.any():
        raise InputError(
            f"row {first_row + is_bad.argmax() + 1} has a weight that is missing, infinite or not a number, in the "
            f"column {name!r}. Remove that edge, or give it a number."
        )


def _node_ids(column: Any) -> Coded:
    """A column of nodes. One missing value makes floats of a column of whole numbers, so 1.0 is 1."""
    if pa.types.is_floating(column.type):
        values = _floats(column)
        if (np.abs(values) <= MOST_EXACT_FLOAT).all() and not (values % 1).any():
            return Coded(values.astype(np.int64))
    return _coded(column)


def _extra_column(batch: Any, plan: Plan, keys: dict[str, str], column: ColumnId) -> Coded:
    if isinstance(column, str):
        return Coded.constant(keys[column], len(batch))
    return _coded(batch.column(plan.names[column]))


def _coded(column: Any) -> Coded:
    """A column of any plain type as whole numbers, or else as texts. A null is the empty text."""
    if pa.types.is_integer(column.type) and not column.null_count:
        values = _values(column)
        if values.dtype != np.uint64 or values.max(initial=0) <= np.iinfo(np.int64).max:
            return Coded(values if values.dtype == np.int32 else values.astype(np.int64, copy=False))
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_dictionary(column.type) and column.null_count:
        column = column.dictionary_decode()
    if not pa.types.is_dictionary(column.type):
        if _is_text(column.type) and not column.null_count:
            names = Names()
            return Coded(names.number(_texts(column)), names.texts())
        column = column.dictionary_encode(null_encoding="encode")
    return Coded(_values(column.indices).astype(np.int32, copy=False), _texts(column.dictionary))


def text_lengths(values: Any) -> np.ndarray:
    """The bytes in the text of each of some values."""
    return _texts(values).lengths


def _texts(values: Any) -> Texts:
    """The text of each of some values."""
    if _is_text(values.type) and not values.null_count and len(values):
        if values.type in (pa.string_view(), pa.binary_view()):
            values = values.cast(pa.large_binary())
        width = 4 if values.type in (pa.string(), pa.binary()) else 8
        _, offset_buffer, text_buffer = values.buffers()
        offsets = np.frombuffer(offset_buffer, f"i{width}", len(values) + 1, width * values.offset).astype(np.int64)
        return Texts(np.frombuffer(text_buffer or b"", np.uint8), np.column_stack([offsets[:-1], offsets[1:]]))
    cells = values.to_pylist()
    if values.type == pa.binary(16):
        cells = [cell and uuid.UUID(bytes=cell) for cell in cells]
    return Texts.of([cell if isinstance(cell, bytes) else _cell_text(cell).encode() for cell in cells])
