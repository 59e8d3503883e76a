"""Text as people save it, turned into blocks of whole lines that end in line feeds."""

import codecs
from collections.abc import Iterator
from typing import IO

from graphon_dask.errors import InputError

BLOCK = 2**18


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


def text_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The text in ASCII-compatible bytes, with no byte-order mark and one kind of line ending."""
    data = stream.read(BLOCK)
    encoding = wide_encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    data = data.removeprefix(codecs.BOM_UTF8)
    pending: list[bytes | memoryview] = []
    after_return = False
    while data:
        following = stream.read(BLOCK)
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
        cut = data.rfind(b"\n") + 1
        if cut:
            yield b"".join([*pending, memoryview(data)[:cut]])
            pending = []
        pending.append(data[cut:])
        data = following


def decode(data: bytes) -> str:
    """UTF-8 where the bytes allow it, and otherwise the Western European code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_text(stream: IO[bytes]) -> str:
    return decode(b"".join(text_blocks(stream)))
