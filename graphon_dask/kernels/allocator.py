"""Keeping freed memory for the next graph or tile."""

import ctypes
import platform

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def keep_freed_memory() -> None:
    """Have glibc reuse blocks of up to 32 MB, and keep up to 64 MB of them.

    Dask starts workers with a setting that returns every large block at once. Faulting its pages in again costs
    as much as parsing a file or reading a tile does.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(M_MMAP_THRESHOLD, 2**25)
        libc.mallopt(M_TRIM_THRESHOLD, 2**26)
