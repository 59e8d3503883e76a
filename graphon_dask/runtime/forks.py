"""Local worker processes, forked from a server that imports the libraries once for them all.

The driver itself is never forked: it has threads, open archives and the store's lock.
"""

import os
import sys
from contextlib import suppress
from itertools import islice
from multiprocessing import forkserver

from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.machine import usable_cores

# From about this much input, processes repay their start. Opening a file costs as much as parsing FILE_COST bytes.
LARGE_BYTES = 2**28
FILE_COST = 50_000
# Such files become histograms in kernels alone. That is quick and frees the GIL, so their bytes count for this share.
TABLE_EXTENSIONS = (".txt", ".csv", ".tsv", ".edges", ".edgelist", ".npy", ".parquet")
TABLE_BYTE_SHARE = 1 / 8


def byte_share(extension: str, histograms_only: bool) -> float:
    """How much a byte of a file with this extension counts towards `LARGE_BYTES`."""
    return TABLE_BYTE_SHARE if histograms_only and extension.lower() in TABLE_EXTENSIONS else 1


def preload(module: str) -> None:
    """Name the module that the server imports, should it be started."""
    forkserver.set_forkserver_preload([module])


def start_method() -> str:
    """Return how Dask should start worker processes, and start the fork server if that is the way.

    Only Linux forks safely.
    """
    if sys.platform != "linux":
        return "spawn"
    original_environment = os.environ.copy()
    # The server would otherwise look for modules in the current folder first, where the driver does not.
    overrides = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    os.environ.update(overrides)
    try:
        forkserver.ensure_running()
    finally:
        for name in overrides:
            if name in original_environment:
                os.environ[name] = original_environment[name]
            else:
                del os.environ[name]
    return "forkserver"


def start_early(options: Runtime, inputs: tuple[str, ...], histograms_only: bool) -> None:
    """Start the fork server if the job looks large, so that it does its imports while the driver does its own.

    A wrong guess costs only time.
    """
    if sys.platform != "linux" or options.scheduler or "DASK_SCHEDULER_ADDRESS" in os.environ:
        return
    n_workers = options.workers or usable_cores()
    if n_workers > 1 and sum(_rough_cost(path, histograms_only) for path in inputs) > LARGE_BYTES:
        start_method()


def _rough_cost(path: str, histograms_only: bool) -> float:
    """About what it costs to read a file or the top level of a folder, in bytes. 0 for a URL or a glob."""

    def file_cost(file: str | os.DirEntry[str]) -> float:
        return FILE_COST + os.path.getsize(file) * byte_share(os.path.splitext(file)[1], histograms_only)

    with suppress(OSError, ValueError):
        if not os.path.isdir(path):
            return file_cost(path)
        # This many files make a job large whatever their sizes.
        enough_files = LARGE_BYTES // FILE_COST + 1
        with os.scandir(path) as entries:
            return sum(map(file_cost, islice(entries, enough_files)))
    return 0
