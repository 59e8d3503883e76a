"""The columns of the user's tables, kept by graph name so that a later report can colour by any of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Column:
    """A column of text, with a value or none for each graph.

    `levels` are the distinct values. `codes` has each graph's index in `levels`, or -1 if it has no value.
    """

    levels: list[str]
    codes: np.ndarray

    def take(self, indices: np.ndarray) -> "Column":
        """Keep the graphs at these indices, and only the levels that they use. Index -1 gives no value."""
        chosen = np.append(self.codes, -1)[indices]
        # With one more -1, "no value" is always the first of the unique codes.
        present, codes = np.unique(np.append(chosen, -1), return_inverse=True)
        return Column([self.levels[code] for code in present[1:]], codes[:-1] - 1)

    def texts(self) -> np.ndarray:
        """Each graph's value or None, as an array of objects."""
        return np.array([*self.levels, None], object)[self.codes]


def column_of(values: Sequence[str | None]) -> Column:
    """Encode a value or None for each graph as a `Column` whose levels are sorted."""
    levels = sorted({value for value in values if value is not None})
    code: dict[str | None, int] = {level: index for index, level in enumerate(levels)}
    return Column(levels, np.array([code.get(value, -1) for value in values], np.int64))


@dataclass(frozen=True)
class UserTable:
    """The user's columns, by title. `label` is the title of the one that was last given as labels or groups."""

    columns: dict[str, Column] = field(default_factory=dict)
    label: str | None = None


def table_from_entries(entries: Iterator[Any], names: Sequence[str]) -> UserTable:
    """Rebuild a kept table, with a value or none for each of `names`. A column that has none for any is left out."""
    head = next(entries, None)
    if head is None:
        return UserTable()
    row_of = {name: row for row, name in enumerate(head["names"])}
    rows = np.array([row_of.get(name, -1) for name in names])
    columns = {entry["title"]: Column(entry["levels"], np.array(entry["codes"])).take(rows) for entry in entries}
    columns = {title: column for title, column in columns.items() if column.levels}
    return UserTable(columns, head["label"] if head["label"] in columns else None)


def entries_of_table(table: UserTable, names: Sequence[str]) -> Iterator[Any]:
    """Write a table as JSON entries: a head with the graphs' names, and then one for each column."""
    yield {"names": list(names), "label": table.label}
    for title, column in table.columns.items():
        yield {"title": title, "levels": column.levels, "codes": column.codes.tolist()}
