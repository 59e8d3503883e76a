"""What a store knows of each row: where it came from, and what it must hold."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from graphon_dask.methods.versions import ARRAY_RECIPES, VERSIONS

# `json.dumps` would build an encoder for every record.
compact_json = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True, slots=True, kw_only=True)
class Treatment:
    """How a graph was read, and what was computed from it. A collection's graphs share a few of these."""

    # The reading options that were given for it, and the version of the readers that parsed it.
    parsing: dict[str, Any] = field(default_factory=dict)
    reader: int = 0
    # The version of each recipe that made its rows. Formats 1 and 2 leave out theirs, which is 1.
    versions: dict[str, int] = field(default_factory=dict)
    # The descriptors' arrays in which it has a row. A `Record` has a hash of each such row.
    descriptors: dict[str, str] = field(default_factory=dict)
    # It is unchanged since format 1 stored it, so the results stored then still hold.
    from_format_1: bool = True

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


@dataclass(frozen=True, slots=True)
class Record(Treatment):
    """One stored graph's name, files, size, hashes and versions.

    No list or dict that it gives is ever changed. A field's default is its value where format 1 leaves it out.
    """

    name: str
    # The name of the file, or of the data set of many graphs, that it came from.
    source: str = ""
    n_graphs_in_source: int = 0
    n_nodes: int = -1
    n_edges: int = -1
    # Its weights were ignored, and it is nearly complete without them.
    weights_matter: bool = False
    # The layout that the readers found in its file.
    plan: dict[str, Any] = field(default_factory=dict)
    files: list[dict[str, Any]] = field(default_factory=list)
    # Hashes of the files' bytes; of the histogram; and of the graph's nodes, edges and weights.
    file_hash: str = ""
    histogram_hash: str = ""
    graph_hash: str = ""
    notes: dict[str, int] = field(default_factory=dict)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Record":
        """Build a record from what `as_json` gave, in any format version."""
        return cls(**{_FIELD_OF_KEY[key]: value for key, value in values.items()})

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, name) for name, key in JSON_KEYS.items()}

    def changed(self, **values: Any) -> "Record":
        """Return a copy with these fields replaced."""
        return replace(self, **values)

    def text(self) -> str:
        return compact_json(self.as_json())

    def fingerprints(self) -> dict[str, str]:
        """Return the hash of its row in each array that has one."""
        return {"histogram": self.histogram_hash, **self.descriptors}


# Each field's key in the stored JSON. The keys are part of the format, so they do not follow a field's renaming.
JSON_KEYS = {name: name for name in ("name", *(entry.name for entry in fields(Record)))} | {
    "n_graphs_in_source": "siblings",
    "from_format_1": "inherited",
    "file_hash": "digest",
    "histogram_hash": "fingerprint",
    "graph_hash": "content",
}
_FIELD_OF_KEY = {key: name for name, key in JSON_KEYS.items()}


def parse_records(texts: Iterable[str]) -> list[Record]:
    """Parse stored records."""
    return [Record.from_json(values) for values in json.loads(f"[{','.join(texts)}]")]
