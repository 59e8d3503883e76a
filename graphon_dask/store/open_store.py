"""A store that one job has open and locked, with a record for each of its rows."""

from contextlib import ExitStack
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import flag_name
from graphon_dask.options.paths import absolute
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import Attributes
from graphon_dask.store.snapshot import Snapshot, find_store
from graphon_dask.store.storage.lock import write_lock
from graphon_dask.store.storage.objects import objects_at


class OpenStore(ExitStack):
    """A job's handle on a store, with the records of its rows.

    Nothing is touched until `lock`. `snapshot` is the latest state, and the only part that tasks are given.
    """

    snapshot: Snapshot

    def __init__(self, url: str, trusts_markers: bool = True) -> None:
        """Without `trusts_markers`, every chunk is read and checked even if its file has not been touched."""
        super().__init__()
        self.url = absolute(url)
        self.trusts_markers = trusts_markers
        self.token = ""
        self.records = Records()
        # The marker under which the records were loaded, if they were (see `verified_marker`).
        self.rows_marker = b""

    def lock(self, may_be_new: bool = False) -> bool:
        """Hold the store until the job ends. Returns False if it is yet to be made."""
        # Refuse a path that holds something else, before a lock is written there.
        if may_be_new:
            find_store(self.url)
        else:
            read_store(self.url)
        self.token = self.enter_context(write_lock(objects_at(self.url)))
        # Another job may have committed between the look and the lock.
        snapshot = find_store(self.url, self.token)
        if snapshot is None:
            return False
        self.snapshot = snapshot
        return True

    def create(self, attributes: Attributes) -> None:
        """Start a new store. Nothing is written until the first commit."""
        self.snapshot = Snapshot(self.url, attributes, self.token)

    @property
    def is_locked(self) -> bool:
        return bool(self.token)

    @property
    def attributes(self) -> Attributes:
        return self.snapshot.attributes

    def for_tasks(self, *results: str) -> Snapshot:
        """Return the snapshot without what grows with the store's history. It lists only these results."""
        listed = {key: self.attributes.results[key] for key in results}
        return self.snapshot.changed(results=listed, inputs=[], unfinished_inputs=[], scales=None, layout=None)

    def change(self, **attributes: Any) -> None:
        """Change attributes, for the next commit to write."""
        self.snapshot = self.snapshot.changed(**attributes)

    def commit(self, snapshot: Snapshot | None = None, **attributes: Any) -> None:
        """Commit `snapshot`, or else the present one. The arrays of results that it no longer lists are deleted."""
        before = self.attributes.results
        self.snapshot = (snapshot or self.snapshot).commit(**attributes)
        for key in before.keys() - self.attributes.results.keys():
            self.snapshot.objects.delete_all(f"results/{key}")


def read_store(url: str, may_be_empty: bool = False) -> Snapshot:
    """Open a store for a command that writes nothing."""
    url = absolute(url)
    store = find_store(url)
    cure = "Check --store, or read graphs into it first, as in: graphon-dask histograms networks/ --store STORE"
    if store is None:
        raise InputError(f"{url}: there is no store here. {cure}")
    if not store.graphs and not may_be_empty:
        raise InputError(f"{url}: holds no graphs yet. {cure}")
    return store


def refuse_conflicts(store: Snapshot, histogram_settings: dict[str, Any]) -> None:
    """Refuse any of the given settings that differs from what the store's histograms were made with."""
    for name, value in histogram_settings.items():
        stored = getattr(store.attributes, name)
        if value != stored:
            raise InputError(
                f"{store.url}: was made with {name} = {stored}, which conflicts with {flag_name(name)} {value}. "
                f"Leave out {flag_name(name)}, or use a new --store."
            )
