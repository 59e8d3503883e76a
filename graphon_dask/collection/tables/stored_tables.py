"""The long tables that a store keeps, so that a later run scans only new parts, and any graph can be read again."""

from collections.abc import Iterable

from graphon_dask.collection.tables.long_table import LongTable
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.store.lists import list_entries, with_entries
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.snapshot import Snapshot

KIND = "long_tables"


def stored_tables(store: Snapshot) -> dict[str, LongTable]:
    """Read the store's long tables by name, less those that another version of the readers cut into pieces."""
    entries = (entry for entry in list_entries(store, KIND) if entry["reader"] == VERSIONS["reader"])
    return {entry["source"]: LongTable.from_json(entry) for entry in entries}


def keep_tables(store: OpenStore, tables: Iterable[LongTable]) -> None:
    """Commit these as the store's long tables."""
    store.commit(
        with_entries(store.snapshot, KIND, ({"reader": VERSIONS["reader"], **table.as_json()} for table in tables))
    )
