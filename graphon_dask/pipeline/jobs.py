"""Running a job file."""

import os
from collections.abc import Iterator
from typing import Any

from distributed import Client

from graphon_dask.pipeline.commands import execute
from graphon_dask.readers.jobfile import Step, read_job


def run_job(path: Any, *, client: Client | None = None) -> dict[str, Any]:
    """Run a TOML job file, and return what `graphon-dask run` prints with --json."""
    return job_report(list(run_steps(read_job(os.fspath(path), {}), client, may_spawn=False)))


def run_steps(steps: list[Step], client: Client | None, may_spawn: bool) -> Iterator[dict[str, Any]]:
    for command, settings in steps:
        yield {"command": command, **execute(command, settings, client, may_spawn)}


def job_report(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """The last step's result, with every step's under `steps`."""
    return {**reports[-1], "steps": reports}
