"""What reading assumed and dropped, said once a run."""

import logging
from collections import Counter

from graphon_dask.errors import counted, some

log = logging.getLogger("graphon_dask")

# A note with one of these phrases says that the graph may be wrong, so every later run repeats it.
DOUBTS = ("may be cut short", "never recur", "check for a stray line", "matched by position", "kept as different nodes")


def is_doubt(note: str) -> bool:
    return any(phrase in note for phrase in DOUBTS)


class Notes:
    """The notes of many graphs, added up by kind."""

    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.graphs: Counter[str] = Counter()
        self.first: dict[str, str] = {}

    def add(self, name: str, notes: dict[str, int]) -> None:
        for kind, count in notes.items():
            self.totals[kind] += count
            self.graphs[kind] += 1
            self.first.setdefault(kind, name)

    def report(self, most: int = 20) -> None:
        for kind, name in list(self.first.items())[:most]:
            total = f": {self.totals[kind]:,}" if self.totals[kind] else ""
            others = f" and {counted(self.graphs[kind] - 1, 'other graph')}" if self.graphs[kind] > 1 else ""
            log.warning("%s%s%s (in %r%s).", kind[0].upper(), kind[1:], total, name, others)
        if len(self.first) > most:
            log.warning(
                "There are %d more kinds of note, on %s.", len(self.first) - most, some([*self.first.values()][most:])
            )
