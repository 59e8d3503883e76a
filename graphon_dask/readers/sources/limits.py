"""Limits that keep a small bad file from taking all of a worker's memory or time."""

import io
from collections.abc import Callable
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits

# With no --max-bytes, a file may unpack to this size, or to this many times its packed size.
UNPACKED_BYTES = 2**28
UNPACKED_RATIO = 200


def check_nodes(n_nodes: int, limits: Limits) -> int:
    """Return `n_nodes`, after refusing a count that is negative or over --max-nodes."""
    if n_nodes < 0:
        raise InputError(f"declares {n_nodes:,} nodes. Fix the count.")
    if n_nodes > limits.max_nodes:
        raise InputError(
            f"has {n_nodes:,} nodes, over the limit of {limits.max_nodes:,}. If that is right, raise --max-nodes."
        )
    return n_nodes


def check_depth(depth: int, limits: Limits) -> None:
    """Refuse nesting deeper than --max-depth."""
    if depth > limits.max_depth:
        raise InputError(f"is nested more than {limits.max_depth} deep. If that is right, raise --max-depth.")


def check_unpacked(size: int, packed: int, limits: Limits) -> None:
    """Refuse a file of `packed` bytes that unpacks to `size` bytes, if that is over --max-bytes or its default."""
    limit = limits.max_bytes or max(UNPACKED_BYTES, UNPACKED_RATIO * packed)
    if size > limit:
        raise InputError(f"unpacks to more than {limit:,} bytes. If that is right, raise --max-bytes.")


class SizeLimitedStream(io.RawIOBase):
    """Wraps a decompressing stream, and raises an InputError once it has unpacked too much.

    `packed_bytes_read` returns how much of the compressed input has been used so far.
    """

    def __init__(self, stream: io.BufferedIOBase, packed_bytes_read: Callable[[], int], limits: Limits) -> None:
        self._stream = stream
        self._packed_bytes_read = packed_bytes_read
        self._limits = limits
        self._unpacked_size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        n_bytes = self._stream.readinto(memoryview(buffer)[: 2**20])
        self._unpacked_size += n_bytes
        check_unpacked(self._unpacked_size, self._packed_bytes_read(), self._limits)
        return n_bytes
