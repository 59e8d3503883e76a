"""From distances to described clusters, for the estimators and the store alike."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.clustering.cluster_count import eigengap_k
from graphon_dask.methods.clustering.dsc import dsc_labels
from graphon_dask.methods.clustering.eigen import block_eigenpairs, leading_eigenpairs
from graphon_dask.methods.clustering.knn_louvain import NeighbourGraph, assess_separation, louvain_labels
from graphon_dask.methods.clustering.matrix import DistanceMatrix, distance_product
from graphon_dask.methods.clustering.similarity import default_neighbors, similarities
from graphon_dask.methods.clustering.ssdp import ssdp


@dataclass(frozen=True)
class Clustering:
    """`typical` has each cluster's medoid. `details` has k, the evidence for it, and the solver's report.

    With k "best" or the method "modularity", `details` also has `verdict`, `modularity` and `apart`.
    """

    labels: np.ndarray
    silhouettes: np.ndarray
    typical: list[int]
    details: dict[str, Any]


def check_request(m: int, k: int | str, method: str, solver: str | None, neighbors: int | None) -> None:
    if isinstance(k, int) and k > m:
        raise InputError(f"cannot make {k} clusters of {pluralize(m, 'graph')}. Choose k from 1 to {m}.")
    if method != "ssdp" and (solver or neighbors):
        raise InputError("--solver and --neighbors belong to SSDP. Add --method ssdp, or leave them out.")


def find_clusters(
    distances: DistanceMatrix,
    k: int | str,
    *,
    method: str | None = None,
    max_k: int = 12,
    solver: str | None = None,
    neighbors: int | None = None,
    seed: int = 0,
    with_verdict: bool = False,
    nodes: np.ndarray | None = None,
) -> Clustering:
    """`method` is "modularity" by default if `k` is "best", and otherwise "dsc".

    `nodes` has the graphs' sizes, if they are known. With them "best" is less apt to cut one kind by size.
    """
    m = distances.m
    method = method or ("modularity" if k == "best" else "dsc")
    check_request(m, k, method, solver, neighbors)
    details: dict[str, Any] = {"k": k}
    graph = NeighbourGraph.of(distances) if with_verdict or k == "best" or method == "modularity" else None
    labels = None
    if k == "auto":
        evidence = eigengap_k(distances, max_k)
        details = {"k": evidence.pop("k"), "k_evidence": evidence}
    elif k == "best" and graph is not None:
        labels = louvain_labels(graph, 2, max_k, seed, nodes)
        details = {"k": int(labels.max()) + 1}
    k = int(details["k"])
    if method == "ssdp":
        similar = similarities(distances, neighbors or default_neighbors(m))
        labels, report = ssdp(similar, k, solver or "auto", seed)
        details |= report
    elif method == "modularity" and graph is not None:
        labels = louvain_labels(graph, k, k, seed) if labels is None else labels
    elif k == 1:
        labels = np.zeros(m, np.int64)
    elif distances.whole is not None:
        labels = dsc_labels(*leading_eigenpairs(distances.whole, k), seed)
    else:
        labels = dsc_labels(*block_eigenpairs(partial(distances.by_strips, distance_product), m, k), seed)
    if graph is not None:
        details |= assess_separation(graph, labels)
    return Clustering(labels, *_silhouettes_and_medoids(distances, labels), details)


def _silhouettes_and_medoids(distances: DistanceMatrix, labels: np.ndarray) -> tuple[np.ndarray, list[int]]:
    sizes = np.bincount(labels)
    member = labels[:, None] == np.arange(len(sizes))
    sums = distances.by_strips(distance_product, member.astype(float))
    # Rounded, so that the first of two equally central graphs is chosen however the sums were ordered.
    medoids = np.where(member, (sums / max(sums.max(), 1e-300)).round(12), np.inf).argmin(axis=0).tolist()
    return silhouettes_from_sums(sums, sizes, labels, sizes[labels] - 1), medoids


def silhouettes_from_sums(sums: np.ndarray, sizes: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """`sums` has each graph's total distance to each cluster, and `others` counts the terms for its own."""
    silhouettes = np.zeros(len(labels))
    if len(sizes) > 1:
        member = labels[:, None] == np.arange(len(sizes))
        own = sums[member] / np.maximum(others, 1)
        other = np.where(member, np.inf, sums / sizes).min(axis=1)
        wider = np.maximum(own, other)
        np.divide(other - own, wider, out=silhouettes, where=(wider > 0) & (others > 0))
    return silhouettes
