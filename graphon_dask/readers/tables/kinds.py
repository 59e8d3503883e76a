"""What kind of graph a table holds: edges, a matrix, or nodes with their neighbours."""

import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import (
    ENTITY,
    WEIGHTS,
    endpoint_column_pairs,
    entity_columns,
    is_attribute,
    named_endpoint_columns,
    normalize_name,
)
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AS_TWO_MODE, AmbiguousLayoutError, SideTableError
from graphon_dask.readers.detect import suffix
from graphon_dask.readers.matrices.dense import AS_EDGES, AS_MATRIX, is_time_series, not_square_error, parse_cells
from graphon_dask.readers.matrices.layout import CELL_MARKS, MatrixLayout, find_matrix_layout
from graphon_dask.readers.matrices.triangles import triangle_interpretations
from graphon_dask.readers.sources.files import File, InMemoryFile, LineError
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.preamble import commented_header
from graphon_dask.readers.tables.roles import edge_plan
from graphon_dask.readers.tables.rows import CELL_ERROR, is_number, is_value

EDGE_SUFFIXES = (".edges", ".edge", ".edgelist", ".el", ".ncol")
EDGE_COMMENT = re.compile(r"[#%]\s*(nodes:|a?sym\b|bip\b)", re.I)


def plan_table(file: File, head: Head, options: ReadOptions) -> Plan | MatrixLayout:
    """Decide whether delimited text is a matrix or a table of edges, and return how to read it."""
    parsing = options.parsing
    if parsing.format == "matrix" or parsing.triangle:
        if frame := find_matrix_layout(head, parsing):
            return frame
        raise InputError("is not a table of numbers, so it cannot be a matrix. Check --format and --delimiter.")
    narrow = max(map(len, head.rows), default=0) < 5
    if parsing.format or parsing.names_columns or any(EDGE_COMMENT.match(line.text) for line in head.comments):
        return edge_plan(file, head, options)
    if not head.rows or (narrow and suffix(file) in EDGE_SUFFIXES) or _names_ends_in_comment(head):
        return edge_plan(file, head, options)
    if len(head.rows) == 1:
        _refuse_lone_row(head.rows[0])
        return edge_plan(file, head, options)
    if narrow and len(head.rows) > 12 and not _may_be_incidence(head):
        return edge_plan(file, head, options)
    if _is_ragged(head):
        return edge_plan(file, head, options)
    if not (frame := find_matrix_layout(head, parsing)):
        _refuse_spoilt(head)
        return edge_plan(file, head, options)
    return _matrix_or_edges(file, head, frame, options)


def plan_of_top(file: File, head: Head, options: ReadOptions) -> Plan | MatrixLayout:
    """The plan that the head alone gives, at no cost of reading more."""
    return plan_table(InMemoryFile(file.url, len(head.block), "", file.member, head.block), head, options)


def _names_ends_in_comment(head: Head) -> bool:
    return bool(head.comments) and head.width <= 40 and bool(commented_header(head))


def _refuse_lone_row(row: list[str]) -> None:
    if not named_endpoint_columns(row) and (len(row) > 4 or not row[0]):
        readings = triangle_interpretations(len(row)) if all(map(is_number, row)) else []
        raise AmbiguousLayoutError("has only one row, which looks like the top of a matrix.", [*readings, AS_EDGES])


def _is_ragged(head: Head) -> bool:
    """Whether rows have many lengths, and a node in every field. A matrix has zeros or gaps among its cells."""
    if len({len(row) for row in head.rows[1:]}) < 3:
        return False
    steps = {len(row) - len(above) for above, row in pairwise(head.rows[1:])}
    if steps in ({1}, {-1}) and len(head.rows) > 4:
        if (
            len(head.fields[1]) != len(head.fields[-1])
            and all(map(is_value, head.rows[2][1:]))
            and len(head.rows[0]) + min(steps) == len(head.rows[1])
        ):
            raise InputError(
                "each row has one field more or less than the last, as in a triangle. Fill it to a square."
            )
        return False
    return all(len(set(row)) >= len(row) - 1 and all(map(str.isdecimal, row)) for row in head.rows[1:])


def _may_be_incidence(head: Head) -> bool:
    """Whether a long, narrow table is all 0 and 1, or has numbers beside labels that never recur."""
    later = head.rows[6:]
    if head.width < 3 and not (head.width == 2 and len(head.rows[0]) > 2):
        return False
    if all(cell in ("0", "1") for row in later for cell in row):
        return True
    if head.plain or len({row[0] for row in later}) < len(later):
        return False
    return all(is_value(cell) or cell.lower() in CELL_MARKS for cell in later[0][1:])


def _matrix_or_edges(file: File, head: Head, frame: MatrixLayout, options: ReadOptions) -> Plan | MatrixLayout:
    labels, firsts = frame.column_labels or [], [row[0] for row in frame.body]
    if frame.row_labels == 2 or (frame.row_labels and set(firsts) <= set(labels)):
        return frame
    header = [frame.corner] * frame.row_labels + labels if labels else []
    if (named_endpoint_columns(header) and not frame.rows == frame.width > 12) or _names_two_things(header, frame):
        return edge_plan(file, head, options)
    two_mode = options.parsing.two_mode or (
        frame.has_own_row_labels(firsts) and not frame.corner and not is_time_series(frame, firsts)
    )
    if frame.rows == frame.width <= 4 and not two_mode:
        return frame if _is_small_matrix(frame) else edge_plan(file, head, options)
    tall = frame.rows is not None or head.rows_from(0) > frame.width + 8
    if frame.width > 4 and (not tall or frame.rows == frame.width):
        return frame
    return _rectangle(file, head, frame, options)


