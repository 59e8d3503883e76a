"""A file's bytes, out of any archive and compression. No member is ever written to disk by its name."""

import bz2
import io
import lzma
import shutil
import sys
import tarfile
import tempfile
import threading
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np
import xxhash
from isal import igzip, isal_zlib

from graphon_dask.errors import InputError
from graphon_dask.options.paths import is_url
from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File, InMemoryFile, Source, errors_located_at, library_faults
from graphon_dask.readers.sources.limits import SizeLimitedStream, check_unpacked
from graphon_dask.readers.sources.remote import concurrently, open_url, url_bytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZIP_MAGIC = b"PK\x03\x04"
# A file of up to this size is read into memory whole.
SMALL_FILE_BYTES = 2**22
# So much of a gzip file is read at a time.
GZIP_READ_BYTES = 2**15
# Those that `errors_located_at` does not know.
DECOMPRESSION_ERRORS: tuple[Any, ...] = (zstd.ZstdError, isal_zlib.error)
_OPENING = threading.Lock()


class _RawFile(NamedTuple):
    """A file's bytes, out of any archive but not yet decompressed, and the room that they take in storage."""

    stream: IO[bytes]
    packed_size: int


def _open_path_or_url(url: str, stamp: str) -> IO[bytes]:
    if is_url(url):
        return open_url(url, stamp)
    return open(url, "rb")


def _is_small_and_remote(file: File) -> bool:
    """Whether the file is best downloaded in one request. One in memory or inside an archive is not."""
    return type(file) is File and file.member is None and 0 < file.size <= SMALL_FILE_BYTES and is_url(file.url)


