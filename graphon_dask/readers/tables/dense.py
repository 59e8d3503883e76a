"""Adjacency matrices as text, with or without labels; and telling them from edge lists."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph, from_matrix
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import File, LineError, Sheet
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.layout import WEIGHTS, named_ends, word
from graphon_dask.readers.tables.rows import NO_EDGE, Head, is_comment, is_number, is_value, split, trimmed

EDGES_INSTEAD = "If its rows are edges, pass --format edgelist."
EITHER = "Pass --format matrix or --format edgelist."


@dataclass(frozen=True)
class Frame:
    """Where a matrix's cells are: below line `top`, to the right of any row labels, `width` to a row."""

    top: int
    width: int
    row_labels: bool
    column_labels: list[str] | None
    titled: bool


def matrix_frame(head: Head, options: ReadOptions) -> Frame | None:
    """The frame of the table's cells, or None if they are not all numbers."""
    rows = [split(line.text, head.delimiter) for line in head.lines]
    filled = [len(trimmed(list(row))) for row in rows]
    if not rows:
        return None
    # Empty cells may end a row, but a column that is empty in every row is only a trailing delimiter.
    common = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    widest = max(filled[len(rows) // 2 :] + [n for n, row in zip(filled, rows, strict=True) if len(row) == common])
    first = 0
    while first < min(len(rows) - 1, 6) and _is_title(rows[first], filled[first], widest):
        first += 1
    top, body = trimmed(list(rows[first])), rows[first + 1 :]
    if not all(is_value(cell) for row in body for cell in row[1:]):
        return None
    firsts = [row[0] for row in body]
    headed = bool(body) and options.parsing.header != "none" and _is_header(top, body, widest, options)
    labelled = any(not is_value(cell) for cell in firsts) or (headed and _has_corner(top, body, widest, options))
    if not headed and not all(map(is_value, top[labelled:])):
        return None
    width = max(widest, len(top) if headed else 0) - labelled
    return Frame(head.lines[first].number - (not headed), width, labelled, top[-width:] if headed else None, first > 0)


def _is_title(row: list[str], filled: int, widest: int) -> bool:
    """A title or a size line has too few fields, or is prose."""
    if filled < widest - 1 and (len(row) < widest - 1 or (filled == 1 and not is_value(row[0]))):
        return True
    return filled < widest and all(cell.isdecimal() for cell in row) and len(set(row)) == 1 and row[0] == str(widest)


def _is_header(top: list[str], body: list[list[str]], widest: int, options: ReadOptions) -> bool:
    if options.parsing.header == "names" or not all(map(is_value, top[1:])):
        return True
    counting = [[str(base + i) for i in range(len(top))] for base in (0, 1)]
    return (len(top) > 2 and top in counting) or _has_corner(top, body, widest, options)


def _has_corner(top: list[str], body: list[list[str]], widest: int, options: ReadOptions) -> bool:
    """Whether the first column holds labels, by the header's leaving room for it or repeating it."""
    labels, firsts = top[-(widest - 1) :], [row[0] for row in body]
    if widest < 3 or any(len(set(names)) < len(names) or not all(names) for names in (labels, firsts)):
        return False
    named, repeats = not all(map(is_value, labels)), set(firsts) <= set(labels)
    if len(top) == widest - 1:
        return named or (repeats and all(map(str.isdecimal, labels)))
    if named:
        return not top[0] or repeats
    # The first column of any symmetric matrix repeats its first row, so numbers need more evidence.
    if not (repeats and all(map(str.isdecimal, labels))):
        return False
    empty_diagonal = not any(row[i : i + 1] not in ([], [""]) for i, row in enumerate(body, 1))
    marked = not is_value(top[0]) or (not top[0] and (not empty_diagonal or labels == sorted(labels, key=int)))
    return marked or options.parsing.header == "names"


def is_matrix(head: Head, options: ReadOptions) -> bool:
    """Whether a table of no declared format is a matrix. Refuses one that could as well be an edge list."""
    if len(head.rows) == 1 and not named_ends(row := head.rows[0]) and (len(row) > 4 or not row[0]):
        raise InputError(
            f"has only one row, which looks like the top of a matrix; it may be truncated. {EDGES_INSTEAD}"
        )
    if len(head.rows) < 2 or (max(map(len, head.rows)) < 5 and len(head.rows) > 12):
        if not any(not is_number(row[0]) and named_ends(row) and not _is_series(row) for row in head.rows[:6]):
            _refuse_misshapen(head.rows[len(head.rows) // 2 :])
        return False
    frame = matrix_frame(head, options)
    if frame is None:
        _refuse_spoilt(head)
        return False
    body = [split(line.text, head.delimiter) for line in head.lines if line.number > frame.top]
    labels = frame.column_labels or []
    if frame.row_labels and {row[0] for row in body} <= set(labels):
        return True
    if named_ends(split(head.lines[-len(body) - 1].text, head.delimiter) if labels else []) and not _is_series(labels):
        return False
    if frame.width > 4:
        return True
    if len(body) != frame.width or min(map(len, body)) < frame.width or set(map(word, labels)) & set(WEIGHTS):
        _refuse_misshapen(body)
        return False
    cells = np.nan_to_num([_cells(row[frame.row_labels :], frame.width) for row in body])
    diagonal = cells.diagonal()
    fractional = (cells[:, : 2 - frame.row_labels] % 1 > 0).any()
    if frame.width <= 2 and not frame.row_labels:
        return bool(fractional and cells[0, 1] == cells[1, 0] and diagonal[0] == diagonal[1])
    if fractional or not diagonal.any() or (np.array_equal(cells, cells.T) and len(set(diagonal)) == 1):
        return True
    if np.isin(cells, (0, 1)).all() and frame.width > 2:
        return True
    if frame.row_labels or (cells[:, 2:] % 1 > 0).any():
        return False
    raise InputError(
        f"a {frame.width} x {frame.width} table of numbers could be a matrix or a weighted edge list. {EITHER}"
    )


def _refuse_spoilt(head: Head) -> None:
    """A wide table of numbers with a little text in it is a matrix with a fault, sooner than an edge list."""
    body = list(zip(head.lines, head.rows, strict=True))[1:]
    text = [(line, cell) for line, row in body for cell in row[1:] if not is_value(cell)]
    # Text in the corner alone, with no labels beside or below it.
    if not text and all(map(is_value, head.rows[0][1:] + [row[0] for _, row in body])):
        text = [(head.lines[0], cell) for cell in head.rows[0][:1] if not is_value(cell)]
    seconds = [is_value(row[1]) for _, row in body if len(row) > 4]
    cells = sum(len(row) - 1 for _, row in body)
    if 2 * sum(seconds) > len(body) > 2 and 0 < 3 * len(text) < cells and not any(map(named_ends, head.rows[:6])):
        line, cell = text[0]
        raise LineError(
            line.number, f"the table looks like a matrix, but has the text {cell[:40]!r}. Fix the cell. {EDGES_INSTEAD}"
        )


def _is_series(labels: list[str]) -> bool:
    """V1, V2, V3, ... name a matrix's columns, though the first two would pass for the ends of edges."""
    return len(labels) > 2 and len({word(label).rstrip("0123456789") for label in labels}) == 1


def _refuse_misshapen(rows: list[list[str]]) -> None:
    if len(rows) < 2 or not all(len(row) > 2 and all(map(is_number, row)) for row in rows):
        return
    ends = np.nan_to_num([_cells(row[:2], 2) for row in rows])
    if (ends % 1 > 0).any() or all(np.isin(_cells(row, len(row)), (0, 1)).all() for row in rows):
        raise InputError(
            "has numbers that do not look like nodes, yet it is not a square matrix; it may be truncated. "
            + EDGES_INSTEAD
        )


def _cells(fields: list[str], width: int) -> np.ndarray:
    values = np.zeros(width)
    fields = fields[:width]
    try:
        values[: len(fields)] = fields
    except ValueError:
        values[: len(fields)] = [0 if field.lower() in NO_EDGE else field.replace(",", ".") for field in fields]
    return values


def read_matrix(file: File, head: Head, options: ReadOptions) -> Graph:
    frame = matrix_frame(head, options)
    if frame is None:
        raise InputError("is not a table of numbers, so it cannot be a matrix. Check --format and --delimiter.")
    notes = {"lines above the matrix passed over": 0} if frame.titled else {}
    matrix, labels = _square(file, head.delimiter, frame, notes, options)
    if frame.row_labels and frame.column_labels:
        matrix = _aligned(matrix, labels, frame.column_labels, notes, options)
    if frame.width <= 4 and not options.parsing.format:
        notes["a small square table read as a matrix; --format edgelist reads its rows as edges"] = 0
    graph = from_matrix(matrix, options.reads_weights)
    graph.notes.update(notes)
    return graph


def _square(
    file: File, delimiter: str, frame: Frame, notes: dict[str, int], options: ReadOptions
) -> tuple[np.ndarray, list[str]]:
    """The cells, and each row's first field."""
    rows: list[tuple[int, int, np.ndarray]] = []
    labels, most = [], frame.width
    for line, text in text_lines(file, options.limits):
        fields = split(text, delimiter)
        commented = is_comment(text) and fields[0] not in (frame.column_labels or ())
        if line <= frame.top or commented or not any(fields):
            continue
        labels.append(fields[0])
        given = len(fields) - frame.row_labels
        cells = trimmed(fields[frame.row_labels :])
        try:
            rows.append((line, given, _cells(cells, len(cells))))
        except ValueError:
            bad = next(chain((cell for cell in cells if not is_value(cell)), cells))
            raise LineError(line, f"expected a number, found {bad[:40]!r}. Fix the cell.") from None
        if len(cells) < frame.width or not NO_EDGE.isdisjoint(map(str.lower, cells)):
            notes["empty and NA cells read as no edge"] = 0
        if len(rows) > (most := max(most, given)):
            break
    n, width = len(rows), max([frame.width, *(len(cells) for *_, cells in rows)])
    # Without a header, the last columns may be empty throughout, as in a lower triangle.
    if n != width and (frame.column_labels or not width < n <= most or n > width + 1):
        cure = "If its first row is no header, pass --header none. " * bool(frame.column_labels and n == width - 1)
        found = f"more than {most}" if n > most else n
        raise InputError(f"has {found} rows and {width} columns, but a matrix must be square. {cure}{EDGES_INSTEAD}")
    matrix = np.zeros((n, n))
    for row, (line, given, values) in zip(matrix, rows, strict=True):
        # A sheet's rows end at their last filled cell.
        if (given < n and not isinstance(file, Sheet)) or len(frame.column_labels or row) != n:
            raise LineError(
                line, f"has {given} cells, which does not fit a matrix of {n} rows. Fix the line or the header."
            )
        row[: len(values)] = values
    return matrix, labels


def _aligned(
    matrix: np.ndarray, rows: list[str], columns: list[str], notes: dict[str, int], options: ReadOptions
) -> np.ndarray:
    """The matrix with its columns in the order of its rows."""
    if rows == columns:
        return matrix
    # R rewrites column names, as X1 for 1 and A.B for "A B".
    for fold in (str, lambda label: word(label).removeprefix("x")):
        place = {fold(label): i for i, label in enumerate(columns)}
        if sorted(place) == sorted(map(fold, rows)):
            return matrix[:, [place[fold(label)] for label in rows]]
    agreeing = sum(row == column for row, column in zip(rows, columns, strict=True))
    misplaced = len(set(rows) & set(columns)) > agreeing
    plausible = 2 * agreeing > len(rows) or np.allclose(matrix, matrix.T, equal_nan=True) or not matrix.diagonal().any()
    if not options.parsing.format and (misplaced or not plausible):
        raise InputError(
            "its row and column labels differ, so they may be different nodes. "
            "Pass --format matrix to match them by position."
        )
    notes["row and column labels differ, and were matched by position"] = 0
    return matrix
