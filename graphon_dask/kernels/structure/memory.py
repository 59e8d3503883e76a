"""How the kernels keep a large graph from waiting on memory.

A pass over the edges visits the nodes at random. Once they outgrow the cache, each visit would take a hundred
nanoseconds. So all that a pass needs of a node lies in one row of one array, and the pass asks for that row `AHEAD`
steps before it needs it. It asks only for an edge's second end, since the readers sort edges by their first.

Large arrays come from NumPy, which asks for huge pages where Numba does not.
"""

import math
from typing import Any

import numpy as np

from graphon_dask.kernels.jit import read_only

# Enough steps to cover two waits for memory, where one fetch needs another. From 32 to 128 do about as well.
AHEAD = 64
CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Make an array that starts on a cache line. NumPy's start 16 bytes in, which lays many rows across two lines."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(n_bytes + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + n_bytes].view(dtype).reshape(shape)


def unsigned(edges: np.ndarray) -> np.ndarray:
    """View edges as the one type that the kernels are compiled for. An unsigned index needs no test of its sign."""
    return read_only(np.ascontiguousarray(edges, np.int32).view(np.uint32))
