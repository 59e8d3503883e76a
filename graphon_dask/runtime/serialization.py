"""Submitting a task as bytes, which the scheduler passes on unopened.

That spares the scheduler two passes over every argument. And a worker that lacks this package fails the one task,
where it would otherwise die of the message.
"""

import operator
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from dask.task_spec import Task
from dask.utils import funcname
from distributed import Client, Future, get_worker

from graphon_dask.kernels import compiling
from graphon_dask.runtime.checks import WorkerChecks
from graphon_dask.runtime.packing import RETRIES, run_packed

# Under this topic a worker tells drivers that it has kernels to compile.
COMPILING_TOPIC = "graphon-dask-compiling"


def _report_compiling() -> None:
    # A worker may share its process with a driver, whose own threads have no worker.
    with suppress(ValueError):
        get_worker().log_event(COMPILING_TOPIC, "")


def _run_packed_task(checks: WorkerChecks, packed: bytes, results: list[Any]) -> Any:
    compiling.listeners.add(_report_compiling)
    checks.check_before_task()
    return run_packed(packed, results)


def submit_packed(
    client: Client,
    checks: WorkerChecks,
    task: Callable[..., Any],
    packed_calls: list[bytes],
    dependencies: list[list[Future]],
    urgent: bool,
) -> list[Future]:
    """Submit the packed calls of `task`, each with the futures that it waits for, in one message to the scheduler."""
    # A nested Task is run on the worker, so only the worker loads the function.
    functions = [
        Task(None, pickle.loads, pickle.dumps(partial(_run_packed_task, checks, packed))) for packed in packed_calls
    ]
    n_dependencies = len({future.key for futures in dependencies for future in futures})
    key_prefix = f"{funcname(task)}-{uuid.uuid4().hex}"
    return client.map(
        operator.call,
        functions,
        dependencies,
        key=[f"{key_prefix}-{index}" for index in range(len(functions))],
        pure=False,
        retries=RETRIES,
        priority=int(urgent),
        # Dask would pile calls that share their inputs on the few workers that hold those. Marked so, they wait at the
        # scheduler for whichever worker is free, including one that has yet to join. No public option does that.
        _data_producer=len(functions) > n_dependencies,
    )
