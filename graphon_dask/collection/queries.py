"""New graphs that are set beside a store without joining it."""

import logging
from collections.abc import Iterable

import numpy as np

from graphon_dask.collection.arrays import Distance
from graphon_dask.collection.ingest.read_tasks import IngestSettings, ReadJob, batches, read_batch
from graphon_dask.collection.preflight import can_read
from graphon_dask.collection.tiling import block_distances
from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.neighbours import smallest_per_row
from graphon_dask.options.declaration import explicit_options
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.notes import Notes
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.rows import Values
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")


def read_queries(
    workers: Workers, inputs: tuple[str, ...], recipe: IngestSettings, own_files: Iterable[str | None]
) -> tuple[list[str], Values]:
    """The queries' names, and their rows stacked for each array."""
    sources = find_sources(inputs, recipe.reading, own_files)
    workers.require(can_read(sources))
    jobs = [ReadJob(source, explicit_options(recipe.reading.parsing)) for source in sources]
    rows, notes = {}, Notes()
    for batch in workers.map(read_batch, [(run, recipe) for run in batches(jobs, workers.threads)]):
        for outcome in batch.outcomes:
            if outcome.error and recipe.reading.on_error == "stop":
                raise InputError(outcome.error)
            for reason in filter(None, [outcome.error, *outcome.skipped.values()]):
                log.warning("Skipped a query: %s", reason)
            for record in outcome.records:
                rows[record.name] = batch.values[record.name]
                notes.add(record.name, record.notes)
    notes.report()
    if not rows:
        raise InputError("every query was skipped. Mend the files or the options.")
    arrays = next(iter(rows.values()))
    return list(rows), {array: np.stack([row[array] for row in rows.values()]) for array in arrays}


def nearest_in_block(
    store: Snapshot, distance: Distance, rows: range, queries: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    places, gaps = smallest_per_row(block_distances(store, distance, rows, queries), count)
    return places + rows.start, gaps


def nearest_rows(
    workers: Workers, store: Snapshot, distance: Distance, queries: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each query's point, the nearest stored rows and the distances to them, nearest first."""
    shared = workers.share(queries)
    calls = [(store, distance, rows, shared, count) for rows in store.blocks("distance")]
    rows, gaps = np.empty((len(queries), 0), np.int64), np.empty((len(queries), 0))
    for _, (more_rows, more_gaps) in workers.as_finished(nearest_in_block, calls):
        rows, gaps = np.hstack([rows, more_rows]), np.hstack([gaps, more_gaps])
        order = np.lexsort((rows, gaps))[:, :count]
        rows, gaps = np.take_along_axis(rows, order, 1), np.take_along_axis(gaps, order, 1)
    return rows, gaps
