"""A task and its arguments as bytes, with the futures among them set aside."""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle

# Every task may be run twice, so a passing fault of the storage costs only a retry.
RETRIES = 2


@dataclass(frozen=True)
class TaskResult:
    """A task's value, or the exception that came in its place."""

    value: Any = None
    error: BaseException | None = None


def shared(value: Any) -> Any:
    """A task that returns its argument, which then lives on a worker."""
    return value


def pack(task: Callable[..., Any], arguments: tuple, future_types: tuple[type, ...]) -> tuple[bytes, list[Any]]:
    """Pickle a call, and return it with the futures that were found anywhere among its arguments."""
    stream = io.BytesIO()
    packer = _Packer(stream, future_types)
    packer.dump((task, arguments))
    return stream.getvalue(), packer.futures


def run_packed(packed: bytes, results: list[Any]) -> Any:
    """Make a packed call, given the results of its futures."""
    task, arguments = _Unpacker(packed, results).load()
    return task(*arguments)


def _future_placeholder(index: int) -> Any:
    """Stands in a pickle for a future. It is never called, since `_Unpacker` puts a look-up in its stead."""
    raise pickle.UnpicklingError("a packed task was opened without its futures' results")


class _Packer(cloudpickle.Pickler):
    """A pickler that collects the futures it meets in `futures`, and writes only their indices in that list."""

    def __init__(self, stream: io.BytesIO, future_types: tuple[type, ...]) -> None:
        super().__init__(stream)
        self.future_types = future_types
        self.futures: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, self.future_types):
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
