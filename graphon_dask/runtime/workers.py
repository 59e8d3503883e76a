"""Runs tasks on Dask workers. It knows nothing of graphs or stores."""

import concurrent.futures
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client as Client
from distributed import Future as Future
from distributed import KilledWorker, get_worker
from distributed.comm import CommClosedError
from distributed.system import MEMORY_LIMIT

from graphon_dask.errors import InputError, JobError, WorkersKilled
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.checks import Requirement, off_the_loop, on_workers
from graphon_dask.runtime.connect import connect, scheduler_address, wait_for_workers
from graphon_dask.runtime.fetching import Fetched, Fetcher
from graphon_dask.runtime.monitor import WorkerMonitor
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.serialization import submit_calls

log = logging.getLogger("graphon_dask")

# A cluster that may grow is dealt work for at least this many threads, a few tasks each. Dask hands a new worker
# a spare task too, so that keeps twice as many busy.
GROWING_THREADS = 16
TASKS_A_THREAD = 4
TURN_SECONDS = 0.5


def shared(value: Any) -> Any:
    return value


def worker_memory() -> int:
    """The bytes that the worker running this task may use."""
    return get_worker().memory_manager.memory_limit or MEMORY_LIMIT


class Workers(ExitStack):
    """They start when the first task needs them, so a fault in usage is told at once.

    `may_spawn` allows worker processes, which a script with no `__main__` guard would not survive.
    """

    def __init__(self, options: Runtime, client: Client | None = None, may_spawn: bool = False) -> None:
        super().__init__()
        self.device = options.device
        self._options = options
        self._given = client
        self._may_spawn = may_spawn
        self._is_large = False
        self._is_foreign = False
        self._roster = WorkerMonitor(options.device, options.wait)
        self._client: Client | None = None
        self._fetcher: Fetcher | None = None
        self._fetching: dict[Any, concurrent.futures.Future[Fetched]] = {}

    def __exit__(self, kind: Any, error: Any, trace: Any) -> Any:
        is_cut_off = self._client is not None and self._client.status != "running"
        self._abandon(list(self._fetching))
        super().__exit__(kind, error, trace)
        if isinstance(error, concurrent.futures.CancelledError | CommClosedError) or (
            is_cut_off and isinstance(error, Exception)
        ):
            raise JobError("the connection to the scheduler was lost") from error

    def expect_large_job(self) -> None:
        """Local workers that have yet to start will be processes, if they may be."""
        self._is_large = True

    def require(self, requirement: Requirement) -> Callable[[], None]:
        """Have each worker pass a check before it does any more work. Returns the function that withdraws it."""
        return partial(self._withdraw, self._roster.require(requirement))

    def _withdraw(self, ticket: str) -> None:
        self._roster.gate = self._roster.gate.without(ticket)

    @property
    def devices(self) -> dict[str, int]:
        """How many workers use each device."""
        return self._roster.devices

    @property
    def client(self) -> Client:
        if self._client is None:
            client = self._given or self.enter_context(connect(self._options, self._may_spawn and self._is_large))
            if self._given:
                wait_for_workers(client, self._options.wait, "Start some, or raise `wait`.")
            self._is_foreign = bool(self._given or scheduler_address(self._options))
            self._roster.start(client, self._is_foreign)
            if "gpu" in self.devices:
                log.info("Workers: %d on GPUs, %d on CPUs.", self.devices["gpu"], self.devices.get("cpu", 0))
            self._client = client
        return self._client

    @property
    def threads(self) -> int:
        """How many threads to deal work out for: those of the last second, or more if the cluster may grow."""
        _ = self.client
        self._roster.follow()
        return max(self._roster.threads, GROWING_THREADS if self._is_foreign else 1)

    def spans(self, count: int, longest: int | None = None) -> list[range]:
        """`range(count)` cut evenly into a few tasks a thread.

        `longest` is what a task does in a few seconds. With it, a long stage serves any number of late workers.
        """
        pieces = min(
            count, max(TASKS_A_THREAD * self.threads, -(-count // max(count if longest is None else longest, 1)))
        )
        return [range(*ends) for ends in pairwise(count * i // max(pieces, 1) for i in range(pieces + 1))]

    def on_each(self, function: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """The answer or exception of each worker that is there now, by its address."""
        return on_workers(self.client, list(self.client.nthreads()), off_the_loop, function, *arguments)

    def share(self, value: Any) -> Future:
        """A bulky value that several tasks need, sent once."""
        # A task, unlike scattered data, is run again if its worker is lost.
        return self.submit(shared, value)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        """One task, which goes before those that were submitted in bulk."""
        return self.submit_all(task, [arguments], urgent=True)[0]

    def submit_all(self, task: Callable[..., Any], calls: list[tuple], urgent: bool = False) -> list[Future]:
        """`task` on each tuple of arguments, at a fraction of the cost of submitting them one by one."""
        if not calls:
            return []
        client = self.client
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return submit_calls(client, self._roster.gate, task, calls, urgent)

    def prefetch(self, future: Future) -> concurrent.futures.Future[Fetched]:
        """Have a result brought to the driver when it is ready, along with others, for `result` to find."""
        self._fetcher = self._fetcher or Fetcher(self.client)
        self._fetcher.backlog = 2 * self._roster.threads + 2
        if future.key not in self._fetching:
            self._fetching[future.key] = self._fetcher.fetch(future)
        return self._fetching[future.key]

    def result(self, future: Future, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for a future, calling `meanwhile` twice a second."""
        fetching = self.prefetch(future)
        meanwhile()
        while not fetching.done() and not concurrent.futures.wait([fetching], TURN_SECONDS).done:
            self._roster.follow()
            meanwhile()
        self._fetching.pop(future.key, None)
        error = fetching.result().error
        if error is None:
            return fetching.result().value
        if self._is_foreign and not isinstance(error, InputError):
            self._roster.check_strangers()
        if isinstance(error, KilledWorker):
            raise WorkersKilled(f"the task {error.task} ended several workers in turn, most likely for lack of memory")
        raise error

    def _abandon(self, keys: list[Any]) -> None:
        for key in keys:
            if (fetching := self._fetching.pop(key, None)) and self.client.status == "running":
                fetching.cancel()

    def as_finished(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        """Run `task` on each tuple of arguments, and yield (position, result) as they finish.

        Only a window of tasks is submitted at a time, so the scheduler's memory does not grow with the job.
        """
        running: dict[int, Future] = {}
        finished: SimpleQueue[int] = SimpleQueue()
        sent = 0
        with progress(label, len(calls), unit) as advance, ExitStack() as stack:
            stack.callback(lambda: self._abandon([future.key for future in running.values()]))
            while running or sent < len(calls):
                # An adaptive cluster grows by the work that it sees waiting, so the window is well above the threads.
                window = 8 * self.threads + 32
                if 4 * len(running) <= 3 * window:
                    for future in self.submit_all(task, calls[sent : sent + window - len(running)]):
                        running[sent] = future
                        self.prefetch(future).add_done_callback(partial(_announce, finished, sent))
                        sent += 1
                try:
                    position = finished.get(timeout=TURN_SECONDS)
                except Empty:
                    continue
                yield position, self.result(running.pop(position))
                advance(1)

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        """As `as_finished`, with the results in order."""
        results = dict(self.as_finished(task, calls, label, unit))
        return [results[position] for position in range(len(calls))]


def _announce(finished: SimpleQueue[int], position: int, _: object) -> None:
    finished.put(position)
