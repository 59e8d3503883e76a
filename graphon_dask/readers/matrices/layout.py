"""Where a text matrix's cells and labels are."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from graphon_dask.graphs.headers import ENTITY, KEY, TIME, normalize_name
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import Interpretation
from graphon_dask.readers.matrices.cells import are_values
from graphon_dask.readers.matrices.totals import is_total
from graphon_dask.readers.tables.head import HEAD_LINES, MAX_TITLE_LINES, Head
from graphon_dask.readers.tables.rows import Line, as_number, commonest, is_number, is_value, split, trimmed

# What people put in the cells of a matrix that holds no numbers.
CELL_MARKS = {"t": "1", "f": "0", "y": "1", "n": "0", "x": "1", "+": "1", "-": "0", "": ""}
# What BIOM and QIIME write above the row labels.
BIOM_CORNER = re.compile(r"(otu|asv|feature)id")
CORNER = re.compile(
    rf"(unnamed0|row|rownames?|names?|label|site|{KEY}|{TIME.pattern}|{ENTITY.pattern}|{BIOM_CORNER.pattern})"
)
# A table of numbers with up to this many columns may well be a list of edges. A rule of thumb.
SMALL_WIDTH = 4


@dataclass
class MatrixLayout:
    """Where the cells of a text matrix are, and how they are labelled."""

    last_header_line: int  # the cells lie below the line with this number
    width: int  # the number of cells in a row
    row_labels: int  # the number of fields before a row's cells
    column_labels: list[str] | None
    corner: str  # the header's field above the row labels
    has_title: bool
    body: list[list[str]]  # the first rows, with their labels
    rows: int | None  # the number of rows, if the head is the whole file
    has_marks: bool = False  # whether the cells are `CELL_MARKS` and not numbers
    rivals: list[Interpretation] = field(default_factory=list)  # other ways in which the table could be read

    def has_own_row_labels(self, labels: list[str]) -> bool:
        """Whether rows and columns are both labelled, and with nothing in common."""
        if not (self.row_labels and self.column_labels):
            return False
        shared = set(map(normalize_label, self.column_labels)) & set(map(normalize_label, labels))
        return all(not label or is_total(label) for label in shared)

    @property
    def first_fields(self) -> list[str]:
        """The first field of each row of `body`."""
        return [row[0] for row in self.body]

    @property
    def has_biom_corner(self) -> bool:
        """Whether the corner says, as 'OTU ID' does, that the first column holds labels."""
        return BIOM_CORNER.fullmatch(normalize_name(self.corner)) is not None

    def rows_repeat_columns(self) -> bool:
        """Whether the rows are labelled as the columns are."""
        return bool(self.row_labels) and _are_among(self.first_fields, self.column_labels or [])


def _are_among(row_labels: list[str], column_labels: list[str]) -> bool:
    """Whether every row's label is a column's too, but for that of a row of totals."""
    others = set(map(_drop_zero_fraction, set(row_labels) - set(column_labels))) - set(column_labels)
    return len(others) < len(row_labels) and all(map(is_total, others))


def _drop_zero_fraction(label: str) -> str:
    """Write a label such as 1.0 or 1.00e+00 as 1. numpy.savetxt writes row labels as it does the cells."""
    if "." in label and is_number(label) and as_number(label).is_integer():
        return str(int(as_number(label)))
    return label


def marks_to_numbers(row: list[str]) -> list[str]:
    """Replace marks such as x and - by 1 and 0, in all fields but the first."""
    return row[:1] + [CELL_MARKS.get(cell.lower(), cell) for cell in row[1:]]


def normalize_label(label: str) -> str:
    """A form of a label that R's rewriting does not change. R writes X1 or V1 for 1, and A.B for "A B"."""
    return re.sub(r"^(x|v(?=\d+$))", "", normalize_name(_drop_zero_fraction(label)))


def is_evenly_spaced(labels: list[str]) -> bool:
    """Whether the labels are numbers that rise in equal steps, as row numbers and times do."""
    try:
        steps = {round(float(b) - float(a), 6) for a, b in pairwise(labels)}
    except ValueError:
        return False
    return len(labels) > 2 and len(steps) == 1 and steps.pop() > 0


def find_matrix_layout(head: Head, parsing: Parsing) -> MatrixLayout | None:
    """Find the title, labels and cells of a table. Returns None if the cells are not all numbers or marks."""
    if not head.fields:
        return None
    return layout_under_comment(head, parsing) or _layout_of_rows(head, parsing)


