"""What the stages of one run share: settings, the store and the workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any

from distributed import Client, Future, as_completed

from graphon_dask.errors import InputError
from graphon_dask.pipeline.connect import connect
from graphon_dask.pipeline.progress import progress
from graphon_dask.readers.discover import absolute
from graphon_dask.settings import SHAPING, Settings, flag
from graphon_dask.store.chunks import Store, find_store
from graphon_dask.store.lock import write_lock
from graphon_dask.store.objects import objects_at
from graphon_dask.store.schema import Record, fingerprint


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
        self._client = client
        self._may_spawn = may_spawn
        self._threads = 0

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
            self._client = self.enter_context(connect(self.settings, self._may_spawn and self.is_large))
        return self._client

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
        return self.client.submit(task, *arguments, pure=False)

    def stream(
        self, task: Callable[..., Any], calls: list[tuple], label: str | None = None, unit: str = "tasks"
    ) -> Iterator[tuple[int, Any]]:
        """Run `task` on each tuple of arguments, and yield (position, result) as they finish.

        Only a window of tasks is submitted at a time, so the scheduler's memory does not grow with the job.
        """
        waiting, positions = enumerate(calls), {}
        running = as_completed(loop=self.client.loop)

        def start(some: Iterable[tuple[int, tuple]]) -> None:
            for position, arguments in some:
                future = self.submit(task, *arguments)
                positions[future.key] = position
                running.add(future)

        with progress(label, len(calls), unit) as advance:
            try:
                start(islice(waiting, 4 * self.threads + 4))
                for future in running:
                    start(islice(waiting, 1))
                    yield positions.pop(future.key), future.result()
                    advance(1)
            finally:
                running.clear()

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