class _ShortReads(io.RawIOBase):
    """Gives a stream in small pieces. Its position then shows how much was unpacked, which the limits go by."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._stream.readinto(memoryview(buffer)[:GZIP_READ_BYTES])


def _open_gzip(stream: IO[bytes]) -> Any:
    """Unpack with ISA-L, which is over twice as fast as zlib."""
    return igzip.open(_ShortReads(stream))


def _decompressor(magic: bytes) -> Callable[..., Any] | None:
    """The function that opens a stream with these first ten bytes, or None if it is not compressed."""
    if magic.startswith(b"\x1f\x8b"):
        return _open_gzip
    if magic.startswith(b"\xfd7zXZ\0"):
        return lzma.open
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return zstd.open
    # Text could start with 'BZh', so the mark of a first block, or of an empty stream, must follow.
    if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.open
    return None


@contextmanager
def _open_decompressed(stream: Any, packed_size: int, limits: Limits) -> Iterator[IO[bytes]]:
    """Decompress a stream if its first bytes say that it is compressed, and otherwise yield it as it is."""
    if isinstance(stream, io.BytesIO):
        start = stream.getvalue()
    else:
        if not hasattr(stream, "peek"):
            stream = io.BufferedReader(stream)
        start = stream.peek(10)
    decompressor = _decompressor(start[:10])
    if decompressor is None:
        yield stream
        return
    try:
        with decompressor(stream) as unpacked:
            yield io.BufferedReader(SizeLimitedStream(unpacked, lambda: min(packed_size, stream.tell()), limits))
    except DECOMPRESSION_ERRORS as error:
        raise EOFError(error) from None


class _Zip:
    """An open zip archive. `sizes` has the unpacked size of each member, by name."""

    def __init__(self, stream: IO[bytes]) -> None:
        try:
            self.archive = zipfile.ZipFile(stream)
        except (NotImplementedError, UnicodeDecodeError) as error:
            raise zipfile.BadZipFile(error) from None
        self.sizes = {entry.filename: entry.file_size for entry in self.archive.infolist() if not entry.is_dir()}

    def open(self, member: str, limits: Limits) -> _RawFile:
        entry = self.archive.getinfo(member)
        check_unpacked(entry.file_size, entry.compress_size, limits)
        return _RawFile(self.archive.open(entry), entry.compress_size)


class _Tar:
    """An open tar archive, which may be compressed. `sizes` has the size of each member, by name."""

    def __init__(self, stream: IO[bytes], packed_size: int, limits: Limits) -> None:
        with _open_decompressed(stream, packed_size, limits) as unpacked:
            if not unpacked.seekable():
                # Members are read in any order, and a compressed stream would start again for each.
                spool = tempfile.TemporaryFile()  # noqa: SIM115
                with stream:
                    shutil.copyfileobj(unpacked, spool)
                spool.seek(0)
                unpacked = spool
        self.archive = tarfile.TarFile(fileobj=unpacked)
        self.entries = {entry.name: entry for entry in self.archive if entry.isfile() or entry.islnk() or entry.issym()}
        # A whole archive ends with a block of zeros, and `tarfile` does not check that.
        unpacked.seek(self.archive.offset)
        if unpacked.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise EOFError("the archive has no end mark")
        self.sizes = {name: entry.size for name, entry in self.entries.items()}
        self.packed_size = packed_size
        self.lock = threading.Lock()

    def open(self, member: str, limits: Limits) -> _RawFile:
        check_unpacked(self.sizes[member], self.packed_size, limits)
        with self.lock:
            stream = self.archive.extractfile(self.entries[member])
            if stream is None:
                raise KeyError("it links to a folder")
            return _RawFile(io.BytesIO(stream.read()), min(self.sizes[member], self.packed_size))


@lru_cache(maxsize=4)
def _cached_archive(url: str, stamp: str, max_bytes: int | None) -> _Zip | _Tar:
    """Open an archive and keep it open, since reading its directory again for each member takes quadratic time."""
    stream = _open_path_or_url(url, stamp)
    magic = stream.read(2)
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    if magic == b"PK":
        return _Zip(stream)
    return _Tar(stream, size, Limits(max_bytes=max_bytes))


def _open_archive(file: File, limits: Limits) -> _Zip | _Tar:
    with _OPENING:
        return _cached_archive(file.url, file.stamp, limits.max_bytes)


def archive_members(archive: File, limits: Limits) -> list[File]:
    """A `File` for each member of a zip or tar archive."""
    with errors_located_at(archive):
        return [replace(archive, member=name, size=size) for name, size in _open_archive(archive, limits).sizes.items()]


def _open_raw(file: File, limits: Limits) -> _RawFile:
    """Open a file wherever it is (in memory, on a disk, at a URL or in an archive) without decompressing it."""
    if isinstance(file, InMemoryFile):
        return _RawFile(io.BytesIO(file.data), file.size)
    if _is_small_and_remote(file):
        return _RawFile(io.BytesIO(url_bytes(file.url)), file.size)
    if file.member is None:
        return _RawFile(_open_path_or_url(file.url, file.stamp), file.size)
    try:
        return _open_archive(file, limits).open(file.member, limits)
    except (KeyError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"cannot be taken from its archive ({error}). Unpack the archive first.") from None


@contextmanager
def open_file(file: File, limits: Limits) -> Iterator[IO[bytes]]:
    """Open a file as a stream of decompressed bytes. Errors raised inside the block get the file's name."""
    with errors_located_at(file):
        raw, packed_size = _open_raw(file, limits)
        with raw, _open_decompressed(raw, packed_size, limits) as stream:
            yield stream


def read_bytes(file: File, limits: Limits, size: int = -1) -> bytes:
    """The first `size` decompressed bytes of a file, or all of them."""
    with open_file(file, limits) as stream:
        return stream.read(size)


def is_on_disk(stream: IO[bytes]) -> bool:
    """Whether a stream from `open_file` comes straight from a local file."""
    return isinstance(getattr(stream, "raw", None), io.FileIO)


