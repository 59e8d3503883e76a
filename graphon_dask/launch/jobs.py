"""Running a job file."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from distributed import Client

from graphon_dask.commands.dispatch import execute
from graphon_dask.errors import InputError
from graphon_dask.launch.jobfile import Job, read_job
from graphon_dask.options.commands import COMMANDS
from graphon_dask.runtime.managed import managed_client


def run_job(path: Any, *, client: Client | None = None) -> dict[str, Any]:
    """Run a TOML job file, and return what `graphon-dask run` prints with --json. A client replaces its [cluster]."""
    job = read_job(os.fspath(path), {}, elsewhere=client is not None)
    return job_report(list(run_steps(job, client, may_spawn=False)))


def run_steps(job: Job, client: Client | None, may_spawn: bool) -> Iterator[dict[str, Any]]:
    if job.place.kind == "kubernetes":
        raise InputError(
            f"{job.path}: is for Kubernetes. Use `graphon-dask submit`, or pass --workers N to run it here."
        )
    with ExitStack() as stack:
        for command, settings in job.steps:
            if client is None and job.place.kind in ("slurm", "gpu") and "workers" in COMMANDS[command].options:
                client = stack.enter_context(managed_client(job.place, os.path.dirname(os.path.abspath(job.path))))
            yield {"command": command, **execute(command, settings, client, may_spawn)}


def job_report(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """The last step's result, with every step's under `steps`."""
    return {**reports[-1], "steps": reports}
