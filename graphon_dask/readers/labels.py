"""Match the rows of a table of labels (known classes, groups to compare, covariates) to graphs."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.headers import find_column, normalize_name
from graphon_dask.options.declaration import InMemoryTable
from graphon_dask.readers.label_ids import IdMatcher, choose_id_column, id_forms, is_row_numbers
from graphon_dask.readers.label_rows import CURE, NumberedRow, rows_of_file, rows_of_object
from graphon_dask.readers.matched_table import MatchedTable, Values
from graphon_dask.readers.sources.files import LineError, errors_located_at
from graphon_dask.readers.tables.rows import CELL_ERROR

__all__ = ["FOLDERS", "LabelTable", "MatchedTable", "id_forms", "read_label_table"]

log = logging.getLogger("graphon_dask")

# In place of a path, this word makes each graph's folder its label.
FOLDERS = "folders"
LABEL_COLUMNS = ("label", "labels", "truth", "class", "group", "cluster", "graphon")
ID_COLUMNS = re.compile(r"(graph|file|network|subject|participant|sample)?(name|id)?")
# The header that holds the --id-column is looked for in so many rows, since titles may come before it.
MAX_HEADER_ROWS = 6


class _Row(NamedTuple):
    """A row that is padded to the width of its table."""

    line: int
    cells: list[str]

    @property
    def n_filled(self) -> int:
        return sum(1 for cell in self.cells if cell)


@dataclass(frozen=True)
class LabelTable:
    """A table of labels that is not yet matched to graphs. It is read before them, so that a bad table fails early.

    A table from memory has a `header`. A file's header is among its `rows`. With no rows, folders are the labels.
    """

    path: str
    rows: list[NumberedRow]
    by: str | None = None
    id_column: str | None = None
    header: list[str] | None = None

    def labels(self, names: Sequence[str]) -> Values:
        """The label of each named graph, or None for a graph that the table leaves out."""
        return self.match(names).labels

    def match(self, names: Sequence[str]) -> MatchedTable:
        """Match the rows to the named graphs: by a column of ids if there is one, and otherwise in order."""
        with errors_located_at(self.path):
            if not self.rows:
                return _labels_from_folders(names)
            width = max(len(cells) for _, cells in self.rows)
            rows = [_Row(line, cells + [""] * (width - len(cells))) for line, cells in self.rows]
            if width == 1:
                return self._match_in_order(rows, names)

            matcher = IdMatcher(names)
            id_index = self._find_id_column(rows, matcher)
            if id_index is not None:
                return self._match_by_id(rows, id_index, matcher, names)
            if self.header is not None and len(rows) == len(names):
                return self._match_in_order(rows, names)
            if not any(names):
                raise InputError(f"has {pluralize(len(rows), 'row')} for {pluralize(len(names), 'graph')}. Match them.")
            raise InputError(f"no column names any graph. Give a column of names such as {abbreviate(names[:3])}.")

    def _find_id_column(self, rows: list[_Row], matcher: IdMatcher) -> int | None:
        """The index of the column of ids: the one that the user asked for, or else the one that names most graphs."""
        columns = [list(column) for column in zip(*(row.cells for row in rows), strict=True)]
        if self.header:
            possible_headers = [self.header]
        else:
            possible_headers = [row.cells for row in rows[:MAX_HEADER_ROWS] if row.n_filled > 1]
        header = possible_headers[0] if possible_headers else []

        if not self.id_column:
            # A row that names a graph is data.
            if any(map(matcher.find, header)):
                header = []
            return choose_id_column(columns, _unique_titles(header, len(columns)), matcher)

        if self.id_column.isdecimal() and not self.header:
            header = []
        else:
            header = next(
                (cells for cells in possible_headers if normalize_name(self.id_column) in map(normalize_name, cells)),
                header,
            )
        id_index = find_column(self.id_column, header, len(columns))
        if not any(map(matcher.find, columns[id_index])):
            raise InputError(f"the column {self.id_column!r} names no graph. Give another with --id-column.")
        return id_index

    def _match_in_order(self, rows: list[_Row], names: Sequence[str]) -> MatchedTable:
        """Give the first row to the first graph, and so on, as for the single column of a TU collection."""
        header = self.header or []
        if not header and normalize_name(rows[0].cells[0]) in (*LABEL_COLUMNS, normalize_name(self.by or "label")):
            header = rows[0].cells
            rows = rows[1:]
        if len(rows) != len(names):
            raise InputError(f"has one column of {len(rows):,} labels for {pluralize(len(names), 'graph')}. {CURE}")
        if self.header is None:
            log.warning("%s has no names, so its labels are taken in the order of the store.", self.path)
        elif len(header) > 1 and any(names):
            log.warning("No column of %s names a graph, so its rows are taken in the order of the graphs.", self.path)

        titles = _unique_titles(header, len(rows[0].cells))
        columns = {title: [_label_or_none(row.cells[i]) for row in rows] for i, title in enumerate(titles)}
        label_index = 0
        notice = ""
        if len(titles) > 1:
            label_index, notice = self._choose_label_column(header, None, rows)
        subjects: Values = [str(row.line) for row in rows]
        return MatchedTable(self.path, names, columns, titles[label_index], subjects, titles, notice=notice)

    def _match_by_id(self, rows: list[_Row], id_index: int, matcher: IdMatcher, names: Sequence[str]) -> MatchedTable:
        """Give each graph the first row whose id names it. Where a later row disagrees, the graph gets None."""
        header = self.header
        if not header:
            header, rows = _split_header(rows, id_index, matcher)
        titles = _unique_titles(header, len(rows[0].cells))
        value_columns = [(i, title) for i, title in enumerate(titles) if i != id_index]
        ids = [row.cells[id_index] for row in rows]
        graphs_of_row = [matcher.find(row_id) for row_id in ids]

        columns: dict[str, Values] = {title: [None] * len(names) for _, title in value_columns}
        subjects: Values = [None] * len(names)
        conflicts: dict[str, InputError] = {}
        for row, graphs in zip(rows, graphs_of_row, strict=True):
            for graph in graphs:
                is_first_row = subjects[graph] is None
                if is_first_row:
                    subjects[graph] = row.cells[id_index]
                for i, title in value_columns:
                    value = _label_or_none(row.cells[i])
                    if is_first_row:
                        columns[title][graph] = value
                    elif value != columns[title][graph]:
                        columns[title][graph] = None
                        cause = f"{names[graph]!r} already has another label. Keep one row for it."
                        conflicts.setdefault(title, LineError(row.line, cause))

        self._warn_of_inexact_ids(ids, graphs_of_row, names)
        if len(titles) > 2 and not self.id_column and is_row_numbers(ids):
            log.warning("%s: graphs matched by column %r; --id-column chooses another.", self.path, titles[id_index])
        label_index, notice = self._choose_label_column(header, id_index, rows)
        return MatchedTable(self.path, names, columns, titles[label_index], subjects, titles, conflicts, notice)

    def _warn_of_inexact_ids(self, ids: list[str], graphs_of_row: list[list[int]], names: Sequence[str]) -> None:
        """Warn of the rows that name no graph, and of those that name several."""
        unmatched = []
        shared = []
        for row_id, graphs in zip(ids, graphs_of_row, strict=True):
            if not graphs:
                unmatched.append(row_id)
            elif len(graphs) > 1:
                shared.append(f"{row_id!r} labels {abbreviate((names[graph] for graph in graphs), 3)}")
        if unmatched:
            count = pluralize(len(unmatched), "row")
            log.warning("%s: no graph matches %s: %s.", self.path, count, abbreviate(unmatched))
        if shared:
            count = pluralize(len(shared), "row")
            log.warning("%s has %s for several graphs, as of one subject: %s.", self.path, count, shared[0])

    def _choose_label_column(self, header: list[str], id_index: int | None, rows: list[_Row]) -> tuple[int, str]:
        """The index of the column of labels, and a notice for the user if it was one choice among several."""
        width = len(rows[0].cells)
        if self.by:
            return find_column(self.by, header, width), ""
        candidates = [i for i in range(width) if i != id_index and (not header or header[i])]
        if not candidates:
            # No other column has a name.
            candidates = [0 if id_index else 1]
        named_as_labels = [i for i in candidates if header and normalize_name(header[i]) in LABEL_COLUMNS]
        # A column with another value in every row, such as row numbers, groups nothing.
        with_repeats = [i for i in candidates if len({row.cells[i] for row in rows}) < len(rows)]
        column = (named_as_labels or with_repeats or candidates)[0]
        if len(candidates) == 1:
            return column, ""
        name = header[column] if header else column + 1
        return column, f"labels taken from column {name!r}; --by chooses another."


def _split_header(rows: list[_Row], id_index: int, matcher: IdMatcher) -> tuple[list[str], list[_Row]]:
    """Split a file's rows into its header, which is empty if it has none, and the rows below that."""
    header_index = _find_header(rows, id_index, matcher)
    if header_index is None:
        return [], rows
    header = rows[header_index].cells
    body = rows[header_index + 1 :]
    if _lacks_row_name_title(header, body, id_index):
        header = ["", *header[:-1]]
    return header, body


