"""Where a text matrix's cells and labels are."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from graphon_dask.graphs.headers import ENTITY, KEY, TIME, word
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import Interpretation
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import commonest, is_value, trimmed

# What people put in the cells of a matrix that holds no numbers.
CELL_MARKS = {"t": "1", "f": "0", "y": "1", "n": "0", "x": "1", "+": "1", "-": "0", "": ""}
TOTALS = ("total", "totals", "sum", "grandtotal", "all")
CORNER = re.compile(rf"(unnamed0|row|rownames?|names?|label|site|{KEY}|{TIME.pattern}|{ENTITY.pattern})")


@dataclass
class MatrixLayout:
    """The cells lie below line `top` and to the right of `row_labels` fields, `width` to a row.

    `body` has the first rows, and `rows` is their whole number if the head is the whole file.
    """

    top: int
    width: int
    row_labels: int
    column_labels: list[str] | None
    corner: str
    titled: bool
    body: list[list[str]]
    rows: int | None
    marked: bool = False
    rivals: list[Interpretation] = field(default_factory=list)

    def has_own_row_labels(self, labels: list[str]) -> bool:
        """Whether rows and columns are both labelled, and with nothing in common."""
        if not (self.row_labels and self.column_labels):
            return False
        return set(map(r_form, labels)).isdisjoint(set(map(r_form, self.column_labels)) - {"", *TOTALS})


def unmarked(row: list[str]) -> list[str]:
    return row[:1] + [CELL_MARKS.get(cell.lower(), cell) for cell in row[1:]]


def r_form(label: str) -> str:
    """R rewrites column names, as X1 or V1 for 1 and A.B for "A B"."""
    return re.sub(r"^(x|v(?=\d+$))", "", word(label))


def is_evenly_spaced(labels: list[str]) -> bool:
    """Whether the labels are numbers that rise in equal steps, as row numbers and times do."""
    try:
        steps = {round(float(b) - float(a), 6) for a, b in pairwise(labels)}
    except ValueError:
        return False
    return len(labels) > 2 and len(steps) == 1 and steps.pop() > 0


def matrix_frame(head: Head, parsing: Parsing) -> MatrixLayout | None:
    """The frame of the table's cells, or None if they are not all numbers."""
    rows, filled = head.fields, [len(row) for row in head.rows]
    if not rows:
        return None
    # DSI Studio's connectogram has a row and a column of totals before the labels.
    if len(rows) > 2 and rows[0][:2] == rows[1][:2] == ["data", "data"]:
        return MatrixLayout(head.lines[1].number, filled[1] - 2, 2, head.rows[1][2:], "", False, rows[2:], None)
    # Empty cells may end a row, but a column that is empty in every row is only a trailing delimiter.
    common = commonest(map(len, rows[len(rows) // 2 :]))
    widest = max(filled[len(rows) // 2 :] + [n for n, row in zip(filled, rows, strict=True) if len(row) == common])
    first = 0
    while first < min(len(rows) - 1, 6) and _is_title(rows[first], filled[first], widest):
        first += 1
    top, body = trimmed(list(rows[first])), rows[first + 1 :]
    cells = {cell for row in body for cell in row[1:]}
    if marked := not all(map(is_value, cells)):
        if len(cells) > 2 or widest < 4 or not {cell.lower() for cell in cells} <= CELL_MARKS.keys():
            return None
        if cells & {row[0] for row in body} or cells & set(top[1:]):
            return None
        body = [unmarked(row) for row in body]
    below = head.rows_from(first + 1) if head.whole else None
    corner = bool(body) and parsing.header != "none" and _has_corner(top, body, widest, below, parsing)
    headed = corner or (bool(body) and parsing.header != "none" and _is_header(top, parsing))
    labelled = corner or any(not is_value(row[0]) for row in body)
    if not headed and not all(map(is_value, top[labelled:])):
        return None
    width = max(widest, len(top) if headed else 0) - labelled
    if width < 1:
        return None
    if not headed:
        count = None if below is None else below + 1
        return MatrixLayout(head.lines[first].number - 1, width, labelled, None, "", first > 0, rows[first:], count)
    name = top[0] if len(top) > width else ""
    return MatrixLayout(head.lines[first].number, width, labelled, top[-width:], name, first > 0, body, below, marked)


def _is_title(row: list[str], filled: int, widest: int) -> bool:
    """A title or a size line has too few fields, or is prose."""
    if filled < widest - 1 and (len(row) < widest - 1 or (filled == 1 and not is_value(row[0]))):
        return True
    return filled < widest and all(cell.isdecimal() for cell in row) and len(set(row)) == 1 and row[0] == str(widest)


def _is_header(top: list[str], parsing: Parsing) -> bool:
    if parsing.header == "names" or not all(map(is_value, top[1:])):
        return True
    return len(top) > 2 and top in [[str(base + i) for i in range(len(top))] for base in (0, 1)]


def _has_corner(top: list[str], body: list[list[str]], widest: int, below: int | None, parsing: Parsing) -> bool:
    """Whether the first row and column hold labels, by the row's leaving room for the column or repeating it."""
    labels, firsts = top[-(widest - 1) :], [row[0] for row in body]
    if widest < 3 or any(len(set(names)) < len(names) or not all(names) for names in (labels, firsts)):
        return False
    named, repeats = not all(map(is_value, labels)), set(firsts) <= set(labels)
    if len(top) == widest - 1:
        return named or (repeats and all(map(str.isdecimal, labels)))
    if named:
        keyed = CORNER.fullmatch(word(top[0])) or (is_evenly_spaced(firsts) and all(map(str.isdecimal, firsts)))
        return not top[0] or repeats or (bool(keyed) and below is not None and below != widest)
    if not all(map(str.isdecimal, labels)):
        return False
    if not repeats:
        # Numbered columns over other rows: the corner is empty where no cell is, or the numbers only count.
        lone_gap = not top[0] and all(all(row[:widest]) for row in body)
        counting = not is_value(top[0]) and len(labels) > 3 and is_evenly_spaced(labels) and below != widest - 2
        return lone_gap or counting or (not top[0] and not is_value(firsts[0]))
    # The first column of any symmetric matrix repeats its first row, so numbers need more evidence.
    empty_diagonal = not any(row[i : i + 1] not in ([], [""]) for i, row in enumerate(body, 1))
    marked = not is_value(top[0]) or (not top[0] and (not empty_diagonal or labels == sorted(labels, key=int)))
    return marked or parsing.header == "names"
