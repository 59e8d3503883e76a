"""Runs a job's tasks, on threads or on Dask's workers. It knows nothing of graphs or stores."""

import concurrent.futures
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from graphon_dask.methods.runner import Future as Future
from graphon_dask.options.runtime import Runtime, scheduler_address
from graphon_dask.runtime.checks import Requirement, call_in_thread, device_kind, run_on_workers
from graphon_dask.runtime.machine import usable_cores, usable_memory
from graphon_dask.runtime.monitor import WorkerMonitor
from graphon_dask.runtime.packing import TaskResult, shared
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.threads import ThreadFuture, ThreadPool

if TYPE_CHECKING:
    from distributed import Client as Client

    from graphon_dask.runtime.dask_workers import DaskWorkers

TASKS_PER_THREAD = 4
# How often a wait for results is interrupted, to see to the workers and to other work.
WAKE_SECONDS = 0.5


def worker_memory() -> int:
    """The bytes that the worker running this task may use."""
    if "distributed" in sys.modules:
        from distributed import get_worker

        with suppress(ValueError):
            return get_worker().memory_manager.memory_limit or usable_memory()
    return usable_memory()


def current_client() -> "Client | None":
    """The client that the user's own Dask collections use, if there is one."""
    if "distributed" in sys.modules:
        from distributed import default_client

        with suppress(ValueError):
            return default_client()
    return None


