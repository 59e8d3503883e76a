"""What others need to know of compiling the kernels, without importing Numba."""

import logging
import platform
from collections.abc import Callable
from functools import cache
from pathlib import Path

log = logging.getLogger("graphon_dask")

# Kernels that were compiled in advance, as in a container image.
SHIPPED = Path(__file__).parent / "compiled"
# Each is called when this process first has to compile. A worker tells the driver so.
listeners: set[Callable[[], None]] = set()


@cache
def announce() -> None:
    """Say that kernels are being compiled, once in the life of this process."""
    log.info("Compiling the kernels that this job needs. Later jobs on this machine will find them ready.")
    for listener in list(listeners):
        listener()


def portable_target() -> tuple[str, str]:
    """The processor and its features, in LLVM's words, that shipped kernels are compiled for.

    An image runs on other machines than the one that built it. Nearly every x86 server since 2015 has these features.
    """
    if platform.machine() in ("x86_64", "AMD64"):
        return "x86-64-v3", "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+popcnt"
    return "generic", ""
