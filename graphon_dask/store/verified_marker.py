"""Knowing that chunks are as they were when they were last checked, without reading them again.

A marker is a hash of the chunk files' names, sizes and times. Decay that leaves those alone is still caught by a
chunk's checksum, when the chunk is next read. A store at a URL has no markers.
"""

import os
from collections.abc import Iterator
from typing import Literal

import xxhash

from graphon_dask.store.schema import row_specs
from graphon_dask.store.snapshot import Snapshot

Part = Literal["rows", "distance"]
# They lie inside arrays, where Zarr looks for no members.
MARKER_KEYS = {"rows": "name/seal", "distance": "distance/seal"}


def is_verified(store: Snapshot, part: Part) -> bool:
    """Whether no chunk file of this part has changed since `mark_verified`."""
    return store.objects.is_local and store.objects.get(MARKER_KEYS[part]) == _current_marker(store, part)


def mark_verified(store: Snapshot, part: Part) -> None:
    """Record the present state of this part's chunk files. Call it only when every chunk is known to be whole."""
    if not store.objects.is_local:
        return
    stored_marker = store.objects.get(MARKER_KEYS[part])
    marker = _current_marker(store, part)
    if stored_marker != marker:
        store.check_owner()
        store.objects.put(MARKER_KEYS[part], marker)


def _current_marker(store: Snapshot, part: Part) -> bytes:
    attributes = store.attributes
    state = xxhash.xxh3_128(f"{attributes.graphs} {attributes.staged}".encode())
    paths = row_specs(attributes) if part == "rows" else ["distance"]
    for path in paths:
        stamps = sorted(_file_stamps(os.path.join(store.url, path, "c")))
        state.update("\n".join([path, *stamps]).encode(errors="replace"))
    return state.hexdigest().encode()


def _file_stamps(folder: str) -> Iterator[str]:
    """A line for each file below a folder, with its path, size and times."""
    try:
        entries = list(os.scandir(folder))
    except FileNotFoundError:
        return
    for entry in entries:
        if entry.is_dir():
            yield from _file_stamps(entry.path)
        else:
            status = entry.stat()
            yield f"{entry.path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
