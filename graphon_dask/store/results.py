"""Results, kept with the settings and the data that made them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.store.schema import ResultEntry, fingerprint
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.storage.chunks import FILLS, ArraySpec


@dataclass(frozen=True)
class StoredResult:
    """A result as a store keeps it.

    `settings` names the `kind` of result and the `data` that it came from. Arrays are one-dimensional.
    """

    settings: dict[str, Any]
    summary: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


def result_key(store: Snapshot, settings: dict[str, Any]) -> str:
    """Return the key of the result with these settings: the one that it has in the store, or else their hash.

    The two differ for a result of format 1 or 2, whose key was made before its settings gained their versions.
    """
    for key, entry in store.attributes.results.items():
        if entry.settings == settings:
            return key
    return f"{settings['kind']}-{fingerprint(json.dumps(settings, sort_keys=True).encode())}"


def write_result(store: Snapshot, result: StoredResult) -> Snapshot:
    """Write a result's arrays. Returns the store, not yet committed, with this result as its newest."""
    specs = {}
    for name, values in result.arrays.items():
        dtype = {"i": "int64", "f": "float64"}.get(values.dtype.kind, "str")
        specs[name] = ArraySpec(dtype, ("row",), values.shape, (max(len(values), 1),))
    store = with_result(store, result, specs)
    for name, values in result.arrays.items():
        store.write_chunk(f"results/{result_key(store, result.settings)}/{name}", values)
    return store


def with_result(store: Snapshot, result: StoredResult, specs: dict[str, ArraySpec]) -> Snapshot:
    """Return the store, not yet committed, with room for a result's arrays."""
    key = result_key(store, result.settings)
    results = {other: entry for other, entry in store.attributes.results.items() if other != key}
    order = 1 + max((entry.order for entry in results.values()), default=0)
    results[key] = ResultEntry(order, result.settings, result.summary, specs)
    return store.changed(results=results)


def without_results(store: Snapshot, keys: list[str]) -> Snapshot:
    """Return the store, not yet committed, with these results left out."""
    return store.changed(results={key: entry for key, entry in store.attributes.results.items() if key not in keys})


def result_keys(store: Snapshot, kind: str | None = None) -> list[str]:
    """List the keys of the results of this kind, or of any, oldest first."""
    results = store.attributes.results
    keys = [key for key in results if kind in (None, results[key].settings["kind"])]
    return sorted(keys, key=lambda key: results[key].order)


def load_result(store: Snapshot, key: str, wanted: Sequence[str] | None = None) -> StoredResult | None:
    """Load a result with all its arrays, or those `wanted`. Returns None if it is absent or damaged."""
    entry = store.attributes.results.get(key)
    if entry is None:
        return None
    arrays = {}
    for name in entry.arrays if wanted is None else wanted:
        values = store.read_chunk(f"results/{key}/{name}")
        if values is None or _has_unwritten(values, entry.arrays[name].dtype):
            return None
        arrays[name] = values
    return StoredResult(entry.settings, entry.summary, arrays)


def _has_unwritten(values: np.ndarray, dtype: str) -> bool:
    if dtype == "float64":
        return bool(np.isnan(values).any())
    return bool((values == FILLS[dtype]).any())


def latest_clustering(store: Snapshot, data_version: str) -> StoredResult | None:
    """Load the newest clustering of the graphs as they are now, whichever version made it."""
    for key in reversed(result_keys(store, "cluster")):
        if store.attributes.results[key].settings["data"] == data_version and (result := load_result(store, key)):
            return result
    return None
