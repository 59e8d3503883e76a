"""The table of tested pairs, as CSV or Parquet. It is written by columns, since it can have many millions of rows."""

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from graphon_dask.report.outputs import output_file
from graphon_dask.report.tables import escape_formula, is_parquet

BLOCK_ROWS = 2**16
FIRST_ROW = slice(0, 1)

# Gives the values of a slice of the pairs, by column.
ColumnsOf = Callable[[slice], Mapping[str, np.ndarray]]


def write_pair_table(path: str, names: Sequence[str], a: np.ndarray, b: np.ndarray, columns: ColumnsOf) -> None:
    """Write a row for each pair, with its two names and its `columns`.

    `a` and `b` are indices in `names`. In CSV, NaN is left empty.
    """
    with output_file(path) as stream:
        if is_parquet(path):
            _write_parquet(stream.buffer, names, a, b, columns)  # type: ignore[attr-defined]
        else:
            _write_csv(stream, names, a, b, columns)


def _blocks(n_pairs: int) -> list[slice]:
    return [slice(start, start + BLOCK_ROWS) for start in range(0, n_pairs, BLOCK_ROWS)]


def _write_parquet(stream: IO[bytes], names: Sequence[str], a: np.ndarray, b: np.ndarray, columns: ColumnsOf) -> None:
    name_cells = pa.array(names, pa.string())

    def batch(block: slice) -> pa.RecordBatch:
        return pa.record_batch({"a": name_cells.take(a[block]), "b": name_cells.take(b[block]), **columns(block)})

    with parquet.ParquetWriter(stream, batch(FIRST_ROW).schema) as writer:
        for block in _blocks(len(a)):
            writer.write_batch(batch(block))


def _write_csv(stream: IO[str], names: Sequence[str], a: np.ndarray, b: np.ndarray, columns: ColumnsOf) -> None:
    name_cells = pa.array([_name_cell(name) for name in names])
    stream.write(",".join(["a", "b", *columns(FIRST_ROW)]) + "\n")
    for block in _blocks(len(a)):
        cells = [name_cells.take(a[block]), name_cells.take(b[block])]
        cells += [_value_cells(values, n_pairs=len(a)) for values in columns(block).values()]
        lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
        # Arrow joins the strings within a list, so all the lines are made one list.
        (text,) = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        stream.write(text.as_py() + "\n")


def _name_cell(name: str) -> str:
    """Escape and quote a name as CSV needs."""
    line = io.StringIO()
    csv.writer(line).writerow([escape_formula(name)])
    return line.getvalue().removesuffix("\r\n")


def _value_cells(values: np.ndarray, n_pairs: int) -> pa.Array:
    """Turn part of a column into text."""
    if values.dtype == bool:
        return pc.if_else(values, "True", "False")
    # Arrow is ten times as fast as Python, but writes 1.0 as 1. So it writes floats only in a large table.
    if n_pairs > BLOCK_ROWS or values.dtype != np.float64:
        return pa.array(values, from_pandas=True).cast(pa.string())
    return pa.array(["" if math.isnan(value) else repr(value) for value in values.tolist()])
