"""From formats 1 and 2 to the present one. The chunks stay as they are, so one commit does it."""

import os
from dataclasses import replace

from graphon_dask.store.record import Record
from graphon_dask.store.schema import FORMAT_VERSION, ResultEntry
from graphon_dask.store.snapshot import Snapshot

# These depend on more of a graph than its histogram, which is all that format 1 followed.
BY_CONTENT = {"test": "null", "test-pairs": "pvalue", "unfinished-test-pairs": None}


def checked_results(store: Snapshot, records: list[Record]) -> dict[str, ResultEntry]:
    """The store's results, with those of format 1 that may be stale marked as out of date."""
    results = dict(store.attributes.results)
    if store.attributes.format_version > 1:
        return results
    changed_at = max((_change_time(file["stamp"]) for record in records for file in record.files), default=0)
    for key, entry in results.items():
        kind = entry.settings["kind"]
        if kind in BY_CONTENT:
            chunk = os.path.join(store.url, "results", key, f"{BY_CONTENT[kind]}", "c", "0")
            if BY_CONTENT[kind] is None or (os.path.exists(chunk) and os.stat(chunk).st_mtime_ns < changed_at):
                results[key] = replace(entry, settings=entry.settings | {"data": "older than a file"})
    return results


def _change_time(stamp: str) -> int:
    """A local file's stamp is its size, its modification time and its change time."""
    parts = stamp.split("-")
    return int(parts[2]) if len(parts) == 3 and all(map(str.isdecimal, parts)) else 0


def migrate(store: Snapshot, records: list[Record]) -> Snapshot:
    """Commit the store in the present format. Its attributes gained their versions when they were parsed."""
    if store.attributes.format_version == FORMAT_VERSION:
        return store
    return store.commit(format_version=FORMAT_VERSION, results=checked_results(store, records))
