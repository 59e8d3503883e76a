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


def _dependency(place: int) -> Any:
    """Stands in a pickle for a future. `_Unpacker` never calls it."""
    raise pickle.UnpicklingError("a packed task was opened without its futures' results")


class _Packer(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.futures: list[Future] = []

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Future):
            return super().reducer_override(value)
        self.futures.append(value)
        return _dependency, (len(self.futures) - 1,)


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, results: list[Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self.results = results

    def find_class(self, module: str, name: str) -> Any:
        is_future = (module, name) == (__name__, _dependency.__name__)
        return self.results.__getitem__ if is_future else super().find_class(module, name)


def _run(gate: WorkerChecks, packed: bytes, results: list[Any]) -> Any:
    gate.check()
    task, arguments = _Unpacker(packed, results).load()
    return task(*arguments)


def submit_calls(
    client: Client, gate: WorkerChecks, task: Callable[..., Any], calls: list[tuple], urgent: bool
) -> list[Future]:
    """One message for all the calls. A future anywhere among the arguments becomes its result."""
    functions, needs = [], []
    for arguments in calls:
        packer = _Packer(stream := io.BytesIO())
        packer.dump((task, arguments))
        functions.append(Task(None, pickle.loads, pickle.dumps(partial(_run, gate, stream.getvalue()))))
        needs.append(packer.futures)
    # Dask would pile these on the few workers that hold what they need. Marked so, they wait at the scheduler for
    # whichever worker is free, including one that has yet to join.
    is_spread = len(calls) > len({future.key for futures in needs for future in futures})
    stem = f"{funcname(task)}-{uuid.uuid4().hex}"
    return client.map(
        operator.call,
        functions,
        needs,
        key=[f"{stem}-{place}" for place in range(len(calls))],
        pure=False,
        retries=RETRIES,
        priority=int(urgent),
        _data_producer=is_spread,
    )
