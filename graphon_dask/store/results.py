"""Results, kept with the settings and the data that made them."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.store.schema import FILLS, ArraySpec, fingerprint
from graphon_dask.store.snapshot import Store


@dataclass(frozen=True)
class Result:
    """`settings` names the `kind` of result and the `data` it came from. Arrays are one-dimensional."""

    settings: dict[str, Any]
    summary: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)


def result_key(settings: dict[str, Any]) -> str:
    return f"{settings['kind']}-{fingerprint(json.dumps(settings, sort_keys=True).encode())}"


def save_result(store: Store, result: Result) -> Store:
    """Add a result as the newest."""
    specs = {}
    for name, values in result.arrays.items():
        dtype = {"i": "int64", "f": "float64"}.get(values.dtype.kind, "str")
        specs[name] = ArraySpec(dtype, ("row",), values.shape, (max(len(values), 1),))
    key = result_key(result.settings)
    store = with_result(store, result, specs)
    for name, values in result.arrays.items():
        store.write_chunk(f"results/{key}/{name}", values)
    return store.commit()


def with_result(store: Store, result: Result, specs: dict[str, ArraySpec]) -> Store:
    """The store, not yet committed, with room for a result's arrays."""
    key = result_key(result.settings)
    results = {other: entry for other, entry in store.attributes["results"].items() if other != key}
    arrays = {name: spec.as_attribute() for name, spec in specs.items()}
    order = 1 + max((entry["order"] for entry in results.values()), default=0)
    results[key] = {"order": order, "settings": result.settings, "summary": result.summary, "arrays": arrays}
    return store.changed(results=results)


def result_keys(store: Store, kind: str | None = None) -> list[str]:
    """Oldest first."""
    results = store.attributes["results"]
    keys = [key for key in results if kind in (None, results[key]["settings"]["kind"])]
    return sorted(keys, key=lambda key: results[key]["order"])


def load_result(store: Store, key: str) -> Result | None:
    """The result, or None if it is absent or damaged."""
    if (entry := store.attributes["results"].get(key)) is None:
        return None
    arrays = {}
    for name, spec in entry["arrays"].items():
        values = store.read_chunk(f"results/{key}/{name}")
        if values is None or (values != values if spec["dtype"] == "float64" else values == FILLS[spec["dtype"]]).any():
            return None
        arrays[name] = values
    return Result(entry["settings"], entry["summary"], arrays)


def drop_results(store: Store, keys: list[str]) -> Store:
    if keys:
        store = store.commit(results={k: v for k, v in store.attributes["results"].items() if k not in keys})
    for key in keys:
        store.objects.delete_all(f"results/{key}")
    return store
