"""Where a graph's bytes are, and how to get at them."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any

import xxhash

from graphon_dask.errors import InputError

COMPRESSED = (".gz", ".bz2", ".xz")


@dataclass(frozen=True)
class File:
    """A file, or a member of an archive. `stamp` changes whenever the content may have."""

    url: str
    size: int
    stamp: str
    member: str | None = None

    def __str__(self) -> str:
        return self.url if self.member is None else f"{self.url}/{self.member}"


@dataclass(frozen=True)
class Source:
    """One or more graphs under a name: a file, or the pair of files of a TU collection."""

    name: str
    files: tuple[File, ...]

    @property
    def location(self) -> str:
        return str(self.files[0])

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    @property
    def stamp(self) -> str:
        return " ".join(file.stamp for file in self.files)


class LineError(InputError):
    """A fault at one line of the file being read; `reading` adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class FileError(InputError):
    """A fault whose message already names its file."""


@contextmanager
def reading(place: object) -> Iterator[None]:
    """Give every fault met while reading a file one form: place, cause and cure."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{place}{',' if isinstance(error, LineError) else ':'} {error}") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, FileNotFoundError | PermissionError) or getattr(error, "errno", None):
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise FileError(f"{place}: cannot be read ({cause}). Check the path and its permissions.") from None
        raise FileError(f"{place}: is truncated or damaged ({error}). Copy or download it again.") from None


def is_url(path: str) -> bool:
    return "://" in path


def filesystem(url: str) -> tuple[Any, str]:
    import fsspec

    try:
        return fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:
        raise InputError(f"{url}: cannot open this kind of URL. {error}") from None


def describe(url: str, info: dict[str, Any] | None = None) -> File:
    """The file at a local path or URL as it is now."""
    if not is_url(url):
        status = os.stat(url)
        # The change time catches an edit that keeps the size and restores the modification time.
        return File(url, status.st_size, f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}")
    if info is None:
        fs, path = filesystem(url)
        info = fs.info(path)
    version = next((info[key] for key in ("ETag", "etag", "mtime", "LastModified", "created") if key in info), None)
    size = info.get("size") or 0
    # With no version to go by, the stamp never matches, and the content is compared on every run.
    return File(url, size, f"{size}-{os.urandom(8).hex() if version is None else version}")


def open_url(url: str) -> IO[bytes]:
    if not is_url(url):
        return open(url, "rb")
    fs, path = filesystem(url)
    return fs.open(path, "rb")


@lru_cache(maxsize=4)
def open_zip(url: str, stamp: str) -> zipfile.ZipFile:
    """Kept open, since reading the directory again for each member would take quadratic time."""
    return zipfile.ZipFile(open_url(url))


def open_raw(file: File) -> IO[bytes]:
    if file.member is None:
        return open_url(file.url)
    try:
        return open_zip(file.url, file.stamp).open(file.member)
    except (KeyError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"cannot be taken from its archive ({error}). Unpack the archive first.") from None


@contextmanager
def open_file(file: File) -> Iterator[IO[bytes]]:
    """The file's content, decompressed if its first bytes say that it is compressed."""
    with reading(file), ExitStack() as stack:
        stream: Any = stack.enter_context(open_raw(file))
        if not hasattr(stream, "peek"):
            stream = io.BufferedReader(stream)
        magic = stream.peek(10)[:10]
        if magic.startswith(b"\x1f\x8b"):
            stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        elif magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
            stream = stack.enter_context(bz2.BZ2File(stream))
        elif magic.startswith(b"\xfd7zXZ\0"):
            stream = stack.enter_context(lzma.LZMAFile(stream))
        yield stream


def digest(source: Source) -> str:
    """A hash of the source's bytes, to tell a file that was moved or touched from one that changed."""
    state = xxhash.xxh3_128()
    for file in source.files:
        with reading(file), open_raw(file) as stream:
            while block := stream.read(2**18):
                state.update(block)
    return state.hexdigest()
