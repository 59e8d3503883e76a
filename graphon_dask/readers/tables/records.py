"""Quoted fields that span lines. Their line feeds are hidden, so that every parser sees a record as one line."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from graphon_dask.kernels.reading.parse import has_odd_quotes
from graphon_dask.options.reading import Limits
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.text import BLOCK, KERNEL_BYTES, text_blocks

# One byte for another, so that offsets hold and lines can still be counted.
HIDDEN = b"\v"
_ALL_BUT_QUOTE_AND_LINE_FEED = bytes(set(range(256)) - set(b'"\n'))


def lines_in(block: bytes, end: int | None = None) -> int:
    """How many lines end in `block[:end]`, those inside quoted fields included."""
    n_lines = block.count(b"\n", 0, end)
    # To search is much faster than to count.
    if HIDDEN in block:
        n_lines += block.count(HIDDEN, 0, end)
    return n_lines


def has_open_quote(block: bytes) -> bool:
    """Whether any line has an odd number of quotes."""
    if b'"' not in block:
        return False
    if len(block) >= KERNEL_BYTES:
        return has_odd_quotes(np.frombuffer(block, np.uint8))
    quotes_by_line = block.translate(None, _ALL_BUT_QUOTE_AND_LINE_FEED)
    n_paired = 2 * quotes_by_line.count(b'""')
    return n_paired < quotes_by_line.count(b'"')


@cache
def _quoted_field_pattern(delimiters: str) -> re.Pattern[bytes]:
    """A pattern for a comment, or for a quoted field that is closed or runs to the end of the text."""
    bounds = rb"\n" + re.escape(delimiters.replace(" ", " \t")).encode()
    comment = rb"^[#%][ \t].*"
    opening = rb'(?<![^%b]) ?"' % bounds
    content = rb'(?:[^"]++|"")*+'
    closing = rb'"(?= *[%b])' % bounds
    return re.compile(rb"%b|%b%b(?:(?P<unclosed>\Z)|%b)" % (comment, opening, content, closing), re.M)


def join_records(block: bytes, delimiters: str) -> tuple[bytes, bytes]:
    """Hide the line feeds in quoted fields. Returns the whole records, and the rest, in which a quote is still open."""
    if not has_open_quote(block):
        return block, b""
    text = bytearray(block)
    for match in _quoted_field_pattern(delimiters).finditer(block):
        if match["unclosed"] is not None:
            cut = text.rfind(b"\n", 0, match.start()) + 1
            return bytes(text[:cut]), block[cut:]
        if b"\n" in match[0]:
            text[match.start() : match.end()] = match[0].replace(b"\n", HIDDEN)
    return bytes(text), b""


def record_blocks(file: File, limits: Limits, delimiter: str) -> Iterator[bytes]:
    """Yield a file's text in blocks of whole records, each on one line.

    A quote that is never closed is left as it is, for the parser to name its line.
    """
    rest = b""
    for block in text_blocks(file, limits):
        whole, rest = join_records(rest + block, delimiter)
        if whole:
            yield whole
        if len(rest) > limits.max_line_bytes:
            yield from _in_blocks(rest)
            rest = b""
    yield from _in_blocks(rest)


def _in_blocks(text: bytes) -> Iterator[bytes]:
    """Cut text into blocks of whole lines."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end