def layout_under_comment(head: Head, parsing: Parsing) -> MatrixLayout | None:
    """The layout of a matrix whose header is a comment, as numpy.savetxt and BIOM write it. None for other tables."""
    if parsing.header == "none" or not head.comments:
        return None
    plain_layout = _layout_of_rows(head, parsing)
    if plain_layout is None or plain_layout.column_labels:
        return None
    for comment in reversed(head.comments_above()[-MAX_TITLE_LINES:]):
        names = _names_in_comment(comment, head)
        if not names:
            continue
        layout = _layout_of_rows(head.with_first_row(comment, names), parsing)
        if layout and layout.last_header_line == comment.number and _fits_as_header(layout, head.delimiter):
            return layout
    return None


def _names_in_comment(comment: Line, head: Head) -> list[str]:
    """A comment's fields, if there is one for each column, with or without that of the row labels."""
    n_fields = _fields_per_row(head)
    text = comment.text.lstrip().lstrip("#%")
    # numpy.savetxt takes the header as one string, which need not have the delimiter of the rows.
    for delimiter in ("\t", ",", head.delimiter):
        names = trimmed(split(text, delimiter))
        if delimiter == " " and BIOM_CORNER.fullmatch(normalize_name("".join(names[:2]))):
            names[:2] = [" ".join(names[:2])]
        if len(names) > 1 and len(names) in (n_fields - 1, n_fields):
            return names
    return []


def _fits_as_header(layout: MatrixLayout, delimiter: str) -> bool:
    """Whether the comment that gave a layout its column labels is a header, and no remark of as many words."""
    column_labels = layout.column_labels or []
    if len(column_labels) != layout.width:
        return False
    if layout.rows_repeat_columns() or layout.has_biom_corner:
        return True
    if layout.width <= SMALL_WIDTH:
        return False
    if layout.row_labels:
        return delimiter != " " and not all(map(is_value, layout.first_fields))
    has_total = any(map(is_total, column_labels))
    if layout.rows is None:
        # Only the reader can count the rows of a large file. No list of edges is so wide.
        return has_total and layout.width > HEAD_LINES
    return layout.rows == layout.width or (has_total and layout.rows == layout.width - 1)


def _layout_of_rows(head: Head, parsing: Parsing) -> MatrixLayout | None:
    """The layout that the head's rows give, whatever the comments say."""
    rows = head.fields
    if len(rows) > 2 and rows[0][:2] == rows[1][:2] == ["data", "data"]:
        return _connectogram_layout(head)
    n_fields = _fields_per_row(head)
    n_titles = _count_titles(head, n_fields)
    first_row = trimmed(list(rows[n_titles]))
    body = rows[n_titles + 1 :]
    has_marks = not are_values([row[1:] for row in body])
    if has_marks:
        if not _are_marks({cell for row in body for cell in row[1:]}, first_row, body, n_fields):
            return None
        body = [marks_to_numbers(row) for row in body]

    n_rows_below = head.rows_from(n_titles + 1) if head.whole else None
    may_have_header = bool(body) and parsing.header != "none"
    has_both_labels = may_have_header and _has_both_labels(first_row, body, n_fields, n_rows_below, parsing)
    has_header = has_both_labels or (may_have_header and _is_header(first_row, parsing))
    has_row_labels = has_both_labels or not all(is_value(row[0]) for row in body)
    n_label_fields = 1 if has_row_labels else 0
    if has_header:
        n_fields = max(n_fields, len(first_row))
    elif not are_values([first_row[n_label_fields:]]):
        return None
    width = n_fields - n_label_fields
    if width < 1:
        return None

    first_line = head.lines[n_titles].number
    if has_header:
        return MatrixLayout(
            last_header_line=first_line,
            width=width,
            row_labels=n_label_fields,
            column_labels=first_row[-width:],
            corner=first_row[0] if len(first_row) > width else "",
            has_title=n_titles > 0,
            body=body,
            rows=n_rows_below,
            has_marks=has_marks,
        )
    return MatrixLayout(
        last_header_line=first_line - 1,
        width=width,
        row_labels=n_label_fields,
        column_labels=None,
        corner="",
        has_title=n_titles > 0,
        body=[rows[n_titles], *body],
        rows=None if n_rows_below is None else n_rows_below + 1,
        has_marks=has_marks,
    )


def _connectogram_layout(head: Head) -> MatrixLayout:
    """The layout of DSI Studio's connectogram, which has a row and a column of totals before the labels."""
    header = head.rows[1]
    return MatrixLayout(
        last_header_line=head.lines[1].number,
        width=len(header) - 2,
        row_labels=2,
        column_labels=header[2:],
        corner="",
        has_title=False,
        body=head.fields[2:],
        rows=None,
    )


