"""Limits that keep a small bad file from taking all of a worker's memory or time."""

import io
from collections.abc import Callable
from typing import IO, Any

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits

# With no --max-bytes, a file may unpack to this size, or to this many times its packed size.
UNPACKED_BYTES, UNPACKED_RATIO = 2**28, 200


def check_nodes(n: int, limits: Limits) -> int:
    if n < 0:
        raise InputError(f"declares {n:,} nodes. Fix the count.")
    if n > limits.max_nodes:
        raise InputError(
            f"has {n:,} nodes, over the limit of {limits.max_nodes:,}. If that is right, raise --max-nodes."
        )
    return n


def check_depth(depth: int, limits: Limits) -> None:
    if depth > limits.max_depth:
        raise InputError(f"is nested more than {limits.max_depth} deep. If that is right, raise --max-depth.")


def check_unpacked(size: int, packed: int, limits: Limits) -> None:
    limit = limits.max_bytes or max(UNPACKED_BYTES, UNPACKED_RATIO * packed)
    if size > limit:
        raise InputError(f"unpacks to more than {limit:,} bytes. If that is right, raise --max-bytes.")


class Bounded(io.RawIOBase):
    """A decompressing stream that stops at the limit. `packed` tells how much of the input has been used."""

    def __init__(self, stream: IO[bytes], packed: Callable[[], int], limits: Limits) -> None:
        self._stream, self._packed, self._limits, self._size = stream, packed, limits, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(min(len(buffer), 2**20))
        self._size += len(data)
        check_unpacked(self._size, self._packed(), self._limits)
        buffer[: len(data)] = data
        return len(data)
