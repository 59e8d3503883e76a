"""Tables that give graphs a label: known classes, or groups to compare."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from graphon_dask.errors import InputError, counted, some
from graphon_dask.options.reading import Limits
from graphon_dask.readers.formats.excel import sheets
from graphon_dask.readers.sources.files import LineError, describe, reading
from graphon_dask.readers.sources.streams import is_zip
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.layout import find_column, word
from graphon_dask.readers.tables.rows import CELL_ERROR, Head, split, trimmed

log = logging.getLogger("graphon_dask")

LABEL_COLUMNS = ("label", "labels", "truth", "class", "group", "cluster", "graphon")
ID_COLUMNS = re.compile(r"(graph|file|network|subject|participant|sample)?(name|id)?")


def id_forms(name: str) -> list[str]:
    """The ids that may stand for a graph: its name or last part, whole or up to any separator."""
    forms = []
    for text in dict.fromkeys([name, name.rpartition("/")[2]]):
        forms += [text, *(text[: mark.start()] for mark in re.finditer(r"(?<=.)[\W_]", text))]
    return forms


@dataclass(frozen=True)
class LabelTable:
    """A table's rows with their line numbers, read before the graphs so that a bad table fails early."""

    path: str
    rows: list[tuple[int, list[str]]]
    by: str | None

    def labels(self, names: Sequence[str]) -> list[str | None]:
        """Each graph's label, or None for a graph that the table leaves out."""
        with reading(self.path):
            labels = self._in_order(names) if max(len(row) for _, row in self.rows) == 1 else self._by_name(names)
            missing = [name for name, label in zip(names, labels, strict=True) if label is None]
            if len(missing) == len(names):
                raise InputError("its column of labels is empty. Name another with --by.")
        if missing:
            log.warning(
                "%s has no label for %s, left out: %s.", self.path, counted(len(missing), "graph"), some(missing)
            )
        return labels

    def _in_order(self, names: Sequence[str]) -> list[str | None]:
        """A lone column, as in a TU collection, labels the graphs in order."""
        rows = self.rows[1:] if word(self.rows[0][1][0]) in LABEL_COLUMNS else self.rows
        if len(rows) != len(names):
            raise InputError(
                f"has one column of {len(rows):,} labels for {counted(len(names), 'graph')}. "
                "Give a table with a column of graph names and a column of labels."
            )
        log.warning("%s has no names, so its labels are taken in the order of the store.", self.path)
        return [_label(row[0]) for _, row in rows]

    def _by_name(self, names: Sequence[str]) -> list[str | None]:
        matcher = _Matcher(names)
        width = max(len(row) for _, row in self.rows)
        rows = [(line, row + [""] * (width - len(row))) for line, row in self.rows]
        hits = [len({tuple(matcher.find(row[i])) for _, row in rows} - {()}) for i in range(width)]
        if not max(hits):
            raise InputError(f"no column names any graph. Give a column of names such as {some(names[:3])}.")
        key = hits.index(max(hits))
        first = next(i for i, (_, row) in enumerate(rows) if matcher.find(row[key]))
        tops = [i for i in range(first) if rows[i][1][key] and sum(map(bool, rows[i][1])) > 1]
        top = next((i for i in tops if ID_COLUMNS.fullmatch(word(rows[i][1][key]))), tops[0] if tops else -1)
        column = self._label_column(rows[top][1] if top >= 0 else [], key, width)
        labels: list[str | None] = [None] * len(names)
        unmatched, claimed = [], set()
        for line, row in rows[top + 1 :]:
            graphs = matcher.find(row[key])
            if len(graphs) > 1:
                found = some(names[graph] for graph in graphs)
                raise LineError(line, f"{row[key]!r} is ambiguous: it begins {found}. Give each graph's full name.")
            if not graphs:
                unmatched.append(row[key])
                continue
            label = _label(row[column])
            if graphs[0] in claimed and labels[graphs[0]] != label:
                raise LineError(line, f"{names[graphs[0]]!r} already has another label. Keep one row for it.")
            claimed.add(graphs[0])
            labels[graphs[0]] = label
        if unmatched:
            log.warning("%s: no graph matches %s: %s.", self.path, counted(len(unmatched), "row"), some(unmatched))
        return labels

    def _label_column(self, header: list[str], key: int, width: int) -> int:
        if self.by:
            return find_column(self.by, header, width)
        others = [i for i in range(width) if i != key and (not header or header[i])] or [1 - min(key, 1)]
        column = next((i for i in others if header and word(header[i]) in LABEL_COLUMNS), others[0])
        if len(others) > 1:
            name = header[column] if header else column + 1
            log.warning("%s: labels taken from column %r; --by chooses another.", self.path, name)
        return column


def _label(field: str) -> str | None:
    return None if field.lower() in ("", "n/a", "na", "nan") or CELL_ERROR.fullmatch(field) else field


class _Matcher:
    def __init__(self, names: Sequence[str]) -> None:
        self.exact = {name: [i] for i, name in enumerate(names)}
        self.whole: dict[str, list[int]] = defaultdict(list)
        self.partial: dict[str, list[int]] = defaultdict(list)
        for i, name in enumerate(names):
            self.whole[name.rpartition("/")[2]].append(i)
            for form in set(id_forms(name)):
                self.partial[form].append(i)

    def find(self, value: str) -> list[int]:
        """The graphs that an id may mean. It may be a file's name, or carry the ' that guards a formula."""
        bare = os.path.splitext(value)[0]
        spellings = [value, value.removeprefix("'")]
        if not value.replace(".", "", 1).isdecimal() or value.endswith(".0"):
            spellings += [bare, os.path.splitext(bare)[0] if value.endswith((".gz", ".bz2", ".xz", ".zst")) else bare]
        for table, tried in ((self.exact, spellings), (self.whole, spellings), (self.partial, spellings[:2])):
            for spelling in tried:
                if spelling in table:
                    return table[spelling]
        return []


def read_label_table(path: str, by: str | None) -> LabelTable:
    with reading(path):
        file, limits, delimiter = describe(path), Limits(), None
        if is_zip(file, limits):
            file, delimiter = next(iter(sheets(file, limits).values())), "tab"
        text = b"".join(text_blocks(file, limits))
        delimiter = Head(text, delimiter).delimiter
        lines = enumerate(decode(text).split("\n"), 1)
        rows = [(n, trimmed(split(line, delimiter))) for n, line in lines if not re.match(r"[#%]\s|sep=.$", line)]
        if not (rows := [(n, row) for n, row in rows if row]):
            raise InputError("is empty. Give a table with a column of graph names and a column of labels.")
    return LabelTable(path, rows, by)
