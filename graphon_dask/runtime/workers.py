"""Runs tasks on Dask workers. It knows nothing of graphs or stores."""

import concurrent.futures
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client as Client
from distributed import Future as Future
from distributed import KilledWorker, default_client, get_worker
from distributed.comm import CommClosedError
from distributed.system import MEMORY_LIMIT

from graphon_dask.errors import InputError, JobError, WorkersKilled
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.checks import Requirement, call_in_thread, run_on_workers
from graphon_dask.runtime.connect import connect, scheduler_address, wait_for_workers
from graphon_dask.runtime.fetching import Fetcher, TaskResult
from graphon_dask.runtime.monitor import WorkerMonitor
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.serialization import submit_calls

log = logging.getLogger("graphon_dask")

# A cluster that may grow is dealt work for at least this many threads, a few tasks each. Dask hands a new worker
# a spare task too, so that keeps twice as many busy.
GROWING_THREADS = 16
TASKS_PER_THREAD = 4
# How often a wait for results is interrupted, to see to the workers and to other work.
WAKE_SECONDS = 0.5


def shared(value: Any) -> Any:
    """The task behind `Workers.share`: it returns its argument, which then lives on a worker."""
    return value


def worker_memory() -> int:
    """The bytes that the worker running this task may use."""
    return get_worker().memory_manager.memory_limit or MEMORY_LIMIT


def current_client() -> Client | None:
    """The client that the user's own Dask collections use, if there is one."""
    try:
        return default_client()
    except ValueError:
        return None


class Workers(ExitStack):
    """The Dask workers of one job, as a context manager.

    They start when the first task needs them, so a fault in usage is reported at once. `may_spawn` allows worker
    processes, which a script with no `__main__` guard would not survive.
    """

    def __init__(self, options: Runtime, client: Client | None = None, may_spawn: bool = False) -> None:
        super().__init__()
        self.device = options.device
        self._options = options
        self._callers_client = client
        self._may_spawn = may_spawn
        self._is_large = False
        # Whether someone else started the cluster, so that it may grow, or run other software than the driver.
        self._is_external = False
        self._monitor = WorkerMonitor(options.device, options.wait)
        self._client: Client | None = None
        self._fetcher: Fetcher | None = None
        self._fetches: dict[Any, concurrent.futures.Future[TaskResult]] = {}

    def __exit__(self, error_type: Any, error: Any, traceback: Any) -> Any:
        """Close what this job started, and report an error that came of a lost scheduler as a JobError."""
        was_disconnected = self._client is not None and self._client.status != "running"
        self._cancel_fetches(list(self._fetches))
        super().__exit__(error_type, error, traceback)
        is_connection_error = isinstance(error, concurrent.futures.CancelledError | CommClosedError)
        if is_connection_error or (was_disconnected and isinstance(error, Exception)):
            raise JobError("the connection to the scheduler was lost") from error

    def expect_large_job(self) -> None:
        """Local workers that have yet to start will be processes, if they may be."""
        self._is_large = True

    def require(self, requirement: Requirement) -> Callable[[], None]:
        """Have each worker pass a check before it does any more work. Returns the function that withdraws it."""
        check_id = self._monitor.require(requirement)
        return partial(self._monitor.withdraw, check_id)

    @property
    def devices(self) -> dict[str, int]:
        """How many workers use each device."""
        return self._monitor.devices

    @property
    def client(self) -> Client:
        """The Dask client. The first use starts or joins the cluster, and checks its workers."""
        if self._client is None:
            if self._callers_client:
                client = self._callers_client
                wait_for_workers(client, self._options.wait, "Start some, or raise `wait`.")
            else:
                client = self.enter_context(connect(self._options, processes=self._may_spawn and self._is_large))
            self._is_external = bool(self._callers_client or scheduler_address(self._options))
            self._monitor.start(client, self._is_external)
            if "gpu" in self.devices:
                log.info("Workers: %d on GPUs, %d on CPUs.", self.devices["gpu"], self.devices.get("cpu", 0))
            self._client = client
        return self._client

    @property
    def threads(self) -> int:
        """How many threads to deal work out for: those of the last second, or more if the cluster may grow."""
        _ = self.client  # starts the workers
        self._monitor.poll()
        return max(self._monitor.threads, GROWING_THREADS if self._is_external else 1)

    @property
    def present_threads(self) -> int:
        """How many threads the workers had in the last second, and at least one."""
        _ = self.threads  # starts the workers, and polls them
        return max(self._monitor.threads, 1)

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
        client = self.client
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return submit_calls(client, self._monitor.checks, task, calls, urgent)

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
        if self._fetcher is None:
            self._fetcher = Fetcher(self.client)
        self._fetcher.backlog = 2 * self._monitor.threads + 2
        if future.key not in self._fetches:
            self._fetches[future.key] = self._fetcher.fetch(future)
        return self._fetches[future.key]

    def result(self, future: Future, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for a future and return its value, calling `meanwhile` twice a second."""
        fetch = self.prefetch(future)
        meanwhile()
        while not fetch.done() and not concurrent.futures.wait([fetch], WAKE_SECONDS).done:
            self._monitor.poll()
            meanwhile()
        self._fetches.pop(future.key, None)
        error = fetch.result().error
        if error is None:
            return fetch.result().value
        if self._is_external and not isinstance(error, InputError):
            self._monitor.check_versions_of_new_workers()
        if isinstance(error, KilledWorker):
            raise WorkersKilled(f"the task {error.task} ended several workers in turn, most likely for lack of memory")
        raise error

    def _cancel_fetches(self, keys: list[Any]) -> None:
        for key in keys:
            fetch = self._fetches.pop(key, None)
            if fetch is not None and self.client.status == "running":
                fetch.cancel()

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
            stack.callback(lambda: self._cancel_fetches([future.key for future in running.values()]))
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


def _put_index(finished: SimpleQueue[int], index: int, _fetch: object) -> None:
    finished.put(index)
