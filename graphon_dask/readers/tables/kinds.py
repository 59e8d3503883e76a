"""What kind of graph a table holds: a list of edges or a matrix."""

from collections import Counter
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import (
    ENTITY,
    WEIGHTS,
    entity_columns,
    is_attribute,
    named_endpoint_columns,
    normalize_name,
)
from graphon_dask.options.reading import Parsing, ReadOptions
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, SideTableError
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.matrices.dense import (
    AS_EDGES,
    AS_MATRIX,
    are_mostly_distinct,
    first_cells,
    is_symmetric,
    is_time_series,
    may_be_square_with_totals,
    not_square_error,
)
from graphon_dask.readers.matrices.layout import (
    CELL_MARKS,
    SMALL_WIDTH,
    MatrixLayout,
    find_matrix_layout,
    layout_under_comment,
)
from graphon_dask.readers.matrices.totals import ends_in_totals
from graphon_dask.readers.matrices.triangles import triangle_interpretations
from graphon_dask.readers.sources.files import File, InMemoryFile, LineError
from graphon_dask.readers.tables.declarations import commented_header, declares_edge_list
from graphon_dask.readers.tables.head import MAX_TITLE_LINES, Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.roles import edge_plan
from graphon_dask.readers.tables.rows import CELL_ERROR, is_number, is_value

EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")

# These thresholds are rules of thumb, not derived. tests/layouts.py and tests/readers/test_guesses.py check them.
# A table of numbers with more columns than this is seldom a list of edges.
LARGE_WIDTH = 12
# In a wider table, a comment that names two endpoints does so by chance.
MAX_COMMENTED_WIDTH = 40
# A narrow table with more rows than this is no square matrix, even below a title.
MAX_SMALL_MATRIX_LINES = 12
# A table with this many more lines than columns is no square matrix below a title and a header.
MAX_EXTRA_LINES = MAX_TITLE_LINES + 2
# Rows of this many different lengths are ragged. Two lengths only show an optional last column.
MIN_RAGGED_LENGTHS = 3
# So many names of attributes, or half of fewer names, show a table of properties.
MIN_ATTRIBUTE_NAMES = 2
# Ties between two sets of nodes leave at least this share of the cells empty, and measurements do not.
MIN_EMPTY_SHARE = 0.1
# A matrix with faults has text in less than this share of its cells.
MAX_TEXT_SHARE = 1 / 3


class _TextCell(NamedTuple):
    """A cell that holds no number."""

    line: int
    column: int
    text: str


def plan_table(file: File, head: Head, options: ReadOptions) -> Plan | MatrixLayout:
    """Decide whether delimited text is a matrix or a table of edges, and return how to read it."""
    parsing = options.parsing
    if parsing.format == "matrix" or parsing.triangle:
        if layout := find_matrix_layout(head, parsing):
            return layout
        raise InputError("is not a table of numbers, so it cannot be a matrix. Check --format and --delimiter.")
    if _is_plainly_edge_list(file, head, parsing):
        return edge_plan(file, head, options)
    if len(head.rows) == 1:
        _reject_top_of_matrix(head.rows[0])
        return edge_plan(file, head, options)
    if _is_ragged(head):
        return edge_plan(file, head, options)
    if layout := find_matrix_layout(head, parsing):
        return _plan_table_of_numbers(file, head, layout, options)
    _reject_matrix_with_text(head)
    return edge_plan(file, head, options)


def plan_of_top(file: File, head: Head, options: ReadOptions) -> Plan | MatrixLayout:
    """The plan that the head alone gives, at no cost of reading more."""
    return plan_table(InMemoryFile(file.url, len(head.block), "", file.member, data=head.block), head, options)


def _is_plainly_edge_list(file: File, head: Head, parsing: Parsing) -> bool:
    """Whether an option, a comment, the extension or a long and narrow shape rules out a matrix."""
    if parsing.format or parsing.names_columns or not head.rows or declares_edge_list(head):
        return True
    is_narrow = max(map(len, head.rows)) <= SMALL_WIDTH
    if is_narrow and suffix(file) in EDGE_SUFFIXES:
        return True
    if head.width <= MAX_COMMENTED_WIDTH and (names := commented_header(head)):
        return not _names_nodes_of_matrix(names, head, parsing)
    return is_narrow and len(head.rows) > MAX_SMALL_MATRIX_LINES and not _may_be_incidence(head)


