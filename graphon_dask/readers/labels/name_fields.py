"""The fields of graphs' names, such as the subject and the session in `sub-610_ses-2_conn`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple
from urllib.parse import unquote

from graphon_dask.readers.label_ids import IdMatcher, loose_form
from graphon_dask.readers.labels.cells import ID_WORDS, title_words

# An entity of BIDS, as `sub-610`, and a folder of a partitioned table, as `graph_id=100`.
ENTITY = re.compile(r"(?<![^_])(?P<key>[A-Za-z]+)-(?P<value>[^_]+)")
PARTITION = re.compile(r"(?P<key>[^=]+)=(?P<value>.+)")
# An id that says what it is of.
KEYED_ID = re.compile(r"(?P<key>[A-Za-z]+|[^=]+(?==))[-_=](?P<value>[^-_=]+)")
Kind = Literal["key", "path", "word", "number"]
TOKENS: dict[Kind, re.Pattern[str]] = {"word": re.compile(r"[^\W_]+"), "number": re.compile(r"[0-9]+")}
LAST_LETTERS = re.compile(r"([A-Za-z]*)[\W_]?$")
# Words of titles, and the keys that BIDS has for them.
BIDS_KEYS = {"subject": "sub", "subj": "sub", "participant": "sub", "session": "ses", "acquisition": "acq"}


class Place(NamedTuple):
    """Where a field is in a name. Negative numbers count from the end."""

    kind: Kind
    # The key, for a field that is found by it.
    key: str = ""
    depth: int = 0
    ordinal: int = 0


class _Occurrence(NamedTuple):
    """A field's value in one name, the word that says what it is of, and the text before it."""

    place: Place
    value: str
    key: str
    before: str


@dataclass
class Field:
    """One place in the names, and the graphs that have each value there."""

    place: Place
    # How far into a name it starts.
    offset: int
    # The words that stand before it, as 'sub' does.
    keys: set[str] = field(default_factory=set)
    graphs_of_value: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    # False if a value means one thing here and another there, as the 1 of 'control_1' and 'patient_1' does.
    stands_alone: bool = True

    def find(self, value: str) -> list[int]:
        """The graphs that have this value, which may be written after a key that does not contradict the field's."""
        if graphs := self.graphs_of_value.get(loose_form(value)):
            return graphs
        keyed = KEYED_ID.fullmatch(value)
        if keyed and self._accepts_key(plain_key(keyed["key"])):
            return self.graphs_of_value.get(loose_form(keyed["value"]), [])
        return []

    def is_called(self, title: str) -> bool:
        """Whether a title is the field's key, as `participant_id` is that of `sub-610`."""
        return self.keys == {plain_key(title)} != {""}

    def _accepts_key(self, key: str) -> bool:
        return self.keys == {key} or (self.keys == {""} and key in BIDS_KEYS.values())


def plain_key(title: str) -> str:
    """Reduce a title or a key to what it is of: `participant_id`, `Subject` and `sub` all give 'sub'."""
    words = title_words(title)
    if len(words) > 1 and words[-1] in ID_WORDS:
        words.pop()
    key = "".join(words)
    return BIDS_KEYS.get(key.removesuffix("id"), key)


class GraphNames:
    """The names of the graphs that a table is matched to, and what can be told from them."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.matcher = IdMatcher(names)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def are_numbered(self) -> bool:
        """Whether the names are SET/1, SET/2, ... for one or more sets, as a reader numbers the graphs of a file."""
        counts: Counter[str] = Counter()
        for name in self.names:
            source, _, number = name.rpartition("/")
            counts[source] += 1
            if not source or number != str(counts[source]):
                return False
        return max(counts.values(), default=0) > 1

    @cached_property
    def are_one_stack(self) -> bool:
        """Whether the graphs are those of one file, known only by their numbers."""
        return self.are_numbered and self.names[-1].endswith(f"/{len(self)}")

    @cached_property
    def are_keys(self) -> bool:
        """Whether each graph has a name of its own, which says more than its place."""
        return all(self.names) and len(set(self.names)) == len(self) and not self.are_one_stack

    @cached_property
    def fields(self) -> list[Field]:
        """The fields that have a key or tell graphs apart. A stack has none, since its numbers are ours."""
        if self.are_one_stack:
            return []
        fields: dict[Place, Field] = {}
        first_before: dict[tuple[Place, str], str] = {}
        for graph, name in enumerate(self.names):
            for place, text, key, before in _occurrences(name):
                if place not in fields:
                    fields[place] = Field(place, len(before))
                value = loose_form(text)
                graphs = fields[place].graphs_of_value[value]
                # BIDS has the subject in the folder and again in the file's name.
                if graphs[-1:] != [graph]:
                    graphs.append(graph)
                fields[place].keys.add(key)
                if place.kind in TOKENS and first_before.setdefault((place, value), before) != before:
                    fields[place].stands_alone = False
        for found in fields.values():
            found.keys = {plain_key(key) for key in found.keys}
        return [found for found in fields.values() if found.place.key or len(found.graphs_of_value) > 1]


def _occurrences(name: str) -> Iterator[_Occurrence]:
    """Yield each field of a name: its folders and its last part, and the keyed values, words and numbers in those."""
    parts = name.split("/")
    start = 0
    for depth, part in enumerate(parts):
        folders = name[:start]
        start += len(part) + 1
        if depth == len(parts) - 1:
            depth = -1
        if partition := PARTITION.fullmatch(part):
            key = partition["key"]
            yield _Occurrence(Place("key", key), unquote(partition["value"]), key, folders)
            continue
        if part:
            yield _Occurrence(Place("path", depth=depth), part, "", folders)
        for entity in ENTITY.finditer(part):
            key = entity["key"]
            yield _Occurrence(Place("key", key), entity["value"], key, folders + part[: entity.start("value")])
        yield from _tokens(part, depth, folders)


def _tokens(part: str, depth: int, folders: str) -> Iterator[_Occurrence]:
    """Yield the words and the numbers in one part of a name, each counted from the start and from the end."""
    for kind, pattern in TOKENS.items():
        tokens = list(pattern.finditer(part))
        for ordinal, token in enumerate(tokens):
            before = part[: token.start()]
            key = ""
            if token[0].isdecimal() and (letters := LAST_LETTERS.search(before)):
                key = letters[1]
            for position in (ordinal, ordinal - len(tokens)):
                yield _Occurrence(Place(kind, "", depth, position), token[0], key, folders + before)
