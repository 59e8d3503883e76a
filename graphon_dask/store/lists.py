"""Lists of JSON entries. They are stored as results are, but are no results to the user and outlive the graphs."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from graphon_dask.store.results import StoredResult, load_result, result_keys, without_results, write_result
from graphon_dask.store.schema import fingerprint
from graphon_dask.store.snapshot import Snapshot

LISTS = ("skipped", "removed", "table", "drawings", "long_tables")


def list_entries(store: Snapshot, kind: str) -> Iterator[Any]:
    """Read the entries of one list. A damaged list has none."""
    keys = result_keys(store, kind)
    result = load_result(store, keys[-1]) if keys else None
    if result is None:
        return iter(())
    return map(json.loads, result.arrays["entry"])


def with_entries(store: Snapshot, kind: str, entries: Iterable[Any]) -> Snapshot:
    """Return the store, not yet committed, with one of its lists replaced."""
    store = without_results(store, result_keys(store, kind))
    texts = [json.dumps(entry) for entry in entries]
    if not texts:
        return store
    settings = {"kind": kind, "data": fingerprint("".join(texts).encode())}
    return write_result(store, StoredResult(settings, arrays={"entry": np.array(texts, object)}))
