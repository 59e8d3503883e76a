"""Reading a text matrix: square for one set of nodes, of any shape for two."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph, from_incidence
from graphon_dask.graphs.headers import TIME, normalize_name
from graphon_dask.graphs.weights import candidate_graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, Interpretation, SideTableError
from graphon_dask.readers.matrices.cells import BlockOfCells, Row, parse_cells
from graphon_dask.readers.matrices.layout import (
    SMALL_WIDTH,
    MatrixLayout,
    are_distinct_labels,
    is_evenly_spaced,
    marks_to_numbers,
    normalize_label,
)
from graphon_dask.readers.matrices.totals import ends_in_totals, find_total_row, is_total
from graphon_dask.readers.matrices.triangles import triangle_graphs, triangle_interpretations
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File, LineError, Sheet
from graphon_dask.readers.sources.limits import check_unpacked
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.plan import DELIMITER_NAMES
from graphon_dask.readers.tables.records import record_blocks
from graphon_dask.readers.tables.rows import DATE, NO_EDGE, is_comment, is_number, is_value, split, trimmed
from graphon_dask.readers.unsupported import refuse_edges_as_labels

AS_EDGES = Interpretation("each row is an edge", {"format": "edgelist"})
AS_MATRIX = Interpretation("it is a matrix whose rows and columns are the same nodes, in order", {"format": "matrix"})
TOTALS_DROPPED = "a row or column of totals passed over"
TIME_POINT = re.compile(rf"({TIME.pattern}|tp|vol)\d+")

# These thresholds are rules of thumb, not derived.
# A refused table with no more columns than this may be offered as a list of edges.
MAX_EDGE_LIST_WIDTH = 16
# A refused table with more columns than this, which could fill a triangle, is not taken for measurements.
MAX_MEASUREMENT_WIDTH = 1000
# Rows are a set of nodes only if this share of their labels is distinct.
MIN_DISTINCT_LABELS = 0.9
# An empty diagonal shows one set of nodes if its probability in a random matrix of equal density is below this.
MAX_DIAGONAL_CHANCE = 0.02


def first_cells(layout: MatrixLayout) -> np.ndarray:
    """The cells of a table's first rows, of shape (len(layout.body), layout.width), with 0 for NaN."""
    return np.nan_to_num([parse_cells(row[layout.row_labels :], layout.width) for row in layout.body])


def read_matrix(file: File, head: Head, layout: MatrixLayout, options: ReadOptions) -> Iterator[Graph]:
    """Read a text table as an adjacency matrix, an incidence matrix, or with --triangle a graph in each row."""
    parsing = options.parsing
    origin = _describe_origin(head, layout)
    notes = {}
    if layout.has_title:
        notes["lines above the matrix passed over"] = UNCOUNTED
    rows = _read_rows(file, head.delimiter, layout, notes, options)
    if isinstance(file, Sheet):
        # Its empty cells take no room in the file.
        check_unpacked(len(rows) * layout.width, file.size, options.limits)
    labels = [row.label for row in rows]

    if parsing.triangle:
        labels_name_graphs = layout.row_labels and are_distinct_labels(labels)
        graphs = triangle_graphs(_stack_rows(file, rows, layout, layout.width), options)
        for label, graph in zip(labels, graphs, strict=False):
            yield graph.changed(name=label if labels_name_graphs else "", notes=notes | graph.notes, origin=origin)
        return

    layout, rows = _drop_totals(layout, rows, notes)
    has_total_row = len(rows) < len(labels)
    two_mode = bool(parsing.two_mode) or _infer_two_mode(file, layout, rows, has_total_row, notes, options)
    if two_mode:
        graph = from_incidence(_stack_rows(file, rows, layout, layout.width), options.reads_weights)
    else:
        graph = candidate_graph(_square_matrix(file, layout, rows, notes, options), options.weight_options)
        if layout.width <= SMALL_WIDTH and not parsing.format:
            notes["a small square table read as a matrix; --format edgelist reads its rows as edges"] = UNCOUNTED
    yield graph.changed(notes=graph.notes | notes, origin=origin | {"two_mode": two_mode})


def _describe_origin(head: Head, layout: MatrixLayout) -> dict[str, Any]:
    labels = []
    if layout.column_labels:
        labels.append("column labels")
    if layout.row_labels:
        labels.append("row labels")
    return {"format": "matrix", "delimiter": DELIMITER_NAMES[head.delimiter], "labels": labels}


def may_be_square_with_totals(layout: MatrixLayout) -> bool:
    """Whether a table has one row or one column too many for a square, and that one may hold the totals."""
    if layout.rows == layout.width - 1:
        return find_total_row(first_cells(layout).T, layout.column_labels or [], []) is not None
    if layout.rows != layout.width + 1 or not layout.row_labels:
        return False
    last_row_is_unseen = len(layout.body) < layout.rows
    return last_row_is_unseen or find_total_row(first_cells(layout), layout.first_fields, []) is not None


