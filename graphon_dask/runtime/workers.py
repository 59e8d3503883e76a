"""Runs tasks on Dask workers. It knows nothing of graphs or stores."""

import concurrent.futures
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import dask
from distributed import Client as Client
from distributed import Future as Future
from distributed import KilledWorker, get_worker
from distributed.comm import CommClosedError
from distributed.system import MEMORY_LIMIT

from graphon_dask.errors import JobError, WorkersKilled
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.checks import Requirement, check_versions, check_workers
from graphon_dask.runtime.connect import connect, scheduler_address, wait_for_workers
from graphon_dask.runtime.progress import progress

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class Parcel:
    """Wraps a task's bulky argument, which Dask would otherwise search for futures, item by item."""

    content: Any


def _unwrap(parcel: Parcel) -> Any:
    return parcel.content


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
        # How many workers use each device.
        self.devices: dict[str, int] = {}
        self._options = options
        self._given = client
        self._may_spawn = may_spawn
        self._is_large = False
        self._requirements: list[Requirement] = []
        self._client: Client | None = None
        self._alone_since: float | None = None
        self._threads = 0

    def __exit__(self, kind: Any, error: Any, trace: Any) -> Any:
        is_cut_off = self._client is not None and self._client.status != "running"
        super().__exit__(kind, error, trace)
        if isinstance(error, concurrent.futures.CancelledError | CommClosedError) or (
            is_cut_off and isinstance(error, Exception)
        ):
            raise JobError("the connection to the scheduler was lost") from error

    def expect_large_job(self) -> None:
        """Local workers that have yet to start will be processes, if they may be."""
        self._is_large = True

    def require(self, requirement: Requirement) -> None:
        """Have each worker pass a check: now, or else when they start."""
        self._requirements.append(requirement)
        if self._client is not None:
            check_workers(self._client, self.device, [requirement])

    @property
    def client(self) -> Client:
        if self._client is None:
            client = self._given or self.enter_context(connect(self._options, self._may_spawn and self._is_large))
            if self._given:
                wait_for_workers(client, self._options.wait, "Start some, or raise `wait`.")
            if self._given or scheduler_address(self._options):
                check_versions(client)
            self.devices = check_workers(client, self.device, self._requirements)
            if "gpu" in self.devices:
                log.info("Workers: %d on GPUs, %d on CPUs.", self.devices["gpu"], self.devices.get("cpu", 0))
            self._client = client
        return self._client

    @property
    def threads(self) -> int:
        self._threads = self._threads or max(sum(self.client.nthreads().values()), 1)
        return self._threads

    def share(self, value: Any) -> Future:
        """A bulky value that several tasks need, sent once."""
        # A task, unlike scattered data, is run again if its worker is lost. Dask would warn of its size.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return self.submit(_unwrap, Parcel(value))

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        # Every task may be run twice, so a passing fault of the storage costs only a retry.
        return self.client.submit(task, *arguments, pure=False, retries=2)

    def result(self, future: Future, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for a future, calling `meanwhile` twice a second."""
        outcome: concurrent.futures.Future[Any] = concurrent.futures.Future()

        def fetch() -> None:
            try:
                outcome.set_result(future.result())
            except KilledWorker as error:
                cause = f"the task {error.task} ended several workers in turn, most likely for lack of memory"
                outcome.set_exception(WorkersKilled(cause))
            except BaseException as error:
                outcome.set_exception(error)

        # Dask's own time-out cancels a transfer that is under way, and can then raise an unrelated error.
        threading.Thread(target=fetch, daemon=True).start()
        meanwhile()
        while not concurrent.futures.wait([outcome], timeout=0.5).done:
            self._check_alive()
            meanwhile()
        return outcome.result()

    def _check_alive(self) -> None:
        """Dask would wait for ever on a scheduler that has lost all its workers."""
        if self.client.status != "running":
            raise JobError("the connection to the scheduler was lost")
        if self.client.nthreads():
            self._alone_since = None
        elif time.monotonic() - (since := self._alone_since or time.monotonic()) > self._options.wait:
            raise JobError(f"the scheduler has had no worker for {self._options.wait:g} s")
        else:
            self._alone_since = since

    def as_finished(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        """Run `task` on each tuple of arguments, and yield (position, result) as they finish.

        Only a window of tasks is submitted at a time, so the scheduler's memory does not grow with the job.
        """
        waiting = enumerate(calls)
        running: dict[Any, tuple[int, Future]] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        with progress(label, len(calls), unit) as advance:
            while calls:
                for position, arguments in islice(waiting, 4 * self.threads + 4 - len(running)):
                    future = self.submit(task, *arguments)
                    running[future.key] = position, future
                    future.add_done_callback(lambda done: finished.put(done.key))
                if not running:
                    return
                try:
                    position, future = running.pop(finished.get(timeout=0.5))
                except Empty:
                    self._check_alive()
                    continue
                yield position, self.result(future)
                advance(1)

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        """As `as_finished`, with the results in order."""
        results = dict(self.as_finished(task, calls, label, unit))
        return [results[position] for position in range(len(calls))]
