"""The table of tested pairs, as CSV or Parquet. It is written by columns, since it can have many millions of rows."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from graphon_dask.report.outputs import output_file
from graphon_dask.report.tables import PARQUET, as_text

BLOCK = 2**16


def write_pair_table(
    path: str, names: Sequence[str], a: np.ndarray, b: np.ndarray, columns: Callable[[slice], Mapping[str, np.ndarray]]
) -> None:
    """`a` and `b` are places in `names`, and `columns` gives the other values of some pairs. NaN is left empty."""
    parts = [slice(start, start + BLOCK) for start in range(0, len(a), BLOCK)]
    if path.lower().endswith(PARQUET):
        texts = pa.array(names, pa.string())

        def batch(part: slice) -> pa.RecordBatch:
            return pa.record_batch({"a": texts.take(a[part]), "b": texts.take(b[part]), **columns(part)})

        with output_file(path) as stream:
            binary = stream.buffer  # type: ignore[attr-defined]
            with parquet.ParquetWriter(binary, batch(slice(0, 1)).schema) as writer:
                for part in parts:
                    writer.write_batch(batch(part))
        return
    quoted = pa.array([_quoted(name) for name in names])
    with output_file(path) as stream:
        stream.write(",".join(["a", "b", *columns(slice(0, 1))]) + "\n")
        for part in parts:
            cells = [quoted.take(a[part]), quoted.take(b[part]), *(_texts(v, len(a)) for v in columns(part).values())]
            lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
            stream.write(pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py() + "\n")


def _quoted(name: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([as_text(name)])
    return line.getvalue().removesuffix("\r\n")


def _texts(values: np.ndarray, pairs: int) -> pa.Array:
    if values.dtype == bool:
        return pc.if_else(values, "True", "False")
    # Arrow is ten times as fast, but writes 1.0 as 1.
    if pairs > BLOCK or values.dtype != np.float64:
        return pa.array(values, from_pandas=True).cast(pa.string())
    return pa.array([repr(value) if value == value else "" for value in values.tolist()])
