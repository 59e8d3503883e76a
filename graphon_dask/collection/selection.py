"""The graphs of a collection that an analysis works on: all of them, or some."""

import logging
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Rows
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.readers.labels import MatchedTable
from graphon_dask.store.record_columns import Records
from graphon_dask.store.results import StoredResult
from graphon_dask.store.schema import fingerprint

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class Selection:
    """Some `rows` of a collection, ascending.

    `stored` has the records of all its graphs. `only` is the glob that chose these, if one did.
    """

    stored: Records
    rows: Rows
    only: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def is_whole(self) -> bool:
        return len(self.rows) == len(self.stored)

    @cached_property
    def records(self) -> Records:
        return self.stored if self.is_whole else self.stored.take(self.rows)

    @cached_property
    def names(self) -> list[str]:
        return list(self.records.names)

    def settings(self) -> dict[str, Any]:
        """Return what a result on these graphs depends on."""
        if self.is_whole:
            return {"data": self.stored.data_version()}
        return {"data": self.stored.data_version(), "only": self.only, "rows": fingerprint(np.array(self.rows))}

    def arrays(self) -> dict[str, np.ndarray]:
        """Return what a result on these graphs must keep, for its own rows to be matched with the store's."""
        return {} if self.is_whole else {"row": np.array(self.rows)}

    def spread(self, values: np.ndarray) -> list:
        """Give each graph of the whole collection its value, or None if it is not among these."""
        spread = [None] * len(self.stored)
        for row, value in zip(self.rows, values.tolist(), strict=True):
            spread[row] = value
        return spread

    def labels(self, table: MatchedTable) -> list[str | None]:
        """Take these graphs' labels from a table that was matched with all the stored names."""
        chosen = [table.labels[row] for row in self.rows]
        if not any(chosen):
            raise InputError(
                f"the table of labels has none for the chosen graphs, such as {abbreviate(self.names[:3])}."
            )
        return chosen

    def require(self, is_missing: np.ndarray, need: str, on_error: str) -> "Selection":
        """Refuse graphs that lack what only their files could give; or with --on-error skip, leave them out.

        `is_missing` is a mask of the whole collection. `need` names the work that needs the files, for the message.
        """
        missing = is_missing[np.asarray(self.rows)]
        if not missing.any():
            return self
        names = [self.names[index] for index in np.flatnonzero(missing)]
        count = pluralize(len(names), "stored graph")
        cause = f"the files of {count} are gone or have changed since they were read ({abbreviate(names)})"
        if on_error == "stop" or missing.all():
            raise InputError(
                f"{cause}, and {need} needs them. Give them as INPUT; or drop the graphs with `remove` or --prune; "
                "or pass --on-error skip to leave them out of this run."
            )
        log.warning("Left out of this run, since %s.", cause)
        return Selection(self.stored, np.asarray(self.rows)[~missing], self.only)


def matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def selection_of(records: Records, result: StoredResult) -> Selection:
    """Return the graphs that a result is about. The collection must be as it was then."""
    return Selection(records, result.arrays.get("row", range(len(records))), result.settings.get("only"))


def select(records: Records, only: str | None) -> Selection:
    """Choose the graphs whose names match the glob `only`, or all."""
    if only is None:
        return Selection(records, range(len(records)))
    rows = [row for row, name in enumerate(records.names) if matches(name, only)]
    if not rows:
        raise InputError(
            f"--only {only!r} matches none of the stored names, such as {abbreviate(records.names[:3])}. "
            "Give a quoted glob of names, which have no file extension."
        )
    log.info("Working on %s of %s.", f"{len(rows):,}", pluralize(len(records), "stored graph"))
    return Selection(records, np.array(rows), only)
