"""`nearest`: the stored graphs most like new ones, from the stored rows alone. The store is not written to."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.options.clustering import NearestOptions
from graphon_dask.options.declaration import given
from graphon_dask.readers.collection import find_sources
from graphon_dask.readers.notes import Notes
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.ingest.opening import open_to_read
from graphon_dask.stages.ingest.reading import ReadJob, Recipe, batches, read_batch, recipe_for
from graphon_dask.stages.points import Distance, chosen_distance
from graphon_dask.stages.preflight import can_read
from graphon_dask.stages.stored_distances import block_distances
from graphon_dask.store.open_store import refuse_conflicts
from graphon_dask.store.rows import Values, read_rows
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class Match:
    query: str
    name: str
    distance: float


@dataclass(frozen=True)
class Matches:
    graphs: int
    n0: int
    metric: str
    normalize: str | None
    matches: list[Match]

    def lines(self) -> list[str]:
        return ["query\tname\tdistance", *(f"{each.query}\t{each.name}\t{each.distance:.6g}" for each in self.matches)]


def run(options: NearestOptions, workers: Workers) -> Matches:
    store = open_to_read(options.store, workers)
    refuse_conflicts(store, given(options.shaping) | given(options.reading.weighing))
    distance = chosen_distance(options.distance, store.attributes)
    recipe = replace(recipe_for(store.attributes, options.reading, distance.descriptors, workers.device), min_nodes=0)
    names, values = _read_queries(workers, options.inputs, recipe)
    queries = workers.share(distance.points(values))
    calls = [(store, distance, rows, queries, options.n) for rows in store.blocks("distance")]
    distances, found = (np.hstack(part) for part in zip(*workers.map(nearest_in_block, calls), strict=True))
    matches = [
        Match(query, str(found[i, j]), float(distances[i, j]))
        for i, query in enumerate(names)
        for j in np.argsort(distances[i], kind="stable")[: options.n]
    ]
    return Matches(store.graphs, store.n0, distance.metric, distance.normalize, matches)


def nearest_in_block(
    store: Snapshot, distance: Distance, rows: range, queries: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    distances = block_distances(store, distance, rows, queries)
    order = np.argsort(distances, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(distances, order, axis=1), read_rows(store, "name", rows).astype(object)[order]


def _read_queries(workers: Workers, inputs: tuple[str, ...], recipe: Recipe) -> tuple[list[str], Values]:
    """The queries' names, and their rows stacked for each array."""
    sources = find_sources(inputs, recipe.reading)
    workers.require(can_read(sources))
    jobs = [ReadJob(source, given(recipe.reading.parsing)) for source in sources]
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
