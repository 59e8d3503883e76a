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
# The entries of fsspec's `info` that may tell one version of a file from another, in order of preference.
VERSION_KEYS = ("ETag", "etag", "mtime", "LastModified", "created")


# The driver holds a `File` and a `Source` for each of perhaps a million graphs, so they have slots.
@dataclass(frozen=True, slots=True)
class File:
    """A file, or a member of an archive. `stamp` changes whenever the content may have.

    A part of a table has the location of that `table`. A file that `lists_nodes` belongs to a table of edges.
    """

    url: str
    size: int
    stamp: str
    member: str | None = None
    table: str = ""
    lists_nodes: bool = False

    def __str__(self) -> str:
        return self.url if self.member is None else f"{self.url}/{self.member}"

    def facts(self) -> dict[str, Any]:
        """The fields that a store keeps."""
        facts = {"url": self.url, "size": self.size, "stamp": self.stamp, "member": self.member}
        if self.table:
            facts["table"] = self.table
        if self.lists_nodes:
            facts["lists_nodes"] = True
        return facts


@dataclass(frozen=True)
class InMemoryFile(File):
    """A file whose bytes are in memory."""

    data: bytes = b""


class Sheet(InMemoryFile):
    """A workbook's sheet, turned into text."""


@dataclass(frozen=True, slots=True)
class Source:
    """One or more graphs under a name: a file, the parts of a table, or the files of a published collection.

    Any table of nodes comes last among the files. `layout_defaults` says how the other tables of its collection
    are read (see `readers.shared_layout`).
    """

    name: str
    files: tuple[File, ...]
    layout_defaults: dict[str, dict[str, Any]] | None = field(default=None, compare=False, repr=False)
    # Whether a worker has found that it is no long table (see `readers.edges.pieces`).
    is_short: bool = field(default=False, compare=False, repr=False)

    @property
    def location(self) -> str:
        return self.files[0].table or str(self.files[0])

    @property
    def edge_files(self) -> tuple[File, ...]:
        return tuple(file for file in self.files if not file.lists_nodes)

    @property
    def node_files(self) -> tuple[File, ...]:
        return tuple(file for file in self.files if file.lists_nodes)

    @property
    def size(self) -> int:
        if len(self.files) == 1:
            return self.files[0].size
        return sum(file.size for file in self.files)

    @property
    def stamp(self) -> str:
        return " ".join(file.stamp for file in self.files)


class LineError(InputError):
    """A fault at one line of the file being read. `errors_located_at` adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class FileError(InputError):
    """A fault whose message already names its file. `cause_type` is the type of the InputError that it replaced."""

    cause_type: type[InputError] = InputError


def _with_location(error: InputError, location: object) -> FileError:
    separator = "," if isinstance(error, LineError) else ":"
    file_error = FileError(f"{location}{separator} {error}")
    file_error.cause_type = type(error)
    return file_error


@contextmanager
def errors_located_at(location: object) -> Iterator[None]:
    """Turn the faults of a bad file into a FileError whose message starts with `location`.

    A fault of the disk or the network is raised unchanged. It may pass, and must not get a good file skipped.
    """
    try:
        yield
    except (FileError, Unreachable, TimeoutError, ConnectionError):
        raise
    except InputError as error:
        raise _with_location(error, location) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        cause = error.strerror or type(error).__name__
        raise FileError(f"{location}: cannot be read ({cause}). Check the path and its permissions.") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        is_storage_fault = getattr(error, "errno", None) not in (None, errno.EINVAL, errno.ELOOP, errno.ENAMETOOLONG)
        if is_storage_fault:
            raise
        raise FileError(f"{location}: is truncated or damaged ({error}). Copy or download it again.") from None


@contextmanager
def library_faults(format_name: str) -> Iterator[None]:
    """Turn what a library raises on a damaged file, which may be nearly anything, into an InputError."""
    try:
        yield
    except (InputError, StorageError, ImportError, MemoryError):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        raise InputError(
            f"is truncated, damaged or no {format_name} file ({cause}). Copy or export it again."
        ) from None


def local_file(path: str, status: os.stat_result) -> File:
    """The `File` at a local path, from the result of `os.stat`."""
    return File(path, status.st_size, local_stamp(status))


def local_stamp(status: os.stat_result) -> str:
    # The change time catches an edit that keeps the size and restores the modification time.
    return f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"


def stat_file(url: str, info: dict[str, Any] | None = None) -> File:
    """The file at a local path or URL as it is now. Passing fsspec's `info` on a URL saves a request."""
    if not is_url(url):
        return local_file(url, os.stat(url))
    if info is None:
        info = url_info(url)
    version = next((info[key] for key in VERSION_KEYS if key in info), None)
    if version is None:
        # A random stamp never matches, so the content is compared on every run.
        version = os.urandom(8).hex()
    size = info.get("size") or 0
    return File(url, size, f"{size}-{version}")