def _find_header(rows: list[_Row], id_index: int, matcher: IdMatcher) -> int | None:
    """The index of the header, which lies above the first row that names a graph, or None."""
    first_match = next(i for i, row in enumerate(rows) if matcher.find(row.cells[id_index]))
    candidates = []
    for i, row in enumerate(rows[:first_match]):
        fills_other_column = any(row.cells[:id_index] + row.cells[id_index + 1 :])
        # A title fills only the first cell. The header of an unnamed index and one column fills only another.
        is_title = row.n_filled == 1 and row.cells[0] != ""
        if fills_other_column and not is_title:
            candidates.append(i)
    if not candidates:
        return None
    with_id_title = [i for i in candidates if rows[i].cells[id_index]]
    with_usual_id_title = [i for i in with_id_title if ID_COLUMNS.fullmatch(normalize_name(rows[i].cells[id_index]))]
    return (with_usual_id_title or with_id_title or candidates)[0]


def _lacks_row_name_title(header: list[str], body: list[_Row], id_index: int) -> bool:
    """Whether the header belongs one column to the right, because R writes no title above its row names."""
    is_one_short = len(header) > 2 and not header[-1] and all(header[:-1]) and all(row.cells[-1] for row in body)
    if not is_one_short:
        return False
    if id_index == 0:
        return not ID_COLUMNS.fullmatch(normalize_name(header[0]))
    return all(row.cells[0].isdecimal() for row in body)


