"""Tables that give graphs a label: known classes, groups to compare, and covariates."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Any

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.headers import find_column, word
from graphon_dask.options.reading import Limits, Parsing
from graphon_dask.readers.formats.excel import sheets
from graphon_dask.readers.label_ids import Matcher, choose_id_column, counts_rows, folded, id_forms
from graphon_dask.readers.sources.files import LineError, errors_located_at, stat_file
from graphon_dask.readers.sources.streams import is_zip
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.rows import CELL_ERROR, split, trimmed

__all__ = ["FOLDERS", "LabelTable", "MatchedTable", "id_forms", "read_label_table"]

log = logging.getLogger("graphon_dask")

FOLDERS = "folders"
LABEL_COLUMNS = ("label", "labels", "truth", "class", "group", "cluster", "graphon")
ID_COLUMNS = re.compile(r"(graph|file|network|subject|participant|sample)?(name|id)?")
NEEDED = "Give a table with a column of graph names and a column of labels."

Row = tuple[int, list[str]]
Values = list[str | None]


@dataclass(frozen=True)
class MatchedTable:
    """A table's columns, less that of ids, each with a value or None for every graph.

    `subjects` has the id of the row that each graph took its values from; graphs may share one.
    """

    place: str
    names: Sequence[str]
    columns: dict[str, Values]
    label_column: str
    subjects: Values
    # Every column of the table in order, and the fault in each whose rows disagree about a graph.
    titles: list[str] = field(default_factory=list)
    conflicts: dict[str, InputError] = field(default_factory=dict)
    notice: str = ""

    def title(self, wanted: str) -> str:
        """The table's own name for the column that a user names or numbers."""
        with errors_located_at(self.place):
            titles = self.titles or list(self.columns)
            return titles[find_column(str(wanted), titles, len(titles))]

    def column(self, wanted: str) -> Values:
        """The values of the column that a user names or numbers."""
        title = self.title(wanted)
        with errors_located_at(self.place):
            if title in self.conflicts:
                raise self.conflicts[title]
        values = self.columns.get(title, self.subjects)
        for spellings in _near_duplicates(values):
            log.warning(
                "%s: %s differ only in case, spacing, Unicode form or a final full stop, and count as different "
                "labels. Spell them alike if they are one.",
                self.place,
                ", ".join(map(ascii, spellings)),
            )
        return values

    @cached_property
    def labels(self) -> Values:
        """Each graph's label, or None for a graph that the table leaves out."""
        labels = self.column(self.label_column)
        missing = [name for name, label in zip(self.names, labels, strict=True) if label is None]
        if len(missing) == len(labels):
            raise InputError(f"{self.place}: its column of labels is empty. Name another with --by.")
        if self.notice:
            log.warning("%s: %s", self.place, self.notice)
        if missing:
            count = pluralize(len(missing), "graph")
            log.warning("%s has no label for %s, left out: %s.", self.place, count, abbreviate(missing))
        return labels


def _near_duplicates(values: Values) -> list[list[str]]:
    spellings = defaultdict(list)
    for value in dict.fromkeys(filter(None, values)):
        spellings[folded(value).removesuffix(".")].append(value)
    return [alike for alike in spellings.values() if len(alike) > 1]


