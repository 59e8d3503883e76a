"""Bytes at a URL. Whatever a storage library raises comes out as an absence or, after retries, a StorageError."""

import io
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import IO, Any, TypeVar

from graphon_dask.errors import missing_driver, retried
from graphon_dask.options.paths import IN_FLIGHT, is_url, storage_options

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# These list a whole folder in pages, and show an object only when it is complete.
OBJECT_STORES = ("s3", "s3a", "gs", "gcs", "abfs", "abfss", "az")
# Their clients may be shared by threads. Those of FTP and its kind are one connection each.
CONCURRENT = tuple(f"{scheme}://" for scheme in (*OBJECT_STORES, "http", "https"))
_CONNECTING = threading.Lock()


def is_object_store(url: str) -> bool:
    return url.partition("://")[0] in OBJECT_STORES


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a URL, and the path within it."""
    if not url.startswith(CONCURRENT) or "::" in url:
        return _connect(url)
    with _CONNECTING:
        fs = _shared("/".join(url.split("/")[:3]))
    return fs, fs._strip_protocol(url)


@lru_cache(maxsize=16)
def _shared(root: str) -> Any:
    """Older versions of fsspec would make a client for each thread."""
    return _connect(root)[0]


def _connect(url: str) -> tuple[Any, str]:
    import fsspec

    with missing_driver(url):
        for scheme in re.findall(r"(?:^|::)(\w+)(?=://|::)", url):
            fsspec.get_filesystem_class(scheme)
    return retried(url, partial(fsspec.core.url_to_fs, url, **storage_options(url)))


def concurrently(
    function: Callable[[Item], Answer], items: Iterable[Item], url_of: Callable[[Item], str] = str
) -> Iterator[Answer]:
    """As `map`, but with many under way at once where their time is the network's latency."""
    items = list(items)
    urls = [url for url in map(url_of, items) if is_url(url)]
    if len(urls) < 2 or not all(url.startswith(CONCURRENT) for url in urls):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(IN_FLIGHT, "graphon-dask-storage")
    try:
        # In slices, so that a million items do not make a million futures.
        for start in range(0, len(items), 64 * IN_FLIGHT):
            yield from pool.map(function, items[start : start + 64 * IN_FLIGHT])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def url_info(url: str) -> dict[str, Any]:
    fs, path = filesystem(url)
    return retried(url, partial(fs.info, path))


def url_bytes(url: str) -> bytes:
    """A small file, in one request."""
    fs, path = filesystem(url)
    return retried(url, partial(fs.cat_file, path))


def open_url(url: str, stamp: str) -> IO[bytes]:
    """A stream that can seek, whether or not the server can."""
    fs, path = filesystem(url)
    if url.startswith(("http://", "https://")) and (copy := _copy_unless_ranged(url, stamp)):
        return io.BufferedReader(_Stream(url, *copy, owns=False), 2**16)
    opened = retried(url, partial(fs.open, path, "rb"))
    return io.BufferedReader(_Stream(url, opened, threading.Lock(), owns=True), 2**16)


@lru_cache(maxsize=4)
def _copy_unless_ranged(url: str, stamp: str) -> "tuple[IO[bytes], threading.Lock] | None":
    """A file is opened several times, so a server without ranges is asked for it once, into a nameless file."""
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

    return None if retried(url, has_ranges) else (retried(url, download), threading.Lock())


class _Stream(io.RawIOBase):
    """Keeps its own position, so that a failed read can be made again, and `source` can be shared."""

    def __init__(self, url: str, source: Any, lock: "threading.Lock", owns: bool) -> None:
        self.url, self.source, self.lock, self.owns = url, source, lock, owns
        self.position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with self.lock:
            end = self.source.seek(0, io.SEEK_END) if whence == io.SEEK_END else 0
        self.position = max(offset + (self.position if whence == io.SEEK_CUR else end), 0)
        return self.position

    def readinto(self, buffer: Any) -> int:
        data = self._next(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._next(-1)

    def _next(self, size: int) -> bytes:
        def read() -> bytes:
            with self.lock:
                self.source.seek(self.position)
                return self.source.read(size)

        data = retried(self.url, read)
        self.position += len(data)
        return data

    def close(self) -> None:
        if self.owns:
            self.source.close()
        super().close()