def _unique_titles(header: list[str], width: int) -> list[str]:
    """A different title for each column: its name in the header, or else its number."""
    titles: list[str] = []
    for i in range(width):
        title = header[i] if i < len(header) and header[i] else str(i + 1)
        while title in titles:
            title += f" ({i + 1})"
        titles.append(title)
    return titles


def _label_or_none(cell: str) -> str | None:
    """The cell's text, or None if it marks a missing value or is a spreadsheet's error."""
    if cell.lower() in ("", "n/a", "na", "nan") or CELL_ERROR.fullmatch(cell):
        return None
    return cell


def _labels_from_folders(names: Sequence[str]) -> MatchedTable:
    """Label each graph by its top folder, below any folders that hold all the graphs."""
    paths = [name.split("/")[:-1] for name in names]
    depth = 0
    for folders_at_depth in zip(*paths, strict=False):
        if len(set(folders_at_depth)) > 1:
            break
        depth += 1
    labels: Values = [path[depth] if len(path) > depth else None for path in paths]
    if not any(labels):
        raise InputError(
            f"the graphs, such as {abbreviate(names[:3])}, do not lie in different folders. Give the folder that "
            "holds a folder for each label as INPUT, or give a table of labels."
        )
    return MatchedTable(FOLDERS, names, {"folder": labels}, "folder", list(names))


def read_label_table(table: Any, by: str | None = None, id_column: str | None = None) -> LabelTable:
    """Read a table of labels.

    `table` is a path, the word "folders", a DataFrame or Series, a dict by graph name, or a sequence in the graphs'
    order. `by` and `id_column` name or number the column of labels and the column of ids.
    """
    if isinstance(table, InMemoryTable):
        table = table.content
    if by is not None:
        by = str(by)
    if id_column is not None:
        id_column = str(id_column)
    if not isinstance(table, str | os.PathLike):
        header, rows = rows_of_object(table)
        return LabelTable("the table of labels", rows, by, id_column, header)
    path = os.fspath(table)
    if path == FOLDERS and not os.path.isfile(path):
        return LabelTable(FOLDERS, [])
    with errors_located_at(path):
        return LabelTable(path, rows_of_file(path), by, id_column)
