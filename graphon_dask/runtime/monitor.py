"""Which workers a scheduler has, as they come and go."""

import threading
import time
from collections import Counter
from contextlib import suppress
from functools import partial

from distributed import Client

from graphon_dask.errors import JobError
from graphon_dask.runtime.checks import (
    Requirement,
    WorkerChecks,
    check_versions,
    check_workers,
    device_kind,
    own_versions,
)

POLL_SECONDS = 1.0


class WorkerMonitor:
    """`patience` is how many seconds a job waits while the scheduler has no worker."""

    def __init__(self, device: str, patience: float) -> None:
        self.gate, _ = WorkerChecks(own_versions(), {}).adding(partial(device_kind, device))
        self.threads = 0
        self._device, self._patience = device, patience
        self._client: Client | None = None
        self._present: list[str] = []
        self._kinds: dict[str, str] = {}
        self._polled_at = self._alone_since = 0.0
        self._greeter: threading.Thread | None = None

    @property
    def devices(self) -> dict[str, int]:
        """How many of the workers that were seen use each kind of device."""
        return dict(Counter(self._kinds.values()))

    def start(self, client: Client, is_foreign: bool) -> None:
        """Check the workers that are there. `is_foreign` says that they may run other software than the driver."""
        self._count(client)
        if is_foreign:
            check_versions(client, self._present)
        self._kinds = check_workers(client, self._present, self._device, self.gate)
        self._client = client

    def require(self, requirement: Requirement) -> str:
        """Returns a ticket, by which the gate can be rid of it."""
        self.gate, ticket = self.gate.adding(requirement)
        if self._client is not None:
            self._count(self._client)
            known = [worker for worker in self._present if worker in self._kinds]
            check_workers(self._client, known, self._device, self.gate)
        return ticket

    def follow(self) -> None:
        """Cheap enough for every turn of a loop. Dask would wait for ever on a scheduler that has no workers."""
        client, now = self._client, time.monotonic()
        if client is None or now < self._polled_at + POLL_SECONDS:
            return
        if client.status != "running":
            raise JobError("the connection to the scheduler was lost")
        # An adaptive cluster lets its workers go while the driver works alone. That time is not spent waiting.
        was_waiting = not self._present and now < self._polled_at + 10 * POLL_SECONDS
        self._count(client)
        if not was_waiting:
            self._alone_since = now
        elif not self._present and now - self._alone_since > self._patience:
            raise JobError(f"the scheduler has had no worker for {self._patience:g} s")
        if (late := self._strangers()) and not (self._greeter and self._greeter.is_alive()):
            self._greeter = threading.Thread(target=self._greet, args=(client, late), daemon=True)
            self._greeter.start()

    def check_strangers(self) -> None:
        """After a task has failed: a late worker with other software cannot say so itself."""
        if self._client is not None and self._client.status == "running":
            with suppress(OSError):
                self._count(self._client)
                check_versions(self._client, self._strangers())

    def _count(self, client: Client) -> None:
        threads = client.nthreads()
        self._present, self.threads, self._polled_at = list(threads), sum(threads.values()), time.monotonic()

    def _strangers(self) -> list[str]:
        return [worker for worker in self._present if worker not in self._kinds]

    def _greet(self, client: Client, late: list[str]) -> None:
        """Only to learn their devices. A worker that is unfit says so with its first task."""
        with suppress(Exception):
            check_versions(client, late)
            self._kinds = self._kinds | check_workers(client, late, self._device, self.gate)