def _drop_totals(layout: MatrixLayout, rows: list[Row], notes: dict[str, int]) -> tuple[MatrixLayout, list[Row]]:
    """Drop a row and a column that are labelled as totals and are so. One that only has the label stays, in doubt."""
    row_labels = [row.label for row in rows] if layout.row_labels else []
    column_labels = layout.column_labels or []
    if not any(map(is_total, row_labels + column_labels)):
        return layout, rows
    if len(rows) == layout.width:
        # In a square, the labels of one side serve for both.
        row_labels = row_labels or column_labels
        column_labels = column_labels or row_labels
    if len(column_labels) not in (0, layout.width):
        return layout, rows

    matrix = np.array([_padded(row.cells, layout.width) for row in rows])
    total_row = find_total_row(matrix, row_labels, column_labels)
    total_column = find_total_row(matrix.T, column_labels, row_labels)
    if total_row is not None:
        notes[TOTALS_DROPPED] = UNCOUNTED
        rows = _without(rows, total_row)
    if total_column is not None:
        notes[TOTALS_DROPPED] = UNCOUNTED
        rows = [_without_cell(row, total_column) for row in rows]
        labels = layout.column_labels and _without(layout.column_labels, total_column)
        layout = replace(layout, width=layout.width - 1, column_labels=labels)
    if label := _false_total(layout, rows):
        notes[doubt(f"{label!r} read as a node; remove it if it only sums up the others")] = UNCOUNTED
    return layout, rows


def _false_total(layout: MatrixLayout, rows: list[Row]) -> str | None:
    """The label of a first or last row or column, if it is that of a total. True totals are gone by now."""
    labels = []
    if layout.row_labels:
        labels += [rows[-1].label, rows[0].label]
    if layout.column_labels:
        labels += [layout.column_labels[-1], layout.column_labels[0]]
    return next(filter(is_total, labels), None)


def _padded(cells: np.ndarray, width: int) -> np.ndarray:
    return np.pad(cells[:width], (0, max(width - len(cells), 0)))


def _without(items: list[Any], index: int) -> list[Any]:
    return items[:index] + items[index + 1 :]


def _without_cell(row: Row, index: int) -> Row:
    cells = np.concatenate([row.cells[:index], row.cells[index + 1 :]])
    return row._replace(n_fields=row.n_fields - 1, cells=cells)


def _read_rows(
    file: File, delimiter: str, layout: MatrixLayout, notes: dict[str, int], options: ReadOptions
) -> list[Row]:
    """Parse the rows below the header. A matrix that must be square is refused as soon as it has too many."""
    parsing = options.parsing
    has_both_labels = layout.row_labels and layout.column_labels
    must_be_square = not (parsing.two_mode or parsing.triangle or has_both_labels)
    rows: list[Row] = []
    max_width = layout.width
    for row in _rows_of_file(file, delimiter, layout, options):
        rows.append(row)
        if len(row.cells) < layout.width or row.has_gaps:
            notes["empty and NA cells read as no edge"] = UNCOUNTED
        max_width = max(max_width, row.n_fields)
        if must_be_square and len(rows) > max_width + 1:
            raise not_square_error(layout, max_width, has_more_rows=True)
    if not rows:
        raise InputError("has no rows of numbers. Check the file.")
    return rows


def _rows_of_file(file: File, delimiter: str, layout: MatrixLayout, options: ReadOptions) -> Iterator[Row]:
    """Yield the rows below the header."""
    may_be_plain = not layout.has_marks and layout.row_labels <= 1
    line = 1
    for text in record_blocks(file, options.limits, delimiter):
        block = BlockOfCells(text, delimiter)
        for record, n_lines in enumerate(block.n_lines_in_records()):
            if line > layout.last_header_line:
                plain = block.row(record, line, has_label=layout.row_labels == 1) if may_be_plain else None
                if row := plain or _row_of_text(block.text(record), line, delimiter, layout, options):
                    yield row
            line += n_lines


def _row_of_text(text: str, line: int, delimiter: str, layout: MatrixLayout, options: ReadOptions) -> Row | None:
    """Parse a record of any form, field by field. Returns None if it is no row of the matrix."""
    fields = split(text, delimiter)
    if not any(fields):
        return None
    if is_comment(text) and not (options.parsing.hash_names or _is_labelled_row(fields, layout)):
        return None
    numeric_fields = marks_to_numbers(fields) if layout.has_marks else fields
    cells = trimmed(numeric_fields[layout.row_labels :])
    values = _parse_cells(cells, line)
    # A row of units has neither a label nor a number.
    if layout.row_labels and layout.column_labels and not fields[0] and not any(map(is_number, cells)):
        return None
    # Of several fields before the cells, the last is the label.
    label = fields[: layout.row_labels][-1] if layout.row_labels else ""
    has_gaps = not NO_EDGE.isdisjoint(map(str.lower, cells))
    return Row(line, label, len(fields) - layout.row_labels, values, has_gaps)


