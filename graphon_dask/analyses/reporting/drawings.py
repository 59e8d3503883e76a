"""Drawings of the clusters' medoids. The collection keeps them, so they outlast the graphs' files."""

import numpy as np

from graphon_dask.collection.base import GraphBatch
from graphon_dask.collection.space import MetricSpace
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.layout.drawing import Drawing, draw_graph
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.report.findings import shown_clusters
from graphon_dask.store.record import Record

MOST_KEPT = 60


def cluster_drawings(space: MetricSpace, clustering: Clustering) -> dict[int, tuple[str, Drawing]]:
    """Give each cluster a name and a drawing: of its medoid, or failing that of any member that has one."""
    records = space.graphs.records
    medoids = [records[clustering.medoids[label]] for label in shown_clusters(clustering.labels)]
    entries = _draw_and_keep(space, medoids)
    medoid_names = {record.name for record in medoids}
    drawings: dict[int, tuple[str, Drawing]] = {}
    # Only these can have a drawing. The others' records need not be unpacked.
    may_be_drawn = np.isin(records.column("graph_hash"), [b"", *map(str.encode, entries)])
    for index in np.flatnonzero(may_be_drawn).tolist():
        record = records[index]
        label = int(clustering.labels[index])
        if record.name in medoid_names or label not in drawings:
            entry = entries.get(_identity(record))
            if entry is not None:
                drawings[label] = record.name, Drawing(**entry["drawing"])
    return drawings


def _draw_and_keep(space: MetricSpace, records: list[Record]) -> dict[str, dict]:
    """Draw those of these graphs that this version has not yet drawn. Returns all kept entries by their graph.

    A graph whose file is gone keeps any older drawing. If it has none, its card says so.
    """
    collection = space.collection
    version = VERSIONS["drawing"]
    entries = {entry["graph"]: entry for entry in collection.entries("drawings")}
    # Format 2 does not record the version, which is 1.
    current = {graph for graph, entry in entries.items() if entry.get("version", 1) == version}
    lacking = {record.name: record for record in records if _identity(record) not in current}
    if not lacking:
        return entries
    batches = collection.graph_batches(list(lacking.values()), best_effort=True)
    for drawings in collection.workers.map(draw_batch, [(batch,) for batch in batches]):
        for name, drawing in drawings.items():
            graph = _identity(lacking[name])
            entries[graph] = {"graph": graph, "drawing": vars(drawing), "version": version}
    collection.keep_entries("drawings", list(entries.values())[-MOST_KEPT:])
    return entries


def draw_batch(graphs: GraphBatch) -> dict[str, Drawing]:
    return {graph.name: draw_graph(graph) for graph in graphs}


def _identity(record: Record) -> str:
    """Name a graph by its content. Format 1 has no hash of that, but has one of its files."""
    return record.graph_hash or f"{record.file_hash}/{record.histogram_hash}/{record.name}"
