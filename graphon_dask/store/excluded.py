"""The graphs that a store knows of and does not hold: those that were skipped, and those that were removed."""

from dataclasses import asdict, dataclass

from graphon_dask.store.lists import list_entries, with_entries
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.snapshot import Snapshot


@dataclass(frozen=True)
class Skip:
    """A graph or a file that was left out, and why."""

    name: str
    source: str
    reason: str

    def as_json(self) -> dict[str, str]:
        return asdict(self)


def skipped_graphs(store: Snapshot) -> list[Skip]:
    return [Skip(**entry) for entry in list_entries(store, "skipped")]


def removed_graphs(store: Snapshot, held: Records) -> list[Record]:
    """Read the records of the removed graphs, as they were when they were removed.

    A run that was killed may have brought back one that is still listed, so those that are `held` are left out.
    """
    entries = list(list_entries(store, "removed"))
    names = set(held.names) if entries else set()
    return [Record.from_json(entry) for entry in entries if entry["name"] not in names]


def with_list(store: Snapshot, kind: str, entries: list[Skip] | list[Record]) -> Snapshot:
    """Return the store, not yet committed, with one of its lists replaced."""
    return with_entries(store, kind, (entry.as_json() for entry in entries))
