"""A file's bytes, out of any archive and compression. No member is ever written to disk by its name."""

import bz2
import gzip
import io
import lzma
import shutil
import sys
import tarfile
import tempfile
import threading
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any

import xxhash

from graphon_dask.errors import InputError
from graphon_dask.options.paths import is_url
from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File, InMemoryFile, Source, errors_located_at, library_faults
from graphon_dask.readers.sources.limits import Bounded, check_unpacked
from graphon_dask.readers.sources.remote import concurrently, open_url, url_bytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

HELD_BYTES = 2**22
_OPENING = threading.Lock()


def _open_url(url: str, stamp: str) -> IO[bytes]:
    return open_url(url, stamp) if is_url(url) else open(url, "rb")


def _is_small_and_remote(file: File) -> bool:
    return type(file) is File and file.member is None and 0 < file.size <= HELD_BYTES and is_url(file.url)


@contextmanager
def _decompressed(stream: Any, packed: int, limits: Limits) -> Iterator[IO[bytes]]:
    """The stream as it is, or decompressed if its first bytes say that it is compressed."""
    if not hasattr(stream, "peek") and not isinstance(stream, io.BytesIO):
        stream = io.BufferedReader(stream)
    magic, opener = (stream.getvalue() if isinstance(stream, io.BytesIO) else stream.peek(10))[:10], None
    for mark, module in ((b"\x1f\x8b", gzip), (b"\xfd7zXZ\0", lzma), (b"\x28\xb5\x2f\xfd", zstd)):
        opener = module.open if magic.startswith(mark) else opener
    if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        opener = bz2.open
    if opener is None:
        yield stream
        return
    try:
        with opener(stream) as unpacking:
            yield io.BufferedReader(Bounded(unpacking, lambda: min(packed, stream.tell()), limits))
    except zstd.ZstdError as error:
        raise EOFError(error) from None


class _Zip:
    def __init__(self, stream: IO[bytes]) -> None:
        try:
            self.archive = zipfile.ZipFile(stream)
        except (NotImplementedError, UnicodeDecodeError) as error:
            raise zipfile.BadZipFile(error) from None
        self.sizes = {entry.filename: entry.file_size for entry in self.archive.infolist() if not entry.is_dir()}

    def open(self, member: str, limits: Limits) -> tuple[IO[bytes], int]:
        entry = self.archive.getinfo(member)
        check_unpacked(entry.file_size, entry.compress_size, limits)
        return self.archive.open(entry), entry.compress_size


class _Tar:
    def __init__(self, stream: IO[bytes], packed: int, limits: Limits) -> None:
        with _decompressed(stream, packed, limits) as unpacked:
            if not unpacked.seekable():
                # Members are read in any order, and a compressed stream would start again for each.
                spool = tempfile.TemporaryFile()  # noqa: SIM115
                with stream:
                    shutil.copyfileobj(unpacked, spool)
                spool.seek(0)
                unpacked = spool
        self.archive = tarfile.TarFile(fileobj=unpacked)
        self.entries = {entry.name: entry for entry in self.archive if entry.isfile() or entry.islnk() or entry.issym()}
        unpacked.seek(self.archive.offset)
        if unpacked.read(512) != bytes(512):
            raise EOFError("the archive has no end mark")
        self.sizes = {name: entry.size for name, entry in self.entries.items()}
        self.packed, self.lock = packed, threading.Lock()

    def open(self, member: str, limits: Limits) -> tuple[IO[bytes], int]:
        check_unpacked(self.sizes[member], self.packed, limits)
        with self.lock:
            stream = self.archive.extractfile(self.entries[member])
            if stream is None:
                raise KeyError("it links to a folder")
            return io.BytesIO(stream.read()), min(self.sizes[member], self.packed)


@lru_cache(maxsize=4)
def _cached_archive(url: str, stamp: str, max_bytes: int | None) -> _Zip | _Tar:
    """Kept open, since reading the directory again for each member would take quadratic time."""
    stream = _open_url(url, stamp)
    magic, size = stream.read(2), stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return _Zip(stream) if magic == b"PK" else _Tar(stream, size, Limits(max_bytes=max_bytes))


