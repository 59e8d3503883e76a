"""How every kernel is compiled, and kept to one thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

Function = TypeVar("Function", bound=Callable[..., Any])

_LIMITING = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL; Dask supplies the parallelism."""
    try:
        compiled = numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:
        # Numba refuses to cache when both the package folder and HOME are read-only.
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(Function, compiled)


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written to. Numba would compile a kernel once for such arrays, and again for others."""
    view = array.view()
    view.flags.writeable = False
    return view


def load_compiler() -> None:
    """Do the half second of set-up that Numba would do at the first call of any kernel."""
    numba.njit("void()")(lambda: None)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, and then give the process its own limit back.

    NumPy and SciPy each have a pool whose threads spin between calls. On one graph's small products they gain
    nothing, and take the cores from each other and from other workers. The limit is the whole process's, and only
    the thread that set it can lift it. So a caller that finds it set leaves it alone.
    """
    with ExitStack() as stack:
        if _LIMITING.acquire(blocking=False):
            stack.callback(_LIMITING.release)
            stack.enter_context(_blas_pools().limit(limits=1))
        yield


@cache
def _blas_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