def _names_two_things(header: list[str], frame: MatrixLayout) -> bool:
    """As `user, item, rating, time` does, and `plant, bee 1, bee 2` does not."""
    things = entity_columns(header)
    if len(things) != 2 or frame.rows == frame.width:
        return False
    return not frame.row_labels or len({row[0] for row in frame.body}) < len(frame.body) or frame.width < 5


def _rectangle(file: File, head: Head, frame: MatrixLayout, options: ReadOptions) -> Plan | MatrixLayout:
    """A table of numbers that is not square. It is edges if it is narrow, or if two columns plainly are the ends."""
    labels, firsts = frame.column_labels or [], [row[0] for row in frame.body]
    cells = np.nan_to_num([parse_cells(row[frame.row_labels :], frame.width) for row in frame.body])
    binary = frame.width > 2 and np.isin(cells, (0, 1)).all()
    own_labels = frame.has_own_row_labels(firsts) and len(set(firsts)) >= 0.9 * len(firsts) and frame.width > 1
    described = 2 * sum(map(is_attribute, labels)) >= min(len(labels), 4) or bool(
        set(map(normalize_name, labels)) & set(WEIGHTS)
    )
    incidence = own_labels and not described and not is_time_series(frame, firsts)
    if frame.width <= 12 and not binary and (frame.width > 4 or incidence):
        with suppress(InputError):
            if (plan := edge_plan(file, head, options)).is_beyond_chance:
                return plan
    if options.parsing.two_mode and (frame.width > 4 or binary or incidence):
        return frame
    # Fractions in every cell are measurements of the rows, sooner than ties between all rows and all columns.
    if incidence and cells.all() and (cells % 1).any() and frame.width > 2:
        cause = "has a row of measurements for each label, so it seems to be no graph but a table of nodes."
        raise SideTableError(cause, [AS_TWO_MODE, *triangle_interpretations(frame.width)])
    if incidence and not any(ends.certain for ends in endpoint_column_pairs(labels)):
        sparse = (cells == 0).mean() >= 0.1
        if (
            not frame.corner
            or sparse
            or (frame.width > 4 and ENTITY.fullmatch(normalize_name(frame.corner)))
            or frame.width > 12
        ):
            return frame
    if frame.width + frame.row_labels <= 4 and not binary:
        plan = edge_plan(file, head, options)
        if options.parsing.two_mode and frame.width > 2 and not labels and (cells[:, :2] == 0).all(axis=1).sum() > 1:
            raise AmbiguousLayoutError("could be a narrow matrix, or a list of edges.", [AS_TWO_MODE, AS_EDGES])
        return plan
    if frame.width <= 4 and not binary and (not frame.row_labels or len(set(firsts)) < len(firsts)):
        return edge_plan(file, head, options)
    # A lower triangle may leave its last column empty, which only the whole file shows.
    if frame.rows == frame.width + 1 and not labels:
        return frame
    raise not_square_error(frame, f"more than {frame.width}" if frame.rows is None else str(frame.rows))


def _is_small_matrix(frame: MatrixLayout) -> bool:
    """Whether a square table of up to four columns is a matrix. Refuses one that could as well be edges."""
    body = frame.body
    if min(map(len, body)) < frame.width or set(map(normalize_name, frame.column_labels or [])) & set(WEIGHTS):
        return False
    frame.rivals.append(AS_EDGES)
    cells = np.nan_to_num([parse_cells(row[frame.row_labels :], frame.width) for row in body])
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
    cause = f"a {frame.width} x {frame.width} table of numbers could be a matrix or a weighted edge list."
    raise AmbiguousLayoutError(cause, [AS_MATRIX, AS_EDGES])


def _refuse_text_beside_matrix(head: Head, worded: list[int]) -> None:
    """Rows that are labelled by the names of the columns are a matrix's, whatever else stands beside them."""
    titles, body = set(head.rows[0]), head.rows[1:]
    if len(body) < 5 or head.width - len(worded) < 5:
        return
    for i in [0, *worded]:
        labels = {row[i] for row in body if i < len(row)}
        if len(labels) == len(body) and labels <= titles and not any(map(is_number, labels)):
            raise InputError(
                f"the table looks like a matrix, but column {worded[0] + 1} holds text. Keep the rows' labels in the "
                "first column, and delete any other column of text."
            )


def _refuse_spoilt(head: Head) -> None:
    """A wide table of numbers with a little text in it is a matrix with a fault, sooner than an edge list."""
    if head.width < 5 or len(head.rows) < 4 or any(map(named_endpoint_columns, head.rows[:6])):
        return
    body = list(zip(head.lines, head.rows, strict=True))[1:]
    text = [(line, i, cell) for line, row in body for i, cell in enumerate(row) if i and not is_value(cell)]
    # Text in the corner alone, with no labels beside or below it.
    if not text and all(map(is_value, head.rows[0][1:] + [row[0] for _, row in body])):
        text = [(head.lines[0], 0, cell) for cell in head.rows[0][:1] if not is_value(cell)]
    columns = Counter(i for _, i, cell in text if not CELL_ERROR.match(cell))
    # A column that is mostly text holds names or notes, and is no fault.
    if worded := [i for i, count in columns.items() if 2 * count > len(body)]:
        _refuse_text_beside_matrix(head, worded)
        return
    near_square = not head.whole or head.rows_from(0) <= head.width + 6 or len(columns) > 1 or len(text) < 2
    if text and near_square and 3 * len(text) < sum(len(row) - 1 for _, row in body):
        line, _, cell = text[0]
        raise LineError(
            line.number,
            f"the table looks like a matrix, but has the text {cell[:40]!r}. Fix the cell. If its rows are edges, "
            "name their ends with --source-column and --target-column.",
        )
