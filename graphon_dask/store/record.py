"""What a store knows of each row: where it came from, and what it must hold."""

import json
from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import Any

from graphon_dask.methods.versions import ARRAY_RECIPES, VERSIONS
from graphon_dask.store.schema import fingerprint

# Every field but the name, with the value that it has where format 1 leaves it unsaid.
PLAIN: dict[str, Any] = {
    "source": "",
    "parsing": {},
    "siblings": 0,
    "n_nodes": -1,
    "n_edges": -1,
    "weights_matter": False,
    "inherited": True,
    "reader": 0,
    "plan": {},
    "versions": {},
}
PACKED: dict[str, Any] = {"files": [], "digest": "", "fingerprint": "", "content": "", "notes": {}, "descriptors": {}}


@lru_cache(maxsize=8)
def _unpacked(text: str) -> list[Any]:
    return json.loads(text)


def _packed(name: str) -> Any:
    place = list(PACKED).index(name)
    return property(lambda record: _unpacked(record._text)[place])


class Record:
    """It is never changed, and nor is any list or dict that it gives.

    The driver holds one for every graph. The parts that no two graphs share are therefore kept as one JSON text, in a
    fifth of the memory that they take as objects.
    """

    __slots__ = ("_text", "name", *PLAIN)

    name: str
    source: str
    parsing: dict[str, Any]
    # How many graphs the source gave.
    siblings: int
    n_nodes: int
    n_edges: int
    # Its weights were ignored, and it is nearly complete without them.
    weights_matter: bool
    # It is unchanged since format 1 stored it, so the results stored then still hold.
    inherited: bool
    reader: int
    plan: dict[str, Any]
    # The version of each recipe that made its rows. Formats 1 and 2 leave out theirs, which is 1.
    versions: dict[str, int]

    files: list[dict[str, Any]] = _packed("files")
    # Hashes of the files' bytes; of the histogram; and of the graph's nodes, edges and weights.
    digest: str = _packed("digest")
    fingerprint: str = _packed("fingerprint")
    content: str = _packed("content")
    notes: dict[str, int] = _packed("notes")
    # A hash of its row in each descriptor's array that has one.
    descriptors: dict[str, str] = _packed("descriptors")

    def __init__(self, name: str, **fields: Any) -> None:
        text = json.dumps([fields.pop(key, default) for key, default in PACKED.items()], separators=(",", ":"))
        self.__setstate__((text, name, *(fields.pop(key, default) for key, default in PLAIN.items())))
        if fields:
            raise TypeError(f"a record has no field {next(iter(fields))!r}")

    def __getstate__(self) -> tuple:
        return _state_of(self)

    def __setstate__(self, state: tuple) -> None:
        for slot, value in zip(self.__slots__, state, strict=True):
            setattr(self, slot, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and _state_of(self) == _state_of(other)

    def __repr__(self) -> str:
        return f"Record({self.name!r})"

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("name", *PLAIN, *PACKED)}

    def changed(self, **fields: Any) -> "Record":
        return Record(**(self.as_json() | fields))

    def text(self) -> str:
        return json.dumps(self.as_json(), separators=(",", ":"))

    def fingerprints(self) -> dict[str, str]:
        return {"histogram": self.fingerprint, **self.descriptors}

    def version_of(self, array: str) -> int:
        """Return the version of the recipe that made its row of this array."""
        return self.versions.get(ARRAY_RECIPES[array], 1)

    def has(self, arrays: Iterable[str]) -> bool:
        """Say whether it has a row in each of these arrays, made by this program's version of the recipe."""
        for array in arrays:
            if self.version_of(array) != VERSIONS[ARRAY_RECIPES[array]]:
                return False
            if array != "histogram" and array not in self.descriptors:
                return False
        return True


_state_of = attrgetter(*Record.__slots__)


def parse_records(texts: Iterable[str]) -> list[Record]:
    """A part that equals the last record's is shared with it."""
    records: list[Record] = []
    last: dict[str, Any] = {}
    for values in json.loads(f"[{','.join(texts)}]"):
        for name in ("source", "parsing", "plan", "versions"):
            if name in values and values[name] == last.get(name):
                values[name] = last[name]
        records.append(Record(**values))
        last = values
    return records


def data_version(records: list[Record]) -> str:
    """Changes whenever any graph's name, place or content does."""
    lines = (record.name + record.fingerprint + ("" if record.inherited else record.content) for record in records)
    return fingerprint("\n".join(lines).encode())
