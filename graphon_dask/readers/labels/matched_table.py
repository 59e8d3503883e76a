"""A table of labels after its rows have been matched to graphs."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.graphs.headers import find_column
from graphon_dask.readers.label_ids import fold_text
from graphon_dask.readers.sources.files import errors_located_at

log = logging.getLogger("graphon_dask")

# One value for each graph, or None where it has none.
Values = list[str | None]


@dataclass(frozen=True)
class MatchedTable:
    """A table's columns, each with one value or None for every graph in `names`."""

    # What messages call the table, usually its path.
    location: str
    names: Sequence[str]
    # By title, without the column of ids.
    columns: dict[str, Values]
    label_column: str
    # The id of the row that each graph took its values from. Graphs may share one.
    subjects: Values
    # The title of every column of the table, in order.
    titles: list[str] = field(default_factory=list)
    # For each column whose rows disagree about a graph, the error to raise if that column is used.
    conflicts: dict[str, InputError] = field(default_factory=dict)
    # A warning on how `label_column` was chosen, logged if the labels are used.
    notice: str = ""

    def title(self, wanted: str) -> str:
        """The title of the column that a user names or numbers."""
        with errors_located_at(self.location):
            titles = self.titles or list(self.columns)
            return titles[find_column(str(wanted), titles, len(titles))]

    def column(self, wanted: str) -> Values:
        """The values of the column that a user names or numbers. Warns of values that are spelt nearly alike."""
        title = self.title(wanted)
        with errors_located_at(self.location):
            if title in self.conflicts:
                raise self.conflicts[title]
        values = self.columns.get(title, self.subjects)
        for spellings in _near_duplicates(values):
            log.warning(
                "%s: %s differ only in case, spacing, Unicode form or a final full stop, and count as different "
                "labels. Spell them alike if they are one.",
                self.location,
                ", ".join(map(ascii, spellings)),
            )
        return values

    @cached_property
    def labels(self) -> Values:
        """Each graph's label, or None for a graph that the table leaves out."""
        labels = self.column(self.label_column)
        unlabelled = [name for name, label in zip(self.names, labels, strict=True) if label is None]
        if len(unlabelled) == len(labels):
            raise InputError(f"{self.location}: its column of labels is empty. Name another with --by.")
        if self.notice:
            log.warning("%s: %s", self.location, self.notice)
        if unlabelled:
            count = pluralize(len(unlabelled), "graph")
            log.warning("%s has no label for %s, left out: %s.", self.location, count, abbreviate(unlabelled))
        return labels


def _near_duplicates(values: Values) -> list[list[str]]:
    """The groups of values that differ only in case, spacing, Unicode form or a final full stop."""
    spellings = defaultdict(list)
    for value in dict.fromkeys(filter(None, values)):
        spellings[fold_text(value).removesuffix(".")].append(value)
    return [group for group in spellings.values() if len(group) > 1]
