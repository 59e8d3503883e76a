"""Knowing that chunks are as they were when they were last checked, without reading them again.

A seal is a hash of the chunk files' names, sizes and times. Decay that leaves those alone is still caught by a chunk's
checksum, when the chunk is next read. A store at a URL has no seals.
"""

import os
from collections.abc import Iterator
from typing import Literal

import xxhash

from graphon_dask.store.schema import row_specs
from graphon_dask.store.snapshot import Snapshot

Part = Literal["rows", "distance"]
# They lie inside arrays, where Zarr looks for no members.
KEYS = {"rows": "name/seal", "distance": "distance/seal"}


def is_verified(store: Snapshot, part: Part) -> bool:
    return store.objects.is_local and store.objects.get(KEYS[part]) == _seal_of(store, part)


def mark_verified(store: Snapshot, part: Part) -> None:
    """Call it only when every chunk is known to be whole."""
    if store.objects.is_local and store.objects.get(KEYS[part]) != (made := _seal_of(store, part)):
        store.check_owner()
        store.objects.put(KEYS[part], made)


def _seal_of(store: Snapshot, part: Part) -> bytes:
    attributes = store.attributes
    state = xxhash.xxh3_128(f"{attributes.graphs} {attributes.staged}".encode())
    for path in row_specs(attributes) if part == "rows" else ["distance"]:
        state.update("\n".join([path, *sorted(_stamps(os.path.join(store.url, path, "c")))]).encode(errors="replace"))
    return state.hexdigest().encode()


def _stamps(folder: str) -> Iterator[str]:
    try:
        entries = list(os.scandir(folder))
    except FileNotFoundError:
        return
    for entry in entries:
        if entry.is_dir():
            yield from _stamps(entry.path)
        else:
            status = entry.stat()
            yield f"{entry.path} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
