"""Which column of a table names the graphs, and which graphs each id means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.readers.sources.files import COMPRESSED

WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(\.0+)?")


def id_forms(name: str) -> list[str]:
    """The ids that may stand for a graph: its name or last part, whole or up to any separator."""
    forms = []
    for text in dict.fromkeys([name, name.rpartition("/")[2]]):
        forms += [text, *(text[: mark.start()] for mark in re.finditer(r"(?<=.)[\W_]", text))]
    return forms


def folded(text: str) -> str:
    """Text less the differences that a reader does not see or mean: case, spacing and Unicode form."""
    visible = (char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char) != "Cf")
    return "".join("".join(visible).casefold().split())


def _loose(text: str) -> str:
    """Spreadsheets also drop the zeros before a number."""
    number = WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text.lower().replace(" ", "") if text.isascii() else folded(text)


class Matcher:
    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._last: dict[str, list[int]] = defaultdict(list)
        self._partial: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for i, name in enumerate(names):
            if not name:
                continue
            *folders, last = name.split("/")
            self._exact[name].append(i)
            self._last[last].append(i)
            for form in {*id_forms(name), *folders}:
                self._partial[form].append(i)
            for form in {_loose(name), _loose(last)}:
                self._loose[form].append(i)

    def find(self, value: str) -> list[int]:
        """The graphs that an id means. It may be a file's name, or carry the ' that guards a formula."""
        spellings = [value, value.removeprefix("'"), value.replace("\\", "/").removeprefix("./")]
        stems = []
        if not value.replace(".", "", 1).isdecimal() or value.endswith(".0"):
            stems.append(os.path.splitext(spellings[-1])[0])
            if value.endswith(COMPRESSED):
                stems.append(os.path.splitext(stems[0])[0])
        for table, tried in ((self._exact, spellings + stems), (self._last, spellings + stems)):
            for spelling in tried:
                if spelling in table:
                    return table[spelling]
        for spelling in spellings:
            if spelling in self._partial:
                return self._partial[spelling]
        alike = self._loose.get(_loose(value), [])
        # 'a1' must not stand for both 'A1' and 'a 1'.
        return alike if len({self._names[i].rpartition("/")[2] for i in alike}) == 1 else []


def choose_id_column(columns: list[list[str]], titles: list[str], matcher: Matcher) -> int | None:
    """The column that names the most graphs, or None if none names any. Refuses a close call."""
    matches = [[matcher.find(value) for value in column] for column in columns]
    hits = [len({(graphs[0], len(graphs)) for graphs in column if graphs}) for column in matches]
    if not max(hits, default=0):
        return None
    best = hits.index(max(hits))
    rivals = []
    for i, column in enumerate(matches):
        once_each = hits[i] >= 0.9 * sum(map(bool, column))
        # Row numbers name every graph from 1 up, so they beat the true ids by one mistyped or missing id.
        close = hits[i] == hits[best] or (2 * hits[i] > hits[best] and counts_rows(columns[best]))
        differs = any(ours and theirs and ours != theirs for ours, theirs in zip(column, matches[best], strict=True))
        if close and once_each and differs:
            rivals.append(i)
    if not rivals:
        return best
    tied = sorted([best, *rivals])
    flags = " or ".join(f"--id-column {i + 1}" for i in tied)
    raise InputError(
        f"the columns {abbreviate(titles[i] for i in tied)} could each hold the graphs' names, and would give them "
        f"different labels. Pass {flags}."
    )


def counts_rows(column: list[str]) -> bool:
    numbers = [int(value) for value in column if value.isdecimal() and len(value) < 19]
    return len(numbers) > 2 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
