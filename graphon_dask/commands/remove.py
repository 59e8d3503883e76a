"""`remove`: drop graphs from a store, by name or glob."""

import logging

from graphon_dask.collection.ingest.removal import drop_rows
from graphon_dask.collection.selection import matches
from graphon_dask.collection.stored import open_to_write
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.options.declaration import unknown_name_error
from graphon_dask.options.maintenance import RemoveOptions
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.labels import id_forms
from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import removed_graphs

log = logging.getLogger("graphon_dask")


def run(options: RemoveOptions, workers: Workers) -> CommandResult:
    """Drop the named graphs, and list them so that a rerun on the same inputs does not bring them back."""
    with open_to_write(options.store, workers, ReadOptions()) as collection:
        store = collection.store
        names = collection.names
        earlier = [record.name for record in removed_graphs(store.snapshot, store.records)]
        rows = {row for pattern in options.names for row in _rows_named(pattern, names, earlier)}
        drop_rows(store, workers, rows, keep_out=True)
    if rows and store.records and store.attributes.metric:
        log.info("The next command that needs the distances will fill the tiles that these graphs were in.")
    removed = [names[row] for row in sorted(rows)]
    listed = f": {abbreviate(removed, 10)}" if removed else ""
    line = f"Removed {pluralize(len(removed), 'graph')}{listed}. The store holds {len(store.records):,}."
    return CommandResult({"removed": removed, "graphs": len(store.records)}, [line])


def _rows_named(pattern: str, names: list[str], earlier: list[str]) -> list[int]:
    """Find the rows that a name or glob means. A name that looks like a glob means itself, if a graph has or had it."""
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
