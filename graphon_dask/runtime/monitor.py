"""Which workers a scheduler has, as they come and go."""

import threading
import time
import uuid
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from graphon_dask.errors import JobError
from graphon_dask.runtime.checks import (
    Requirement,
    WorkerChecks,
    check_versions,
    check_workers,
    device_kind,
    local_versions,
)

if TYPE_CHECKING:
    from distributed import Client

POLL_SECONDS = 1.0
# After a longer pause between two polls, the driver was working alone and not waiting for tasks.
LONGEST_POLL_PAUSE = 10 * POLL_SECONDS


class WorkerMonitor:
    """Keeps count of a scheduler's workers, and checks each one that joins.

    `timeout` is how many seconds a job waits while the scheduler has no worker.
    """

    def __init__(self, device: str, timeout: float) -> None:
        self.checks = WorkerChecks(local_versions(), {})
        self.threads = 0
        self._device = device
        self._timeout = timeout
        self._client: Client | None = None
        self._addresses: list[str] = []
        self._device_of_worker: dict[str, str] = {}
        self._polled_at = 0.0
        self._waiting_since = 0.0
        self._checking_thread: threading.Thread | None = None
        self.require(partial(device_kind, device))

    @property
    def devices(self) -> dict[str, int]:
        """How many of the workers that were seen use each kind of device."""
        return dict(Counter(self._device_of_worker.values()))

    def start(self, client: "Client", is_external: bool) -> None:
        """Check the workers that are there. `is_external` says that they may run other software than the driver."""
        self._list_workers(client)
        if is_external:
            check_versions(client, self._addresses)
        self._device_of_worker = check_workers(client, self._addresses, self._device, self.checks)
        self._client = client

    def require(self, requirement: Requirement) -> str:
        """Add a requirement, and run it on the known workers. Returns the id that `withdraw` takes."""
        check_id = uuid.uuid4().hex
        self.checks = self.checks.with_requirement(check_id, requirement)
        if self._client is not None:
            self._list_workers(self._client)
            known_workers = [worker for worker in self._addresses if worker in self._device_of_worker]
            check_workers(self._client, known_workers, self._device, self.checks)
        return check_id

    def withdraw(self, check_id: str) -> None:
        self.checks = self.checks.without_requirement(check_id)

    def poll(self) -> None:
        """Update the list of workers, at most once a second, so that a loop may call this on every turn.

        Raises JobError if the scheduler is lost, or has had no worker for too long. Dask would wait for ever.
        """
        client = self._client
        now = time.monotonic()
        if client is None or now < self._polled_at + POLL_SECONDS:
            return
        if client.status != "running":
            raise JobError("the connection to the scheduler was lost")
        # An adaptive cluster lets its workers go while the driver works alone. That time is not spent waiting.
        was_waiting = not self._addresses and now < self._polled_at + LONGEST_POLL_PAUSE
        self._list_workers(client)
        if not was_waiting:
            self._waiting_since = now
        elif not self._addresses and now - self._waiting_since > self._timeout:
            raise JobError(f"the scheduler has had no worker for {self._timeout:g} s")
        new_workers = self._unchecked_workers()
        is_checking = self._checking_thread is not None and self._checking_thread.is_alive()
        if new_workers and not is_checking:
            thread = threading.Thread(target=self._check_new_workers, args=(client, new_workers), daemon=True)
            self._checking_thread = thread
            thread.start()

    def check_versions_of_new_workers(self) -> None:
        """Raise InputError if an unchecked worker has other software, which its failed task cannot report itself."""
        if self._client is not None and self._client.status == "running":
            with suppress(OSError):
                self._list_workers(self._client)
                check_versions(self._client, self._unchecked_workers())

    def _list_workers(self, client: "Client") -> None:
        threads_of_worker = client.nthreads()
        self._addresses = list(threads_of_worker)
        self.threads = sum(threads_of_worker.values())
        self._polled_at = time.monotonic()

    def _unchecked_workers(self) -> list[str]:
        return [worker for worker in self._addresses if worker not in self._device_of_worker]

    def _check_new_workers(self, client: "Client", addresses: list[str]) -> None:
        """Learn these workers' devices. Faults are ignored, since an unfit worker reports them with its first task."""
        with suppress(Exception):
            check_versions(client, addresses)
            new_devices = check_workers(client, addresses, self._device, self.checks)
            self._device_of_worker = self._device_of_worker | new_devices
