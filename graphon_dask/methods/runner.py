"""How a method has its heavy steps run: on Dask's workers, or at once in this process."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

# Stands for the result of a task. Given to another task as an argument, it arrives as that result.
Future = Any


class TaskRunner(Protocol):
    """What a method may ask of its workers. `runtime.workers.Workers` is the one that uses Dask."""

    device: str

    @property
    def threads(self) -> int:
        """How many threads to divide work among."""

    def spans(self, count: int, longest: int | None = None) -> list[range]:
        """Cut `range(count)` into a piece for each task, none longer than `longest`."""

    def share(self, value: Any) -> Future:
        """Send a bulky value once, for several tasks."""

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        """Start one task."""

    def submit_all(self, task: Callable[..., Any], calls: list[tuple]) -> list[Future]:
        """Start `task` on each tuple of arguments."""

    def result(self, future: Future) -> Any:
        """Wait for a task's result."""

    def as_finished(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        """Run `task` on each tuple of arguments, and yield (position, result) in any order."""

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        """Run `task` on each tuple of arguments, and return the results in order. `label` names the progress bar."""


class InlineRunner:
    """Runs each task as a plain call, so a future is simply the result."""

    device = "cpu"
    threads = 1

    def spans(self, count: int, longest: int | None = None) -> list[range]:
        step = max(count if longest is None else longest, 1)
        return [range(start, min(start + step, count)) for start in range(0, count, step)]

    def share(self, value: Any) -> Future:
        return value

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        return task(*arguments)

    def submit_all(self, task: Callable[..., Any], calls: list[tuple]) -> list[Future]:
        return self.map(task, calls)

    def result(self, future: Future) -> Any:
        return future

    def as_finished(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        return enumerate(task(*arguments) for arguments in calls)

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        return [task(*arguments) for arguments in calls]


INLINE = InlineRunner()
