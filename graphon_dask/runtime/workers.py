"""What the stages of one run share: settings, the store and the workers."""

import concurrent.futures
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from graphon_dask.errors import InputError, JobError
from graphon_dask.options.commands import SHAPING, Settings, flag
from graphon_dask.readers.sources.discover import absolute
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.connect import connect, scheduler_address, wait_for_workers
from graphon_dask.runtime.progress import progress
from graphon_dask.stages.preflight import Needs, check_versions, check_workers
from graphon_dask.store.lock import write_lock
from graphon_dask.store.objects import objects_at
from graphon_dask.store.schema import Record, fingerprint
from graphon_dask.store.snapshot import Store, find_store

log = logging.getLogger("graphon_dask")


class Session(ExitStack):
    """The cluster starts when the first task needs it, so a fault in usage is told at once."""

    store: Store

    def __init__(self, settings: Settings, client: Client | None, may_spawn: bool) -> None:
        super().__init__()
        self.settings = settings
        self.url = absolute(settings.store)
        self.records: list[Record] = []
        self.token = ""
        self.is_large = False
        # How many workers use each device.
        self.devices: dict[str, int] = {}
        self._sources: list[Source] = []
        self._given = client
        self._client: Client | None = None
        self._alone_since: float | None = None
        self._may_spawn = may_spawn
        self._threads = 0

    def __exit__(self, kind: Any, error: Any, trace: Any) -> Any:
        is_cut_off = self._client is not None and self._client.status != "running"
        super().__exit__(kind, error, trace)
        if isinstance(error, KilledWorker):
            raise JobError(
                f"the task {error.task} ended several workers in turn, most likely for lack of memory"
            ) from None
        if isinstance(error, concurrent.futures.CancelledError | CommClosedError) or (
            is_cut_off and isinstance(error, Exception)
        ):
            raise JobError("the connection to the scheduler was lost") from error

    def open_for_graphs(self) -> bool:
        """Lock the store until the run ends, and check it against the settings. False if it is yet to be made."""
        if find_store(self.url) is None and self.settings.inputs:
            self.token = self.enter_context(write_lock(objects_at(self.url)))
            if find_store(self.url) is None:
                return False
        self.open_for_results(may_be_empty=bool(self.settings.inputs))
        refuse_conflicts(self.store, self.settings)
        return True

    def open_for_results(self, may_be_empty: bool = False) -> None:
        """Lock a store that exists."""
        self.open_to_read(may_be_empty)
        self.token = self.token or self.enter_context(write_lock(objects_at(self.url)))
        # Another job may have committed between the look and the lock.
        self.open_to_read(may_be_empty)

    def open_to_read(self, may_be_empty: bool = False) -> None:
        store = find_store(self.url, self.token)
        if store is None or not (store.graphs or may_be_empty):
            raise InputError(
                f"{self.url}: {'holds no graphs yet' if store else 'there is no store here'}. Check --store, "
                "or read graphs into it first, as in: graphon-dask histograms networks/ --store STORE"
            )
        self.store = store
        self.is_large = store.graphs > 5000

    def reading_settings(self) -> Settings:
        """The settings with the store's own values filled in, for tasks that must match what it holds."""
        stored = {name: self.store.attributes[name] for name in (*SHAPING, "metric", "normalize")}
        return replace(self.settings, inputs=(), **stored)

    @property
    def client(self) -> Client:
        if self._client is None:
            client = self._given or self.enter_context(connect(self.settings, self._may_spawn and self.is_large))
            if self._given:
                wait_for_workers(client, self.settings.wait, "Start some, or raise `wait`.")
            if self._given or scheduler_address(self.settings):
                check_versions(client)
            self._check_workers(client)
            if "gpu" in self.devices:
                log.info("Workers: %d on GPUs, %d on CPUs.", self.devices["gpu"], self.devices.get("cpu", 0))
            self._client = client
        return self._client

    def will_read(self, sources: list[Source]) -> None:
        """Have the workers show that they can read these: now, or else when they start."""
        self._sources = sources
        if self._client is not None:
            self._check_workers(self._client)

    def _check_workers(self, client: Client) -> None:
        step = max(len(self._sources) // 20, 1)
        files = [source.files[0] for source in self._sources[::step] + self._sources[-1:] if source.stamp]
        store = self.url if self.settings.store else None
        self.devices = check_workers(client, Needs(files, store, self.token, self.settings.device))

    @property
    def threads(self) -> int:
        self._threads = self._threads or max(sum(self.client.nthreads().values()), 1)
        return self._threads

    @property
    def names(self) -> list[str]:
        return [record.name for record in self.records]

    def made_from(self) -> dict[str, Any]:
        """What a result depends on besides its own settings."""
        return {"data": data_version(self.records)} | {k: self.store.attributes[k] for k in ("metric", "normalize")}

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future:
        # Every task may be run twice, so a passing fault of the storage costs only a retry.
        return self.client.submit(task, *arguments, pure=False, retries=2)

    def result(self, future: Future, meanwhile: Callable[[], None] = lambda: None) -> Any:
        """Wait for a future, calling `meanwhile` twice a second."""
        outcome: concurrent.futures.Future[Any] = concurrent.futures.Future()

        def fetch() -> None:
            try:
                outcome.set_result(future.result())
            except BaseException as error:
                outcome.set_exception(error)

        # Dask's own time-out cancels a transfer that is under way, and can then raise an unrelated error.
        threading.Thread(target=fetch, daemon=True).start()
        meanwhile()
        while not concurrent.futures.wait([outcome], timeout=0.5).done:
            self._check_cluster()
            meanwhile()
        return outcome.result()

    def _check_cluster(self) -> None:
        """Dask would wait for ever on a cluster that has lost all its workers."""
        if self.client.status != "running":
            raise JobError("the connection to the scheduler was lost")
        if self.client.nthreads():
            self._alone_since = None
        elif time.monotonic() - (since := self._alone_since or time.monotonic()) > self.settings.wait:
            raise JobError(f"the scheduler has had no worker for {self.settings.wait:g} s")
        else:
            self._alone_since = since

    def stream(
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
                    self._check_cluster()
                    continue
                yield position, self.result(future)
                advance(1)

    def map(self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks") -> list:
        """As `stream`, with the results in order."""
        results = dict(self.stream(task, calls, label, unit))
        return [results[position] for position in range(len(calls))]


def data_version(records: list[Record]) -> str:
    return fingerprint("\n".join(record.name + record.fingerprint for record in records).encode())


def refuse_conflicts(store: Store, settings: Settings) -> None:
    for name, value in settings.given(SHAPING).items():
        if value != (stored := store.attributes[name]):
            raise InputError(
                f"{store.url}: was made with {name} = {stored}, which conflicts with {flag(name)} {value}. "
                f"Leave out {flag(name)}, or use a new --store."
            )
