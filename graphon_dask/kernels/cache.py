"""Compiled kernels on disk, so that a machine compiles each one once.

It stands in for Numba's own cache, which has these faults here:

- before it loads anything it imports the whole compiler and `scipy.linalg`, which doubles the time of a small job;
- every process that finds a kernel missing compiles it, and two that save at once can mix up their entries;
- it stamps a kernel by its own file, and so runs old code when a kernel that it calls has changed;
- it reads only from a folder that it can write to, and only what was compiled for this very processor.

`tests/kernels/test_cache.py` checks all that is assumed of Numba's private parts.
"""

import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import xxhash
from llvmlite.binding import get_host_cpu_features
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.misc.appdirs import user_cache_dir

from graphon_dask.kernels import compiling

KERNELS = Path(__file__).parent
# How long a process waits for another that is compiling the same kernel, before it compiles its own.
LOCK_SECONDS = 60
CHECKSUM_BYTES = 16
# Numba's environment variables, less their prefix.
SETTINGS: Any = numba.config


class KernelCache(NullCache):
    """The compiled forms of one kernel, with a file for each signature and processor.

    A file that is stale, damaged or unreadable counts as missing, and one that cannot be written is done without.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.removeprefix('graphon_dask.kernels.')}.{function.__qualname__}"
        self._held_lock = ExitStack()

    def compile_once(self, compile_kernel: Callable[[Any], Any], signature: Any) -> Any:
        """Call Numba's `compile`, and then release the lock that `load_overload` takes for a missing kernel."""
        with global_compiler_lock, self._held_lock:
            return compile_kernel(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel. If it is missing, return None once it is this process's turn to compile it."""
        compiled = self._load(signature, context)
        if compiled is None:
            compiling.announce()
            self._wait_for_turn()
            compiled = self._load(signature, context)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = _writable_folder()
        # Code with dynamic globals holds addresses of this process.
        if folder is None or compiled.library.has_dynamic_globals:
            return
        payload = dumps(compiled._reduce())
        path = folder / self._file_name(signature, compiled.codegen.magic_tuple())
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            unfinished.write_bytes(_checksum(payload) + payload)
            unfinished.replace(path)
        except OSError:
            with suppress(OSError):
                unfinished.unlink()

    def _load(self, signature: Any, context: Any) -> Any:
        for target in _runnable_targets(context.codegen()):
            for folder in filter(None, (_writable_folder(), compiling.SHIPPED)):
                payload = _read_checked(folder / self._file_name(signature, target))
                if payload is not None:
                    # Compiled code needs Numba's runtime, and nothing else of the compiler.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def _file_name(self, signature: Any, target: tuple[str, ...]) -> str:
        key = repr((signature, target, sys.implementation.cache_tag, SETTINGS.BOUNDSCHECK, SETTINGS.OPT))
        return f"{self._name}-{xxhash.xxh3_64_hexdigest(key.encode())}.nbc"

    def _wait_for_turn(self) -> None:
        """Take this kernel's lock. Kernels call one another in no cycle, so no two processes wait for each other."""
        import filelock

        folder = _writable_folder()
        if folder is not None:
            # A time-out is an OSError too. The lock only saves work.
            with suppress(OSError, NotImplementedError):
                self._held_lock.enter_context(filelock.FileLock(folder / f"{self._name}.lock", LOCK_SECONDS))


@cache
def _runnable_targets(code_generator: Any) -> list[tuple[str, ...]]:
    """What code may have been compiled for: Numba's own choice, or else the portable target if this processor fits."""
    own_target = code_generator.magic_tuple()
    processor, features = compiling.portable_target()
    host_features = get_host_cpu_features()
    if not all(host_features.get(feature.removeprefix("+")) for feature in features.split(",") if feature):
        return [own_target]
    return [own_target, (own_target[0], processor, features)]


@cache
def _writable_folder() -> Path | None:
    """The first that can be written of NUMBA_CACHE_DIR, the package's own folder, and the user's cache."""
    this_install = f"graphon_dask-{xxhash.xxh3_64_hexdigest(os.fsencode(KERNELS))}"
    folders = [KERNELS / "__pycache__", Path(user_cache_dir("numba", appauthor=False), this_install)]
    if SETTINGS.CACHE_DIR:
        folders.insert(0, Path(SETTINGS.CACHE_DIR, this_install))
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _read_checked(path: Path) -> bytes | None:
    """The payload of a file, or None unless it is whole and was compiled from this very code."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    payload = content[CHECKSUM_BYTES:]
    return payload if content[:CHECKSUM_BYTES] == _checksum(payload) else None


def _checksum(payload: bytes) -> bytes:
    return xxhash.xxh3_128_digest(CODE_STAMP + payload)


def _code_stamp() -> bytes:
    """A hash of all that compiled code rests on: every kernel's source, and the libraries' versions."""
    stamp = xxhash.xxh3_128(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for path in sorted(KERNELS.rglob("*.py")):
        stamp.update(path.read_bytes())
    return stamp.digest()


# Taken on import, so that it is of the code that this process runs, even if an upgrade replaces the files meanwhile.
CODE_STAMP = _code_stamp()
