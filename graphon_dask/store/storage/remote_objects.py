"""The keys and bytes under a store at a URL."""

import asyncio
import errno
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from zarr.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore

from graphon_dask.errors import missing_driver, pause_or_raise, remote_faults, with_retries
from graphon_dask.options.paths import storage_options
from graphon_dask.store.storage.objects import Objects

# Their libraries pass on a write that is conditional on the key's absence.
CONDITIONAL_WRITE_SCHEMES = ("s3://", "s3a://", "gs://", "gcs://")
# Where there is no conditional write, the time that a rival's write is given to land.
SETTLE_SECONDS = 1.0


class RetryingStore(FsspecStore):
    """A Zarr store at a URL that makes a failed request again.

    In the end it raises StorageError, which is never taken for damage.
    """

    url = ""

    async def _retried(self, request: Callable[[], Awaitable[Any]]) -> Any:
        failures = 0
        while True:
            try:
                return await request()
            except Exception as error:
                await asyncio.sleep(pause_or_raise(self.url, error, failures))
                failures += 1

    async def get(self, *arguments: Any, **options: Any) -> Any:
        return await self._retried(partial(super().get, *arguments, **options))

    async def set(self, *arguments: Any, **options: Any) -> None:
        await self._retried(partial(super().set, *arguments, **options))

    async def delete(self, key: str) -> None:
        await self._retried(partial(super().delete, key))

    async def delete_dir(self, prefix: str) -> None:
        await self._retried(partial(super().delete_dir, prefix))


def _remote_store(url: str) -> RetryingStore:
    def open_store() -> Any:
        with missing_driver(url):
            return RetryingStore.from_url(url, storage_options(url))

    with remote_faults(url):
        store = with_retries(url, open_store)
    store.url = url
    return store


class RemoteObjects(Objects):
    """The keys of a store at a URL.

    Requests go through Zarr's `sync`, which is not public. A remote store's connections belong to the event loop that
    Zarr's arrays use, and no public function runs a coroutine there.
    """

    is_local = False

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self.zarr: Any = _remote_store(url)

    def for_zarr(self) -> Any:
        return self.zarr

    def get(self, key: str) -> bytes | None:
        value = sync(self.zarr.get(key, default_buffer_prototype()))
        return None if value is None else value.to_bytes()

    def put(self, key: str, value: bytes) -> None:
        self.put_all({key: value})

    def put_all(self, values: dict[str, bytes]) -> None:
        as_buffer = default_buffer_prototype().buffer.from_bytes

        async def write_all() -> list[Any]:
            writes = (self.zarr.set(key, as_buffer(value)) for key, value in values.items())
            return await asyncio.gather(*writes, return_exceptions=True)

        for outcome in sync(write_all()):
            if isinstance(outcome, BaseException):
                raise outcome

    def claim(self, key: str, value: bytes) -> bytes | None:
        """Write a key unless it exists. Returns what it then holds, which is `value` for one claimant.

        Storage with no conditional write is given a moment for a rival's write to land.
        """
        if self.url.startswith(CONDITIONAL_WRITE_SCHEMES) and with_retries(
            self.url, partial(self._put_if_absent, key, value)
        ):
            return self.get(key)
        existing = self.get(key)
        if existing is not None:
            return existing
        self.put(key, value)
        time.sleep(SETTLE_SECONDS)
        return self.get(key)

    def refuses_overwrite(self, key: str) -> bool:
        """Whether a conditional write to a key that exists is refused. If not, the key is spoilt."""
        if not self.url.startswith(CONDITIONAL_WRITE_SCHEMES):
            return False
        has_conditional_write = with_retries(self.url, partial(self._put_if_absent, key, b"spoilt"))
        return has_conditional_write and self.get(key) != b"spoilt"

    def _put_if_absent(self, key: str, value: bytes) -> bool:
        """Write a key on condition that it does not exist. Returns False if the server has no conditional write."""
        try:
            # The underscore marks fsspec's coroutines. An asynchronous file system cannot run the plain `pipe_file`.
            sync(self.zarr.fs._pipe_file(f"{self.zarr.path}/{key}", value, mode="create"))
        except Exception as refusal:
            if getattr(refusal, "errno", None) == errno.ENOSYS:
                return False
            # Servers differ in the error with which they refuse a key that exists.
            if not isinstance(refusal, FileExistsError) and self.get(key) is None:
                raise
        return True

    def delete(self, key: str) -> None:
        sync(self.zarr.delete(key))

    def delete_all(self, prefix: str) -> None:
        with suppress(FileNotFoundError):
            sync(self.zarr.delete_dir(prefix))

    def children(self, prefix: str = "") -> list[str]:
        async def list_names() -> list[str]:
            return [name async for name in self.zarr.list_dir(prefix)]

        return with_retries(self.url, lambda: sync(list_names()))
