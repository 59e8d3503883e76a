"""Asking every worker whether it can do a job: before any work starts, or else before its own first task."""

import asyncio
import pickle
import pkgutil
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from distributed import Client, get_worker

from graphon_dask import __version__
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.kernels.device import gpu_module

# Run on a worker, it raises InputError if the worker cannot do the job.
Requirement = Callable[[], object]

# The tickets of the requirements that this process has met.
_met: set[str] = set()


@dataclass(frozen=True)
class WorkerChecks:
    """The job's requirements, pickled, by ticket. It goes with every task, so no worker can start one unchecked."""

    versions: dict[str, str]
    requirements: dict[str, bytes]

    def adding(self, requirement: Requirement) -> tuple["WorkerChecks", str]:
        ticket = uuid.uuid4().hex
        return replace(self, requirements=self.requirements | {ticket: pickle.dumps(requirement)}), ticket

    def without(self, ticket: str) -> "WorkerChecks":
        return replace(self, requirements={key: value for key, value in self.requirements.items() if key != ticket})

    def check(self) -> None:
        """On a worker, before a task."""
        if self.versions != own_versions():
            for label, theirs in own_versions().items():
                _compare(get_worker().address, label, theirs, self.versions[label])
        try:
            self.meet()
        except InputError as error:
            raise InputError(f"{error} (On a worker that joined late: {get_worker().address}.)") from None

    def meet(self) -> None:
        for ticket, requirement in self.requirements.items():
            if ticket not in _met:
                pickle.loads(requirement)()
                _met.add(ticket)


def own_versions() -> dict[str, str]:
    return {"Python": _release(sys.hexversion), "graphon-dask": __version__}


def on_workers(client: Client, addresses: list[str], function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    """Each worker's answer or exception. One that dies meanwhile is left out, as it will do no work."""
    answers = client.run(function, *arguments, workers=addresses, on_error="return") if addresses else {}
    return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}


async def off_the_loop(function: Callable[..., Any], *arguments: Any) -> Any:
    """For `on_workers`: a slow function, on a thread. Its exception is returned, so that none is taken for a death."""
    try:
        return await asyncio.to_thread(function, *arguments)
    except Exception as error:
        return RuntimeError(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")


def check_versions(client: Client, addresses: list[str]) -> None:
    """Uses only the standard library, since a worker with another Python cannot load this package's functions."""
    for label, name in (("Python", "sys:hexversion"), ("graphon-dask", "graphon_dask:__version__")):
        for worker, theirs in on_workers(client, addresses, pkgutil.resolve_name, name).items():
            if isinstance(theirs, BaseException):
                raise InputError(
                    f"worker {worker} cannot load {label} ({theirs}). Install graphon-dask {__version__} there."
                )
            _compare(worker, label, _release(theirs), own_versions()[label])


def _compare(worker: str, label: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"worker {worker} has {label} {theirs}, and the driver {ours}. Install the same version on both."
        )


def _release(version: object) -> str:
    return f"{version >> 24}.{version >> 16 & 255}" if isinstance(version, int) else str(version)


def check_workers(client: Client, addresses: list[str], device: str, gate: WorkerChecks) -> dict[str, str]:
    """Returns the kind of device that each worker will use."""
    answers = on_workers(client, addresses, _answer, device, gate)
    for answer in answers.values():
        if isinstance(answer, BaseException):
            raise answer
    if failed := {worker: fault for worker, (_, fault) in answers.items() if fault}:
        raise InputError(
            f"{next(iter(failed.values()))} (On {len(failed)} of {len(answers)} workers: {abbreviate(failed, 3)}.)"
        )
    return {worker: used for worker, (used, _) in answers.items()}


async def _answer(device: str, gate: WorkerChecks) -> tuple[str, str]:
    # On a thread, so that slow storage does not stall the worker's heartbeat.
    try:
        return await asyncio.to_thread(_check, device, gate), ""
    except InputError as error:
        return "", str(error)


def _check(device: str, gate: WorkerChecks) -> str:
    gate.meet()
    return device_kind(device)


def device_kind(device: str) -> str:
    """What this worker computes on. Raises InputError if a GPU is demanded and there is none."""
    return "cpu" if gpu_module(device) is None else "gpu"
