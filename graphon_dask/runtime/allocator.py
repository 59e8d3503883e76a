"""Keeping freed memory for the next graph, in processes that are ours alone."""

import ctypes
import sys

# The numbers of two parameters in glibc's malloc.h.
M_TRIM_THRESHOLD = -1
M_MMAP_THRESHOLD = -3
# The most that glibc allows. A larger block still goes back to the system as soon as it is freed.
LARGEST_KEPT_BLOCK = 2**25


def keep_freed_memory() -> None:
    """Have glibc keep up to 64 MB that each thread has freed. Elsewhere, do nothing.

    By default it returns each graph's arrays to the system, which then has to zero every page of the next graph's.
    That takes about as long as reading the graph.
    """
    if sys.platform != "linux":
        return
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt is not None:
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT_BLOCK)
        mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_KEPT_BLOCK)
