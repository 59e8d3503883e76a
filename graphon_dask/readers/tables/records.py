"""Quoted fields that span lines. Their line feeds are hidden, so that every parser sees a record as one line."""

import re
from collections.abc import Iterator
from functools import cache

from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.text import BLOCK, text_blocks

# One byte for another, so that offsets hold and lines can still be counted.
HIDDEN = b"\v"
_OTHERS = bytes(set(range(256)) - set(b'"\n'))


def lines_in(block: bytes, end: int | None = None) -> int:
    return block.count(b"\n", 0, end) + (block.count(HIDDEN, 0, end) if HIDDEN in block else 0)


def has_open_quote(block: bytes) -> bool:
    """Whether any line has an odd number of quotes."""
    if b'"' not in block:
        return False
    marks = block.translate(None, _OTHERS)
    return 2 * marks.count(b'""') < marks.count(b'"')


@cache
def _fields(delimiters: str) -> re.Pattern[bytes]:
    """Matches a comment, or a quoted field that is closed or runs to the end of the text."""
    marks = re.escape(delimiters.replace(" ", " \t")).encode()
    return re.compile(rb'^[#%%][ \t].*|(?<![^\n%b]) ?"(?:[^"]++|"")*+(?:(\Z)|"(?= *[\n%b]))' % (marks, marks), re.M)


def joined(block: bytes, delimiters: str) -> tuple[bytes, bytes]:
    """The block's whole records, and the rest, in which a quote is still open."""
    if not has_open_quote(block):
        return block, b""
    text = bytearray(block)
    for match in _fields(delimiters).finditer(block):
        if match[1] is not None:
            cut = text.rfind(b"\n", 0, match.start()) + 1
            return bytes(text[:cut]), block[cut:]
        if b"\n" in match[0]:
            text[match.start() : match.end()] = match[0].replace(b"\n", HIDDEN)
    return bytes(text), b""


def record_blocks(file: File, limits: Limits, delimiter: str) -> Iterator[bytes]:
    """A quote that is never closed is left as it is, for the parser to name its line."""
    rest = b""
    for block in text_blocks(file, limits):
        whole, rest = joined(rest + block, delimiter)
        if whole:
            yield whole
        if len(rest) > limits.max_line_bytes:
            yield from _in_blocks(rest)
            rest = b""
    yield from _in_blocks(rest)


def _in_blocks(text: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end
