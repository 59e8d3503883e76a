"""The cores and memory that this process may use.

Dask knows both, but a job that runs on threads is often over before Dask could be imported.
"""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

CGROUP = Path("/sys/fs/cgroup")


@cache
def usable_cores() -> int:
    """The cores that this process is bound to, or fewer if its container has a quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    quotas = [_numbers(folder / "cpu.max") for folder in _own_cgroups()]
    quotas.append(_numbers(CGROUP / "cpu" / "cpu.cfs_quota_us") + _numbers(CGROUP / "cpu" / "cpu.cfs_period_us"))
    # A quota is a time and its period. With no limit, the time is "max" or -1.
    return min([cores, *(math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2)])


@cache
def usable_memory() -> int:
    """The bytes of this machine's memory, or fewer if the process's container has a limit."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):
        import psutil

        limits = [psutil.virtual_memory().total]
    for folder in _own_cgroups():
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.high")
    return min(limits + _numbers(CGROUP / "memory" / "memory.limit_in_bytes"))


def _own_cgroups() -> list[Path]:
    """The folders of this process's control group, in version 2, and of the groups that hold it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                group = Path(line.removeprefix("0::/"))
                return [CGROUP / folder for folder in (group, *group.parents)]
    return []


def _numbers(path: Path) -> list[int]:
    """The positive integers in a file, or none if it cannot be read."""
    try:
        words = path.read_text().split()
    except OSError:
        return []
    return [int(word) for word in words if word.isdigit() and int(word) > 0]
