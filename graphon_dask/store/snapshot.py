"""A store as of one commit: its attributes, and whole chunks in and out."""

import json
import math
import os
import shutil
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, remote_faults
from graphon_dask.store.schema import (
    FORMAT_VERSION,
    SOFTWARE,
    Attributes,
    array_specs,
    node_metadata,
    parse_attributes,
    row_specs,
)
from graphon_dask.store.storage.chunks import ArraySpec, chunk_key, decode_chunk, empty_chunk, encode_chunk
from graphon_dask.store.storage.lock import check_owner
from graphon_dask.store.storage.objects import Objects, objects_at

STAGED = "staged/"


@dataclass(frozen=True)
class Snapshot:
    """A store as of one commit, small enough to travel with every task.

    Chunks are written first and `commit` then makes them visible, with one atomic write of the root. `token` is set
    for a job that holds the write lock.
    """

    url: str
    attributes: Attributes
    token: str | None = None

    @property
    def objects(self) -> Objects:
        return objects_at(self.url)

    @property
    def graphs(self) -> int:
        return self.attributes.graphs

    @property
    def n0(self) -> int:
        return self.attributes.n0

    def spec(self, path: str) -> ArraySpec:
        return array_specs(self.attributes)[path.removeprefix(STAGED)]

    def blocks(self, path: str) -> list[range]:
        """The rows of each chunk of an array."""
        spec = self.spec(path)
        rows = spec.shape[0]
        step = spec.chunks[0]
        return [range(start, min(start + step, rows)) for start in range(0, rows, step)]

    def changed(self, **attributes: Any) -> "Snapshot":
        """A copy with these attributes replaced. Nothing is written."""
        return replace(self, attributes=replace(self.attributes, **attributes))

    def check_owner(self) -> None:
        check_owner(self.objects, self.token)

    def commit(self, **attributes: Any) -> "Snapshot":
        """Write the store's metadata with these attributes replaced, and return the new snapshot."""
        store = self.changed(**attributes)
        self.check_owner()
        nodes = {path: json.dumps(node).encode() for path, node in node_metadata(store.attributes).items()}
        root = nodes.pop("")
        # A new store's root goes first, so that a job killed here leaves a folder that is known as a store.
        if self.objects.get("zarr.json") is None:
            self.objects.put("zarr.json", root)
        self.objects.put_all({f"{path}/zarr.json": text for path, text in nodes.items()})
        self.objects.put("zarr.json", root)
        return store

    def read_chunk(self, path: str, *index: int) -> np.ndarray | None:
        """A chunk, less its padding, or None if it is damaged. One that was never written holds the fill."""
        is_staged = index and index[0] in self.attributes.staged and path in row_specs(self.attributes)
        if is_staged:
            path = STAGED + path
        spec = self.spec(path)
        stored = self.objects.get(chunk_key(path, spec, index))
        values = empty_chunk(spec) if stored is None else decode_chunk(spec, stored)
        if values is None:
            return None
        places = zip_longest(index, spec.chunks, spec.shape, fillvalue=0)
        return values[tuple(slice(max(size - i * step, 0)) for i, step, size in places)]

    def write_chunk(self, path: str, values: np.ndarray, *index: int) -> None:
        """Replace one whole chunk. What `values` does not cover is filled."""
        spec = self.spec(path)
        content = encode_chunk(spec, values)
        self.check_owner()
        self.objects.put(chunk_key(path, spec, index), content)

    def check_room(self, graphs: int, *paths: str) -> None:
        """Refuse to grow these arrays to a size that the disk cannot hold. A URL is taken to have room."""
        if not self.objects.is_local:
            return
        tile_size = self.attributes.tile_size
        matrix_side = math.ceil(graphs / tile_size) * tile_size
        array_bytes = {"histogram": 8 * graphs * self.n0**2, "distance": 8 * matrix_side**2}
        needed = sum(array_bytes[path] for path in paths)
        free = shutil.disk_usage(self.url).free
        if needed <= free:
            return
        # Only now is it worth a walk over the files to count what is written already.
        needed -= sum(_folder_bytes(os.path.join(self.url, path)) for path in paths)
        if needed <= free:
            return
        arrays = " and ".join(f"{path}s" for path in paths)
        cure = "Free some space, or put --store on a larger disk or at a URL"
        if "distance" in paths:
            cure += ", or pass --no-matrix"
        raise InputError(
            f"{self.url}: the {arrays} of {graphs:,} graphs need {needed / 1e9:,.1f} GB more, and the disk has "
            f"{free / 1e9:,.1f} GB free. {cure}."
        )

    def damage_error(self, what: str) -> InputError:
        """The error to raise when a part of the store is damaged."""
        return InputError(
            f"{self.url}: {what} is damaged or missing. Run `graphon-dask distances` on this store to rebuild it."
        )


def _folder_bytes(top: str) -> int:
    return sum(os.path.getsize(os.path.join(folder, name)) for folder, _, names in os.walk(top) for name in names)


def find_store(url: str, token: str | None = None) -> Snapshot | None:
    """The store at `url`, or None if one can be made there. Raises InputError if something else is there."""
    objects = objects_at(url)
    not_a_store = InputError(f"{url}: exists and is not a graphon-dask store. Give --store a new or empty folder.")
    if objects.is_local and os.path.isfile(url):
        raise not_a_store
    try:
        with remote_faults(url):
            root = objects.get("zarr.json")
            entries = [] if root is not None else objects.children()
        # A job killed before its first commit leaves only its lock and perhaps a half-written root.
        if "lock" in entries and all(_is_lock_file(name) for name in objects.children("lock")):
            entries = [name for name in entries if name != "lock" and not name.endswith(".partial")]
    except OSError as error:
        raise InputError(f"{url}: cannot be read ({error}). Check the path and its permissions.") from None
    if root is None:
        if "store.zarr" in entries:
            raise InputError(f"{url}: is no store, but holds one. Give --store {url}/store.zarr.")
        if set(entries) - {".DS_Store", "lost+found", ""}:
            raise not_a_store
        return None
    damaged = InputError(f"{url}: zarr.json is damaged. Restore it from a copy, or use a new --store.")
    try:
        values = dict(json.loads(root)["attributes"])
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if values.get("software") != SOFTWARE:
        raise not_a_store
    if values.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{url}: has format version {values.get('format_version')}, and this program reads versions up to "
            f"{FORMAT_VERSION}. Upgrade graphon-dask."
        )
    try:
        return Snapshot(url, parse_attributes(values), token)
    except (KeyError, TypeError, AttributeError):
        raise damaged from None


def _is_lock_file(name: str) -> bool:
    return name in ("file", "owner", "pulse") or name.startswith("heir-") or name.endswith(".partial")
