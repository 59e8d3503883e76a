"""The cells of a table of labels, from a file or from an object in memory."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, remote_faults
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.options.reading import Limits, Parsing
from graphon_dask.readers.formats.excel import read_sheets
from graphon_dask.readers.labels.cells import CURE, Cells, Origin, Row
from graphon_dask.readers.labels.columnar import columnar_format, frame_of_arrow, read_frame, read_parts
from graphon_dask.readers.sources.files import File, stat_file
from graphon_dask.readers.sources.listing import list_files
from graphon_dask.readers.sources.streams import is_zip
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import split, trimmed

# A comment, or the line by which Excel declares the delimiter.
IGNORED_LINE = re.compile(r'[#%]\s|"?sep=."?$')


def cells_of_path(path: str) -> Cells:
    """Read a text table, the first sheet of a workbook, a Parquet or Feather file, or a folder of such parts."""
    limits = Limits()
    if is_url(path) or os.path.isdir(path):
        with remote_faults(path):
            listing = list_files(absolute(path))
        if not listing.is_single_file:
            frame, is_partitioned = read_parts(list(listing.files.items()), limits)
            return _cells_of_frame(frame, "partitions" if is_partitioned else "file")
    file = stat_file(path)
    if columnar_format(file, limits):
        return _cells_of_frame(read_frame(file, limits), "file")
    return _cells_of_text(file, limits)


def _cells_of_text(file: File, limits: Limits) -> Cells:
    """The rows that are not empty in a text table, or in the first sheet of a workbook."""
    delimiter = None
    if is_zip(file, limits):
        file = next(iter(read_sheets(file, limits).values()))
        delimiter = "tab"
    head = Head(b"".join(text_blocks(file, limits)), Parsing(delimiter=delimiter, hash_names=True))

    rows = []
    line_number = 1
    # `Head` has replaced each line break inside quotes by a vertical tab.
    for line in decode(head.block).split("\n"):
        if not IGNORED_LINE.match(line):
            cells = trimmed(split(line.replace("\v", " "), head.delimiter))
            if cells:
                rows.append(Row(line_number, cells))
        line_number += 1 + line.count("\v")
    if not rows:
        raise InputError(f"is empty. {CURE}")
    width = max(len(row.cells) for row in rows)
    return Cells([Row(line, cells + [""] * (width - len(cells))) for line, cells in rows])


def cells_of_object(table: Any) -> Cells:
    """The cells of a dict, a sequence, or a DataFrame or Series of pandas, Dask, polars or Arrow."""
    if isinstance(table, Mapping):
        return _cells_of_dict(table)
    has_index = hasattr(table, "iloc")
    table = _as_pandas(table)
    if hasattr(table, "iloc") and table.ndim == 1:
        return _cells_of_frame(table.to_frame("label" if table.name is None else table.name), "series")
    if hasattr(table, "iloc"):
        cells = _cells_of_frame(table, "frame")
        # The index that a conversion adds is not the user's.
        return cells if has_index else replace(cells, has_default_index=False)
    if isinstance(table, list | tuple | range) or getattr(table, "ndim", 0) == 1:
        return _cells_of_columns(["label"], [list(table)], "list")
    raise InputError(
        f"expected labels as a path, DataFrame, Series, dict or list, but got {type(table).__name__}. {CURE}"
    )


def _as_pandas(table: Any) -> Any:
    """Convert another library's table to a pandas DataFrame. Anything else is returned as it is."""
    library = type(table).__module__.partition(".")[0]
    if library == "dask":
        return table.compute()
    if library == "polars":
        if hasattr(table, "to_frame"):
            table = table.to_frame(table.name or "label")
        return frame_of_arrow(table.lazy().collect().to_arrow())
    if library == "pyarrow":
        return frame_of_arrow(table) if hasattr(table, "schema") else table.to_pylist()
    return table


def _cells_of_dict(table: Mapping[Any, Any]) -> Cells:
    """The keys and the labels of a dict. Keys that are tuples of one length give a column for each part."""
    if any(isinstance(value, list | tuple | Mapping) or getattr(value, "ndim", 0) for value in table.values()):
        raise InputError("a dict of labels maps each graph's name to one label. For columns, pass a DataFrame.")
    are_tuples = all(isinstance(key, tuple) for key in table)
    if are_tuples and len({len(key) for key in table}) == 1:
        keys = [list(part) for part in zip(*table, strict=True)]
    else:
        keys = [[key_name(key) for key in table]]
    header = [*["name"] * len(keys), "label"]
    cells = _cells_of_columns(header, [*keys, list(table.values())], "dict")
    return replace(cells, index_columns=tuple(range(len(keys))))


def _cells_of_frame(frame: Any, origin: Origin) -> Cells:
    """The cells of a pandas DataFrame. Its index comes last, unless it only counts the rows."""
    header = [str(name) for name in frame.columns]
    columns = [_values(column) for _, column in frame.items()]
    if is_default_index(frame.index):
        return replace(_cells_of_columns(header, columns, origin), has_default_index=True)
    for level, name in enumerate(frame.index.names):
        header.append("" if name is None else str(name))
        columns.append(_values(frame.index.get_level_values(level)))
    index_columns = tuple(range(frame.shape[1], len(header)))
    return replace(_cells_of_columns(header, columns, origin), index_columns=index_columns)


def _values(column: Any) -> list[Any]:
    """The values of a pandas column or index, with None for each that is missing."""
    return [None if is_missing else value for value, is_missing in zip(column.tolist(), column.isna(), strict=True)]


def _cells_of_columns(header: list[str], columns: Sequence[Sequence[Any]], origin: Origin) -> Cells:
    rows = []
    for number, values in enumerate(zip(*columns, strict=True), 1):
        rows.append(Row(number, [cell_text(value) for value in values]))
    if not rows:
        raise InputError(f"the table of labels is empty. {CURE}")
    return Cells(rows, header, origin)


def is_default_index(index: Any) -> bool:
    """Whether a pandas index has no name, and only counts the rows."""
    return index.name is None and index.dtype.kind in "iu" and index.tolist() == list(range(len(index)))


def key_name(key: Any) -> str:
    """The name that a key of a dict or an index gives a graph. The parts of a tuple are joined as folders are."""
    if isinstance(key, tuple):
        return "/".join(map(str, key))
    return str(key)


def cell_text(value: Any) -> str:
    """A value as a file would hold it."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bytes):
        return decode(value).strip()
    # One missing value turns a column of whole numbers into floats.
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return str(value).strip()
