"""Text as people save it, turned into blocks of whole lines that end in line feeds."""

import codecs
from collections.abc import Iterator
from typing import IO

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.streams import open_file

BLOCK = 2**19
WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
NOT_ASCII = bytes(range(128, 256))


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the text is in either. Other encodings agree with ASCII on every delimiter."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 50:
            return encoding
    return None


def text_blocks(file: File, limits: Limits, whole_lines: bool = True) -> Iterator[bytes]:
    """The text in ASCII-compatible bytes, with no byte-order mark and one kind of line ending.

    Without `whole_lines`, blocks end between characters, and a line may be of any length.
    """
    with open_file(file, limits) as stream:
        pending: list[bytes | memoryview] = []
        length = 0
        for data in _pieces(stream, max(min(BLOCK, limits.max_line_bytes), 6)):
            if whole_lines:
                first_end = data.find(b"\n")
                if length + (len(data) if first_end < 0 else first_end) > limits.max_line_bytes:
                    raise InputError(
                        f"has a line of more than {limits.max_line_bytes:,} bytes. "
                        "If that is right, raise --max-line-bytes."
                    )
            cut = data.rfind(b"\n") + 1 if whole_lines else len(data.rstrip(NOT_ASCII))
            if cut:
                yield data if cut == len(data) and not length else b"".join([*pending, memoryview(data)[:cut]])
                pending, length = [], 0
            pending.append(data[cut:])
            length += len(data) - cut


def _pieces(stream: IO[bytes], size: int) -> Iterator[bytes]:
    data = stream.read(size)
    encoding = wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    data = data.removeprefix(codecs.BOM_UTF8)
    after_return = False
    while data:
        following = stream.read(size)
        if decoder:
            try:
                data = decoder.decode(data, not following).encode()
            except UnicodeError:
                raise InputError(f"is not valid {encoding} text; it may be truncated. Save it again.") from None
        if b"\0" in data:
            raise InputError("is binary, or text in no known encoding. Save it as UTF-8 text.")
        if after_return:
            data = data.removeprefix(b"\n")
        after_return = data.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not following:
            # Old DOS tools end a file with Ctrl-Z.
            data = data.removesuffix(b"\x1a")
            data += b"" if data.endswith(b"\n") else b"\n"
        yield data
        data = following


def decode(data: bytes) -> str:
    """UTF-8 where the bytes allow it, and any other byte in the Western European code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(WINDOWS_1252)


def read_text(file: File, limits: Limits, whole_lines: bool = True) -> str:
    return decode(b"".join(text_blocks(file, limits, whole_lines)))


def text_lines(file: File, limits: Limits) -> Iterator[tuple[int, str]]:
    """Each line that is not empty, with its number."""
    number = 1
    for block in text_blocks(file, limits):
        lines = decode(block).split("\n")
        yield from ((number + i, line) for i, line in enumerate(lines) if line) if block.strip() else ()
        number += len(lines) - 1