def _archive(file: File, limits: Limits) -> _Zip | _Tar:
    with _OPENING:
        return _cached_archive(file.url, file.stamp, limits.max_bytes)


def members(archive: File, limits: Limits) -> list[File]:
    with errors_located_at(archive):
        return [replace(archive, member=name, size=size) for name, size in _archive(archive, limits).sizes.items()]


def _open_raw(file: File, limits: Limits) -> tuple[IO[bytes], int]:
    """The file's own bytes, and the room that they take as stored."""
    if isinstance(file, InMemoryFile):
        return io.BytesIO(file.data), file.size
    if _is_small_and_remote(file):
        return io.BytesIO(url_bytes(file.url)), file.size
    if file.member is None:
        return _open_url(file.url, file.stamp), file.size
    try:
        return _archive(file, limits).open(file.member, limits)
    except (KeyError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"cannot be taken from its archive ({error}). Unpack the archive first.") from None


@contextmanager
def open_file(file: File, limits: Limits) -> Iterator[IO[bytes]]:
    with errors_located_at(file), ExitStack() as stack:
        raw, packed = _open_raw(file, limits)
        yield stack.enter_context(_decompressed(stack.enter_context(raw), packed, limits))


def read_bytes(file: File, limits: Limits, size: int = -1) -> bytes:
    with open_file(file, limits) as stream:
        return stream.read(size)


def unpacked_start(file: File, limits: Limits) -> tuple[bytes, int]:
    """The first bytes, and the whole unpacked size if the rest is packed as tightly."""
    with errors_located_at(file), _open_raw(file, limits)[0] as raw, _decompressed(raw, file.size, limits) as stream:
        start = stream.read(2**22)
        return start, len(start) * file.size // max(raw.tell(), 1)


def is_zip(file: File, limits: Limits) -> bool:
    with errors_located_at(file), _open_raw(file, limits)[0] as stream:
        return stream.read(4) == b"PK\x03\x04"


def held_zip(file: File, limits: Limits) -> tuple[zipfile.ZipFile, bytes]:
    """A file that is a zip inside, such as .npz or .xlsx, with its unpacked size checked; and its bytes."""
    data = read_bytes(file, limits)
    with library_faults("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(entry.file_size for entry in archive.infolist()), file.size, limits)
    return archive, data


def load_into_memory(source: Source, limits: Limits) -> Source:
    """A small file read once, since it is hashed, sniffed and parsed in turn. Larger ones are left to stream."""
    file = source.files[0]
    if len(source.files) > 1 or isinstance(file, InMemoryFile) or not 0 < file.size <= HELD_BYTES:
        return source
    with errors_located_at(file), _open_raw(file, limits)[0] as stream:
        data = stream.read(file.size + 1)
    return replace(source, files=(InMemoryFile(**file.facts(), data=data),)) if len(data) == file.size else source


def fetched(files: Sequence[File]) -> Iterator[File]:
    """The files in order. The small ones at URLs are fetched many at once, and come held."""
    return concurrently(_fetched, files, lambda file: file.url)


def _fetched(file: File) -> File:
    if not _is_small_and_remote(file):
        return file
    try:
        return InMemoryFile(**file.facts(), data=url_bytes(file.url))
    except OSError:
        # It is absent, which the read that follows will say in its place.
        return file


def fetched_sources(sources: Sequence[Source]) -> Iterator[Source]:
    """As `fetched`, for the first file of each source."""
    for source, file in zip(sources, fetched([source.files[0] for source in sources]), strict=True):
        yield source if file is source.files[0] else replace(source, files=(file, *source.files[1:]))


def hash_source(source: Source, limits: Limits) -> str:
    """A hash of the source's bytes, to tell a file that was moved or touched from one that changed."""
    state = xxhash.xxh3_128()
    for file in source.files:
        with errors_located_at(file), _open_raw(file, limits)[0] as stream:
            while block := stream.read(2**18):
                state.update(block)
    return state.hexdigest()
