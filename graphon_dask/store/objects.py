"""The keys and bytes under a store, on a disk or at a URL."""

import asyncio
import os
from contextlib import suppress
from functools import lru_cache
from typing import Any

from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore

from graphon_dask.errors import remote_faults


class Objects:
    """Each write replaces one key atomically."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.is_local = "://" not in url
        with remote_faults(url):
            options = {"use_listings_cache": False}
            self.zarr: Any = LocalStore(url) if self.is_local else FsspecStore.from_url(url, options)

    def get(self, key: str) -> bytes | None:
        # Zarr would make the folder just by opening it.
        if self.is_local and not os.path.isfile(os.path.join(self.url, key)):
            return None
        value = sync(self.zarr.get(key, default_buffer_prototype()))
        return None if value is None else value.to_bytes()

    def put(self, key: str, value: bytes) -> None:
        self.put_all({key: value})

    def put_all(self, values: dict[str, bytes]) -> None:
        """In any order. None is still being written when this returns or raises."""
        as_buffer = default_buffer_prototype().buffer.from_bytes

        async def written() -> list[Any]:
            writes = (self.zarr.set(key, as_buffer(value)) for key, value in values.items())
            return await asyncio.gather(*writes, return_exceptions=True)

        for outcome in sync(written()):
            if isinstance(outcome, BaseException):
                raise outcome

    def delete(self, key: str) -> None:
        sync(self.zarr.delete(key))

    def delete_all(self, prefix: str) -> None:
        with suppress(FileNotFoundError):
            sync(self.zarr.delete_dir(prefix))

    def children(self, prefix: str = "") -> list[str]:
        async def listed() -> list[str]:
            return [name async for name in self.zarr.list_dir(prefix)]

        return sync(listed())


@lru_cache(maxsize=8)
def objects_at(url: str) -> Objects:
    return Objects(url)
