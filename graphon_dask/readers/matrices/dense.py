"""Reading a text matrix: square for one set of nodes, of any shape for two."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_incidence, from_matrix
from graphon_dask.graphs.headers import TIME, word
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, Interpretation, SideTable
from graphon_dask.readers.matrices.layout import TOTALS, MatrixLayout, is_evenly_spaced, r_form, unmarked
from graphon_dask.readers.matrices.triangles import triangle_graphs, triangle_readings
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File, LineError, Sheet
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.plan import DELIMITER_NAMES
from graphon_dask.readers.tables.records import record_blocks
from graphon_dask.readers.tables.rows import DATE, NO_EDGE, as_number, is_comment, is_number, is_value, split, trimmed

AS_EDGES = Interpretation("each row is an edge", {"format": "edgelist"})
AS_MATRIX = Interpretation("it is a matrix whose rows and columns are the same nodes, in order", {"format": "matrix"})
TIME_POINT = re.compile(rf"({TIME.pattern}|tp|vol)\d+")


class Row(NamedTuple):
    line: int
    label: str
    given: int
    cells: np.ndarray


def cells_of(fields: list[str], width: int) -> np.ndarray:
    values = np.zeros(width)
    fields = fields[:width]
    try:
        values[: len(fields)] = fields
    except ValueError:
        values[: len(fields)] = [0 if field.lower() in NO_EDGE else as_number(field) for field in fields]
    return values


def read_matrix(file: File, head: Head, frame: MatrixLayout, options: ReadOptions) -> Iterator[Graph]:
    parsing, notes = options.parsing, {"lines above the matrix passed over": 0} if frame.titled else {}
    labels = ["column labels"] * bool(frame.column_labels) + ["row labels"] * bool(frame.row_labels)
    origin: dict[str, Any] = {"format": "matrix", "delimiter": DELIMITER_NAMES[head.delimiter], "labels": labels}
    any_shape = bool(parsing.two_mode or parsing.triangle or len(labels) == 2)
    rows = _rows(file, head.delimiter, frame, notes, options, any_shape)
    if isinstance(file, Sheet):
        # Its empty cells take no room in the file.
        check_unpacked(len(rows) * frame.width, file.size, options.limits)
    names = [row.label for row in rows]
    if parsing.triangle:
        named = frame.row_labels and len(set(names)) == len(names) and all(names)
        for name, graph in zip(names, triangle_graphs(_filled(file, rows, frame, frame.width), options), strict=False):
            yield graph.changed(name=name if named else "", notes=notes | graph.notes, origin=origin)
        return
    if two_mode := bool(parsing.two_mode) or _is_two_mode(file, frame, rows, notes, options):
        cells = _less_totals(_filled(file, rows, frame, frame.width), names, frame.column_labels or [], notes)
        graph = from_incidence(cells, options.reads_weights)
    else:
        graph = from_matrix(_square(file, frame, rows, notes, options), options.reads_weights)
        if frame.width <= 4 and not parsing.format:
            notes["a small square table read as a matrix; --format edgelist reads its rows as edges"] = 0
    yield graph.changed(notes=graph.notes | notes, origin=origin | {"two_mode": two_mode})


def _less_totals(cells: np.ndarray, rows: list[str], columns: list[str], notes: dict[str, int]) -> np.ndarray:
    """The cells less a last row or column that is labelled as the others' sum."""
    for labels in (rows, columns):
        if labels and word(labels[-1]) in TOTALS and len(cells) > 1:
            if np.allclose(cells[:-1].sum(axis=0), cells[-1]):
                cells, notes["a row or column of totals passed over"] = cells[:-1], 0
            else:
                notes[doubt(f"{labels[-1]!r} read as a node; remove it if it only sums up the others")] = 0
        cells = cells.T
    return cells


