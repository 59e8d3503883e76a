"""The third stage: clusters of the chosen graphs, kept in the store."""

import logging
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from graphon_dask.methods.clustering.agreement import agreement
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import given
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.preparation import Compared
from graphon_dask.stages.stored_distances import distances_of, tiling_of
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import Result, result_key, result_keys

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True)
class Score:
    """How the clusters agree with known labels. `classes` counts the labels in each cluster."""

    error_rate: float
    ari: float
    scored: int
    classes: list[dict[str, int]]


def stored_clustering(store: OpenStore, workers: Workers, compared: Compared, options: ClusterMethod) -> Result:
    """The clustering for these options, computed if need be, and made the newest, which a report shows."""
    settings = {"kind": "cluster", **given(options), **compared.settings()}
    if isinstance(options.k, int):
        del settings["max_k"]
    result = store.find_result(settings)
    if result is None or result_keys(store.snapshot, "cluster")[-1] != result_key(settings):
        result = result or _clusters(store, workers, compared, options, settings)
        store.save_result(result)
    return result


def _clusters(
    store: OpenStore, workers: Workers, compared: Compared, options: ClusterMethod, settings: dict[str, Any]
) -> Result:
    log.info("Clustering by %s.", options.method.upper())
    found = find_clusters(distances_of(workers, tiling_of(store.for_tasks(), compared)), **vars(options))
    clusters = [
        {
            "label": label,
            "size": int((found.labels == label).sum()),
            "typical": compared.graphs.names[place],
            "silhouette": float(found.silhouettes[found.labels == label].mean()),
        }
        for label, place in enumerate(found.typical)
    ]
    arrays = {"label": found.labels, "silhouette": found.silhouettes, **compared.graphs.arrays()}
    return Result(settings, found.details | {"clusters": clusters}, arrays)


def scored(store: OpenStore, result: Result, truth: list[str | None]) -> Score:
    """The score is kept with the clusters, for the report."""
    pairs = [(known, label) for known, label in zip(truth, result.arrays["label"].tolist(), strict=True) if known]
    classes: list[dict[str, int]] = [{} for _ in result.summary["clusters"]]
    for (known, label), count in Counter(pairs).most_common():
        classes[label][known] = count
    score = Score(**agreement(*zip(*pairs, strict=True)), scored=len(pairs), classes=classes)
    if result.summary.get("score") != vars(score):
        store.save_result(replace(result, summary=result.summary | {"score": vars(score)}))
    return score
