"""The keys and bytes under a store. Those on a disk are plain files, which need neither Zarr's import nor its loop."""

import os
import shutil
import uuid
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import lru_cache
from typing import Any


class Objects(ABC):
    """Reads and writes the bytes under a store's keys. Each write replaces one key atomically."""

    is_local: bool

    def __init__(self, url: str) -> None:
        self.url = url

    @abstractmethod
    def for_zarr(self) -> Any:
        """Return what Zarr and xarray take to open the store."""

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """Return a key's bytes, or None if it does not exist."""

    @abstractmethod
    def put(self, key: str, value: bytes) -> None:
        """Write one key."""

    @abstractmethod
    def put_all(self, values: dict[str, bytes]) -> None:
        """Have several small keys hold these bytes. No write is still under way when this returns or raises."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Delete a key, if it exists."""

    @abstractmethod
    def delete_all(self, prefix: str) -> None:
        """Delete every key under a prefix."""

    @abstractmethod
    def children(self, prefix: str = "") -> list[str]:
        """List the names of the keys and folders directly under a prefix."""


class LocalObjects(Objects):
    """The keys of a store in a folder."""

    is_local = True

    def for_zarr(self) -> Any:
        return self.url

    def get(self, key: str) -> bytes | None:
        try:
            with open(os.path.join(self.url, key), "rb", buffering=0) as stream:
                return stream.read()
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None

    def put(self, key: str, value: bytes) -> None:
        path = os.path.join(self.url, key)
        folder = os.path.dirname(path)
        if not os.path.isdir(folder):
            os.makedirs(folder, exist_ok=True)
        partial = f"{path}.{uuid.uuid4().hex}.partial"
        try:
            with open(partial, "wb") as stream:
                stream.write(value)
            os.replace(partial, path)
        except BaseException:
            with suppress(OSError):
                os.remove(partial)
            raise

    def put_all(self, values: dict[str, bytes]) -> None:
        for key, value in values.items():
            # Most of a commit's keys are as they were, and a read costs a tenth of a write.
            if self.get(key) != value:
                self.put(key, value)

    def delete(self, key: str) -> None:
        with suppress(FileNotFoundError):
            os.remove(os.path.join(self.url, key))

    def delete_all(self, prefix: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(os.path.join(self.url, prefix))

    def children(self, prefix: str = "") -> list[str]:
        try:
            return os.listdir(os.path.join(self.url, prefix))
        except (FileNotFoundError, NotADirectoryError):
            return []


@lru_cache(maxsize=8)
def objects_at(url: str) -> Objects:
    if "://" not in url:
        return LocalObjects(url)
    # It imports Zarr, which takes a third of a second.
    from graphon_dask.store.storage.remote_objects import RemoteObjects

    return RemoteObjects(url)
