"""Text as people save it, turned into blocks of whole lines that end in line feeds."""

import codecs
import io
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.kernels.reading.parse import copy_with_line_feeds
from graphon_dask.kernels.reading.text_instructions import WINDOW
from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.streams import open_file

# The bytes that are read at a time.
BLOCK = 2**19
# A shorter text is searched by the methods of `bytes`, so that a small file costs no compiling.
KERNEL_BYTES = 2**16
# From the surrogate that stands for an undecodable byte, to that byte's character in Windows-1252 or else Latin-1.
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
NOT_ASCII = bytes(range(128, 256))


def wide_encoding(head: bytes) -> str | None:
    """The encoding of a text that starts with `head`, if it is UTF-16 or UTF-32, and otherwise None.

    Other encodings need no detection, since they agree with ASCII on every delimiter.
    """
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even_bytes = head[0:512:2]
    odd_bytes = head[1:512:2]
    if _looks_like_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _looks_like_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return None


def _looks_like_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """Whether most high bytes are zero and hardly any low bytes are, as in UTF-16 text that is mostly ASCII."""
    return high_bytes.count(0) > len(high_bytes) / 2 and low_bytes.count(0) <= len(low_bytes) / 50


def text_blocks(file: File, limits: Limits, whole_lines: bool = True) -> Iterator[bytes]:
    """Yield a file's text in blocks of ASCII-compatible bytes, with no byte-order mark and one kind of line ending.

    A block ends at the end of a line. Without `whole_lines` it ends between characters, and a line may be of any
    length.
    """
    # The first read must be long enough to show the encoding.
    read_size = max(min(BLOCK, limits.max_line_bytes), 6)
    with open_file(file, limits) as stream:
        # What has been read since the end of the last block.
        pending: list[bytes | memoryview] = []
        n_pending = 0
        for data in _normalized_chunks(stream, read_size):
            if whole_lines:
                _check_first_line(data, n_pending, limits)
                cut = data.rfind(b"\n") + 1
            else:
                cut = len(data.rstrip(NOT_ASCII))
            if cut:
                if cut == len(data) and not n_pending:
                    yield data
                else:
                    yield b"".join([*pending, memoryview(data)[:cut]])
                pending = []
                n_pending = 0
            pending.append(data[cut:])
            n_pending += len(data) - cut


def _check_first_line(data: bytes, n_pending: int, limits: Limits) -> None:
    """Refuse the line that began `n_pending` bytes before `data`, if it is longer than --max-line-bytes."""
    line_end = data.find(b"\n")
    if line_end < 0:
        line_end = len(data)
    if n_pending + line_end > limits.max_line_bytes:
        raise InputError(
            f"has a line of more than {limits.max_line_bytes:,} bytes. If that is right, raise --max-line-bytes."
        )


def _normalized_chunks(stream: IO[bytes], size: int) -> Iterator[bytes]:
    """Read `size` bytes at a time, converting wide encodings to UTF-8 and line endings to line feeds.

    The last chunk always ends in a line feed.
    """
    data = stream.read(size)
    encoding = wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    data = data.removeprefix(codecs.BOM_UTF8)
    last_ended_in_cr = False
    while data:
        is_last = _is_at_end(stream)
        if decoder:
            try:
                data = decoder.decode(data, is_last).encode()
            except UnicodeError:
                raise InputError(f"is not valid {encoding} text; it may be truncated. Save it again.") from None
        if b"\0" in data:
            raise InputError("is binary, or text in no known encoding. Save it as UTF-8 text.")
        # A CR LF may be split between two chunks.
        if last_ended_in_cr:
            data = data.removeprefix(b"\n")
        last_ended_in_cr = data.endswith(b"\r")
        if b"\r" in data:
            data = _with_line_feeds(data)
        if is_last:
            # Old DOS tools end a file with Ctrl-Z.
            data = data.removesuffix(b"\x1a")
            if not data.endswith(b"\n"):
                data += b"\n"
        yield data
        data = stream.read(size)


def _is_at_end(stream: Any) -> bool:
    """Whether a stream from `open_file` has no more bytes."""
    if isinstance(stream, io.BytesIO):
        return stream.tell() >= len(stream.getvalue())
    return not stream.peek(1)


def _with_line_feeds(data: bytes) -> bytes:
    """Replace each CR LF, and each lone CR, by a line feed."""
    if len(data) < KERNEL_BYTES:
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    out = np.empty(len(data) + WINDOW, np.uint8)
    return out[: copy_with_line_feeds(np.frombuffer(data, np.uint8), out)].tobytes()


def decode(data: bytes) -> str:
    """Decode bytes as UTF-8, and any byte that is not valid UTF-8 as Windows-1252."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(WINDOWS_1252)


def read_text(file: File, limits: Limits, whole_lines: bool = True) -> str:
    return decode(b"".join(text_blocks(file, limits, whole_lines)))


def text_lines(file: File, limits: Limits) -> Iterator[tuple[int, str]]:
    """Yield the number, counted from 1, and the text of each line that is not empty."""
    first_number = 1
    for block in text_blocks(file, limits):
        lines = decode(block).split("\n")
        if block.strip():
            for number, line in enumerate(lines, first_number):
                if line:
                    yield number, line
        first_number += len(lines) - 1