def _rows(
    file: File, delimiter: str, frame: MatrixLayout, notes: dict[str, int], options: ReadOptions, any_shape: bool
) -> list[Row]:
    rows: list[Row] = []
    most = frame.width
    for line, text in _lines(file, delimiter, options):
        fields = split(text, delimiter)
        if line <= frame.top or not any(fields):
            continue
        if is_comment(text) and not (options.parsing.hash_names or _is_marked_row(fields, frame)):
            continue
        cells = trimmed((unmarked(fields) if frame.marked else fields)[frame.row_labels :])
        try:
            values = cells_of(cells, len(cells))
        except ValueError:
            bad = next(chain((cell for cell in cells if not is_value(cell)), cells))
            raise LineError(line, f"expected a number, found {bad[:40]!r}. Fix the cell.") from None
        # A row of units has neither a label nor a number.
        if frame.row_labels and frame.column_labels and not fields[0] and not any(map(is_number, cells)):
            continue
        rows.append(Row(line, fields[: frame.row_labels or 1][-1], len(fields) - frame.row_labels, values))
        if len(cells) < frame.width or not NO_EDGE.isdisjoint(map(str.lower, cells)):
            notes["empty and NA cells read as no edge"] = 0
        if len(rows) > (most := max(most, rows[-1].given)) + 1 and not any_shape:
            raise misshapen(frame, f"more than {most}")
    if not rows:
        raise InputError("has no rows of numbers. Check the file.")
    return rows


def _is_marked_row(fields: list[str], frame: MatrixLayout) -> bool:
    """Whether a line that starts like a comment is a row whose label starts so."""
    whole = bool(frame.row_labels) and len(fields) == frame.width + 1 and all(map(is_value, fields[1:]))
    return whole or fields[0] in (frame.column_labels or ())


def _lines(file: File, delimiter: str, options: ReadOptions) -> Iterator[tuple[int, str]]:
    number = 0
    for block in record_blocks(file, options.limits, delimiter):
        for text in decode(block).split("\n")[:-1]:
            if text:
                yield number + 1, text
            number += 1 + text.count("\v")


def _filled(file: File, rows: list[Row], frame: MatrixLayout, width: int) -> np.ndarray:
    for row in rows:
        # A sheet's rows end at their last filled cell.
        short = row.given < width and not isinstance(file, Sheet)
        if short or len(row.cells) > width or len(frame.column_labels or range(width)) != width:
            raise LineError(
                row.line, f"has {row.given} cells, in a matrix of {width} columns. Fix the line or the header."
            )
    matrix = np.zeros((len(rows), width))
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row.cells)] = row.cells
    return matrix


def _is_two_mode(file: File, frame: MatrixLayout, rows: list[Row], notes: dict[str, int], options: ReadOptions) -> bool:
    labels = [row.label for row in rows]
    if not frame.has_own_row_labels(labels):
        return False
    if len(rows) == frame.width:
        if options.parsing.format or _is_one_mode(_filled(file, rows, frame, frame.width), labels, frame):
            frame.rivals.append(AS_TWO_MODE)
            return False
        cure = "; --format matrix matches them by position"
    elif is_time_series(frame, labels) or len(set(labels)) < 0.9 * len(labels):
        raise misshapen(frame, str(len(rows)))
    else:
        cure = ""
    notes[f"rows and columns read as two sets of nodes, since their labels share nothing{cure}"] = 0
    return True


def is_time_series(frame: MatrixLayout, labels: list[str]) -> bool:
    """Whether the rows' labels are times, or only count the rows."""
    if TIME.fullmatch(word(frame.corner)) or is_evenly_spaced(labels):
        return True
    return all(DATE.fullmatch(label) or TIME_POINT.fullmatch(word(label)) for label in labels)


def _is_one_mode(matrix: np.ndarray, labels: list[str], frame: MatrixLayout) -> bool:
    """Whether a square matrix has a symmetry or an empty diagonal that two sets of nodes would not give by chance."""
    if np.allclose(matrix, matrix.T, equal_nan=True):
        return True
    if np.nan_to_num(matrix.diagonal()).any():
        return False
    columns = [re.sub(r"^[VX]", "", label) for label in frame.column_labels or []]
    unlikely = (1 - np.count_nonzero(matrix) / matrix.size) ** len(matrix) < 0.02
    return bool(unlikely or is_evenly_spaced(labels) or is_evenly_spaced(columns))