@dataclass(frozen=True)
class LabelTable:
    """A table's rows with their line numbers, read before the graphs so that a bad table fails early.

    A table from memory has a `header`; a file's is found among its rows. With no rows, folders are the labels.
    """

    path: str
    rows: list[Row]
    by: str | None = None
    id_column: str | None = None
    header: list[str] | None = None

    def labels(self, names: Sequence[str]) -> Values:
        return self.matched(names).labels

    def matched(self, names: Sequence[str]) -> MatchedTable:
        with errors_located_at(self.path):
            if not self.rows:
                return _folders(names)
            width = max(len(row) for _, row in self.rows)
            rows = [(line, row + [""] * (width - len(row))) for line, row in self.rows]
            matcher = Matcher(names)
            key = self._key(rows, matcher) if width > 1 else None
            if key is not None:
                return self._by_name(rows, key, matcher, names)
            if width > 1 and (self.header is None or len(rows) != len(names)):
                if not any(names):
                    raise InputError(
                        f"has {pluralize(len(rows), 'row')} for {pluralize(len(names), 'graph')}. Match them."
                    )
                raise InputError(f"no column names any graph. Give a column of names such as {abbreviate(names[:3])}.")
            return self._in_order(rows, names)

    def _key(self, rows: list[Row], matcher: Matcher) -> int | None:
        columns = [list(column) for column in zip(*(row for _, row in rows), strict=True)]
        headers = [self.header] if self.header else [row for _, row in rows[:6] if sum(map(bool, row)) > 1]
        if not self.id_column:
            headed = headers and not any(map(matcher.find, headers[0]))
            return choose_id_column(columns, _titles(headers[0] if headed else [], len(columns)), matcher)
        header = next((row for row in headers if word(self.id_column) in map(word, row)), headers[0] if headers else [])
        if self.id_column.isdecimal() and not self.header:
            header = []
        key = find_column(self.id_column, header, len(columns))
        if not any(map(matcher.find, columns[key])):
            raise InputError(f"the column {self.id_column!r} names no graph. Give another with --id-column.")
        return key

    def _in_order(self, rows: list[Row], names: Sequence[str]) -> MatchedTable:
        """A lone column, as in a TU collection, labels the graphs in order."""
        header = self.header or []
        if not header and word(rows[0][1][0]) in (*LABEL_COLUMNS, word(self.by or "label")):
            header, rows = rows[0][1], rows[1:]
        if len(rows) != len(names):
            raise InputError(f"has one column of {len(rows):,} labels for {pluralize(len(names), 'graph')}. {NEEDED}")
        if self.header is None:
            log.warning("%s has no names, so its labels are taken in the order of the store.", self.path)
        elif len(header) > 1 and any(names):
            log.warning("No column of %s names a graph, so its rows are taken in the order of the graphs.", self.path)
        titles = _titles(header, len(rows[0][1]))
        columns = {title: [_label(row[i]) for _, row in rows] for i, title in enumerate(titles)}
        chosen, notice = self._label_column(header, None, rows) if len(titles) > 1 else (0, "")
        subjects: Values = [str(line) for line, _ in rows]
        return MatchedTable(self.path, names, columns, titles[chosen], subjects, titles, notice=notice)

    def _by_name(self, rows: list[Row], key: int, matcher: Matcher, names: Sequence[str]) -> MatchedTable:
        header, rows = (self.header, rows) if self.header else _split_header(rows, key, matcher)
        titles = _titles(header, len(rows[0][1]))
        row_of: list[list[str] | None] = [None] * len(names)
        conflicts: dict[str, InputError] = {}
        unmatched, shared, unclear = [], [], []
        for line, row in rows:
            graphs = matcher.find(row[key])
            if not graphs:
                unmatched.append(row[key])
            elif len(graphs) > 1:
                shared.append(f"{row[key]!r} labels {abbreviate((names[graph] for graph in graphs), 3)}")
            for graph in graphs:
                earlier = row_of[graph] = row_of[graph] or row
                for i in range(len(row)) if earlier is not row else ():
                    if i != key and _label(earlier[i]) != _label(row[i]):
                        cause = f"{names[graph]!r} already has another label. Keep one row for it."
                        conflicts.setdefault(titles[i], LineError(line, cause))
                        unclear.append((titles[i], graph))
        columns = {t: [_label(row[i]) if row else None for row in row_of] for i, t in enumerate(titles) if i != key}
        for title, graph in unclear:
            columns[title][graph] = None
        if unmatched:
            log.warning(
                "%s: no graph matches %s: %s.", self.path, pluralize(len(unmatched), "row"), abbreviate(unmatched)
            )
        if shared:
            count = pluralize(len(shared), "row")
            log.warning("%s has %s for several graphs, as of one subject: %s.", self.path, count, shared[0])
        ids = [row[key] for _, row in rows]
        if len(titles) > 2 and not self.id_column and counts_rows(ids):
            log.warning("%s: graphs matched by column %r; --id-column chooses another.", self.path, titles[key])
        chosen, notice = self._label_column(header, key, rows)
        subjects = [row[key] if row else None for row in row_of]
        return MatchedTable(self.path, names, columns, titles[chosen], subjects, titles, conflicts, notice)

    def _label_column(self, header: list[str], key: int | None, rows: list[Row]) -> tuple[int, str]:
        """The column of labels, and what to say of it if it was one choice among several."""
        width = len(rows[0][1])
        if self.by:
            return find_column(self.by, header, width), ""
        others = [i for i in range(width) if i != key and (not header or header[i])] or [0 if key else 1]
        named = [i for i in others if header and word(header[i]) in LABEL_COLUMNS]
        # A column with another value in every row, such as row numbers, groups nothing.
        repeating = [i for i in others if len({row[i] for _, row in rows}) < len(rows)]
        column = (named or repeating or others)[0]
        name = header[column] if header else column + 1
        return column, f"labels taken from column {name!r}; --by chooses another." if len(others) > 1 else ""