def _names_nodes_of_matrix(names: list[str], head: Head, parsing: Parsing) -> bool:
    """Whether a comment that seems to name endpoints is the header of a matrix with nodes such as i and j."""
    if len(head.rows) > head.width:
        return False
    layout = layout_under_comment(head, parsing)
    if layout is None:
        return False
    if named_endpoint_columns(names) == (0, 1):
        return layout.rows_repeat_columns()
    return _is_plainly_square_matrix(layout)


def _may_be_incidence(head: Head) -> bool:
    """Whether a long, narrow table is all 0 and 1, or has numbers beside labels that never recur."""
    # A matrix's rows may be shorter than its header, if their last cells are empty.
    has_third_column = head.width > 2 or (head.width == 2 and len(head.rows[0]) > 2)
    if not has_third_column:
        return False
    rows = head.rows[MAX_TITLE_LINES:]
    if all(cell in ("0", "1") for row in rows for cell in row):
        return True
    if head.plain or len({row[0] for row in rows}) < len(rows):
        return False
    return all(is_value(cell) or cell.lower() in CELL_MARKS for cell in rows[0][1:])


def _reject_top_of_matrix(row: list[str]) -> None:
    """Refuse a file's only row if it is wide or has an empty corner, unless it names endpoints."""
    looks_like_matrix = len(row) > SMALL_WIDTH or not row[0]
    if looks_like_matrix and not named_endpoint_columns(row):
        triangles = triangle_interpretations(len(row)) if all(map(is_number, row)) else []
        raise AmbiguousLayoutError("has only one row, which looks like the top of a matrix.", [*triangles, AS_EDGES])


def _is_ragged(head: Head) -> bool:
    """Whether rows have many lengths, and another node in every field. A matrix has zeros or gaps among its cells.

    Refuses a triangle of numbers that is not filled to a square.
    """
    rows = head.rows[1:]
    lengths = list(map(len, rows))
    if len(set(lengths)) < MIN_RAGGED_LENGTHS:
        return False
    steps = {length - above for above, length in pairwise(lengths)}
    if steps in ({1}, {-1}) and len(head.rows) > SMALL_WIDTH:
        is_padded = len(head.fields[1]) == len(head.fields[-1])
        starts_in_first_row = lengths[0] - len(head.rows[0]) in steps
        if starts_in_first_row and not is_padded and all(map(is_value, rows[1][1:])):
            raise InputError(
                "each row has one field more or less than the last, as in a triangle. Fill it to a square."
            )
        return False
    # One value may come twice, as a degree or a self-loop does.
    return all(len(set(row)) >= len(row) - 1 and all(map(str.isdecimal, row)) for row in rows)


def _is_plainly_square_matrix(layout: MatrixLayout) -> bool:
    """Whether labels, size or symmetry show a matrix, even if two of its columns are named like endpoints."""
    # Only a connectogram has two columns of labels.
    if layout.row_labels == 2 or layout.rows_repeat_columns():
        return True
    if layout.rows != layout.width or layout.width <= SMALL_WIDTH:
        return False
    return layout.width > LARGE_WIDTH or is_symmetric(first_cells(layout))


def _plan_table_of_numbers(file: File, head: Head, layout: MatrixLayout, options: ReadOptions) -> Plan | MatrixLayout:
    """Decide by its header and its shape whether a table of numbers is a matrix."""
    if _is_plainly_square_matrix(layout):
        return layout
    if _header_names_edges(layout):
        return edge_plan(file, head, options)

    is_square = layout.rows == layout.width
    if layout.width > SMALL_WIDTH:
        # If the head is not the whole file, the reader counts the rows.
        may_be_square = layout.rows is None and head.rows_from(0) <= layout.width + MAX_EXTRA_LINES
        if is_square or may_be_square:
            return layout
    elif is_square and not (options.parsing.two_mode or _has_two_sets_of_labels(layout)):
        if _is_small_matrix(layout):
            return layout
        return edge_plan(file, head, options)
    return _plan_rectangle(file, head, layout, options)


