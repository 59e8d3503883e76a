"""A task as bytes, which the scheduler passes on unopened.

That spares the scheduler two passes over every argument. And a worker that lacks this package fails the one task,
where it would otherwise die of the message.
"""

import io
import operator
import pickle
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpickle
from dask.task_spec import Task
from dask.utils import funcname
from distributed import Client, Future

from graphon_dask.runtime.checks import WorkerChecks

# Every task may be run twice, so a passing fault of the storage costs only a retry.
RETRIES = 2


def _future_placeholder(index: int) -> Any:
    """Stands in a pickle for a future. It is never called, since `_Unpacker` puts a look-up in its stead."""
    raise pickle.UnpicklingError("a packed task was opened without its futures' results")


class _Packer(cloudpickle.Pickler):
    """A pickler that collects the futures it meets in `futures`, and writes only their indices in that list."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.futures: list[Future] = []

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Future):
            return super().reducer_override(value)
        self.futures.append(value)
        return _future_placeholder, (len(self.futures) - 1,)


class _Unpacker(pickle.Unpickler):
    """An unpickler that replaces each future that `_Packer` took out by its entry in `results`."""

    def __init__(self, packed: bytes, results: list[Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self.results = results

    def find_class(self, module: str, name: str) -> Any:
        if module == __name__ and name == _future_placeholder.__name__:
            return self.results.__getitem__
        return super().find_class(module, name)


def _run_packed_task(checks: WorkerChecks, packed: bytes, results: list[Any]) -> Any:
    checks.check_before_task()
    task, arguments = _Unpacker(packed, results).load()
    return task(*arguments)


def submit_calls(
    client: Client, checks: WorkerChecks, task: Callable[..., Any], calls: list[tuple], urgent: bool
) -> list[Future]:
    """Submit `task` on each tuple of arguments, in one message to the scheduler.

    A future anywhere among the arguments becomes its result.
    """
    functions = []
    dependencies = []
    for arguments in calls:
        stream = io.BytesIO()
        packer = _Packer(stream)
        packer.dump((task, arguments))
        pickled_function = pickle.dumps(partial(_run_packed_task, checks, stream.getvalue()))
        # A nested Task is run on the worker, so only the worker loads the function.
        functions.append(Task(None, pickle.loads, pickled_function))
        dependencies.append(packer.futures)
    n_dependencies = len({future.key for futures in dependencies for future in futures})
    key_prefix = f"{funcname(task)}-{uuid.uuid4().hex}"
    return client.map(
        operator.call,
        functions,
        dependencies,
        key=[f"{key_prefix}-{index}" for index in range(len(calls))],
        pure=False,
        retries=RETRIES,
        priority=int(urgent),
        # Dask would pile calls that share their inputs on the few workers that hold those. Marked so, they wait at the
        # scheduler for whichever worker is free, including one that has yet to join. No public option does that.
        _data_producer=len(calls) > n_dependencies,
    )
