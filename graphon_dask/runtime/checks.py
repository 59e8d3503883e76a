"""Asking every worker whether it can do a job, before any work starts."""

import asyncio
import pkgutil
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

from distributed import Client

from graphon_dask import __version__
from graphon_dask.errors import InputError, some
from graphon_dask.kernels.device import gpu_module

# Run on a worker, it raises InputError if the worker cannot do the job.
Requirement = Callable[[], None]


def _on_workers(client: Client, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Each worker's answer or exception. One that dies meanwhile is left out, as it will do no work."""
    answers = client.run(function, *arguments, on_error="return")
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


def check_workers(client: Client, device: str, requirements: list[Requirement]) -> dict[str, int]:
    """Returns how many workers will use each kind of device."""
    answers = _on_workers(client, _answer, device, requirements)
    for answer in answers.values():
        if isinstance(answer, BaseException):
            raise answer
    if failed := {worker: fault for worker, (_, fault) in answers.items() if fault}:
        raise InputError(
            f"{next(iter(failed.values()))} (On {len(failed)} of {len(answers)} workers: {some(failed, 3)}.)"
        )
    return dict(Counter(used for used, _ in answers.values()))


async def _answer(device: str, requirements: list[Requirement]) -> tuple[str, str]:
    # On a thread, so that slow storage does not stall the worker's heartbeat.
    try:
        return await asyncio.to_thread(_check, device, requirements), ""
    except InputError as error:
        return "", str(error)


def _check(device: str, requirements: list[Requirement]) -> str:
    for requirement in requirements:
        requirement()
    return "cpu" if gpu_module(device) is None else "gpu"
