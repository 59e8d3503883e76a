"""Which column of a table names the graphs, and which graphs each id means."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from graphon_dask.errors import InputError, abbreviate
from graphon_dask.readers.sources.files import COMPRESSED

# A column can be the ids only if this share of its matching rows name different graphs. A rule of thumb.
MIN_DISTINCT_SHARE = 0.9
WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(\.0+)?")


def id_forms(name: str) -> list[str]:
    """The ids that may stand for a graph: its name or the part after the last '/', whole or up to any separator."""
    forms = []
    for text in dict.fromkeys([name, _base_name(name)]):
        forms.append(text)
        forms += [text[: separator.start()] for separator in re.finditer(r"(?<=.)[\W_]", text)]
    return forms


def _base_name(name: str) -> str:
    return name.rpartition("/")[2]


def fold_text(text: str) -> str:
    """Remove the differences that a reader does not see or mean: case, spacing and Unicode form."""
    visible = (char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char) != "Cf")
    return "".join("".join(visible).casefold().split())


def _loose_form(text: str) -> str:
    """Fold an id as `fold_text` does. A whole number loses its leading zeros, as it does in a spreadsheet."""
    if number := WHOLE_NUMBER.fullmatch(text):
        return number[1]
    if text.isascii():
        return text.lower().replace(" ", "")
    return fold_text(text)


class IdMatcher:
    """Finds the graphs that an id in a table stands for."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        # Each maps an id to indices of graphs. They are searched in this order, from strictest to loosest.
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_base_name: dict[str, list[int]] = defaultdict(list)
        self._by_part: dict[str, list[int]] = defaultdict(list)
        self._by_loose_form: dict[str, list[int]] = defaultdict(list)
        for graph, name in enumerate(names):
            if not name:
                continue
            *folders, base_name = name.split("/")
            self._by_name[name].append(graph)
            self._by_base_name[base_name].append(graph)
            for form in {*id_forms(name), *folders}:
                self._by_part[form].append(graph)
            for form in {_loose_form(name), _loose_form(base_name)}:
                self._by_loose_form[form].append(graph)

    def find(self, value: str) -> list[int]:
        """The indices of the graphs that an id stands for.

        The id may be a file's path, or start with the ' that keeps a spreadsheet from reading it as a formula.
        """
        path = value.replace("\\", "/").removeprefix("./")
        spellings = [value, value.removeprefix("'"), path]
        stems = []
        # The '.5' of '1.5' is no extension, but '7.0' may be how a spreadsheet wrote 7.
        is_number = value.replace(".", "", 1).isdecimal()
        if not is_number or value.endswith(".0"):
            stem = os.path.splitext(path)[0]
            stems.append(stem)
            if value.endswith(COMPRESSED):
                stems.append(os.path.splitext(stem)[0])

        for index in (self._by_name, self._by_base_name):
            for spelling in spellings + stems:
                if spelling in index:
                    return index[spelling]
        for spelling in spellings:
            if spelling in self._by_part:
                return self._by_part[spelling]
        graphs = self._by_loose_form.get(_loose_form(value), [])
        # 'a1' must not stand for both 'A1' and 'a 1'.
        if len({_base_name(self._names[graph]) for graph in graphs}) > 1:
            return []
        return graphs


def choose_id_column(columns: list[list[str]], titles: list[str], matcher: IdMatcher) -> int | None:
    """The index of the column that names the most graphs, or None if no column names any.

    Raises an InputError if another column does about as well and would give the graphs different labels.
    """
    # matches[column][row] lists the graphs that the cell names.
    matches = [[matcher.find(value) for value in column] for column in columns]
    n_distinct = [_count_distinct_matches(column_matches) for column_matches in matches]
    if not any(n_distinct):
        return None
    best = n_distinct.index(max(n_distinct))

    alternatives = []
    for column, column_matches in enumerate(matches):
        n_matching_rows = sum(1 for graphs in column_matches if graphs)
        is_mostly_distinct = n_distinct[column] >= MIN_DISTINCT_SHARE * n_matching_rows
        # Row numbers name every graph from 1 up, so they beat the true ids by one mistyped or missing id.
        is_close = n_distinct[column] == n_distinct[best] or (
            2 * n_distinct[column] > n_distinct[best] and is_row_numbers(columns[best])
        )
        if is_close and is_mostly_distinct and _matches_conflict(column_matches, matches[best]):
            alternatives.append(column)
    if not alternatives:
        return best
    tied = sorted([best, *alternatives])
    flags = " or ".join(f"--id-column {column + 1}" for column in tied)
    raise InputError(
        f"the columns {abbreviate(titles[column] for column in tied)} could each hold the graphs' names, and would "
        f"give them different labels. Pass {flags}."
    )


def _count_distinct_matches(column_matches: list[list[int]]) -> int:
    """How many different sets of graphs a column names. A set is known by its first graph and its size."""
    return len({(graphs[0], len(graphs)) for graphs in column_matches if graphs})


def _matches_conflict(first: list[list[int]], second: list[list[int]]) -> bool:
    """Whether two columns both name graphs in some row, and not the same ones."""
    return any(a and b and a != b for a, b in zip(first, second, strict=True))


def is_row_numbers(column: list[str]) -> bool:
    """Whether the whole numbers in a column, of which there are at least three, count up from 0 or 1."""
    numbers = [int(value) for value in column if value.isdecimal() and len(value) < 19]
    return len(numbers) > 2 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
