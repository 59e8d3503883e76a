"""Notes on what reading assumed and dropped, added up so that each is logged once a run.

A graph's notes map each sentence to how often the thing happened, or to `UNCOUNTED`.
"""

import logging
from collections import Counter

from graphon_dask.errors import abbreviate, pluralize

log = logging.getLogger("graphon_dask")

DIRECTED = "the file declares directed edges, and direction is dropped"
# Notes are stored as text, so this prefix is what marks a doubt.
_DOUBT = "in doubt: "
# How many graphs a warning names, for a doubt and for any other note.
EXAMPLES_OF_DOUBT = 5
EXAMPLES_OF_NOTE = 1


def doubt(note: str) -> str:
    """Mark a note as a warning that the graph may have been misread. Every later run repeats such a note."""
    return _DOUBT + note


def is_doubt(note: str) -> bool:
    return note.startswith(_DOUBT)


class Notes:
    """The notes of many graphs, added up."""

    def __init__(self) -> None:
        # All three are keyed by the note.
        self._totals: Counter[str] = Counter()
        self._n_graphs: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}

    def add(self, name: str, notes: dict[str, int]) -> None:
        """Count the notes of the graph called `name`."""
        for note, count in notes.items():
            self._totals[note] += count
            self._n_graphs[note] += 1
            examples = self._examples.setdefault(note, [])
            max_examples = EXAMPLES_OF_DOUBT if is_doubt(note) else EXAMPLES_OF_NOTE
            if len(examples) < max_examples:
                examples.append(name)

    def update(self, later: "Notes") -> None:
        """Count the notes of some later graphs, which were added up elsewhere."""
        self._totals.update(later._totals)
        self._n_graphs.update(later._n_graphs)
        for note, names in later._examples.items():
            max_examples = EXAMPLES_OF_DOUBT if is_doubt(note) else EXAMPLES_OF_NOTE
            self._examples[note] = (self._examples.get(note, []) + names)[:max_examples]

    def report(self, most: int = 20) -> None:
        """Log a warning for each of the first `most` notes, doubts first, and one for all the rest."""
        notes = sorted(self._examples, key=lambda note: not is_doubt(note))
        for note in notes[:most]:
            self._warn(note)
        examples_of_rest = [self._examples[note][0] for note in notes[most:]]
        if examples_of_rest:
            log.warning("There are %d more kinds of note, on %s.", len(examples_of_rest), abbreviate(examples_of_rest))

    def _warn(self, note: str) -> None:
        sentence = note[0].upper() + note[1:]
        if self._totals[note]:
            sentence += f": {self._totals[note]:,}"
        graphs = abbreviate(self._examples[note])
        n_others = self._n_graphs[note] - len(self._examples[note])
        if n_others:
            graphs += f" and {pluralize(n_others, 'other graph')}"
        log.warning("%s (in %s).", sentence, graphs)
