"""How every kernel is compiled, and kept to one thread."""

import threading
from collections.abc import Callable
from contextlib import ContextDecorator, ExitStack
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL; Dask supplies the parallelism."""
    try:
        compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        # Numba refuses to cache when both the package folder and HOME are read-only.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def load_compiler() -> None:
    """Do the half second of set-up that Numba would do at the first call of any kernel."""
    numba.njit("void()")(lambda: None)


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread while any caller is inside, and then gives the process its own limits back.

    NumPy and SciPy each have a pool whose threads spin between calls. On one graph's small products they gain
    nothing, and take the cores from each other and from other workers.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._limits = ExitStack()

    @cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._limits.enter_context(self._pools.limit(limits=1))
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limits.close()


one_blas_thread = _OneBlasThread()