def _parse_cells(cells: list[str], line: int) -> np.ndarray:
    try:
        return parse_cells(cells, len(cells))
    except ValueError:
        bad_cell = next((cell for cell in cells if not is_value(cell)), cells[0])
        raise LineError(line, f"expected a number, found {bad_cell[:40]!r}. Fix the cell.") from None


def _is_labelled_row(fields: list[str], layout: MatrixLayout) -> bool:
    """Whether a line that starts like a comment is a row whose label starts so."""
    is_full_row = bool(layout.row_labels) and len(fields) == layout.width + 1 and all(map(is_value, fields[1:]))
    return is_full_row or fields[0] in (layout.column_labels or ())


def _stack_rows(file: File, rows: list[Row], layout: MatrixLayout, width: int) -> np.ndarray:
    """Put the rows into an array of shape (len(rows), width). Raises if a row or the header has another width."""
    header_fits = not layout.column_labels or len(layout.column_labels) == width
    for row in rows:
        # A sheet's rows end at their last filled cell.
        is_short = row.n_fields < width and not isinstance(file, Sheet)
        if is_short or len(row.cells) > width or not header_fits:
            raise LineError(
                row.line, f"has {row.n_fields} cells, in a matrix of {width} columns. Fix the line or the header."
            )
    matrix = np.zeros((len(rows), width))
    for index, row in enumerate(rows):
        matrix[index, : len(row.cells)] = row.cells
    return matrix


def _infer_two_mode(
    file: File, layout: MatrixLayout, rows: list[Row], has_total_row: bool, notes: dict[str, int], options: ReadOptions
) -> bool:
    """Decide from the labels whether rows and columns are two sets of nodes, and leave a note if they are."""
    labels = [row.label for row in rows]
    if not layout.has_own_row_labels(labels):
        return False
    refuse_edges_as_labels(labels)
    note = "rows and columns read as two sets of nodes, since their labels share nothing"
    if len(rows) == layout.width:
        if options.parsing.format or is_one_mode(
            _stack_rows(file, rows, layout, layout.width), labels, layout.column_labels or []
        ):
            layout.rivals.append(AS_TWO_MODE)
            return False
        note += "; --format matrix matches them by position"
    else:
        # Numbered rows above a total are those of a cross table.
        is_cross_table = has_total_row and not TIME.fullmatch(normalize_name(layout.corner))
        if (is_time_series(layout, labels) and not is_cross_table) or not are_mostly_distinct(labels):
            raise not_square_error(layout, len(rows))
    notes[note] = UNCOUNTED
    return True


def are_mostly_distinct(labels: list[str]) -> bool:
    """Whether few enough labels repeat for the rows to be a set of nodes."""
    return len(set(labels)) >= MIN_DISTINCT_LABELS * len(labels)


def is_time_series(layout: MatrixLayout, labels: list[str]) -> bool:
    """Whether the rows' labels are times, or only count the rows."""
    if TIME.fullmatch(normalize_name(layout.corner)) or is_evenly_spaced(labels):
        return True
    return all(DATE.fullmatch(label) or TIME_POINT.fullmatch(normalize_name(label)) for label in labels)


def is_symmetric(matrix: np.ndarray) -> bool:
    """Whether a matrix is square and equals its transpose, up to rounding."""
    return matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T, equal_nan=True)


def is_one_mode(matrix: np.ndarray, labels: list[str], column_labels: list[str]) -> bool:
    """Whether a square matrix has a symmetry or an empty diagonal that two sets of nodes would not give by chance."""
    if is_symmetric(matrix):
        return True
    if np.nan_to_num(matrix.diagonal()).any():
        return False
    density = np.count_nonzero(matrix) / matrix.size
    if (1 - density) ** len(matrix) < MAX_DIAGONAL_CHANCE:
        return True
    # Labels that only count, as 1, 2, 3 or R's V1, V2, V3, do not name a second set of nodes.
    column_labels = [re.sub(r"^[VX]", "", label) for label in column_labels]
    return is_evenly_spaced(labels) or is_evenly_spaced(column_labels)


