"""Knowing that chunks are as they were when they were last checked, without reading them again.

A marker is a hash of the chunk files' names, sizes and times. Decay that leaves those alone is still caught by a
chunk's checksum, when the chunk is next read. A store at a URL has no markers.

The marker of the rows is kept with their records in columns, which load many times as fast as the chunks.
"""

import os
from collections.abc import Iterator
from typing import Literal

import xxhash

from graphon_dask import __version__
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record_columns import ROW, Records
from graphon_dask.store.schema import row_specs
from graphon_dask.store.snapshot import Snapshot

Part = Literal["rows", "distance"]
# They lie inside arrays, where Zarr looks for no members.
MARKER_KEYS = {"rows": "name/seal", "distance": "distance/seal"}
# The length of a marker, and of the checksum that follows that of the rows.
HASH_BYTES = 32


def is_verified(store: Snapshot, part: Literal["distance"]) -> bool:
    """Whether no chunk file of this part has changed since `mark_verified`."""
    return store.objects.is_local and store.objects.get(MARKER_KEYS[part]) == _current_marker(store, part)


def mark_verified(store: Snapshot, part: Literal["distance"]) -> None:
    """Record the present state of this part's chunk files. Call it only when every chunk is known to be whole."""
    if store.objects.is_local and not is_verified(store, part):
        store.check_owner()
        store.objects.put(MARKER_KEYS[part], _current_marker(store, part))


def load_verified_records(store: OpenStore) -> bool:
    """Load the records that `mark_rows_verified` kept, unless a chunk of rows has changed since. Say if it did so."""
    if not store.snapshot.objects.is_local:
        return False
    marker = _current_marker(store.snapshot, "rows")
    content = _kept_content(store.snapshot, marker)
    if content is None:
        return False
    store.records = Records.from_bytes(content)
    store.rows_marker = marker
    return True


def mark_rows_verified(store: OpenStore) -> None:
    """Keep the records with the present state of the rows' files. Call it only when every chunk is whole."""
    if not store.snapshot.objects.is_local:
        return
    marker = _current_marker(store.snapshot, "rows")
    if marker == store.rows_marker:
        return
    # A run that checks every chunk has not loaded the marker, and may have changed nothing.
    if _kept_content(store.snapshot, marker) is None:
        columns = store.records.to_bytes()
        store.snapshot.check_owner()
        store.snapshot.objects.put(MARKER_KEYS["rows"], b"".join([columns, marker, _checksum(columns)]))


def _kept_content(store: Snapshot, marker: bytes) -> bytes | None:
    """Read the columns, with the marker and the checksum that follow them, if they are whole and have this marker."""
    content = store.objects.get(MARKER_KEYS["rows"]) or b""
    columns = memoryview(content)[: -2 * HASH_BYTES]
    return content if content.endswith(marker + _checksum(columns)) else None


def _checksum(columns: bytes | memoryview) -> bytes:
    """Hash the columns with their layout, so that those of another release count as damaged."""
    state = xxhash.xxh3_128(f"{__version__} {ROW.descr}".encode())
    state.update(columns)
    return state.hexdigest().encode()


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
