"""Checking that every worker can do a job: before any work starts, or before a late worker's first task."""

import asyncio
import pickle
import pkgutil
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from graphon_dask import __version__
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.kernels.device import gpu_module

if TYPE_CHECKING:
    from distributed import Client

# Run on a worker, it raises InputError if the worker cannot do the job.
Requirement = Callable[[], object]

# The ids of the requirements that this process has met.
_passed_check_ids: set[str] = set()


@dataclass(frozen=True)
class WorkerChecks:
    """What a worker must pass before it runs a task. It goes with every task, so no worker can start one unchecked.

    `versions` are the driver's. `requirements` maps a check id to a pickled `Requirement`.
    """

    versions: dict[str, str]
    requirements: dict[str, bytes]

    def with_requirement(self, check_id: str, requirement: Requirement) -> "WorkerChecks":
        return replace(self, requirements=self.requirements | {check_id: pickle.dumps(requirement)})

    def without_requirement(self, check_id: str) -> "WorkerChecks":
        return replace(self, requirements={key: value for key, value in self.requirements.items() if key != check_id})

    def check_before_task(self) -> None:
        """Raise InputError if this worker has other versions than the driver, or fails a requirement."""
        from distributed import get_worker

        if self.versions != local_versions():
            for software, version in local_versions().items():
                _check_same_version(get_worker().address, software, version, self.versions[software])
        try:
            self.check_requirements()
        except InputError as error:
            raise InputError(f"{error} (On a worker that joined late: {get_worker().address}.)") from None

    def check_requirements(self) -> None:
        """Run each requirement that this process has not met yet."""
        for check_id, pickled in self.requirements.items():
            if check_id not in _passed_check_ids:
                requirement = pickle.loads(pickled)
                requirement()
                _passed_check_ids.add(check_id)


def local_versions() -> dict[str, str]:
    """This process's versions of the software that the driver and the workers must share."""
    return {"Python": _version_text(sys.hexversion), "graphon-dask": __version__}


def run_on_workers(
    client: "Client", addresses: list[str], function: Callable[..., Any], *arguments: Any
) -> dict[str, Any]:
    """Call a function on each of these workers, and return its answer or exception by address.

    A worker that dies meanwhile, which shows as an OSError, is left out, as it will do no work.
    """
    if not addresses:
        return {}
    answers = client.run(function, *arguments, workers=addresses, on_error="return")
    return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}


async def call_in_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a slow function on a thread, so that it does not block the worker's event loop.

    Its exception is returned as a RuntimeError, since `run_on_workers` would take an OSError for the worker's death.
    """
    try:
        return await asyncio.to_thread(function, *arguments)
    except InputError as error:
        return RuntimeError(str(error))
    except Exception as error:
        return RuntimeError(f"{type(error).__name__}: {error}")


def check_versions(client: "Client", addresses: list[str]) -> None:
    """Raise InputError if one of these workers has another Python or graphon-dask than the driver.

    It sends only the standard library's functions, since a worker with another Python cannot load this package's.
    """
    for software, attribute in (("Python", "sys:hexversion"), ("graphon-dask", "graphon_dask:__version__")):
        for worker, answer in run_on_workers(client, addresses, pkgutil.resolve_name, attribute).items():
            if isinstance(answer, BaseException):
                raise InputError(
                    f"worker {worker} cannot load {software} ({answer}). Install graphon-dask {__version__} there."
                )
            _check_same_version(worker, software, _version_text(answer), local_versions()[software])


def _check_same_version(worker: str, software: str, worker_version: str, driver_version: str) -> None:
    if worker_version != driver_version:
        raise InputError(
            f"worker {worker} has {software} {worker_version}, and the driver {driver_version}. "
            "Install the same version on both."
        )


def _version_text(version: object) -> str:
    """A version as text. An integer is read as `sys.hexversion`, and gives Python's major and minor version."""
    if not isinstance(version, int):
        return str(version)
    major = version >> 24
    minor = (version >> 16) & 0xFF
    return f"{major}.{minor}"


def check_workers(client: "Client", addresses: list[str], device: str, checks: WorkerChecks) -> dict[str, str]:
    """Run the requirements on these workers, and return the device, "cpu" or "gpu", that each will use."""
    answers = run_on_workers(client, addresses, _device_and_fault, device, checks)
    for answer in answers.values():
        if isinstance(answer, BaseException):
            raise answer
    faults = {worker: fault for worker, (_, fault) in answers.items() if fault}
    if faults:
        first_fault = next(iter(faults.values()))
        raise InputError(f"{first_fault} (On {len(faults)} of {len(answers)} workers: {abbreviate(faults, 3)}.)")
    return {worker: worker_device for worker, (worker_device, _) in answers.items()}


async def _device_and_fault(device: str, checks: WorkerChecks) -> tuple[str, str]:
    """This worker's device, and the message of the requirement that it fails. One of the two is empty."""

    def check() -> str:
        checks.check_requirements()
        return device_kind(device)

    # On a thread, so that slow storage does not stall the worker's heartbeat.
    try:
        return await asyncio.to_thread(check), ""
    except InputError as error:
        return "", str(error)


def device_kind(device: str) -> str:
    """What this worker computes on. Raises InputError if a GPU is demanded and there is none."""
    return "cpu" if gpu_module(device) is None else "gpu"
