"""Which graphs of a collection are most like new ones, and where do those belong?"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphon_dask.analyses.clusters import latest_clustering, restore_clustering
from graphon_dask.collection.base import Collection
from graphon_dask.collection.space import MetricSpace
from graphon_dask.collection.tiling import Tiling
from graphon_dask.methods.clustering.neighbours import smallest_per_row
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.explain.outliers import describe_differences
from graphon_dask.methods.metrics import Arrays
from graphon_dask.methods.placement import SURROUNDINGS, judge_query
from graphon_dask.methods.versions import changed_recipes
from graphon_dask.readers.labels import LabelTable

log = logging.getLogger("graphon_dask")

UNLIKE = "unlike anything stored"
UNLABELLED = "like stored graphs"
# Queries are judged this many at a time, which bounds the stored rows that the driver holds.
QUERIES = 1000
# A query that is unlike all is described against this many of its nearest.
COMPARED_WITH = 10

Label = int | str | None


@dataclass(frozen=True)
class Match:
    """A graph near a query. `label` is its known label if labels were given, and else its cluster."""

    query: str
    name: str
    distance: float
    label: Label
    cluster: int | None
    verdict: str


@dataclass(frozen=True)
class Placement:
    """Where a query belongs. `reason` describes its cluster; or, if it is unlike all, how it differs."""

    query: str
    verdict: str
    label: Label
    support: float
    remoteness: float | None
    reason: str | None


@dataclass(frozen=True)
class NearestResult:
    graphs: int
    n0: int
    metric: str
    normalize: str | None
    matches: list[Match]
    queries: list[Placement]


@dataclass(frozen=True)
class _Labelling:
    """Each graph's cluster and its label, which is its known one if there are any; and what describes each label."""

    clusters: list[int | None]
    labels: list
    descriptions: dict[Label, str]


def nearest(space: MetricSpace, names: list[str], queries: Arrays, n: int, truth: LabelTable | None) -> NearestResult:
    """Find the `n` graphs nearest to each query, and place it by their vote. The space must hold a whole collection."""
    collection = space.collection
    labelling = _labelling(collection, truth)
    matches = []
    placements = []
    for start in range(0, len(names), QUERIES):
        part = slice(start, start + QUERIES)
        arrays = {array: values[part] for array, values in queries.items()}
        points = space.metric.embed(arrays)
        knn_rows, knn_distances = _nearest_rows(space, points, max(n, SURROUNDINGS))
        placed = _place(space, names[part], points, arrays.get("statistics"), knn_rows[:, :SURROUNDINGS], labelling)
        for placement, rows, distances in zip(placed, knn_rows[:, :n], knn_distances[:, :n], strict=True):
            placements.append(placement)
            for row, distance in zip(rows.tolist(), distances.tolist(), strict=True):
                name = collection.records.names[row]
                label = labelling.labels[row]
                matches.append(
                    Match(placement.query, name, distance, label, labelling.clusters[row], placement.verdict)
                )
    n0 = collection.histogram_settings["n0"]
    return NearestResult(len(space.graphs), n0, space.metric.name, space.metric.normalize, matches, placements)


def _labelling(collection: Collection, truth: LabelTable | None) -> _Labelling:
    """Take the clusters from the newest clustering that this version made of the graphs as they are."""
    clusters: list[int | None] = [None] * len(collection.records)
    descriptions: dict[Label, str] = {}
    latest = latest_clustering(collection, lambda settings: not changed_recipes(settings["versions"]))
    if latest is not None:
        stored, graphs = latest
        clustering = restore_clustering(stored, graphs)
        clusters = graphs.spread(clustering.labels)
        if clustering.explanation:
            descriptions = {each.cluster: each.sentence for each in clustering.explanation.descriptions}
    elif latest_clustering(collection, lambda settings: True):
        log.warning("The stored clusters are from another version. Run `analyze` or `cluster` to get clusters.")
    elif collection.list_results("cluster"):
        log.warning("The graphs have changed since they were clustered. Run `analyze` or `cluster` to get clusters.")
    if truth is not None:
        return _Labelling(clusters, truth.labels(collection.names), {})
    return _Labelling(clusters, clusters, descriptions)


def _nearest_rows(space: MetricSpace, queries: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each query's point, the nearest rows and the distances to them, nearest first."""
    workers = space.collection.workers
    tiling = space.tiling
    shared = workers.share(queries)
    calls = [(tiling.part(strip), shared, count) for strip in tiling.strips]
    rows = np.empty((len(queries), 0), np.int64)
    distances = np.empty((len(queries), 0))
    for _, (more_rows, more_distances) in workers.as_finished(_nearest_in_block, calls):
        rows = np.hstack([rows, more_rows])
        distances = np.hstack([distances, more_distances])
        order = np.lexsort((rows, distances))[:, :count]
        rows = np.take_along_axis(rows, order, 1)
        distances = np.take_along_axis(distances, order, 1)
    return rows, distances


def _nearest_in_block(block: Tiling, queries: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    indices, distances = smallest_per_row(euclidean_tile(queries, block.points()), count)
    return np.asarray(block.rows)[indices], distances


def _place(
    space: MetricSpace,
    names: list[str],
    points: np.ndarray,
    statistics: np.ndarray | None,
    knn_rows: np.ndarray,
    labelling: _Labelling,
) -> Iterator[Placement]:
    """Judge each query by the graphs around it. With the queries' `statistics`, one that is unlike all is described."""
    around = np.unique(knn_rows)
    stored_points = space.points(around)
    stored_statistics = None if statistics is None else space.collection.read("statistics", around)
    for index, (name, rows) in enumerate(zip(names, knn_rows, strict=True)):
        neighbours = np.searchsorted(around, rows)
        judged = judge_query(points[index], stored_points[neighbours], [labelling.labels[row] for row in rows])
        label = judged.label if isinstance(judged.label, int | str) else None
        reason = labelling.descriptions.get(label)
        if judged.unlike and statistics is not None and stored_statistics is not None:
            reason, _ = describe_differences(statistics[index], stored_statistics[neighbours[:COMPARED_WITH]])
        verdict = UNLIKE if judged.unlike else _verdict(label)
        yield Placement(name, verdict, label, judged.support, judged.remoteness, reason)


def _verdict(label: Label) -> str:
    if label is None:
        return UNLABELLED
    return label if isinstance(label, str) else f"cluster {label}"
