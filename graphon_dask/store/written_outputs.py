"""Knowing that output files are just what a run would write, so that it need not write them again."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress

import xxhash

from graphon_dask import __version__
from graphon_dask.methods.versions import all_versions
from graphon_dask.store.open_store import OpenStore

# It lies inside an array, where Zarr looks for no members.
MARKER_KEY = "name/outputs"
BLOCK_BYTES = 2**22


def are_written(store: OpenStore, paths: Sequence[str], choices: object) -> bool:
    """Say whether these files hold what they did at `mark_written`, and nothing that they follow from has changed.

    They may follow from anything in the store, and from the run's `choices`, which are JSON.
    """
    marker = store.snapshot.objects.get(MARKER_KEY)
    return marker is not None and marker == _current_marker(store, paths, choices)


def mark_written(store: OpenStore, paths: Sequence[str], choices: object) -> None:
    """Record that these files were just written from the store as it is."""
    marker = _current_marker(store, paths, choices)
    if marker is not None:
        store.snapshot.check_owner()
        store.snapshot.objects.put(MARKER_KEY, marker)


def _current_marker(store: OpenStore, paths: Sequence[str], choices: object) -> bytes | None:
    """Hash the files' bytes with all that they follow from. Return None unless each is a readable local file."""
    if not all(map(os.path.isfile, paths)):
        return None
    # The attributes list every result, and every list by the hash of its entries.
    causes = [__version__, all_versions(), store.attributes.as_json(), store.records.content_hash(), choices]
    with suppress(OSError):
        text = json.dumps([causes, list(map(_file_hash, paths))], sort_keys=True)
        return xxhash.xxh3_128_hexdigest(text.encode()).encode()
    return None


def _file_hash(path: str) -> str:
    state = xxhash.xxh3_128()
    with open(path, "rb") as stream:
        while block := stream.read(BLOCK_BYTES):
            state.update(block)
    return state.hexdigest()