def _fields_per_row(head: Head) -> int:
    """How many fields a full row has, its label included.

    Empty cells may end a row, but a column that is empty in every row is only a trailing delimiter. A row in the first
    half of the head may be a title, so it counts only if it has the usual length.
    """
    middle = len(head.fields) // 2
    usual_length = commonest(map(len, head.fields[middle:]))
    return max(len(row) for i, row in enumerate(head.rows) if i >= middle or len(head.fields[i]) == usual_length)


def _count_titles(head: Head, n_fields: int) -> int:
    """How many lines stand above the header or the first row of cells."""
    max_titles = min(len(head.fields) - 1, MAX_TITLE_LINES)
    for index in range(max_titles):
        if not _is_title(head.fields[index], len(head.rows[index]), n_fields):
            return index
    return max_titles


def _is_title(row: list[str], n_filled: int, n_fields: int) -> bool:
    """Whether a row has too few fields, is prose, or only gives the size. `n_filled` omits trailing empty fields."""
    # A header may lack one field, above the row labels.
    if n_filled < n_fields - 1:
        is_prose = n_filled == 1 and not is_value(row[0])
        is_top_of_pivot_table = n_filled == 2 and row[1] == "Column Labels"
        if is_prose or is_top_of_pivot_table or len(row) < n_fields - 1:
            return True
    return n_filled < n_fields and set(row) == {str(n_fields)}


def _are_marks(distinct_cells: set[str], first_row: list[str], body: list[list[str]], n_fields: int) -> bool:
    """Whether a table's cells are at most two marks, such as x and -, and not the names of nodes."""
    # A table with fewer than four fields may well be a list of edges.
    if len(distinct_cells) > 2 or n_fields < 4:
        return False
    labels = {row[0] for row in body} | set(first_row[1:])
    return all(cell.lower() in CELL_MARKS for cell in distinct_cells) and distinct_cells.isdisjoint(labels)


def _is_header(row: list[str], parsing: Parsing) -> bool:
    """Whether a first row names the columns, or numbers them from 0 or 1."""
    if parsing.header == "names" or not are_values([row[1:]]):
        return True
    return len(row) > 2 and any(row == [str(start + i) for i in range(len(row))] for start in (0, 1))


def are_distinct_labels(labels: list[str]) -> bool:
    """Whether no label is empty or repeated."""
    return len(set(labels)) == len(labels) and all(labels)


def _has_both_labels(
    first_row: list[str], body: list[list[str]], n_fields: int, n_rows_below: int | None, parsing: Parsing
) -> bool:
    """Whether the first row and the first column both hold labels.

    The evidence is that the row leaves room for the column, or that the column repeats the row.
    """
    width = n_fields - 1
    column_labels = first_row[-width:]
    row_labels = [row[0] for row in body]
    if width < 2 or not are_distinct_labels(column_labels) or not are_distinct_labels(row_labels):
        return False
    columns_are_named = not all(map(is_value, column_labels))
    columns_are_numbered = all(map(str.isdecimal, column_labels))
    rows_repeat_columns = _are_among(row_labels, column_labels)
    if len(first_row) == width:
        return columns_are_named or (rows_repeat_columns and columns_are_numbered)

    corner = first_row[0]
    if columns_are_named:
        if not corner or rows_repeat_columns:
            return True
        rows_are_counted = is_evenly_spaced(row_labels) and all(map(str.isdecimal, row_labels))
        has_key_column = bool(CORNER.fullmatch(normalize_name(corner))) or rows_are_counted
        # If the table is square with its first column, that column holds cells.
        return has_key_column and n_rows_below is not None and n_rows_below != n_fields
    if not columns_are_numbered:
        return False

    if not rows_repeat_columns:
        # An empty corner is evidence if no cell is empty, or if the rows have names.
        if not corner and (all(all(row[:n_fields]) for row in body) or not is_value(row_labels[0])):
            return True
        columns_are_counted = len(column_labels) > 3 and is_evenly_spaced(column_labels)
        # If the table is square with its first row, that row holds cells.
        return not is_value(corner) and columns_are_counted and n_rows_below != width - 1

    # The first column of any symmetric matrix repeats its first row, so numbers need more evidence.
    if not is_value(corner) or parsing.header == "names":
        return True
    if corner:
        return False
    has_empty_diagonal = all(i >= len(row) or not row[i] for i, row in enumerate(body, 1))
    return not has_empty_diagonal or column_labels == sorted(column_labels, key=int)
