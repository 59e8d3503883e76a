"""Match the rows of a table of labels to graphs."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.headers import find_column, normalize_name
from graphon_dask.options.declaration import InMemoryTable
from graphon_dask.readers.labels.cells import LABEL_TITLES, Cells
from graphon_dask.readers.labels.header import split_header
from graphon_dask.readers.labels.key_checks import checked_key
from graphon_dask.readers.labels.key_choice import inferred_key, requested_key
from graphon_dask.readers.labels.keys import Key
from graphon_dask.readers.labels.matched_table import MatchedTable, Values
from graphon_dask.readers.labels.name_fields import GraphNames
from graphon_dask.readers.labels.row_order import check_row_order
from graphon_dask.readers.labels.rows import cells_of_object, cells_of_path
from graphon_dask.readers.sources.files import LineError, errors_located_at
from graphon_dask.readers.tables.rows import CELL_ERROR

log = logging.getLogger("graphon_dask")

# In place of a path, this word makes each graph's folder its label.
FOLDERS = "folders"


@dataclass(frozen=True)
class LabelTable:
    """A table of labels that is not yet matched to graphs. It is read before them, so that a bad table fails early.

    With no `cells`, folders are the labels.
    """

    path: str
    cells: Cells | None
    by: str | None = None
    id_column: str | None = None
    # Whether the rows are known to be those of the graphs, in order.
    is_aligned: bool = False

    def labels(self, names: Sequence[str]) -> Values:
        """The label of each named graph, or None for a graph that the table leaves out."""
        return self.match(names).labels

    def match(self, names: Sequence[str]) -> MatchedTable:
        """Match the rows to the named graphs: by the columns of ids if there are any, and otherwise in order."""
        with errors_located_at(self.path):
            if self.cells is None:
                return _labels_from_folders(names)
            if self.is_aligned:
                return self._match_in_order(self.cells, names)
            graphs = GraphNames(names)
            cells = split_header(self.cells, graphs, self._named_titles())
            self._warn_of_long_rows(cells)
            key = self._find_key(cells, graphs)
            if key is None:
                check_row_order(cells, graphs, self.path)
                return self._match_in_order(cells, names)
            return self._match_by_key(checked_key(key, graphs, self.path, bool(self.id_column)), names)

    def _named_titles(self) -> list[str]:
        """The titles that the options name."""
        titles = self.id_column.split(",") if self.id_column else []
        return [*titles, self.by] if self.by else titles

    def _find_key(self, cells: Cells, graphs: GraphNames) -> Key | None:
        """The columns of ids: those that the user asked for, or else those that name the most graphs."""
        if cells.width == 1:
            return None
        if self.id_column:
            return requested_key(cells, graphs, _find_columns(self.id_column, cells))
        return inferred_key(cells, graphs)

    def _match_in_order(self, cells: Cells, names: Sequence[str]) -> MatchedTable:
        """Give the first row to the first graph, and so on, as for the single column of a TU collection."""
        titles = cells.titles
        columns = {title: list(map(_label_or_none, cells.columns[i])) for i, title in enumerate(titles)}
        label_index = 0
        notice = ""
        if len(titles) > 1:
            label_index, notice = self._choose_label_column(cells, cells.index_columns)
        subjects: Values = [str(row.line) for row in cells.rows]
        return MatchedTable(self.path, names, columns, titles[label_index], subjects, titles, notice=notice)

    def _match_by_key(self, key: Key, names: Sequence[str]) -> MatchedTable:
        """Give each graph the first row whose ids name it. Where a later row disagrees, the graph gets None."""
        cells = key.cells
        titles = cells.titles
        # Each column of a longer key, such as the subject or the session, is a variable too.
        value_columns = [(i, title) for i, title in enumerate(titles) if [i] != key.columns]
        ids = ["/".join(row_ids) for row_ids in key.ids]

        columns: dict[str, Values] = {title: [None] * len(names) for _, title in value_columns}
        subjects: Values = [None] * len(names)
        conflicts: dict[str, InputError] = {}
        for row, row_id, graphs in zip(cells.rows, ids, key.graphs_of_row, strict=True):
            for graph in sorted(graphs):
                is_first_row = subjects[graph] is None
                if is_first_row:
                    subjects[graph] = row_id
                for i, title in value_columns:
                    value = _label_or_none(row.cells[i])
                    if is_first_row:
                        columns[title][graph] = value
                    elif value != columns[title][graph]:
                        columns[title][graph] = None
                        conflicts.setdefault(title, _conflict_error(row.line, names[graph]))

        self._warn_of_inexact_ids(ids, key, names)
        label_index, notice = self._choose_label_column(cells, key.columns)
        return MatchedTable(self.path, names, columns, titles[label_index], subjects, titles, conflicts, notice)

    def _warn_of_long_rows(self, cells: Cells) -> None:
        """Warn of a row with more cells than the header, since its values may be under the wrong titles."""
        if not cells.header or cells.header[-1] or cells.index_columns:
            return
        if row := next((row for row in cells.rows if row.cells[-1]), None):
            log.warning(
                "%s, line %d: has more cells than the header. If a number has a decimal comma, quote it.",
                self.path,
                row.line,
            )

    def _warn_of_inexact_ids(self, ids: list[str], key: Key, names: Sequence[str]) -> None:
        """Warn of the rows that name no graph, and of those that name several."""
        unmatched = []
        shared = []
        for row_id, graphs in zip(ids, key.graphs_of_row, strict=True):
            if not graphs:
                unmatched.append(row_id)
            elif len(graphs) > 1:
                shared.append((row_id, graphs))
        if unmatched:
            count = pluralize(len(unmatched), "row")
            log.warning("%s: no graph matches %s: %s.", self.path, count, abbreviate(unmatched))
        if shared:
            count = pluralize(len(shared), "row")
            row_id, graphs = shared[0]
            example = f"{row_id!r} labels {abbreviate((names[graph] for graph in sorted(graphs)), 3)}"
            log.warning("%s has %s for several graphs, as of one subject: %s.", self.path, count, example)

    def _choose_label_column(self, cells: Cells, key_columns: Sequence[int]) -> tuple[int, str]:
        """The index of the column of labels, and a notice for the user if it was one choice among several."""
        header = cells.header or []
        if self.by:
            return find_column(self.by, header, cells.width), ""
        others = [i for i in range(cells.width) if i not in key_columns]
        candidates = [i for i in others if not header or header[i]] or others[:1]
        if len(key_columns) > 1:
            # A table may be no more than its key, as one of subjects and sessions is.
            candidates += [i for i in reversed(key_columns) if i not in cells.index_columns]
        if not candidates:
            raise InputError("has only ids. Add a column of labels, or name one with --by.")
        named_as_labels = [i for i in candidates if normalize_name(cells.heading(i)) in LABEL_TITLES]
        # A column with another value in every row, such as row numbers, groups nothing.
        with_repeats = [i for i in candidates if len(set(cells.columns[i])) < len(cells.rows)]
        column = (named_as_labels or with_repeats or candidates)[0]
        if len(candidates) == 1:
            return column, ""
        name = header[column] if header else column + 1
        return column, f"labels taken from column {name!r}; --by chooses another."


def _find_columns(wanted: str, cells: Cells) -> list[int]:
    """The indices of the columns that a user names or numbers, with commas between. A title may hold a comma."""
    header = cells.header or []
    titles = [wanted] if wanted in header else [title.strip() for title in wanted.split(",")]
    return list(dict.fromkeys(find_column(title, header, cells.width) for title in titles))


def _conflict_error(line: int, name: str) -> InputError:
    return LineError(
        line,
        f"{name!r} already has another label. Keep one row for it; or, if several columns together name a graph, "
        "give them as in --id-column subject,session.",
    )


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
    order. `by` names or numbers the column of labels, and `id_column` the columns of ids, with commas between.
    """
    if isinstance(table, InMemoryTable):
        table = table.content
    if by is not None:
        by = str(by)
    if id_column is not None:
        id_column = str(id_column)
    if not isinstance(table, str | os.PathLike):
        return LabelTable("the table of labels", cells_of_object(table), by, id_column)
    path = os.fspath(table)
    if path == FOLDERS and not os.path.isfile(path):
        return LabelTable(FOLDERS, None)
    with errors_located_at(path):
        return LabelTable(path, cells_of_path(path), by, id_column)
