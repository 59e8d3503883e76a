"""The rows of a table of labels as text, from a file or from an object in memory."""

import re
from collections.abc import Mapping
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits, Parsing
from graphon_dask.readers.formats.excel import read_sheets
from graphon_dask.readers.sources.files import stat_file
from graphon_dask.readers.sources.streams import is_zip
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import split, trimmed

CURE = "Give a table with a column of graph names and a column of labels."
# A comment, or the line by which Excel declares the delimiter.
IGNORED_LINE = re.compile(r'[#%]\s|"?sep=."?$')

# A row's line number and its cells.
NumberedRow = tuple[int, list[str]]


def rows_of_file(path: str) -> list[NumberedRow]:
    """The rows that are not empty in a text table, or in the first sheet of a workbook."""
    file = stat_file(path)
    limits = Limits()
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
                rows.append((line_number, cells))
        line_number += 1 + line.count("\v")
    if not rows:
        raise InputError(f"is empty. {CURE}")
    return rows


def rows_of_object(table: Any) -> tuple[list[str], list[NumberedRow]]:
    """The header and the rows of a DataFrame, a Series, a dict or a sequence."""
    header, columns = _columns_of_object(table)
    rows = []
    for number, values in enumerate(zip(*columns, strict=True), 1):
        rows.append((number, [_cell_text(value) for value in values]))
    if not rows:
        raise InputError(f"the table of labels is empty. {CURE}")
    return header, rows


def _columns_of_object(table: Any) -> tuple[list[str], list[list[Any]]]:
    """The header and the columns of a DataFrame, a Series, a dict or a sequence."""
    if isinstance(table, Mapping):
        if any(isinstance(value, list | tuple) or getattr(value, "ndim", 0) for value in table.values()):
            raise InputError("a dict of labels maps each graph's name to one label. For columns, pass a DataFrame.")
        return ["name", "label"], [list(table), list(table.values())]
    if hasattr(table, "to_frame"):
        table = table.to_frame("label" if table.name is None else table.name)
    if hasattr(table, "iloc"):
        return _columns_of_frame(table)
    if isinstance(table, list | tuple | range) or getattr(table, "ndim", 0) == 1:
        return ["label"], [list(table)]
    raise InputError(
        f"expected labels as a path, DataFrame, Series, dict or list, but got {type(table).__name__}. {CURE}"
    )


def _columns_of_frame(frame: Any) -> tuple[list[str], list[list[Any]]]:
    """The header and the columns of a DataFrame. Its index comes last, unless it only counts the rows."""
    frame = frame.astype(object).where(frame.notna(), None)
    header = [str(name) for name in frame.columns]
    columns = [column.tolist() for _, column in frame.items()]
    has_default_index = frame.index.name is None and frame.index.tolist() == list(range(len(frame)))
    if not has_default_index:
        for level, name in enumerate(frame.index.names):
            header.append("" if name is None else str(name))
            columns.append(frame.index.get_level_values(level).tolist())
    return header, columns


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    # One missing value turns a column of whole numbers into floats.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()
