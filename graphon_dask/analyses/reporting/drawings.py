"""Drawings of the clusters' most typical graphs. The store keeps them, so they outlast the graphs' files."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from graphon_dask.collection.ingest.read_tasks import ReadJob, as_stored
from graphon_dask.collection.ingest.source_index import source_if_there
from graphon_dask.collection.ingest.stored_graphs import reread
from graphon_dask.errors import InputError, StorageError
from graphon_dask.graphs.graph import content_hash
from graphon_dask.methods.layout.drawing import Drawing, draw_graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.report.findings import shown_clusters
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.lists import list_entries, with_entries
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.results import StoredResult

MOST_KEPT = 60


def cluster_drawings(
    store: OpenStore, workers: Workers, records: list[Record], clustering: StoredResult, reading: ReadOptions
) -> dict[int, tuple[str, Drawing]]:
    """A name and a drawing for each cluster: of its most typical graph, or failing that of any that is kept."""
    labels, clusters = clustering.arrays["label"], clustering.summary["clusters"]
    typical = {clusters[label]["typical"] for label in shown_clusters(labels)}
    kept = {entry["graph"]: Drawing(**entry["drawing"]) for entry in list_entries(store.snapshot, "drawings")}
    lacking = [record for record in records if record.name in typical and _identity(record) not in kept]
    if fresh := _drawn(workers, lacking, as_stored(reading, store.attributes)):
        kept |= fresh
        entries = [{"graph": graph, "drawing": vars(drawing)} for graph, drawing in kept.items()]
        store.commit(with_entries(store.snapshot, "drawings", entries[-MOST_KEPT:]))
    found: dict[int, tuple[str, Drawing]] = {}
    for record, label in zip(records, np.asarray(labels).tolist(), strict=True):
        if (drawing := kept.get(_identity(record))) and (record.name in typical or label not in found):
            found[label] = record.name, drawing
    return found


def _identity(record: Record) -> str:
    """Format 1 has no hash of a graph's content, but has one of its files."""
    return record.content or f"{record.digest}/{record.fingerprint}/{record.name}"


def _drawn(workers: Workers, records: list[Record], reading: ReadOptions) -> dict[str, Drawing]:
    by_source = defaultdict(list)
    for record in records:
        by_source[record.source].append(record)
    calls = [(same, reading) for same in by_source.values()]
    found = workers.map(draw_from_source, calls) if calls else []
    return {graph: drawing for drawings in found for graph, drawing in drawings.items()}


def draw_from_source(records: list[Record], reading: ReadOptions) -> dict[str, Drawing]:
    """Those of one source's graphs that it still holds as they were stored."""
    wanted, drawings = {record.name: record for record in records}, {}
    first = records[0]
    # A card without its drawing says so, and the report is still worth having.
    with suppress(InputError, OSError, StorageError):
        if not first.files or (source := source_if_there(first)) is None:
            return {}
        job = ReadJob(source, first.parsing)
        for graph in reread(job if first.content else replace(job, only_if=first.digest), reading):
            if (record := wanted.pop(graph.name, None)) and record.content in ("", content_hash(graph)):
                drawings[_identity(record)] = draw_graph(graph)
            if not wanted:
                break
    return drawings
