"""A store that one job has open and locked, with a record for each of its rows."""

from contextlib import ExitStack
from typing import Any

from graphon_dask.errors import InputError
from graphon_dask.options.declaration import flag_name
from graphon_dask.options.paths import absolute
from graphon_dask.store.lock import write_lock
from graphon_dask.store.objects import objects_at
from graphon_dask.store.record import Record
from graphon_dask.store.schema import Attributes
from graphon_dask.store.snapshot import Snapshot, find_store


class OpenStore(ExitStack):
    """Nothing is touched until `lock`. `snapshot` is the latest state, and the only part that tasks are given."""

    snapshot: Snapshot

    def __init__(self, url: str, trusts_markers: bool = True) -> None:
        """Without `trusts_seals`, every chunk is read and checked even if its file has not been touched."""
        super().__init__()
        self.url = absolute(url)
        self.trusts_markers = trusts_markers
        self.token = ""
        self.records: list[Record] = []

    def lock(self, may_be_new: bool = False) -> bool:
        """Hold the store until the job ends. False if it is yet to be made."""
        if may_be_new:
            find_store(self.url)
        else:
            read_store(self.url)
        self.token = self.enter_context(write_lock(objects_at(self.url)))
        # Another job may have committed between the look and the lock.
        found = find_store(self.url, self.token)
        if found is not None:
            self.snapshot = found
        return found is not None

    def create(self, attributes: Attributes) -> None:
        """Nothing is written until the first commit."""
        self.snapshot = Snapshot(self.url, attributes, self.token)

    @property
    def is_locked(self) -> bool:
        return bool(self.token)

    @property
    def attributes(self) -> Attributes:
        return self.snapshot.attributes

    def for_tasks(self, *results: str) -> Snapshot:
        """The snapshot without what grows with the store's history. It lists only the results with these keys."""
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
    """A store for a command that writes nothing."""
    store = find_store(url := absolute(url))
    if store is None or not (store.graphs or may_be_empty):
        raise InputError(
            f"{url}: {'holds no graphs yet' if store else 'there is no store here'}. Check --store, "
            "or read graphs into it first, as in: graphon-dask histograms networks/ --store STORE"
        )
    return store


def refuse_conflicts(store: Snapshot, histogram_settings: dict[str, Any]) -> None:
    """`shaping` has the options that were given."""
    for name, value in histogram_settings.items():
        if value != (stored := getattr(store.attributes, name)):
            raise InputError(
                f"{store.url}: was made with {name} = {stored}, which conflicts with {flag_name(name)} {value}. "
                f"Leave out {flag_name(name)}, or use a new --store."
            )
