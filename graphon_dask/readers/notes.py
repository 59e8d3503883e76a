"""What reading assumed and dropped, said once a run."""

import logging
from collections import Counter

from graphon_dask.errors import abbreviate, pluralize

log = logging.getLogger("graphon_dask")

DIRECTED = "the file declares directed edges, and direction is dropped"
_DOUBT = "in doubt: "


def doubt(note: str) -> str:
    """Mark a note as one that says that the graph may be wrong. Every later run repeats it."""
    return _DOUBT + note


def is_doubt(note: str) -> bool:
    return note.startswith(_DOUBT)


class Notes:
    """The notes of many graphs, added up by kind."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.graphs: Counter[str] = Counter()
        self.first: dict[str, list[str]] = {}

    def add(self, name: str, notes: dict[str, int]) -> None:
        for kind, count in notes.items():
            self.totals[kind] += count
            self.graphs[kind] += 1
            if len(names := self.first.setdefault(kind, [])) < (5 if is_doubt(kind) else 1):
                names.append(name)

    def report(self, most: int = 20) -> None:
        kinds = sorted(self.first, key=lambda kind: not is_doubt(kind))
        for kind in kinds[:most]:
            total = f": {self.totals[kind]:,}" if self.totals[kind] else ""
            rest = self.graphs[kind] - len(self.first[kind])
            others = f" and {pluralize(rest, 'other graph')}" if rest else ""
            log.warning("%s%s%s (in %s%s).", kind[0].upper(), kind[1:], total, abbreviate(self.first[kind]), others)
        if rest_names := [self.first[kind][0] for kind in kinds[most:]]:
            log.warning("There are %d more kinds of note, on %s.", len(rest_names), abbreviate(rest_names))