def misshapen(frame: MatrixLayout, rows: str) -> AmbiguousLayoutError:
    """The refusal of a table of numbers that is not square, and is not labelled as two sets of nodes."""
    shape = f"has {rows} rows and {frame.width} columns of numbers, so it is not a square matrix"
    labels = [row[0] for row in frame.body]
    if frame.row_labels and frame.column_labels and not frame.has_own_row_labels(labels):
        cause = f"{shape}, and a matrix whose rows and columns share labels must be square. Add what is missing."
        few_shared = 10 * len(set(labels) & set(frame.column_labels)) <= len(labels)
        return AmbiguousLayoutError(cause, [AS_TWO_MODE] if few_shared or all(map(str.isdecimal, labels)) else [])
    cells = np.nan_to_num([cells_of(row[frame.row_labels :], frame.width) for row in frame.body])
    readings = [AS_TWO_MODE, *triangle_readings(frame.width)]
    if frame.column_labels and rows == str(frame.width - 1) and all(map(is_value, frame.column_labels)):
        readings.insert(0, Interpretation("its first row is no header", {"header": "none"}))
    if frame.width <= 16 and sum(column.max() > 1 and not (column % 1).any() for column in cells.T) > 1:
        readings.append(AS_EDGES)
    if rows == "2" and cells.max() > 1 and not (cells % 1).any() and not frame.column_labels:
        shape += ". If they are the edges' sources and targets, transpose it"
    cause = f"{shape}. It may be a time series or a matrix cut short, and then gives no graph."
    tall = not rows.isdecimal() or int(rows) > frame.width + 1
    measured = tall and (cells % 1).any(axis=0).mean() > 0.5 and not (frame.width > 1000 and len(readings) > 1)
    return (SideTable if measured else AmbiguousLayoutError)(cause, readings)


def _square(
    file: File, frame: MatrixLayout, rows: list[Row], notes: dict[str, int], options: ReadOptions
) -> np.ndarray:
    n, width = len(rows), max([frame.width, *(len(row.cells) for row in rows)])
    # Without a header, the last columns may be empty throughout, as in a lower triangle.
    if n != width and (frame.column_labels or n != width + 1 or n > max(row.given for row in rows)):
        raise misshapen(frame, str(n))
    matrix = _filled(file, rows, frame, n)
    if frame.row_labels and frame.column_labels:
        return _aligned(matrix, [row.label for row in rows], frame.column_labels, notes, options)
    return matrix


def _aligned(
    matrix: np.ndarray, rows: list[str], columns: list[str], notes: dict[str, int], options: ReadOptions
) -> np.ndarray:
    """The matrix with its columns in the order of its rows."""
    if rows == columns:
        return matrix
    for fold in (str, r_form):
        place = {fold(label): i for i, label in enumerate(columns)}
        if sorted(place) == sorted(map(fold, rows)):
            return matrix[:, [place[fold(label)] for label in rows]]
    agreeing = sum(row == column for row, column in zip(rows, columns, strict=True))
    misplaced = len(set(rows) & set(columns)) > agreeing
    plausible = 2 * agreeing > len(rows) or np.allclose(matrix, matrix.T, equal_nan=True) or not matrix.diagonal().any()
    if not options.parsing.format and (misplaced or not plausible):
        raise AmbiguousLayoutError(
            "its row and column labels differ, so they may be different nodes.", [AS_MATRIX, AS_TWO_MODE]
        )
    note = "row and column labels differ, and were matched by position"
    notes[note if is_evenly_spaced(rows) else doubt(f"{note}; --two-mode keeps them apart")] = 0
    return matrix
