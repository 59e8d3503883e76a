"""Local worker processes, forked from a server that imports the libraries once for them all.

The driver itself is never forked: it has threads, open archives and the store's lock.
"""

import os
import sys
from contextlib import suppress
from itertools import islice
from multiprocessing import forkserver

from graphon_dask.options.runtime import Runtime

# From about this much input, processes repay their start. Opening a file costs as much as parsing FILE_COST bytes.
LARGE_BYTES = 2**28
FILE_COST = 50_000


def preload(module: str) -> None:
    """Name the module that the server imports, should it be started."""
    forkserver.set_forkserver_preload([module])


def start_method() -> str:
    """How Dask should start worker processes. Only Linux forks safely."""
    if sys.platform != "linux":
        return "spawn"
    before = os.environ.copy()
    # The server would otherwise look for modules in the current folder first, where the driver does not.
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    try:
        forkserver.ensure_running()
    finally:
        for name in ("PYTHONSAFEPATH", "PYTHONPATH"):
            del os.environ[name]
            os.environ.update({name: before[name]} if name in before else {})
    return "forkserver"


def start_early(options: Runtime, inputs: tuple[str, ...]) -> None:
    """If the job looks large, let the server do its imports while the driver does its own. Only time is at stake."""
    if sys.platform != "linux" or options.scheduler or "DASK_SCHEDULER_ADDRESS" in os.environ:
        return
    if (options.workers or len(os.sched_getaffinity(0))) > 1 and sum(map(_rough_cost, inputs)) > LARGE_BYTES:
        start_method()


def _rough_cost(path: str) -> int:
    with suppress(OSError, ValueError):
        if not os.path.isdir(path):
            return FILE_COST + os.path.getsize(path)
        with os.scandir(path) as entries:
            return sum(FILE_COST + entry.stat().st_size for entry in islice(entries, LARGE_BYTES // FILE_COST + 1))
    return 0
