"""Result tables, as CSV or Parquet by the file's name."""

import csv
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import IO, Any

from graphon_dask.report.outputs import output_file

PARQUET = (".parquet", ".pq")
# Rows are written in groups of about this many values, so that no table is ever held whole.
GROUP_VALUES = 2**20


def write_table(path: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values are plain Python ones. None is a missing value."""
    with output_file(path) as stream:
        if path.lower().endswith(PARQUET):
            _write_parquet(stream.buffer, header, rows)  # type: ignore[attr-defined]
        else:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(map(as_text, header))
            writer.writerows([as_text(value) for value in row] for row in rows)


def as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith((*"=+-@\t\r",)) else value


def _write_parquet(stream: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    remaining, size = iter(rows), max(GROUP_VALUES // len(header), 1)
    group = list(islice(remaining, size))
    types = [pa.array([row[place] for row in group]).type for place in range(len(header))]
    # Only labels can be missing throughout a group, and they are text.
    schema = pa.schema(zip(header, (pa.string() if kind == pa.null() else kind for kind in types), strict=True))
    with parquet.ParquetWriter(stream, schema) as writer:
        while group:
            columns = zip(zip(*group, strict=True), schema.types, strict=True)
            writer.write_batch(pa.record_batch([pa.array(values, kind) for values, kind in columns], schema=schema))
            group = list(islice(remaining, size))
