"""Where a graph's bytes are, and the faults met in reading them."""

import errno
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from graphon_dask.errors import InputError, StorageError, Unreachable
from graphon_dask.options.paths import is_url
from graphon_dask.readers.sources.remote import url_info

COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd")


# The driver holds a `File` and a `Source` for each of perhaps a million graphs, so they have slots.
@dataclass(frozen=True, slots=True)
class File:
    """A file, or a member of an archive. `stamp` changes whenever the content may have."""

    url: str
    size: int
    stamp: str
    member: str | None = None

    def __str__(self) -> str:
        return self.url if self.member is None else f"{self.url}/{self.member}"

    def facts(self) -> dict[str, Any]:
        """What a store keeps of it."""
        return {"url": self.url, "size": self.size, "stamp": self.stamp, "member": self.member}


@dataclass(frozen=True)
class InMemoryFile(File):
    """A file whose bytes are in memory."""

    data: bytes = b""


class Sheet(InMemoryFile):
    """A workbook's sheet, turned into text."""


@dataclass(frozen=True, slots=True)
class Source:
    """One or more graphs under a name: a file, or the files that a published collection spreads them over.

    `customs` says how the tables around it are read.
    """

    name: str
    files: tuple[File, ...]
    layout_defaults: dict[str, dict[str, Any]] | None = field(default=None, compare=False, repr=False)

    @property
    def location(self) -> str:
        return str(self.files[0])

    @property
    def size(self) -> int:
        return self.files[0].size if len(self.files) == 1 else sum(file.size for file in self.files)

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
def errors_located_at(place: object) -> Iterator[None]:
    """Give every fault met while reading a file one form: place, cause and cure."""
    try:
        yield
    except (FileError, Unreachable, TimeoutError, ConnectionError):
        raise
    except InputError as error:
        raise FileError(f"{place}{',' if isinstance(error, LineError) else ':'} {error}") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        number = getattr(error, "errno", None)
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError | NotADirectoryError):
            cause = error.strerror or type(error).__name__
            raise FileError(f"{place}: cannot be read ({cause}). Check the path and its permissions.") from None
        # A fault of the disk or network may pass, and must not get a good file skipped.
        if number not in (None, errno.EINVAL, errno.ELOOP, errno.ENAMETOOLONG):
            raise
        raise FileError(f"{place}: is truncated or damaged ({error}). Copy or download it again.") from None


@contextmanager
def library_faults(kind: str) -> Iterator[None]:
    """A library that is given a damaged file may raise nearly anything."""
    try:
        yield
    except (InputError, StorageError, ImportError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(f"is truncated, damaged or no {kind} file ({cause}). Copy or export it again.") from None


def local_file(path: str, status: os.stat_result) -> File:
    # The change time catches an edit that keeps the size and restores the modification time.
    return File(path, status.st_size, f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}")


def stat_file(url: str, info: dict[str, Any] | None = None) -> File:
    """The file at a local path or URL as it is now."""
    if not is_url(url):
        return local_file(url, os.stat(url))
    info = url_info(url) if info is None else info
    version = next((info[key] for key in ("ETag", "etag", "mtime", "LastModified", "created") if key in info), None)
    size = info.get("size") or 0
    # With no version to go by, the stamp never matches, and the content is compared on every run.
    return File(url, size, f"{size}-{os.urandom(8).hex() if version is None else version}")
