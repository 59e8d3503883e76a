"""Bytes at a URL. Whatever a storage library raises comes out as an absence or, after retries, a StorageError."""

import io
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import IO, Any, TypeVar

from graphon_dask.errors import missing_driver, with_retries
from graphon_dask.options.paths import IN_FLIGHT, is_url, storage_options

Item = TypeVar("Item")
Result = TypeVar("Result")

# These list a whole folder in pages, and show an object only when it is complete.
OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "abfs", "abfss", "az")
# Threads may share the clients of these. A client of FTP and the like is a single connection.
THREAD_SAFE_SCHEMES = tuple(f"{scheme}://" for scheme in (*OBJECT_STORES, "http", "https"))
BUFFER_BYTES = 2**16
_CONNECTING = threading.Lock()


def is_object_store(url: str) -> bool:
    return url.partition("://")[0] in OBJECT_STORES


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a URL, and the path within it."""
    if not url.startswith(THREAD_SAFE_SCHEMES) or "::" in url:
        return _connect(url)
    with _CONNECTING:
        fs = _shared_filesystem("/".join(url.split("/")[:3]))
    return fs, fs._strip_protocol(url)


@lru_cache(maxsize=16)
def _shared_filesystem(root: str) -> Any:
    """One filesystem for each host or bucket. Older versions of fsspec would make a client for each thread."""
    return _connect(root)[0]


def _connect(url: str) -> tuple[Any, str]:
    """Open a URL's filesystem, after checking that the package for each of its schemes is installed."""
    import fsspec

    with missing_driver(url):
        for scheme in re.findall(r"(?:^|::)(\w+)(?=://|::)", url):
            fsspec.get_filesystem_class(scheme)
    return with_retries(url, partial(fsspec.core.url_to_fs, url, **storage_options(url)))


def concurrently(
    function: Callable[[Item], Result], items: Iterable[Item], url_of: Callable[[Item], str] = str
) -> Iterator[Result]:
    """Like `map`, but in threads when the items are at URLs, whose time is the network's latency.

    `url_of` gives an item's path or URL. The results keep the order of the items.
    """
    items = list(items)
    urls = [url for url in map(url_of, items) if is_url(url)]
    if len(urls) < 2 or not all(url.startswith(THREAD_SAFE_SCHEMES) for url in urls):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(IN_FLIGHT, "graphon-dask-storage")
    try:
        # In batches, so that a million items do not make a million futures.
        batch_size = 64 * IN_FLIGHT
        for start in range(0, len(items), batch_size):
            yield from pool.map(function, items[start : start + batch_size])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def url_info(url: str) -> dict[str, Any]:
    """fsspec's `info` on the file or folder at a URL."""
    fs, path = filesystem(url)
    return with_retries(url, partial(fs.info, path))


def url_bytes(url: str) -> bytes:
    """Download a small file in one request."""
    fs, path = filesystem(url)
    return with_retries(url, partial(fs.cat_file, path))


def open_url(url: str, stamp: str) -> IO[bytes]:
    """Open a URL as a stream that can seek, whether or not the server can."""
    fs, path = filesystem(url)
    if url.startswith(("http://", "https://")):
        local_copy = _copy_unless_ranged(url, stamp)
        if local_copy is not None:
            source, lock = local_copy
            return io.BufferedReader(_RetryingStream(url, source, lock, owns_source=False), BUFFER_BYTES)
    source = with_retries(url, partial(fs.open, path, "rb"))
    return io.BufferedReader(_RetryingStream(url, source, threading.Lock(), owns_source=True), BUFFER_BYTES)


@lru_cache(maxsize=4)
def _copy_unless_ranged(url: str, stamp: str) -> "tuple[IO[bytes], threading.Lock] | None":
    """A temporary copy of a file and a lock for it, or None if its server answers requests for ranges of bytes.

    A file is opened several times, so the copy is cached. `stamp` is only part of the cache's key.
    """
    fs, path = filesystem(url)

    def has_ranges() -> bool:
        with fs.open(path, "rb", cache_type="none") as stream:
            try:
                stream.seek(1)
                stream.read(1)
            except ValueError:
                return False
        return True

    def download() -> IO[bytes]:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        with fs.open(path, "rb", block_size=0) as stream:
            while block := stream.read(2**20):
                copy.write(block)
        return copy

    if with_retries(url, has_ranges):
        return None
    return with_retries(url, download), threading.Lock()


class _RetryingStream(io.RawIOBase):
    """A stream over `source` that retries failed reads.

    It keeps its own position, so that a read can be made again, and so that several streams can share one source.
    """

    def __init__(self, url: str, source: Any, lock: "threading.Lock", owns_source: bool) -> None:
        self.url = url
        self.source = source
        self.lock = lock
        self.owns_source = owns_source
        self.position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self.position
        elif whence == io.SEEK_END:
            with self.lock:
                offset += self.source.seek(0, io.SEEK_END)
        self.position = max(offset, 0)
        return self.position

    def readinto(self, buffer: Any) -> int:
        data = self._read_and_advance(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._read_and_advance(-1)

    def _read_and_advance(self, size: int) -> bytes:
        def read() -> bytes:
            with self.lock:
                self.source.seek(self.position)
                return self.source.read(size)

        data = with_retries(self.url, read)
        self.position += len(data)
        return data

    def close(self) -> None:
        if self.owns_source:
            self.source.close()
        super().close()
