"""The graphs that a store knows of and does not hold: those that were skipped, and those that were removed."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from graphon_dask.store.results import Result, load_result, result_keys, without_results, write_result
from graphon_dask.store.schema import Record, fingerprint
from graphon_dask.store.snapshot import Snapshot

# These lists are stored as results are, and are no results to the user.
LISTS = ("skipped", "removed")


@dataclass(frozen=True)
class Skip:
    name: str
    source: str
    reason: str


def skipped_graphs(store: Snapshot) -> list[Skip]:
    return [Skip(**entry) for entry in _entries(store, "skipped")]


def removed_graphs(store: Snapshot, held: list[Record]) -> list[Record]:
    """Each as it was when it was removed. A run that was killed may have brought back one that is still listed."""
    names = {record.name for record in held}
    return [Record(**entry) for entry in _entries(store, "removed") if entry["name"] not in names]


def _entries(store: Snapshot, kind: str) -> list[dict[str, Any]]:
    keys = result_keys(store, kind)
    result = load_result(store, keys[-1]) if keys else None
    return [json.loads(text) for text in result.arrays["entry"]] if result else []


def with_list(store: Snapshot, kind: str, entries: list[Skip] | list[Record]) -> Snapshot:
    """The store, not yet committed, with one of its lists replaced."""
    store = without_results(store, result_keys(store, kind))
    if not entries:
        return store
    texts = [json.dumps(asdict(entry)) for entry in entries]
    settings = {"kind": kind, "data": fingerprint("".join(texts).encode())}
    return write_result(store, Result(settings, arrays={"entry": np.array(texts, object)}))