def _header_names_edges(layout: MatrixLayout) -> bool:
    """Whether the header names endpoints, or two things as 'user, item, rating' does and 'plant, bee 1' does not."""
    if not layout.column_labels:
        return False
    header = [layout.corner, *layout.column_labels] if layout.row_labels else layout.column_labels
    if named_endpoint_columns(header):
        return True
    if len(entity_columns(header)) != 2 or layout.rows == layout.width:
        return False
    has_distinct_row_labels = layout.row_labels and not _has_repeats(layout.first_fields)
    return layout.width <= SMALL_WIDTH or not has_distinct_row_labels


def _has_repeats(values: list[str]) -> bool:
    return len(set(values)) < len(values)


def _has_two_sets_of_labels(layout: MatrixLayout) -> bool:
    """Whether the corner is empty, and the rows have names that no column has."""
    labels = layout.first_fields
    return not layout.corner and layout.has_own_row_labels(labels) and not is_time_series(layout, labels)


def _plan_rectangle(file: File, head: Head, layout: MatrixLayout, options: ReadOptions) -> Plan | MatrixLayout:
    """Plan a table of numbers that is not square. It is edges if it is narrow, or if two columns plainly are nodes."""
    cells = first_cells(layout)
    is_wide = layout.width > SMALL_WIDTH
    is_binary = layout.width > 2 and np.isin(cells, (0, 1)).all()
    has_incidence_labels = _has_incidence_labels(layout)

    if (is_wide or has_incidence_labels) and not is_binary and layout.width <= LARGE_WIDTH:
        with suppress(InputError):
            plan = edge_plan(file, head, options)
            if plan.is_beyond_chance:
                return plan
    if options.parsing.two_mode and (is_wide or is_binary or has_incidence_labels):
        return layout
    if has_incidence_labels and _has_incidence_cells(layout, cells):
        return layout
    if may_be_square_with_totals(layout):
        return layout

    if not is_wide and not is_binary:
        if layout.width + layout.row_labels <= SMALL_WIDTH:
            plan = edge_plan(file, head, options)
            if options.parsing.two_mode:
                _reject_narrow_matrix(layout, cells)
            return plan
        if _has_repeats(layout.first_fields):
            return edge_plan(file, head, options)
    # A lower triangle may leave its last column empty, which only the whole file shows.
    if layout.rows == layout.width + 1 and not layout.column_labels:
        return layout
    if layout.rows is None:
        raise not_square_error(layout, layout.width, has_more_rows=True)
    raise not_square_error(layout, layout.rows)


def _has_weight_column(layout: MatrixLayout) -> bool:
    return any(normalize_name(label) in WEIGHTS for label in layout.column_labels or [])


def _has_incidence_labels(layout: MatrixLayout) -> bool:
    """Whether the labels could be two sets of nodes, and are neither times nor the names of properties."""
    row_labels = layout.first_fields
    column_labels = layout.column_labels or []
    if layout.width < 2 or not layout.has_own_row_labels(row_labels) or not are_mostly_distinct(row_labels):
        return False
    n_attributes = sum(map(is_attribute, column_labels))
    names_properties = n_attributes >= min(MIN_ATTRIBUTE_NAMES, len(column_labels) / 2) or _has_weight_column(layout)
    return not names_properties and not is_time_series(layout, row_labels)


def _has_incidence_cells(layout: MatrixLayout, cells: np.ndarray) -> bool:
    """Whether a table with two sets of labels is a matrix of ties. Refuses one that holds measurements."""
    # Fractions in every cell are measurements of the rows, sooner than ties between all rows and all columns.
    if layout.width > 2 and cells.all() and (cells % 1).any():
        cause = "has a row of measurements for each label, so it seems to be no graph but a table of nodes."
        raise SideTableError(cause, [AS_TWO_MODE, *triangle_interpretations(layout.width)])
    is_sparse = (cells == 0).mean() >= MIN_EMPTY_SHARE
    if is_sparse or not layout.corner or layout.width > LARGE_WIDTH or layout.has_biom_corner:
        return True
    return layout.width > SMALL_WIDTH and bool(ENTITY.fullmatch(normalize_name(layout.corner)))


def _reject_narrow_matrix(layout: MatrixLayout, cells: np.ndarray) -> None:
    """Refuse an unlabelled two-mode table in which several rows start with two zeros. No list repeats that edge."""
    if layout.width <= 2 or layout.column_labels:
        return
    starts_with_zeros = (cells[:, :2] == 0).all(axis=1)
    if starts_with_zeros.sum() > 1:
        raise AmbiguousLayoutError("could be a narrow matrix, or a list of edges.", [AS_TWO_MODE, AS_EDGES])


