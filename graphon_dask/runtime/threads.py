"""Runs tasks on threads of this process, by the rules that Dask follows, for jobs too short to repay Dask's start."""

import concurrent.futures
import itertools
import threading
import weakref
from collections.abc import Callable
from functools import partial
from queue import PriorityQueue
from typing import Any

from graphon_dask.runtime.packing import RETRIES, TaskResult, pack, run_packed

# What comes first in the queue of ready tasks.
STOP, URGENT, BULK = range(3)
# How long closing waits for each task that is still running. Its result is not wanted, and every write is atomic.
CLOSE_SECONDS = 1.0


class ThreadFuture:
    """A task that waits, runs or has finished. As in Dask, it is not run once nothing refers to it."""

    def __init__(self, packed: bytes, dependencies: list["ThreadFuture"]) -> None:
        self.packed = packed
        self.dependencies = dependencies
        self.n_unfinished_dependencies = len(dependencies)
        self.outcome: concurrent.futures.Future[TaskResult] = concurrent.futures.Future()

    def done(self) -> bool:
        return self.outcome.done()

    def run(self) -> None:
        """Run the task, or fail as the first of its failed dependencies did. Then let go of its arguments."""
        inputs = [dependency.outcome.result() for dependency in self.dependencies]
        result = next((given for given in inputs if given.error is not None), None)
        if result is None:
            result = _run_with_retries(self.packed, [given.value for given in inputs])
        self.packed = b""
        self.dependencies = []
        self.outcome.set_result(result)


class ThreadPool:
    """Threads that run each task once its dependencies have finished: urgent tasks first, and then the oldest.

    A task gets a copy of its arguments, as it would on a worker, but shares the results of its dependencies.
    """

    def __init__(self, n_threads: int) -> None:
        self.threads = n_threads
        self._ready: PriorityQueue[tuple[int, int, weakref.ref[ThreadFuture] | None]] = PriorityQueue()
        self._numbers = itertools.count()
        self._counting = threading.Lock()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(n_threads)]
        for thread in self._threads:
            thread.start()

    def submit_all(self, task: Callable[..., Any], calls: list[tuple], urgent: bool) -> list[ThreadFuture]:
        """Submit `task` on each tuple of arguments. A future anywhere among them becomes its result."""
        futures = [ThreadFuture(*pack(task, arguments, (ThreadFuture,))) for arguments in calls]
        for future in futures:
            entry = (URGENT if urgent else BULK, next(self._numbers), weakref.ref(future))
            if not future.dependencies:
                self._ready.put(entry)
                continue
            for dependency in future.dependencies:
                dependency.outcome.add_done_callback(partial(self._count_finished_dependency, entry))
        return futures

    def close(self) -> None:
        """Stop the threads. Tasks that have not begun are dropped."""
        for _ in self._threads:
            self._ready.put((STOP, next(self._numbers), None))
        for thread in self._threads:
            thread.join(CLOSE_SECONDS / self.threads)

    def _count_finished_dependency(self, entry: tuple[int, int, weakref.ref[ThreadFuture]], _outcome: object) -> None:
        future = entry[-1]()
        if future is None:
            return
        with self._counting:
            future.n_unfinished_dependencies -= 1
            is_ready = future.n_unfinished_dependencies == 0
        if is_ready:
            self._ready.put(entry)

    def _work(self) -> None:
        while (reference := self._ready.get()[-1]) is not None:
            future = reference()
            if future is not None:
                future.run()
            # Its result would otherwise stay in memory while this thread is idle.
            del future


def _run_with_retries(packed: bytes, inputs: list[Any]) -> TaskResult:
    for _ in range(1 + RETRIES):
        try:
            return TaskResult(run_packed(packed, inputs))
        except BaseException as error:
            failure = TaskResult(error=error)
    return failure