class Workers(ExitStack):
    """The workers of one job, as a context manager.

    They start when the first task needs them, so a fault in usage is reported at once. Tasks run on threads of this
    process until Dask is needed: for a cluster that the user names, for worker processes, or for a shuffle. From then
    on they all go to Dask. `may_spawn` allows worker processes, which a script with no `__main__` guard would not
    survive. `histograms_only` says that the job asks little of each input, so that threads serve it for longer.
    """

    def __init__(
        self, options: Runtime, client: "Client | None" = None, may_spawn: bool = False, histograms_only: bool = False
    ) -> None:
        super().__init__()
        self.device = options.device
        self.histograms_only = histograms_only
        self._options = options
        self._callers_client = client
        self._may_spawn = may_spawn
        self._is_large = False
        self._monitor = WorkerMonitor(options.device, options.wait)
        self._pool: ThreadPool | None = None
        self._dask: DaskWorkers | None = None

    def expect_large_job(self) -> None:
        """Have later tasks run in local processes, if they may and Dask has not been started otherwise."""
        self._is_large = True

    def require(self, requirement: Requirement) -> Callable[[], None]:
        """Have each worker pass a check before it does any more work. Returns the function that withdraws it."""
        check_id = self._monitor.require(requirement)
        return partial(self._monitor.withdraw, check_id)

    @property
    def devices(self) -> dict[str, int]:
        """How many workers use each device."""
        if self._pool is not None and self._dask is None:
            return {device_kind(self.device): 1}
        return self._monitor.devices

    @property
    def client(self) -> "Client":
        """The Dask client. The first use starts or joins the cluster, and checks its workers."""
        return self._started_dask().client

    @property
    def threads(self) -> int:
        """How many threads to deal work out for."""
        return self._started_backend().threads

    @property
    def present_threads(self) -> int:
        """How many threads the workers had in the last second, and at least one."""
        threads = self.threads  # starts the workers, and polls them
        return max(self._monitor.threads, 1) if self.is_external else threads

    @property
    def is_external(self) -> bool:
        """Whether someone else started the cluster, so that using it starts nothing."""
        return bool(self._callers_client or scheduler_address(self._options))

    def spans(self, count: int, longest: int | None = None) -> list[range]:
        """`range(count)` cut evenly into a few tasks a thread.

        `longest` is what a task does in a few seconds. With it, a long stage serves any number of late workers.
        """
        if longest is None:
            longest = count
        fewest_spans = math.ceil(count / max(longest, 1))
        n_spans = min(count, max(TASKS_PER_THREAD * self.threads, fewest_spans))
        bounds = [count * i // max(n_spans, 1) for i in range(n_spans + 1)]
        return [range(start, stop) for start, stop in pairwise(bounds)]

    def on_each(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Call a function on each worker that is there now, and return its answer or exception by address."""
        return run_on_workers(self.client, list(self.client.nthreads()), call_in_thread, function, *arguments)

    def share(self, value: Any) -> Future:
        """Send a bulky value to the workers once, for several tasks. Pass them the future in its stead."""
        # A task, unlike scattered data, is run again if its worker is lost.
        return self.submit(shared, value)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        """Submit one task, which goes before those that were submitted in bulk."""
        return self.submit_all(task, [arguments], urgent=True)[0]

    def submit_all(self, task: Callable[..., Any], calls: list[tuple], urgent: bool = False) -> list[Future]:
        """Submit `task` on each tuple of arguments, at a fraction of the cost of submitting them one by one."""
        if not calls:
            return []
        return self._started_backend().submit_all(task, calls, urgent)

    def shuffle(
        self,
        produce: Callable[..., list],
        produce_calls: list[tuple],
        consume: Callable[..., Any],
        consume_calls: list[tuple],
    ) -> list[Future]:
        """Have Dask shuffle values between two kinds of task, and return the futures of the second kind.

        Each call of `produce` returns a value for each call of `consume`, which takes the list of its values first.
        """
        # Dask's DataFrames take a second to import.
        from graphon_dask.runtime.shuffle import shuffle

        producers = [(produce, arguments) for arguments in produce_calls]
        return shuffle(
            self.client, self._monitor.checks, producers, [(consume, arguments) for arguments in consume_calls]
        )

    def compute(self, collection: Any) -> Any:
        """Compute one of Dask's own collections on the workers, and return its value."""
        return self.result(self.client.compute(collection))

    def prefetch(self, future: Future) -> concurrent.futures.Future[TaskResult]:
        """Have a result brought to the driver when it is ready, along with others, for `result` to find."""
        if isinstance(future, ThreadFuture):
            return future.outcome
        return self._started_dask().prefetch(future)

    def result(self, future: Future, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for a future and return its value, calling `meanwhile` twice a second."""
        fetch = self.prefetch(future)
        meanwhile()
        while not fetch.done() and not concurrent.futures.wait([fetch], WAKE_SECONDS).done:
            self._monitor.poll()
            meanwhile()
        self._forget([future])
        error = fetch.result().error
        if error is None:
            return fetch.result().value
        raise error if self._dask is None else self._dask.explain(error)

    def as_finished(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        """Run `task` on each tuple of arguments, and yield (index, result) as they finish.

        Only a window of tasks is submitted at a time, so the scheduler's memory does not grow with the job.
        """
        running: dict[int, Future] = {}
        finished: SimpleQueue[int] = SimpleQueue()
        n_submitted = 0
        with progress(label, len(calls), unit) as advance, ExitStack() as stack:
            stack.callback(lambda: self._forget(list(running.values())))
            while running or n_submitted < len(calls):
                # An adaptive cluster grows by the work that it sees waiting, so the window is well above the threads.
                window = 8 * self.threads + 32
                n_free = window - len(running)
                # Tasks are cheaper to submit in bulk, so the window is refilled only when a quarter of it is free.
                if 4 * n_free >= window:
                    for future in self.submit_all(task, calls[n_submitted : n_submitted + n_free]):
                        running[n_submitted] = future
                        self.prefetch(future).add_done_callback(partial(_put_index, finished, n_submitted))
                        n_submitted += 1
                try:
                    index = finished.get(timeout=WAKE_SECONDS)
                except Empty:
                    continue
                yield index, self.result(running.pop(index))
                advance(1)

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        """Run `task` on each tuple of arguments, and return the results in order."""
        results = dict(self.as_finished(task, calls, label, unit))
        return [results[index] for index in range(len(calls))]

    @property
    def _local_workers(self) -> int:
        return self._options.workers or usable_cores()

    @property
    def _wants_processes(self) -> bool:
        return self._may_spawn and self._is_large and self._local_workers > 1

    def _started_backend(self) -> "ThreadPool | DaskWorkers":
        """What runs the tasks that are submitted now."""
        if self._dask is not None or self.is_external or self._wants_processes:
            return self._started_dask()
        if self._pool is None:
            device_kind(self.device)  # raises InputError if a GPU is demanded and there is none
            if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
                # The limit reaches only the libraries that are loaded, and SciPy has a BLAS of its own.
                import_module("scipy.linalg")
            self.enter_context(threadpool_limits(1, "blas"))
            self._pool = ThreadPool(self._local_workers)
            self.callback(self._pool.close)
        return self._pool

    def _started_dask(self) -> "DaskWorkers":
        if self._dask is None:
            from graphon_dask.runtime.dask_workers import DaskWorkers

            dask_workers = self.enter_context(DaskWorkers(self._monitor, self.is_external))
            dask_workers.start(self._options, self._callers_client, self._wants_processes)
            self._dask = dask_workers
        return self._dask

    def _forget(self, futures: list[Future]) -> None:
        for future in futures:
            if not isinstance(future, ThreadFuture):
                self._started_dask().forget(future)


def _put_index(finished: SimpleQueue[int], index: int, _fetch: object) -> None:
    finished.put(index)