def read_buffer(file: File, limits: Limits) -> np.ndarray:
    """All a file's decompressed bytes, in a read-only array. A large one takes far fewer page faults than `bytes`."""
    with open_file(file, limits) as stream:
        if not is_on_disk(stream):
            return np.frombuffer(stream.read(), np.uint8)
        data = np.empty(file.size, np.uint8)
        data = data[: stream.readinto(data)]  # type: ignore[attr-defined]
        # The file may have grown since it was listed.
        if rest := stream.read():
            data = np.concatenate([data, np.frombuffer(rest, np.uint8)])
    data.flags.writeable = False
    return data


def is_stored_plain(file: File, limits: Limits) -> bool:
    """Whether any stretch of a file can be read without what comes before: it is in no archive, and not compressed."""
    if file.member is not None:
        return False
    if isinstance(file, InMemoryFile) or _is_small_and_remote(file):
        # It is read whole anyway, and a look at its start would cost a request.
        return False
    with errors_located_at(file), _open_raw(file, limits).stream as stream:
        return _decompressor(stream.read(10)) is None


def unpacked_start(file: File, limits: Limits) -> tuple[bytes, int]:
    """A file's first 4 MiB once unpacked, and its whole unpacked size if the rest is packed as tightly."""
    with (
        errors_located_at(file),
        _open_raw(file, limits).stream as raw,
        _open_decompressed(raw, file.size, limits) as stream,
    ):
        start = stream.read(2**22)
        return start, len(start) * file.size // max(raw.tell(), 1)


def is_zip(file: File, limits: Limits) -> bool:
    with errors_located_at(file), _open_raw(file, limits).stream as stream:
        return stream.read(len(ZIP_MAGIC)) == ZIP_MAGIC


def is_tar(file: File, limits: Limits) -> bool:
    """Whether the file, once decompressed, has tar's magic number at offset 257."""
    return read_bytes(file, limits, 262)[257:] == b"ustar"


def read_zip_document(file: File, limits: Limits) -> tuple[zipfile.ZipFile, bytes]:
    """Read a document that is a zip, such as .npz or .xlsx, into memory, and check its unpacked size.

    Returns the open archive and the file's bytes.
    """
    data = read_bytes(file, limits)
    with library_faults("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(entry.file_size for entry in archive.infolist()), file.size, limits)
    return archive, data


def load_into_memory(source: Source, limits: Limits) -> Source:
    """Read a source of one small file into memory, since it will be hashed, sniffed and parsed in turn.

    Any other source is returned as it is, and so is one whose size has changed since it was listed.
    """
    file = source.files[0]
    if len(source.files) > 1 or isinstance(file, InMemoryFile) or not 0 < file.size <= SMALL_FILE_BYTES:
        return source
    with errors_located_at(file), _open_raw(file, limits).stream as stream:
        data = stream.read(file.size + 1)
    if len(data) != file.size:
        return source
    return replace(source, files=(InMemoryFile(**file.facts(), data=data),))


def prefetch_files(files: Sequence[File]) -> Iterator[File]:
    """Yield the files in order, with the small ones at URLs downloaded into memory, many at once."""
    return concurrently(_prefetch, files, lambda file: file.url)


def _prefetch(file: File) -> File:
    if not _is_small_and_remote(file):
        return file
    try:
        return InMemoryFile(**file.facts(), data=url_bytes(file.url))
    except OSError:
        # The file is absent. The read that follows will report that.
        return file


def prefetch_sources(sources: Sequence[Source]) -> Iterator[Source]:
    """Yield the sources in order, with `prefetch_files` applied to the first file of each."""
    first_files = prefetch_files([source.files[0] for source in sources])
    for source, file in zip(sources, first_files, strict=True):
        if file is source.files[0]:
            yield source
        else:
            yield replace(source, files=(file, *source.files[1:]))


def hash_source(source: Source, limits: Limits) -> str:
    """A hash of the source's bytes, to tell a file that was moved or touched from one that changed."""
    state = xxhash.xxh3_128()
    for file in source.files:
        if isinstance(file, InMemoryFile):
            state.update(file.data)
            continue
        with errors_located_at(file), _open_raw(file, limits).stream as stream:
            while block := stream.read(2**18):
                state.update(block)
    return state.hexdigest()
