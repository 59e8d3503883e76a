"""Running a job file."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from graphon_dask.api.dispatch import execute
from graphon_dask.api.jobfile import JOB_VARIABLE, Job, read_job
from graphon_dask.errors import InputError
from graphon_dask.options.commands import COMMANDS
from graphon_dask.report.answers import CommandResult

if TYPE_CHECKING:
    from distributed import Client


def run_job(path: Any, *, client: "Client | None" = None) -> dict[str, Any]:
    """Run a TOML job file.

    Parameters
    ----------
    path : path or URL
    client : distributed.Client, optional
        Replaces the file's [cluster].

    Returns
    -------
    dict
        What `graphon-dask run` prints with --json.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("job.toml").write_text('command = "simulate"\\nout = "sampled"\\nper_graphon = 2\\nnodes = 30')
    >>> run_job("job.toml")["graphs"]
    8
    """
    job = read_job(os.fspath(path), {}, elsewhere=client is not None)
    return job_report(list(run_steps(job, client, may_spawn=False)))


def run_steps(job: Job, client: "Client | None", may_spawn: bool) -> Iterator[tuple[str, CommandResult]]:
    """Run a job's steps in order, until one fails. Workers that the job file asks for start when a step needs them."""
    if job.deployment.kind == "kubernetes":
        raise InputError(
            f"{job.path}: is for Kubernetes. Use `graphon-dask submit`, or pass --workers N to run it here."
        )
    with ExitStack() as stack:
        if job.path == f"env://{JOB_VARIABLE}" and (address := os.environ.get("DASK_SCHEDULER_ADDRESS")):
            # Imported only where it is needed, since it imports Dask.
            from graphon_dask.runtime.managed import keep_awake

            stack.enter_context(keep_awake(address))
        for command, options in job.steps:
            if client is None and job.deployment.kind in ("slurm", "gpu") and "workers" in COMMANDS[command].options:
                from graphon_dask.runtime.managed import managed_client

                client = stack.enter_context(managed_client(job.deployment, os.path.dirname(os.path.abspath(job.path))))
            result = execute(command, options, client, may_spawn)
            yield command, result
            if result.status:
                return


def job_report(steps: list[tuple[str, CommandResult]]) -> dict[str, Any]:
    """The last step's result, with every step's under `steps`."""
    reports = [{"command": command, **result.json} for command, result in steps]
    return {**reports[-1], "steps": reports}
