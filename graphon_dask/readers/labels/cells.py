"""The cells of a table of labels as text, and what their titles say of each column."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from graphon_dask.graphs.headers import normalize_name

CURE = "Give a table with a column of graph names and a column of labels."

LABEL_TITLES = ("label", "labels", "truth", "class", "group", "cluster", "graphon")
ID_TITLE = re.compile(r"(graph|file|network|sub|subj|subject|participant|sample)?(name|id)?")
# A title that ends in one of these words, as `scan_id` does, is that of ids too.
ID_WORDS = ("id", "name", "key", "index", "idx", "no", "nr", "number", "row")
# A title with one of these words is that of a measurement.
MEASURE_WORDS = {"age", "bmi", "count", "dose", "duration", "height", "iq", "mass", "rank", "score", "size", "weight"}

# "partitions" is a folder whose rows are sorted into `key=value` folders, and so have lost their order.
Origin = Literal["file", "partitions", "frame", "series", "dict", "list"]


class Row(NamedTuple):
    """A row's line number, and a cell for each column of its table."""

    line: int
    cells: list[str]

    @property
    def n_filled(self) -> int:
        return sum(1 for cell in self.cells if cell)


@dataclass(frozen=True)
class Cells:
    """A table as text. `header` is empty if there is none, and None while it may still be among the `rows`."""

    rows: list[Row]
    header: list[str] | None = None
    origin: Origin = "file"
    # The columns that were a dict's keys or a pandas index. An index that only counts the rows has none.
    index_columns: tuple[int, ...] = ()
    has_default_index: bool = False

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    @property
    def is_file(self) -> bool:
        return self.origin in ("file", "partitions")

    @cached_property
    def columns(self) -> list[list[str]]:
        return [list(column) for column in zip(*(row.cells for row in self.rows), strict=True)]

    @cached_property
    def titles(self) -> list[str]:
        """A different title for each column: its name in the header, or else its number."""
        titles: list[str] = []
        for column in range(self.width):
            title = self.heading(column) or str(column + 1)
            while title in titles:
                title += f" ({column + 1})"
            titles.append(title)
        return titles

    def heading(self, column: int) -> str:
        """The header's cell above a column, which may be empty."""
        return self.header[column] if self.header else ""

    def holds_values(self, column: int) -> bool:
        """Whether a column's title is that of labels or of a measurement."""
        heading = self.heading(column)
        if self.has_id_title(column):
            return False
        return normalize_name(heading) in LABEL_TITLES or not MEASURE_WORDS.isdisjoint(title_words(heading))

    def has_id_title(self, column: int) -> bool:
        """Whether a column's title is that of ids."""
        words = title_words(self.heading(column))
        if not words or not MEASURE_WORDS.isdisjoint(words):
            return False
        return words[-1] in ID_WORDS or bool(ID_TITLE.fullmatch("".join(words)))

    def is_declared_key(self, column: int) -> bool:
        """Whether a column was made the keys of a dict, a Series or a DataFrame.

        A DataFrame's unnamed index of numbers is not, since sorting or filtering leaves one behind.
        """
        if column not in self.index_columns:
            return False
        if self.origin in ("series", "dict") or self.heading(column):
            return True
        return not all(cell.isdecimal() for cell in self.columns[column])

    def counts_rows(self, column: int) -> bool:
        """Whether a column is the row numbers that pandas and R save under no title."""
        is_untitled = bool(self.header) and self.heading(column) in ("", "Unnamed: 0")
        return column == 0 and is_untitled and is_row_numbers(self.columns[0])

    @cached_property
    def leading_columns(self) -> tuple[int, ...]:
        """The first column, and the second too if the first only counts the rows."""
        return (0, 1) if self.counts_rows(0) else (0,)

    @cached_property
    def id_columns(self) -> list[int]:
        """The columns that look like the table's own ids, whether or not they name any graph."""
        found = []
        for column, values in enumerate(self.columns):
            is_leading_text = column in self.leading_columns and not any(map(is_numeral, values))
            is_offered = is_leading_text or self.has_id_title(column) or self.is_declared_key(column)
            if is_offered and len(set(values)) == len(values):
                found.append(column)
        return found


def title_words(title: str) -> list[str]:
    """The words of a title in lower case, whether it is written as `scan_id`, `scan id` or `scanID`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return re.findall(r"[^\W_]+", spaced.lower())


def is_numeral(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma or with neither."""
    return bool(re.fullmatch(r"[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", cell))


def is_row_numbers(column: list[str]) -> bool:
    """Whether the whole numbers in a column, of which there are at least three, count up from 0 or 1."""
    numbers = [int(value) for value in column if value.isdecimal() and len(value) < 19]
    return len(numbers) > 2 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
