"""The scales of the profile's views. A store keeps them, so that adding a graph moves no stored distance."""

import logging
from dataclasses import replace

import numpy as np

from graphon_dask.collection.arrays import Distance, Rows
from graphon_dask.collection.selection import Selection
from graphon_dask.methods.descriptors.profile_scales import SAMPLE, Scales, fit_scales
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.rows import read_rows
from graphon_dask.store.schema import StoredScales
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import without_distance

log = logging.getLogger("graphon_dask")

# Scales from fewer graphs are crude, and are made again at every change.
FEW_GRAPHS = 16
GROWTH = 1.5
WITNESSES = 64


def scales_of(store: Snapshot, rows: Rows) -> Scales:
    sample = np.asarray(rows)[fixed_sample(len(rows), SAMPLE)]
    return fit_scales(read_rows(store, "histogram", sample), read_rows(store, "views", sample))


def with_scales(store: OpenStore, workers: Workers, distance: Distance, graphs: Selection) -> Distance:
    """The distance, ready for use. Some of a store's graphs get scales of their own, which are not kept."""
    if not distance.is_profile:
        return distance
    kept = store.attributes.scales
    if graphs.is_whole and kept is not None and not _is_outgrown(kept, store.records):
        return replace(distance, scales=kept.values)
    values = workers.result(workers.submit(scales_of, store.for_tasks(), graphs.rows))
    if graphs.is_whole:
        if kept is not None:
            log.warning(
                "The collection has outgrown the profile's scales, which came from %s graphs. They are made again, "
                "so every profile distance changes a little.",
                f"{kept.graphs:,}",
            )
        if store.attributes.metric == "profile":
            store.snapshot = without_distance(store.snapshot)
        witnesses = [store.records[row].content for row in fixed_sample(len(graphs), WITNESSES)]
        store.commit(scales=StoredScales(values, len(graphs), witnesses))
    return replace(distance, scales=values)


def _is_outgrown(scales: StoredScales, records: list[Record]) -> bool:
    present = {record.content for record in records}
    remaining = sum(content in present for content in scales.witnesses) / len(scales.witnesses)
    if scales.graphs < FEW_GRAPHS:
        return remaining < 1 or len(records) != scales.graphs
    return remaining < 1 / GROWTH or not 1 / GROWTH < len(records) / scales.graphs < GROWTH
