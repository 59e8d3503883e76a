"""Find the header among the rows of a text table, so that none of its cells is taken for an id or a label."""

import re
from collections.abc import Collection
from dataclasses import replace

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import normalize_name
from graphon_dask.readers.labels.cells import CURE, ID_TITLE, LABEL_TITLES, Cells, Row, is_numeral
from graphon_dask.readers.labels.keys import ColumnMatch, Key, column_matches
from graphon_dask.readers.labels.name_fields import GraphNames

# Titles may come before the header, so the one with the columns that the user names is looked for in so many rows.
MAX_HEADER_ROWS = 6
# So many rows are enough to find the header by, if any of them names a graph.
SAMPLE_ROWS = 200


def split_header(cells: Cells, names: GraphNames, wanted: Collection[str]) -> Cells:
    """Take a table's header, which is empty if it has none, out of its rows, along with any titles above it.

    `wanted` are the titles that the user has named.
    """
    if cells.header is not None:
        return cells
    rows = cells.rows
    named = {normalize_name(title) for title in wanted if not title.isdecimal()}
    anchor = None
    if cells.width == 1:
        index = 0 if _heads_lone_column(cells.columns[0], named) else None
    else:
        anchor = _likeliest_ids(replace(cells, rows=rows[:SAMPLE_ROWS]), names) or _likeliest_ids(cells, names)
        index = _find_header(rows, anchor, names, named)
    if index is None:
        return replace(cells, header=[])

    header = rows[index].cells
    # Files that were joined end to end repeat their header.
    body = [row for row in rows[index + 1 :] if row.cells != header or _may_be_data(header)]
    if not body:
        raise InputError(f"has a header and no rows. {CURE}")
    if _lacks_row_name_title(header, body, anchor.column if anchor else 0):
        header = ["", *header[:-1]]
    return replace(cells, header=header, rows=body)


def _may_be_data(header: list[str]) -> bool:
    """Whether a row that equals this header could be one of data."""
    return len(header) == 1 or all(map(is_numeral, header))


def _heads_lone_column(column: list[str], named: set[str]) -> bool:
    """Whether the first cell of a lone column is its title: a usual or a named one, or a word above numbers."""
    first, *others = column
    if normalize_name(first) in (*LABEL_TITLES, *named):
        return True
    is_word = not is_numeral(first) and first.lower() not in ("na", "n/a", "nan") and not first.startswith("#")
    return is_word and bool(others) and all(map(is_numeral, others))


def _likeliest_ids(cells: Cells, names: GraphNames) -> ColumnMatch | None:
    """The reading of a column that names the most graphs below the first row, or None if there is none."""
    matches = column_matches(cells, names, range(cells.width))
    keys = [key for match in matches if any((key := Key(cells, (match,))).graphs_of_row[1:]) or len(cells.rows) == 1]
    if not keys:
        return None
    return max(keys, key=lambda key: (key.n_distinct, not key.may_be_chance)).parts[0]


def _find_header(rows: list[Row], anchor: ColumnMatch | None, names: GraphNames, named: set[str]) -> int | None:
    """The index of the header, or None. It lies above the first row whose id in `anchor` is meant for a graph."""
    # A title fills only the first cell. The header of an unnamed index and one column fills only another.
    top = next((i for i, row in enumerate(rows) if row.n_filled > 1 or not row.cells[0]), 0)
    for index, row in enumerate(rows[:MAX_HEADER_ROWS]):
        if row.n_filled > 1 and _has_titles(row, rows[index + 1 :], named):
            return index
    if _is_pandas_header(rows[top], rows[top + 1 :], anchor):
        return top
    if anchor is None:
        return None if _recurs(rows[top], rows[top + 1 :]) else top

    column = anchor.column
    first_data = next((i for i in range(len(rows)) if _is_data(rows, i, anchor, names)), len(rows))
    candidates = []
    for index, row in enumerate(rows[:first_data]):
        fills_other_column = any(row.cells[:column] + row.cells[column + 1 :])
        is_title = row.n_filled == 1 and row.cells[0] != ""
        if fills_other_column and not is_title:
            candidates.append(index)
    with_id_title = [i for i in candidates if rows[i].cells[column]]
    with_usual_title = [i for i in with_id_title if ID_TITLE.fullmatch(normalize_name(rows[i].cells[column]))]
    return next(iter(with_usual_title or with_id_title or candidates), None)


def _has_titles(row: Row, below: list[Row], named: set[str]) -> bool:
    """Whether a row has two titles that are usual or named, or all those that are named, and none of them recurs."""
    words = [normalize_name(cell) for cell in row.cells]
    known = {word for word in words if word and (word in named or word in LABEL_TITLES or ID_TITLE.fullmatch(word))}
    has_enough = len(known) > 1 or (bool(named) and named <= known)
    return has_enough and not _recurs(row, [other for other in below if other.cells != row.cells])


def _recurs(row: Row, below: list[Row]) -> bool:
    """Whether one of a row's cells is found again in its column, as labels are and titles are not."""
    return any(cell and cell == other.cells[i] for other in below for i, cell in enumerate(row.cells))


def _is_pandas_header(row: Row, below: list[Row], anchor: ColumnMatch | None) -> bool:
    """Whether a row is the 0, 1, 2, ... that pandas writes for columns with no names."""
    numbers = [str(number) for number in range(len(row.cells))]
    if row.cells == ["", *numbers[:-1]]:
        return True
    if row.cells != numbers:
        return False
    if anchor is None:
        return not all(other.cells[0].isdecimal() for other in below)
    # Otherwise it is the row of graph 0, with the label 1.
    return any(other.cells[anchor.column] == row.cells[anchor.column] for other in below)


def _is_data(rows: list[Row], index: int, anchor: ColumnMatch, names: GraphNames) -> bool:
    """Whether a row's id is meant for a graph, be that graph here or not.

    A title may match by chance, as 'subject' matches the start of 'subject_01'.
    """
    value = rows[index].cells[anchor.column]
    graphs = anchor.graphs_of_id.get(value)
    if names.matcher.is_name(value):
        return True
    others = {other: named for other, named in anchor.graphs_of_id.items() if other != value}
    if not graphs:
        return _has_digit(value) and _shape(value) in map(_shape, others)
    if not others:
        return True
    if len(graphs) == len(names):
        return False
    if _has_digit(value):
        return True
    overlaps = any(graphs & named for named in others.values())
    return not (overlaps or all(map(_has_digit, others)) or ID_TITLE.fullmatch(normalize_name(value)))


def _has_digit(text: str) -> bool:
    return any(char.isdigit() for char in text)


def _shape(text: str) -> str:
    """An id with 0 for each of its numbers."""
    return re.sub(r"\d+", "0", text)


def _lacks_row_name_title(header: list[str], body: list[Row], id_index: int) -> bool:
    """Whether the header belongs one column to the right, because R writes no title above its row names."""
    is_one_short = len(header) > 2 and not header[-1] and all(header[:-1]) and all(row.cells[-1] for row in body)
    if not is_one_short:
        return False
    if id_index == 0:
        return not ID_TITLE.fullmatch(normalize_name(header[0]))
    return all(row.cells[0].isdecimal() for row in body)
