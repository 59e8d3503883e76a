"""How every kernel is compiled, and kept to one thread."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from graphon_dask.kernels.cache import SETTINGS, KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is called from C, and the wrapper for that takes time to compile.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_LIMITING = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL; Dask supplies the parallelism."""
    compiled: Any = numba.njit(**OPTIONS)(function)
    if not SETTINGS.DISABLE_JIT:
        compiled._cache = KernelCache(function)
        compiled.compile = partial(compiled._cache.compile_once, compiled.compile)
    return cast(Function, compiled)


def read_only(array: np.ndarray) -> np.ndarray:
    """A view that cannot be written to. Numba would compile a kernel once for such arrays, and again for others."""
    view = array.view()
    view.flags.writeable = False
    return view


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
            stack.enter_context(_blas_pools("scipy.linalg" in sys.modules).limit(limits=1))
        yield


@cache
def _blas_pools(has_scipys: bool) -> ThreadpoolController:
    """The pools that are loaded. They are looked for again once SciPy has brought its own."""
    return ThreadpoolController().select(user_api="blas")
