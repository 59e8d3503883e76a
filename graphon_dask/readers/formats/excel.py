"""Excel workbooks. Each sheet becomes tab-separated text, and is then read as any table is."""

import io
import re
import warnings
from fnmatch import fnmatchcase
from typing import Any

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.sources.files import File, Sheet, library_faults
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.streams import held_zip

NOT_GRAPHS = re.compile(r"nodes?|vertices|read ?me|notes?|info|legend|labels?|meta ?data|participants", re.I)


def sheets(file: File, limits: Limits) -> dict[str, Sheet]:
    """The sheets that are not empty. openpyxl refuses XML entities, since defusedxml is installed."""
    import openpyxl

    found, size = {}, 0
    data = held_zip(file, limits)[1]
    with library_faults("Excel"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Some programs declare a wrong size, and rows beyond it would be lost.
            sheet.reset_dimensions()
            lines = []
            for row in sheet.iter_rows(values_only=True):
                lines.append("\t".join(map(_field, row)).encode())
                size += len(lines[-1]) + 64
                check_unpacked(size, file.size, limits)
            if (text := b"\n".join(lines)).strip():
                found[sheet.title] = Sheet(f"{file}, sheet {sheet.title!r}", len(text), "", data=text)
    if not found:
        raise InputError("has only empty sheets. Check the file.")
    return found


def graph_sheets(file: File, options: ReadOptions) -> tuple[list[Sheet], dict[str, int]]:
    found = sheets(file, options.limits)
    if options.parsing.variable:
        chosen = [title for title in found if fnmatchcase(title, options.parsing.variable)]
        if not chosen:
            raise InputError(
                f"has no sheet {options.parsing.variable!r}. Give --variable one of {abbreviate(found, 12)}."
            )
        return [found[title] for title in chosen], {}
    chosen = [title for title in found if not NOT_GRAPHS.fullmatch(title)] or list(found)
    note = f"read the sheet{'s' * (len(chosen) > 1)} {abbreviate(chosen)}; --variable chooses another"
    return [found[title] for title in chosen], {note: 0} if len(found) > 1 else {}


def _field(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(int(value))
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
