"""The third stage: clusters of the chosen graphs, and the reasons for them, kept in the store."""

import logging
from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Distance, Rows, gathered
from graphon_dask.collection.stored import Compared
from graphon_dask.collection.tiling import Tiling, distances_of, tiling_of
from graphon_dask.methods.clustering import landmarks
from graphon_dask.methods.clustering.clusters import Clustering, find_clusters
from graphon_dask.methods.clustering.neighbours import listed_neighbours, nearest_graphs
from graphon_dask.methods.explain.descriptions import describe_clusters, size_explains
from graphon_dask.methods.explain.outliers import find_outliers, outlier_scores
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import explicit_options
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult, result_key, result_keys
from graphon_dask.store.rows import read_rows
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

# Each graph's nearest others, by their places among the chosen graphs, and the distances to them.
Neighbours = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Score:
    """How the clusters agree with known labels. `classes` counts the labels in each cluster."""

    error_rate: float
    ari: float
    scored: int
    classes: list[dict[str, int]]


def stored_clustering(
    store: OpenStore, workers: Workers, compared: Compared, options: ClusterMethod, with_reasons: bool = False
) -> StoredResult:
    """The clustering for these options, computed if need be, and made the newest, which a report shows.

    Reasons need the graphs' statistics, which the profile brings.
    """
    options = replace(options, method=options.used_method)
    settings = {"kind": "cluster", **explicit_options(options), **compared.settings()}
    if isinstance(options.k, int):
        del settings["max_k"]
    if with_reasons or compared.distance.is_profile:
        settings["reasons"] = True
    if not compared.may_store:
        settings["no_matrix"] = True
    result = store.find_result(settings)
    if result is None or result_keys(store.snapshot, "cluster")[-1] != result_key(settings):
        result = result or _clusters(store.for_tasks(), workers, compared, options, settings)
        store.save_result(result)
    return result


def _clusters(
    store: Snapshot, workers: Workers, compared: Compared, options: ClusterMethod, settings: dict[str, Any]
) -> StoredResult:
    graphs, tiling, with_reasons = compared.graphs, tiling_of(store, compared), "reasons" in settings
    log.info("Clustering by %s.", options.method_name)
    nodes = np.array([record.n_nodes for record in graphs.records])
    method: dict[str, Any] = vars(options) | {"with_verdict": with_reasons, "nodes": nodes}
    if compared.may_store:
        distances = distances_of(workers, tiling)
        found = find_clusters(distances, **method)
        neighbours = nearest_graphs(distances, listed_neighbours(len(graphs)) if with_reasons else 0)
    else:
        found, neighbours = _by_landmarks(workers, tiling, method)
    sizes = np.bincount(found.labels)
    silhouettes = np.bincount(found.labels, found.silhouettes) / sizes
    clusters = [
        {
            "label": label,
            "size": int(sizes[label]),
            "typical": graphs.names[place],
            "silhouette": silhouettes[label].item(),
        }
        for label, place in enumerate(found.typical)
    ]
    arrays = {"label": found.labels, "silhouette": found.silhouettes, **graphs.arrays()}
    result = StoredResult(settings, found.details | {"clusters": clusters}, arrays)
    if with_reasons:
        return _with_reasons(result, read_statistics(workers, store, graphs.rows), neighbours, graphs.names)
    return result


def read_statistics(workers: Workers, store: Snapshot, rows: Rows) -> np.ndarray:
    return gathered(workers, store, partial(read_rows, path="statistics"), rows)


def _with_reasons(
    result: StoredResult, statistics: np.ndarray, neighbours: Neighbours, names: list[str]
) -> StoredResult:
    labels, (nearest, gaps) = result.arrays["label"], neighbours
    clusters = [
        cluster
        | {"description": told.sentence, "statistics": told.medians, "features": list(map(asdict, told.features))}
        for cluster, told in zip(result.summary["clusters"], describe_clusters(statistics, labels), strict=True)
    ]
    odd_ones = [
        {"name": names[odd.index], "label": int(labels[odd.index]), "oddness": odd.oddness}
        | {"stands_out": odd.stands_out, "reason": odd.reason}
        for odd in find_outliers(statistics, nearest, gaps)
    ]
    reasons = {
        "clusters": clusters,
        "odd_ones": odd_ones,
        "size_warning": size_explains(statistics, labels).sentence or None,
    }
    # A lone graph has no neighbour but itself.
    closest = nearest[:, 0] if nearest.size else np.zeros(len(labels))
    arrays = {"oddness": outlier_scores(gaps), "nearest": closest.astype(np.int64)}
    return StoredResult(result.settings, result.summary | reasons, result.arrays | arrays)


def place_block(store: Snapshot, distance: Distance, rows: Rows, start: int, marks: landmarks.Landmarks) -> Any:
    return landmarks.place_rows(np.arange(start, start + len(rows)), distance.read_points(store, rows), marks)


def fit_marks(places: np.ndarray, points: np.ndarray, method: dict[str, Any]) -> landmarks.Landmarks:
    return landmarks.fit_landmarks(places, points, **method)


def _by_landmarks(workers: Workers, tiling: Tiling, method: dict[str, Any]) -> tuple[Clustering, Neighbours]:
    """One worker clusters a sample, and one pass then places every graph."""
    store, distance, places = tiling.store, tiling.distance, landmarks.landmark_rows(len(tiling.rows))
    points = gathered(workers, store, distance.read_points, np.asarray(tiling.rows)[places])
    marks = workers.submit(fit_marks, places, workers.share(points), method | {"nodes": method["nodes"][places]})
    starts = range(0, len(tiling.rows), step := 4 * store.attributes.tile_size)
    calls = [(store, distance, tiling.rows[start : start + step], start, marks) for start in starts]
    placed = landmarks.concatenate(workers.map(place_block, calls, "Placing", "blocks"))
    return landmarks.placed_clustering(placed, workers.result(marks)), (placed.neighbours, placed.gaps)


def scored(store: OpenStore, result: StoredResult, truth: list[str | None]) -> Score:
    """The score is kept with the clusters, for the report."""
    # Imported here, as scikit-learn is for k-means.
    from graphon_dask.methods.clustering.agreement import agreement

    pairs = [(known, label) for known, label in zip(truth, result.arrays["label"].tolist(), strict=True) if known]
    classes: list[dict[str, int]] = [{} for _ in result.summary["clusters"]]
    for (known, label), count in Counter(pairs).most_common():
        classes[label][known] = count
    score = Score(**agreement(*zip(*pairs, strict=True)), scored=len(pairs), classes=classes)
    if result.summary.get("score") != vars(score):
        store.save_result(replace(result, summary=result.summary | {"score": vars(score)}))
    return score
