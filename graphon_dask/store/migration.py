"""From formats 1 and 2 to the present one. The chunks stay as they are, so one commit does it."""

import os
from dataclasses import replace

from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import FORMAT_VERSION, ResultEntry
from graphon_dask.store.snapshot import Snapshot

# These results depend on more of a graph than its histogram, which is all that format 1 followed.
# Each has an array by whose age it is judged, or None if it cannot be trusted at any age.
DATED_ARRAYS = {"test": "null", "test-pairs": "pvalue", "unfinished-test-pairs": None}


def checked_results(store: Snapshot, records: Records) -> dict[str, ResultEntry]:
    """Return the store's results, with those of format 1 that may be stale marked as out of date."""
    results = dict(store.attributes.results)
    if store.attributes.format_version > 1:
        return results
    changed_at = max((_change_time(file["stamp"]) for record in records for file in record.files), default=0)
    for key, entry in results.items():
        if _may_be_stale(store, key, entry.settings["kind"], changed_at):
            results[key] = replace(entry, settings=entry.settings | {"data": "older than a file"})
    return results


def _may_be_stale(store: Snapshot, key: str, kind: str, changed_at: int) -> bool:
    """Say whether a result of format 1 was written before the last change to any graph's file."""
    if kind not in DATED_ARRAYS:
        return False
    array = DATED_ARRAYS[kind]
    if array is None:
        return True
    chunk = os.path.join(store.url, "results", key, array, "c", "0")
    return os.path.exists(chunk) and os.stat(chunk).st_mtime_ns < changed_at


def _change_time(stamp: str) -> int:
    """Read the change time from a local file's stamp, "size-modified-changed". Any other stamp gives 0."""
    parts = stamp.split("-")
    if len(parts) == 3 and all(part.isdecimal() for part in parts):
        return int(parts[2])
    return 0


def migrate(store: Snapshot, records: Records) -> Snapshot:
    """Commit the store in the present format. Its attributes gained their versions when they were parsed."""
    if store.attributes.format_version == FORMAT_VERSION:
        return store
    return store.commit(format_version=FORMAT_VERSION, results=checked_results(store, records))
