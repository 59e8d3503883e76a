"""What a store knows of each row: where it came from, and what it must hold."""

import json
from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter
from typing import Any

from graphon_dask.methods.versions import ARRAY_RECIPES, VERSIONS
from graphon_dask.store.schema import fingerprint

# Every field but the name, with the value that it has where format 1 leaves it out.
# Each PLAIN field has a slot in a record. The PACKED ones share one JSON text.
PLAIN: dict[str, Any] = {
    "source": "",
    "parsing": {},
    "n_graphs_in_source": 0,
    "n_nodes": -1,
    "n_edges": -1,
    "weights_matter": False,
    "from_format_1": True,
    "reader": 0,
    "plan": {},
    "versions": {},
}
PACKED: dict[str, Any] = {
    "files": [],
    "file_hash": "",
    "histogram_hash": "",
    "graph_hash": "",
    "notes": {},
    "descriptors": {},
}

# Each field's key in the stored JSON. The keys are part of the format, so they do not follow a field's renaming.
JSON_KEYS = {name: name for name in ("name", *PLAIN, *PACKED)} | {
    "n_graphs_in_source": "siblings",
    "from_format_1": "inherited",
    "file_hash": "digest",
    "histogram_hash": "fingerprint",
    "graph_hash": "content",
}
_PLAIN_BY_KEY = {JSON_KEYS[name]: default for name, default in PLAIN.items()}
_PACKED_BY_KEY = {JSON_KEYS[name]: default for name, default in PACKED.items()}

# `json.dumps` would build an encoder for every record.
_compact_json = json.JSONEncoder(separators=(",", ":")).encode


@lru_cache(maxsize=8)
def _unpacked(text: str) -> list[Any]:
    return json.loads(text)


def _packed(name: str) -> Any:
    """Make the property that reads one field from a record's JSON text."""
    index = list(PACKED).index(name)
    return property(lambda record: _unpacked(record._text)[index])


class Record:
    """One stored graph's name, files, size, hashes and versions.

    It is never changed, and nor is any list or dict that it gives. The driver holds one for every graph. The parts
    that no two graphs share are therefore kept as one JSON text, in a fifth of the memory that they take as objects.
    """

    __slots__ = ("_text", "name", *PLAIN)

    name: str
    # The name of the file, or of the data set of many graphs, that it came from.
    source: str
    # The reading options that were given for it.
    parsing: dict[str, Any]
    n_graphs_in_source: int
    n_nodes: int
    n_edges: int
    # Its weights were ignored, and it is nearly complete without them.
    weights_matter: bool
    # It is unchanged since format 1 stored it, so the results stored then still hold.
    from_format_1: bool
    # The version of the readers that parsed it, and the layout that they found in its file.
    reader: int
    plan: dict[str, Any]
    # The version of each recipe that made its rows. Formats 1 and 2 leave out theirs, which is 1.
    versions: dict[str, int]

    files: list[dict[str, Any]] = _packed("files")
    # Hashes of the files' bytes; of the histogram; and of the graph's nodes, edges and weights.
    file_hash: str = _packed("file_hash")
    histogram_hash: str = _packed("histogram_hash")
    graph_hash: str = _packed("graph_hash")
    notes: dict[str, int] = _packed("notes")
    # A hash of its row in each descriptor's array that has one.
    descriptors: dict[str, str] = _packed("descriptors")

    def __init__(self, name: str, **fields: Any) -> None:
        self._fill(name, fields, PLAIN, PACKED)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Record":
        """Build a record from what `as_json` gave, in any format version."""
        fields = dict(values)
        record = cls.__new__(cls)
        record._fill(fields.pop("name"), fields, _PLAIN_BY_KEY, _PACKED_BY_KEY)
        return record

    def _fill(self, name: str, fields: dict[str, Any], plain: dict[str, Any], packed: dict[str, Any]) -> None:
        """Move `fields` into the slots. `plain` and `packed` have the keys to look for, with their defaults."""
        text = _compact_json([fields.pop(key, default) for key, default in packed.items()])
        plain_values = [fields.pop(key, default) for key, default in plain.items()]
        self.__setstate__((text, name, *plain_values))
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
        return {key: getattr(self, name) for name, key in JSON_KEYS.items()}

    def changed(self, **fields: Any) -> "Record":
        """Return a copy with these fields replaced."""
        current = {name: getattr(self, name) for name in JSON_KEYS}
        return Record(**(current | fields))

    def text(self) -> str:
        return _compact_json(self.as_json())

    def fingerprints(self) -> dict[str, str]:
        """Return the hash of its row in each array that has one."""
        return {"histogram": self.histogram_hash, **self.descriptors}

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
    """Parse stored records. To save memory, a field that equals the last record's is shared with it."""
    records: list[Record] = []
    last: dict[str, Any] = {}
    for values in json.loads(f"[{','.join(texts)}]"):
        for name in ("source", "parsing", "plan", "versions"):
            if name in values and values[name] == last.get(name):
                values[name] = last[name]
        records.append(Record.from_json(values))
        last = values
    return records


def data_version(records: list[Record]) -> str:
    """Hash a collection. The hash changes whenever any graph's name, row or content does."""
    lines = []
    for record in records:
        graph_hash = "" if record.from_format_1 else record.graph_hash
        lines.append(record.name + record.histogram_hash + graph_hash)
    return fingerprint("\n".join(lines).encode())
