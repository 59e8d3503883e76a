"""`remove`: drop graphs from a store, by name or glob."""

import logging
from dataclasses import dataclass

from graphon_dask.collection.ingest.opening import open_stored
from graphon_dask.collection.ingest.removal import drop_rows
from graphon_dask.collection.selection import matches
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.options.declaration import unknown_name_error
from graphon_dask.options.maintenance import RemoveOptions
from graphon_dask.readers.labels import id_forms
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import removed_graphs
from graphon_dask.store.open_store import OpenStore

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class Removal:
    removed: list[str]
    graphs: int

    def lines(self) -> list[str]:
        names = f": {abbreviate(self.removed, 10)}" if self.removed else ""
        return [f"Removed {pluralize(len(self.removed), 'graph')}{names}. The store holds {self.graphs:,}."]


def run(options: RemoveOptions, workers: Workers) -> Removal:
    with OpenStore(options.store) as store:
        open_stored(store, workers)
        names = [record.name for record in store.records]
        earlier = [record.name for record in removed_graphs(store.snapshot, store.records)]
        rows = {row for pattern in options.names for row in _rows_named(pattern, names, earlier)}
        drop_rows(store, workers, rows, keep_out=True)
        if rows and store.records and store.attributes.metric:
            log.info("The next command that needs the distances will fill the tiles that these graphs were in.")
        return Removal([names[row] for row in sorted(rows)], len(store.records))


def _rows_named(pattern: str, names: list[str], earlier: list[str]) -> list[int]:
    """A name that looks like a glob means itself, if a graph has or had it."""
    if pattern in names:
        return [names.index(pattern)]
    rows = [] if pattern in earlier else [row for row, name in enumerate(names) if matches(name, pattern)]
    if rows:
        return rows
    if any(matches(name, pattern) for name in earlier):
        log.warning("%r was removed already.", pattern)
        return []
    if close := [name for name in names if pattern in id_forms(name)]:
        raise InputError(f"there is no stored graph {pattern!r}. Did you mean {abbreviate(close)}? Give the full name.")
    raise unknown_name_error("stored graph", pattern, names)
