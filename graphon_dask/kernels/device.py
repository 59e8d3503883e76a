"""Whether this process has a GPU, and falling back to the CPU when the work does not fit it."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from graphon_dask.errors import InputError, install_hint

log = logging.getLogger("graphon_dask")

Value = TypeVar("Value")


@cache
def _probe() -> tuple[Any, str]:
    """CuPy if it works, or else why not. Importing it succeeds without a GPU, so something must run."""
    try:
        import cupy
    except ImportError:
        return None, f"CuPy is not installed; {install_hint('gpu')}"
    try:
        (cupy.ones((2, 2)) @ cupy.ones((2, 2))).sum().get()
    except Exception as error:
        return None, f"CuPy cannot use one ({str(error).strip()[:200]})"
    return cupy, ""


def gpu_module(device: str) -> Any:
    """CuPy, or None for the CPU."""
    xp, reason = (None, "") if device == "cpu" else _probe()
    if xp is None and device == "gpu":
        raise InputError(f"--device gpu, but there is no GPU: {reason}. Or pass --device auto or cpu.")
    return xp


def on_device(device: str, work: Callable[[Any], Value], what: str, notes: dict[str, int] | None = None) -> Value:
    """`work(cupy)`, or `work(None)` on the CPU. A fall back is added to `notes`, or else logged."""
    if (xp := gpu_module(device)) is not None:
        try:
            return work(xp)
        except xp.cuda.memory.OutOfMemoryError:
            if notes is None:
                log.warning("The GPU has too little memory for %s, so the CPU was used.", what)
            else:
                notes[f"the GPU has too little memory for {what}, so the CPU was used"] = 0
        xp.get_default_memory_pool().free_all_blocks()
    return work(None)
