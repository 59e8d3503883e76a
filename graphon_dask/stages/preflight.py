"""What every worker must be able to do before any work starts."""

import asyncio
import pkgutil
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distributed import Client

from graphon_dask import __version__
from graphon_dask.errors import InputError, some
from graphon_dask.kernels.allocator import keep_freed_memory
from graphon_dask.kernels.device import gpu_module
from graphon_dask.readers.sources.files import File, describe
from graphon_dask.store.lock import OWNER
from graphon_dask.store.objects import objects_at

SHARE = "Put it on storage that the driver and all workers share, at one path, or at a URL such as s3://."


@dataclass(frozen=True)
class Needs:
    """A sample of the input files; and the store, with the token that this job has written there, if any."""

    files: list[File]
    store: str | None
    token: str
    device: str


def _on_workers(client: Client, function: Callable[..., Any], argument: Any) -> dict[str, Any]:
    """Each worker's answer or exception. One that dies meanwhile is left out, as it will do no work."""
    answers = client.run(function, argument, on_error="return")
    return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}


def check_versions(client: Client) -> None:
    """Uses only the standard library, since a worker with another Python cannot load this package's functions."""
    for name, ours, label in (
        ("sys:hexversion", sys.hexversion, "Python"),
        ("graphon_dask:__version__", __version__, "graphon-dask"),
    ):
        for worker, theirs in _on_workers(client, pkgutil.resolve_name, name).items():
            if isinstance(theirs, BaseException):
                raise InputError(
                    f"worker {worker} cannot load {label} ({theirs}). Install graphon-dask {__version__} there."
                )
            if _release(theirs) != _release(ours):
                raise InputError(
                    f"worker {worker} has {label} {_release(theirs)}, and the driver {_release(ours)}. "
                    "Install the same version on both."
                )


def _release(version: object) -> str:
    return f"{version >> 24}.{version >> 16 & 255}" if isinstance(version, int) else str(version)


def check_workers(client: Client, needs: Needs) -> dict[str, int]:
    """Returns how many workers will use each kind of device."""
    answers = _on_workers(client, _answer, needs)
    for answer in answers.values():
        if isinstance(answer, BaseException):
            raise answer
    if failed := {worker: fault for worker, (_, fault) in answers.items() if fault}:
        raise InputError(
            f"{next(iter(failed.values()))} (On {len(failed)} of {len(answers)} workers: {some(failed, 3)}.)"
        )
    return dict(Counter(device for device, _ in answers.values()))


async def _answer(needs: Needs) -> tuple[str, str]:
    # On a thread, so that slow storage does not stall the worker's heartbeat.
    try:
        return await asyncio.to_thread(_check, needs), ""
    except InputError as error:
        return "", str(error)


def _check(needs: Needs) -> str:
    keep_freed_memory()
    for file in needs.files:
        try:
            size = describe(file.url).size
        except Exception as error:
            raise InputError(f"{file.url}: a worker cannot read this input ({type(error).__name__}). {SHARE}") from None
        if file.member is None and size != file.size:
            raise InputError(f"{file.url}: a worker sees another file at this path. {SHARE}")
    if needs.store:
        try:
            found = objects_at(needs.store).get(OWNER if needs.token else "zarr.json")
        except Exception as error:
            raise InputError(
                f"{needs.store}: a worker cannot open the store ({type(error).__name__}). {SHARE}"
            ) from None
        if found is None or (needs.token and found != needs.token.encode()):
            raise InputError(f"{needs.store}: a worker does not see the driver's store at this path. {SHARE}")
    return "cpu" if gpu_module(needs.device) is None else "gpu"
