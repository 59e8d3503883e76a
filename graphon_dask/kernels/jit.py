"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