def not_square_error(layout: MatrixLayout, n_rows: int, has_more_rows: bool = False) -> AmbiguousLayoutError:
    """The error for a table of numbers that is not square, and is not labelled as two sets of nodes.

    The table has `n_rows` rows, or with `has_more_rows` an unknown number above that.
    """
    row_count = f"more than {n_rows}" if has_more_rows else str(n_rows)
    problem = f"has {row_count} rows and {layout.width} columns of numbers, so it is not a square matrix"
    labels = layout.first_fields
    if layout.row_labels and layout.column_labels and not layout.has_own_row_labels(labels):
        cause = f"{problem}, and a matrix whose rows and columns share labels must be square. Add what is missing."
        # Labels may coincide by chance if they are numbers, or if at most a tenth of them do.
        few_are_shared = 10 * len(set(labels) & set(layout.column_labels)) <= len(labels)
        may_be_two_mode = few_are_shared or all(map(str.isdecimal, labels))
        return AmbiguousLayoutError(cause, [AS_TWO_MODE] if may_be_two_mode else [])

    cells = first_cells(layout)
    interpretations = [AS_TWO_MODE, *triangle_interpretations(layout.width)]
    if layout.column_labels and n_rows == layout.width - 1 and all(map(is_value, layout.column_labels)):
        interpretations.insert(0, Interpretation("its first row is no header", {"header": "none"}))
    if layout.width <= MAX_EDGE_LIST_WIDTH and sum(map(_may_be_node_numbers, cells.T)) > 1:
        interpretations.append(AS_EDGES)
    if n_rows == 2 and not has_more_rows and _may_be_node_numbers(cells) and not layout.column_labels:
        problem += ". If they are the edges' sources and targets, transpose it"
    cause = f"{problem}. It may be a time series or a matrix cut short, and then gives no graph."

    is_tall = has_more_rows or n_rows > layout.width + 1
    may_hold_triangles = layout.width > MAX_MEASUREMENT_WIDTH and len(interpretations) > 1
    if is_tall and not may_hold_triangles and _most_columns_have_fractions(cells):
        return SideTableError(cause, interpretations)
    return AmbiguousLayoutError(cause, interpretations)


def _may_be_node_numbers(values: np.ndarray) -> bool:
    """Whether the values are whole numbers, and some are above 1."""
    return bool(values.max() > 1 and not (values % 1).any())


def _most_columns_have_fractions(cells: np.ndarray) -> bool:
    return bool((cells % 1).any(axis=0).mean() > 0.5)


def _square_matrix(
    file: File, layout: MatrixLayout, rows: list[Row], notes: dict[str, int], options: ReadOptions
) -> np.ndarray:
    """The adjacency matrix that the rows make, with its columns in the order of its rows."""
    n_nodes = len(rows)
    width = max([layout.width, *(len(row.cells) for row in rows)])
    # Without a header, the last column may be empty throughout, as in a lower triangle.
    last_column_is_empty = (
        not layout.column_labels and n_nodes == width + 1 and any(row.n_fields >= n_nodes for row in rows)
    )
    if n_nodes != width and not last_column_is_empty:
        if abs(n_nodes - width) == 1 and (label := _false_total(layout, rows)):
            cause = f"is not square, and {label!r} is not the sum of the other cells. Remove it if it is no node."
            raise AmbiguousLayoutError(cause, [] if layout.row_labels and layout.column_labels else [AS_TWO_MODE])
        raise not_square_error(layout, n_nodes)
    matrix = _stack_rows(file, rows, layout, n_nodes)
    if ends_in_totals(matrix):
        note = "the last row and column are the sums of the others, and were read as a node"
        notes[doubt(f"{note}; remove them, or label them Total")] = UNCOUNTED
    if layout.row_labels and layout.column_labels:
        return _align_columns(matrix, [row.label for row in rows], layout.column_labels, notes, options)
    return matrix


def _align_columns(
    matrix: np.ndarray, row_labels: list[str], column_labels: list[str], notes: dict[str, int], options: ReadOptions
) -> np.ndarray:
    """Put the columns in the order of the rows. If their labels differ, match them by position where that is safe."""
    if row_labels == column_labels:
        return matrix
    for normalize in (str, normalize_label):
        column_of_label = {normalize(label): i for i, label in enumerate(column_labels)}
        if sorted(column_of_label) == sorted(map(normalize, row_labels)):
            return matrix[:, [column_of_label[normalize(label)] for label in row_labels]]
    n_agreeing = sum(row == column for row, column in zip(row_labels, column_labels, strict=True))
    some_are_out_of_order = len(set(row_labels) & set(column_labels)) > n_agreeing
    seems_one_mode = 2 * n_agreeing > len(row_labels) or is_symmetric(matrix) or not matrix.diagonal().any()
    if not options.parsing.format and (some_are_out_of_order or not seems_one_mode):
        raise AmbiguousLayoutError(
            "its row and column labels differ, so they may be different nodes.", [AS_MATRIX, AS_TWO_MODE]
        )
    note = "row and column labels differ, and were matched by position"
    if not is_evenly_spaced(row_labels):
        note = doubt(f"{note}; --two-mode keeps them apart")
    notes[note] = UNCOUNTED
    return matrix