def _split_header(rows: list[Row], key: int, matcher: Matcher) -> tuple[list[str], list[Row]]:
    first = next(i for i, (_, row) in enumerate(rows) if matcher.find(row[key]))
    tops = [i for i in range(first) if any(rows[i][1][:key] + rows[i][1][key + 1 :])]
    # A title fills one cell. So does the header of an unnamed index and one column, but not the first.
    tops = [i for i in tops if sum(map(bool, rows[i][1])) > 1 or not rows[i][1][0]]
    named = [i for i in tops if rows[i][1][key]]
    top = next((i for i in named if ID_COLUMNS.fullmatch(word(rows[i][1][key]))), (named or tops or [-1])[0])
    if top < 0:
        return [], rows
    header, body = rows[top][1], rows[top + 1 :]
    # R writes no name above its row names.
    if not header[-1] and all(header[:-1]) and all(row[-1] for _, row in body) and len(header) > 2:
        shifted = key == 0 and not ID_COLUMNS.fullmatch(word(header[0]))
        if shifted or (key > 0 and all(row[0].isdecimal() for _, row in body)):
            header = ["", *header[:-1]]
    return header, body


def _titles(header: list[str], width: int) -> list[str]:
    """A different name for each column: its own, or else its number."""
    titles: list[str] = []
    for i in range(width):
        title = header[i] if i < len(header) and header[i] else str(i + 1)
        while title in titles:
            title += f" ({i + 1})"
        titles.append(title)
    return titles


def _label(field: str) -> str | None:
    return None if field.lower() in ("", "n/a", "na", "nan") or CELL_ERROR.fullmatch(field) else field


def _folders(names: Sequence[str]) -> MatchedTable:
    """Each graph's top folder, below any that holds them all."""
    paths = [name.split("/")[:-1] for name in names]
    depth = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, zip(*paths, strict=False)))
    labels: Values = [path[depth] if len(path) > depth else None for path in paths]
    if not any(labels):
        raise InputError(
            f"the graphs, such as {abbreviate(names[:3])}, do not lie in different folders. Give the folder that holds a "
            "folder for each label as INPUT, or give a table of labels."
        )
    return MatchedTable(FOLDERS, names, {"folder": labels}, "folder", list(names))


def read_label_table(given: Any, by: str | None = None, id_column: str | None = None) -> LabelTable:
    """From a file, the word "folders", a DataFrame or Series, a dict by name, or a sequence in the graphs' order."""
    by, id_column = (None if name is None else str(name) for name in (by, id_column))
    if not isinstance(given, str | os.PathLike):
        header, columns = _columns_in_memory(given)
        rows = [(n, [_cell(value) for value in row]) for n, row in enumerate(zip(*columns, strict=True), 1)]
        if not rows:
            raise InputError(f"the table of labels is empty. {NEEDED}")
        return LabelTable("the table of labels", rows, by, id_column, header)
    path = os.fspath(given)
    if path == FOLDERS and not os.path.isfile(path):
        return LabelTable(FOLDERS, [])
    with errors_located_at(path):
        return LabelTable(path, _rows_of_file(path), by, id_column)


def _rows_of_file(path: str) -> list[Row]:
    file, limits, delimiter = stat_file(path), Limits(), None
    if is_zip(file, limits):
        file, delimiter = next(iter(sheets(file, limits).values())), "tab"
    head = Head(b"".join(text_blocks(file, limits)), Parsing(delimiter=delimiter, hash_names=True))
    rows, number = [], 1
    for line in decode(head.block).split("\n"):
        if not re.match(r'[#%]\s|"?sep=."?$', line):
            rows.append((number, trimmed(split(line.replace("\v", " "), head.delimiter))))
        number += 1 + line.count("\v")
    if not (rows := [(n, row) for n, row in rows if row]):
        raise InputError(f"is empty. {NEEDED}")
    return rows


def _columns_in_memory(given: Any) -> tuple[list[str], list[list[Any]]]:
    if isinstance(given, Mapping):
        if any(isinstance(value, list | tuple) or getattr(value, "ndim", 0) for value in given.values()):
            raise InputError("a dict of labels maps each graph's name to one label. For columns, pass a DataFrame.")
        return ["name", "label"], [list(given), list(given.values())]
    if hasattr(given, "to_frame"):
        given = given.to_frame("label" if given.name is None else given.name)
    if hasattr(given, "iloc"):
        frame = given.astype(object).where(given.notna(), None)
        header, columns = [str(name) for name in frame.columns], [column.tolist() for _, column in frame.items()]
        # An index that only counts the rows names nothing.
        if frame.index.name is not None or frame.index.tolist() != list(range(len(frame))):
            for level, name in enumerate(frame.index.names):
                header.append("" if name is None else str(name))
                columns.append(frame.index.get_level_values(level).tolist())
        return header, columns
    if not (isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1):
        raise InputError(
            f"expected labels as a path, DataFrame, Series, dict or list, but got {type(given).__name__}. {NEEDED}"
        )
    return ["label"], [list(given)]


def _cell(value: Any) -> str:
    # One missing value turns a column of whole numbers into floats.
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()
