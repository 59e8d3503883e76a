"""Result tables, as CSV or Parquet by the file's name."""

import csv
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import IO, Any

from graphon_dask.report.outputs import output_file

# Rows are written in groups of about this many values, so that no table is ever held whole.
GROUP_VALUES = 2**20
# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows of plain Python values to a file. None is a missing value."""
    with output_file(path) as stream:
        if is_parquet(path):
            _write_parquet(stream.buffer, header, rows)  # type: ignore[attr-defined]
        else:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(map(escape_formula, header))
            writer.writerows([escape_formula(value) for value in row] for row in rows)


def is_parquet(path: str) -> bool:
    return path.lower().endswith((".parquet", ".pq"))


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def _write_parquet(stream: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows group by group. The first group sets the columns' types."""
    import pyarrow as pa
    from pyarrow import parquet

    remaining = iter(rows)
    group_size = max(GROUP_VALUES // len(header), 1)
    group = list(islice(remaining, group_size))
    fields = []
    for index, title in enumerate(header):
        dtype = pa.array([row[index] for row in group]).type
        # Only labels can be missing throughout a group, and they are text.
        fields.append((title, pa.string() if dtype == pa.null() else dtype))
    schema = pa.schema(fields)
    with parquet.ParquetWriter(stream, schema) as writer:
        while group:
            columns = zip(*group, strict=True)
            arrays = [pa.array(values, dtype) for values, dtype in zip(columns, schema.types, strict=True)]
            writer.write_batch(pa.record_batch(arrays, schema=schema))
            group = list(islice(remaining, group_size))
