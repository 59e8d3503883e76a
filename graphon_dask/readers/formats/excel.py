"""Excel workbooks. Each sheet becomes tab-separated text, and is then read as any table is."""

import io
import re
import warnings
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.sources.files import File, Sheet, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import read_zip_document

NODES = re.compile(r"nodes?|vertices", re.I)
NOT_GRAPHS = re.compile(rf"{NODES.pattern}|read ?me|notes?|info|legend|labels?|meta ?data|participants", re.I)
# A rough allowance in bytes for holding a row, so that empty rows too count towards the limit on memory.
ROW_OVERHEAD = 64


def read_sheets(file: File, limits: Limits) -> dict[str, Sheet]:
    """Read the sheets that are not empty, by title. openpyxl refuses XML entities, since defusedxml is installed."""
    import openpyxl

    by_title = {}
    unpacked_bytes = 0
    _, data = read_zip_document(file, limits)
    with library_faults("Excel"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Some programs declare a wrong size, and rows beyond it would be lost.
            sheet.reset_dimensions()
            lines = []
            for row in sheet.iter_rows(values_only=True):
                line = "\t".join(map(_cell_text, row)).encode()
                lines.append(line)
                unpacked_bytes += len(line) + ROW_OVERHEAD
                check_unpacked(unpacked_bytes, file.size, limits)
            text = b"\n".join(lines)
            if text.strip():
                by_title[sheet.title] = Sheet(f"{file}, sheet {sheet.title!r}", len(text), "", data=text)
    if not by_title:
        raise InputError("has only empty sheets. Check the file.")
    return by_title


def graph_sheets(file: File, options: ReadOptions) -> tuple[list[Sheet], list[Sheet], dict[str, int]]:
    """Choose the sheets that hold graphs, by --variable or else by their titles.

    Also returns the sheet of nodes, if there is one and only one sheet of edges, and notes on the choice.
    """
    by_title = read_sheets(file, options.limits)
    pattern = options.parsing.variable
    notes = {}
    if pattern:
        titles = [title for title in by_title if fnmatchcase(title, pattern)]
        if not titles:
            raise InputError(f"has no sheet {pattern!r}. Give --variable one of {abbreviate(by_title, 12)}.")
    else:
        titles = [title for title in by_title if not NOT_GRAPHS.fullmatch(title)] or list(by_title)
        if len(by_title) > 1:
            noun = "sheets" if len(titles) > 1 else "sheet"
            notes[f"read the {noun} {abbreviate(titles)}; --variable chooses another"] = UNCOUNTED
    node_titles = [title for title in by_title if NODES.fullmatch(title) and title not in titles]
    node_sheets = []
    if len(node_titles) == 1 and sum(not NOT_GRAPHS.fullmatch(title) for title in by_title) == 1:
        node_sheets.append(replace(by_title[node_titles[0]], lists_nodes=True))
    return [by_title[title] for title in titles], node_sheets, notes


def _cell_text(value: Any) -> str:
    """A cell as a field of tab-separated text."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    text = " ".join(str(value).split())
    if '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
