"""Runs tasks on a Dask cluster: the caller's, a running scheduler's, or one that is started here."""

import concurrent.futures
import logging
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import dask
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from graphon_dask.errors import InputError, JobError, WorkersKilled
from graphon_dask.kernels import compiling
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.connect import connect, wait_for_workers
from graphon_dask.runtime.fetching import Fetcher
from graphon_dask.runtime.monitor import WorkerMonitor
from graphon_dask.runtime.packing import TaskResult, pack, shared
from graphon_dask.runtime.serialization import COMPILING_TOPIC, submit_packed
from graphon_dask.runtime.threads import ThreadFuture

log = logging.getLogger("graphon_dask")

# A cluster that may grow is dealt work for at least this many threads, a few tasks each. Dask hands a new worker
# a spare task too, so that keeps twice as many busy.
GROWING_THREADS = 16


class DaskWorkers(ExitStack):
    """A job's hold on a Dask cluster, as a context manager.

    `is_external` says that someone else started the cluster, so that it may grow, or run other software than the
    driver.
    """

    client: Client

    def __init__(self, monitor: WorkerMonitor, is_external: bool) -> None:
        super().__init__()
        self._monitor = monitor
        self._is_external = is_external
        self._fetches: dict[Any, concurrent.futures.Future[TaskResult]] = {}
        self._moved_results: weakref.WeakKeyDictionary[ThreadFuture, Future] = weakref.WeakKeyDictionary()

    def start(self, options: Runtime, callers_client: Client | None, processes: bool) -> None:
        """Join or start the cluster, and check its workers. `processes` is for one that is started here."""
        if callers_client:
            wait_for_workers(callers_client, options.wait, "Start some, or raise `wait`.")
            self.client = callers_client
        else:
            self.client = self.enter_context(connect(options, processes))
        self._fetcher = Fetcher(self.client)
        self._monitor.start(self.client, self._is_external)
        if processes or self._is_external:
            self.client.subscribe_topic(COMPILING_TOPIC, lambda _event: compiling.announce())
            self.callback(self._unsubscribe)
        devices = self._monitor.devices
        if "gpu" in devices:
            log.info("Workers: %d on GPUs, %d on CPUs.", devices["gpu"], devices.get("cpu", 0))

    def __exit__(self, error_type: Any, error: Any, traceback: Any) -> Any:
        """Close what this job started, and report an error that came of a lost scheduler as a JobError."""
        was_disconnected = hasattr(self, "client") and self.client.status != "running"
        self._cancel_fetches(list(self._fetches))
        super().__exit__(error_type, error, traceback)
        is_connection_error = isinstance(error, concurrent.futures.CancelledError | CommClosedError)
        if is_connection_error or (was_disconnected and isinstance(error, Exception)):
            raise JobError("the connection to the scheduler was lost") from error

    @property
    def threads(self) -> int:
        """How many threads to deal work out for: those of the last second, or more if the cluster may grow."""
        self._monitor.poll()
        return max(self._monitor.threads, GROWING_THREADS if self._is_external else 1)

    def submit_all(self, task: Callable[..., Any], calls: list[tuple], urgent: bool) -> list[Future]:
        """Submit `task` on each tuple of arguments. A future anywhere among them becomes its result."""
        packed_calls = []
        dependencies = []
        for arguments in calls:
            packed, futures = pack(task, arguments, (Future, ThreadFuture))
            packed_calls.append(packed)
            dependencies.append([self._on_workers(future) for future in futures])
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return submit_packed(self.client, self._monitor.checks, task, packed_calls, dependencies, urgent)

    def prefetch(self, future: Future) -> concurrent.futures.Future[TaskResult]:
        """Have a result brought to the driver when it is ready, along with others."""
        self._fetcher.backlog = 2 * self._monitor.threads + 2
        if future.key not in self._fetches:
            self._fetches[future.key] = self._fetcher.fetch(future)
        return self._fetches[future.key]

    def forget(self, future: Future) -> None:
        """Stop fetching a result, or drop the one that was fetched."""
        self._cancel_fetches([future.key])

    def explain(self, error: BaseException) -> BaseException:
        """Return the exception to raise for a task's own, which may have come of a worker's software or its death."""
        if self._is_external and not isinstance(error, InputError):
            self._monitor.check_versions_of_new_workers()
        if isinstance(error, KilledWorker):
            return WorkersKilled(f"the task {error.task} ended several workers in turn, most likely for lack of memory")
        return error

    def _on_workers(self, future: Future | ThreadFuture) -> Future:
        """A future of Dask's. The result of a task that ran before Dask was started is sent to a worker, once."""
        if not isinstance(future, ThreadFuture):
            return future
        if future not in self._moved_results:
            result = future.outcome.result()
            if result.error is not None:
                raise result.error
            self._moved_results[future] = self.submit_all(shared, [(result.value,)], urgent=True)[0]
        return self._moved_results[future]

    def _cancel_fetches(self, keys: list[Any]) -> None:
        for key in keys:
            fetch = self._fetches.pop(key, None)
            if fetch is not None and self.client.status == "running":
                fetch.cancel()

    def _unsubscribe(self) -> None:
        if self.client.status == "running":
            self.client.unsubscribe_topic(COMPILING_TOPIC)
