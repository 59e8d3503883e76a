"""`nearest`: the stored graphs most like new ones, from the histograms alone. Nothing is written."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.options.commands import PARSING
from graphon_dask.readers.collection import Notes, find_sources
from graphon_dask.runtime.workers import Session, refuse_conflicts
from graphon_dask.stages.distances import block_distances, chosen_distance
from graphon_dask.stages.ingest.reading import Parcel, ReadJob, batches, read_batch
from graphon_dask.store.rows import read_names
from graphon_dask.store.snapshot import Store

log = logging.getLogger("graphon_dask")


def nearest(session: Session) -> dict[str, Any]:
    session.open_to_read()
    store, count = session.store, session.settings.n
    refuse_conflicts(store, session.settings)
    metric, normalize = distance = chosen_distance(session)
    queries = _query_histograms(session)
    shared = session.submit(np.asarray, np.stack(list(queries.values())))
    calls = [(store, rows, shared, distance, count) for rows in store.blocks("distance")]
    distances, names = (np.hstack(part) for part in zip(*session.map(nearest_in_block, calls), strict=True))
    matches = [
        {"query": query, "name": str(names[i, j]), "distance": float(distances[i, j])}
        for i, query in enumerate(queries)
        for j in np.argsort(distances[i], kind="stable")[:count]
    ]
    return {"graphs": store.graphs, "n0": store.n0, "metric": metric, "normalize": normalize, "matches": matches}


def nearest_in_block(
    store: Store, rows: range, queries: np.ndarray, distance: tuple[str, str | None], count: int
) -> tuple[np.ndarray, np.ndarray]:
    distances = block_distances(store, rows, queries, distance)
    order = np.argsort(distances, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(distances, order, axis=1), read_names(store, rows).astype(object)[order]


def _query_histograms(session: Session) -> dict[str, np.ndarray]:
    sources = find_sources(session.settings)
    session.will_read(sources)
    jobs = [ReadJob(source, session.settings.given(PARSING)) for source in sources]
    settings = replace(session.reading_settings(), min_nodes=0)
    histograms, notes = {}, Notes()
    for batch in session.map(read_batch, [(Parcel(run), settings) for run in batches(jobs, session.threads)]):
        for outcome in batch.outcomes:
            if outcome.error and settings.on_error == "stop":
                raise InputError(outcome.error)
            for reason in filter(None, [outcome.error, *outcome.skipped.values()]):
                log.warning("Skipped a query: %s", reason)
            for record, noted in zip(outcome.records, outcome.notes, strict=True):
                histograms[record.name] = batch.histograms[record.name]
                notes.add(record.name, noted)
    notes.report()
    if not histograms:
        raise InputError("every query was skipped. Mend the files or the options.")
    return histograms
