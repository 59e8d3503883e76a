"""Looking up the sizes and stamps of many local files on the workers."""

import math

import numpy as np

from graphon_dask.readers.sources.listing import FileStats, stat_files
from graphon_dask.runtime.workers import Workers

# A task costs the driver and the scheduler as much as looking up about a thousand files on a local disk.
LEAST_FILES_A_TASK = 4000
MOST_FILES_A_TASK = 100_000


def stat_on_workers(workers: Workers, paths: list[str]) -> FileStats:
    """Do what `stat_files` does, on the workers if the files are many and no worker has to be started for it."""
    if len(paths) < 2 * LEAST_FILES_A_TASK or not workers.is_external:
        return stat_files(paths)
    step = min(max(math.ceil(len(paths) / workers.present_threads), LEAST_FILES_A_TASK), MOST_FILES_A_TASK)
    blocks = [paths[start : start + step] for start in range(0, len(paths), step)]
    # As one text each way, since Dask would look at every item of a list.
    answers = workers.map(_stat_joined, [("\0".join(block),) for block in blocks])
    stats = FileStats(np.concatenate([sizes for sizes, _ in answers]), " ".join(text for _, text in answers).split(" "))
    # A worker that sees other files at these paths must not be believed. The check of the workers then reports it.
    if all(stats.stamps) and stat_files(paths[::step]).stamps == stats.stamps[::step]:
        return stats
    return stat_files(paths)


def _stat_joined(paths: str) -> tuple[np.ndarray, str]:
    sizes, stamps = stat_files(paths.split("\0"))
    return sizes, " ".join(stamps)
