"""Which graphs are alike? Clusters, their explanation, and their agreement with known labels."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import in_blocks
from graphon_dask.collection.base import Collection, Settings
from graphon_dask.collection.selection import Selection, selection_of
from graphon_dask.collection.space import MetricSpace
from graphon_dask.collection.tiling import Tiling
from graphon_dask.methods.clustering import landmarks
from graphon_dask.methods.clustering.clusters import check_request, find_clusters
from graphon_dask.methods.clustering.neighbours import nearest_graphs, outlier_neighbour_count
from graphon_dask.methods.clustering.result import Clustering, Explanation, Score
from graphon_dask.methods.explain.descriptions import describe_clusters, size_explains
from graphon_dask.methods.explain.outliers import find_outliers, outlier_scores
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import explicit_options
from graphon_dask.store.results import StoredResult

log = logging.getLogger("graphon_dask")

# On the path with no matrix, a task places this many strips of graphs.
STRIPS_A_TASK = 4


def cluster(
    space: MetricSpace, options: ClusterMethod, truth: list[str | None] | None = None, explain: bool = False
) -> Clustering:
    """Cluster the graphs of a space, or find the clustering that its collection has kept.

    With `explain`, or under a metric that brings the graphs' statistics anyway, the clusters are also described and
    outliers named. `truth` has a known label or None for each graph.
    """
    collection = space.collection
    check_request(len(space.graphs), options)
    options = replace(options, method=options.used_method)
    explain = explain or "profile" in space.metric.descriptors
    space.fill_matrix()
    if space.graphs.is_whole:
        collection.suggest_metric(space.metric)

    settings = _settings(space, options, explain)
    stored = collection.find_result(settings)
    clustering = restore_clustering(stored, space.graphs) if stored else _find_and_explain(space, options, explain)
    if truth:
        clustering = replace(clustering, score=_score_against_truth(clustering, truth))

    result = StoredResult(settings, clustering.summary(), clustering.arrays() | space.graphs.arrays())
    if stored is not None and stored.summary.get("score") == result.summary.get("score"):
        collection.make_newest(stored)
    else:
        collection.save_result(result)
    # The score that is kept for the report may be against the labels of an earlier run.
    return clustering if truth else replace(clustering, score=None)


def _settings(space: MetricSpace, options: ClusterMethod, explain: bool) -> Settings:
    asked: dict[str, Any] = explicit_options(options)
    if isinstance(options.k, int):
        del asked["max_k"]
    if explain:
        asked["reasons"] = True
    if not space.with_matrix:
        asked["no_matrix"] = True
    return space.result_settings("cluster", asked)


def _find_and_explain(space: MetricSpace, options: ClusterMethod, explain: bool) -> Clustering:
    log.info("Clustering by %s.", options.method_name)
    n_nodes = space.graphs.records.n_nodes
    if space.with_matrix:
        distances = space.distances()
        clustering = find_clusters(distances, options, n_nodes, with_verdict=explain)
        neighbours, knn_distances = nearest_graphs(distances, outlier_neighbour_count(len(n_nodes)) if explain else 0)
    else:
        clustering, assignment = _cluster_by_landmarks(space, options, n_nodes, explain)
        neighbours, knn_distances = assignment.neighbours, assignment.knn_distances
    explanation = None
    if explain:
        statistics = space.collection.read("statistics", space.graphs.rows)
        explanation = _explain(clustering.labels, statistics, neighbours, knn_distances)
    return replace(clustering, names=space.graphs.names, explanation=explanation)


def _explain(
    labels: np.ndarray, statistics: np.ndarray, neighbours: np.ndarray, knn_distances: np.ndarray
) -> Explanation:
    # A lone graph has no neighbour but itself.
    nearest = neighbours[:, 0] if neighbours.size else np.zeros(len(labels))
    return Explanation(
        descriptions=describe_clusters(statistics, labels),
        outliers=find_outliers(statistics, neighbours, knn_distances),
        outlier_scores=outlier_scores(knn_distances),
        nearest=nearest.astype(np.int64),
        size_warning=size_explains(statistics, labels).sentence or None,
    )


def _cluster_by_landmarks(
    space: MetricSpace, options: ClusterMethod, n_nodes: np.ndarray, with_verdict: bool
) -> tuple[Clustering, landmarks.LandmarkAssignment]:
    """Have one worker cluster a sample, and then place every graph by it in one pass."""
    workers = space.collection.workers
    tiling = space.tiling
    indices = landmarks.landmark_indices(len(space.graphs))
    points = workers.share(space.points(np.asarray(space.graphs.rows)[indices]))
    sample = workers.submit(landmarks.fit_landmarks, indices, points, options, n_nodes[indices], with_verdict)
    blocks = in_blocks(range(len(space.graphs)), STRIPS_A_TASK * tiling.arrays.tile_size)
    calls = [(tiling.part(slice(block[0], block[-1] + 1)), block, sample) for block in blocks]
    assignment = landmarks.concatenate(workers.map(_assign_block, calls, "Placing", "blocks"))
    return landmarks.extend_clustering(workers.result(sample), assignment), assignment


def _assign_block(block: Tiling, indices: range, sample: landmarks.Landmarks) -> landmarks.LandmarkAssignment:
    return landmarks.assign_to_landmarks(np.asarray(indices), block.points(), sample)


def _score_against_truth(clustering: Clustering, truth: list[str | None]) -> Score:
    # It imports scikit-learn, which takes a second.
    from graphon_dask.methods.clustering.agreement import agreement

    pairs = [(known, label) for known, label in zip(truth, clustering.labels.tolist(), strict=True) if known]
    classes: list[dict[str, int]] = [{} for _ in clustering.medoids]
    for (known, label), count in Counter(pairs).most_common():
        classes[label][known] = count
    known_labels, labels = zip(*pairs, strict=True)
    return Score(**agreement(known_labels, labels), scored=len(pairs), classes=classes)


def options_of_clustering(settings: Settings) -> ClusterMethod:
    """Return the options that a stored clustering was made with."""
    names = [entry.name for entry in fields(ClusterMethod)]
    return ClusterMethod(**{name: settings[name] for name in names if name in settings})


def restore_clustering(stored: StoredResult, graphs: Selection) -> Clustering:
    return Clustering.from_stored(options_of_clustering(stored.settings), graphs.names, stored.summary, stored.arrays)


def latest_clustering(
    collection: Collection, suits: Callable[[Settings], bool]
) -> tuple[StoredResult, Selection] | None:
    """Load the newest clustering of the graphs as they are whose settings suit, with the graphs that it is about."""
    data = collection.records.data_version()
    for settings in reversed(collection.list_results("cluster")):
        if settings["data"] == data and suits(settings) and (stored := collection.load_result(settings)):
            return stored, selection_of(collection.records, stored)
    return None


def warn_about(clustering: Clustering) -> None:
    """Give the notices that go with a clustering, whether it was just made or found."""
    n_found = len(clustering.medoids)
    if n_found < clustering.k:
        log.warning("Found only %d of %d clusters: too few of the graphs differ.", n_found, clustering.k)
    if clustering.solver_report and not clustering.solver_report.converged:
        log.warning(
            "The SSDP solver has not converged, so the clusters may be inexact. Try another --seed or --solver."
        )
    if clustering.k_evidence and not clustering.k_evidence["clear"]:
        log.warning(
            "The graphs show no clear structure, so all are in one cluster. Pass -k best or -k N to divide them "
            "anyway. `graphon-dask analyze` with its defaults sees the most kinds of difference, and names them."
        )
    if clustering.explanation and clustering.explanation.size_warning:
        log.warning(clustering.explanation.size_warning)