def _is_small_matrix(layout: MatrixLayout) -> bool:
    """Whether a square table of up to four columns is a matrix. Refuses one that could as well be edges."""
    if min(map(len, layout.body)) < layout.width or _has_weight_column(layout):
        return False
    layout.rivals.append(AS_EDGES)
    cells = first_cells(layout)
    has_fraction = cells % 1 > 0
    # Read as edges, the first two fields of a row would be its nodes.
    nodes_have_fractions = bool(has_fraction[:, : 2 - layout.row_labels].any())
    is_like_correlations = np.array_equal(cells, cells.T) and len(set(cells.diagonal())) == 1
    if layout.width <= 2 and not layout.row_labels:
        return nodes_have_fractions and is_like_correlations

    is_binary = layout.width > 2 and np.isin(cells, (0, 1)).all()
    has_empty_diagonal = not cells.diagonal().any()
    if nodes_have_fractions or is_like_correlations or is_binary or has_empty_diagonal or ends_in_totals(cells):
        return True
    if layout.row_labels or has_fraction.any():
        return False
    cause = f"a {layout.width} x {layout.width} table of numbers could be a matrix or a weighted edge list."
    raise AmbiguousLayoutError(cause, [AS_MATRIX, AS_EDGES])


def _reject_matrix_with_text(head: Head) -> None:
    """Refuse a wide table of numbers with a little text in it. That is a faulty matrix sooner than a list of edges."""
    if head.width <= SMALL_WIDTH or len(head.rows) < SMALL_WIDTH:
        return
    if any(map(named_endpoint_columns, head.rows[:MAX_TITLE_LINES])):
        return
    body = head.rows[1:]
    text_cells = _find_text_cells(head)
    n_texts_by_column = Counter(cell.column for cell in text_cells if not CELL_ERROR.match(cell.text))
    # A column that is mostly text holds names or notes, and is no fault.
    text_columns = [column for column, n_texts in n_texts_by_column.items() if n_texts > len(body) / 2]
    if text_columns:
        _reject_text_beside_matrix(head, text_columns)
        return

    n_cells = sum(len(row) - 1 for row in body)
    if not 0 < len(text_cells) < MAX_TEXT_SHARE * n_cells:
        return
    may_be_square = not head.whole or head.rows_from(0) <= head.width + MAX_TITLE_LINES
    # Several texts in one column of a tall table are remarks on edges.
    may_be_remarks = len(text_cells) > 1 and len(n_texts_by_column) <= 1
    if may_be_square or not may_be_remarks:
        cell = text_cells[0]
        raise LineError(
            cell.line,
            f"the table looks like a matrix, but has the text {cell.text[:40]!r}. Fix the cell. If its rows are "
            "edges, name their ends with --source-column and --target-column.",
        )


def _find_text_cells(head: Head) -> list[_TextCell]:
    """The cells with text, but for the first row and column. The corner counts if it is the only text."""
    text_cells = [
        _TextCell(line.number, column, cell)
        for line, row in zip(head.lines[1:], head.rows[1:], strict=True)
        for column, cell in enumerate(row[1:], 1)
        if not is_value(cell)
    ]
    if text_cells:
        return text_cells
    corner, *column_labels = head.rows[0]
    row_labels = [row[0] for row in head.rows[1:]]
    if not is_value(corner) and all(map(is_value, column_labels + row_labels)):
        return [_TextCell(head.lines[0].number, 0, corner)]
    return []


def _reject_text_beside_matrix(head: Head, text_columns: list[int]) -> None:
    """Refuse a table with columns of text if its rows are labelled by the names of its columns, as a matrix's are."""
    header, *body = head.rows
    if len(body) <= SMALL_WIDTH or head.width - len(text_columns) <= SMALL_WIDTH:
        return
    for column in [0, *text_columns]:
        labels = {row[column] for row in body if column < len(row)}
        if len(labels) == len(body) and labels.issubset(header) and not any(map(is_number, labels)):
            raise InputError(
                f"the table looks like a matrix, but column {text_columns[0] + 1} holds text. Keep the rows' labels "
                "in the first column, and delete any other column of text."
            )
