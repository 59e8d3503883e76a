"""From distances to described clusters, for the estimators and the store alike."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, counted
from graphon_dask.methods.clustering.cluster_count import choose_k
from graphon_dask.methods.clustering.dsc import dsc_labels
from graphon_dask.methods.clustering.eigen import block_eigenpairs, leading_eigenpairs
from graphon_dask.methods.clustering.matrix import Distances, distance_product
from graphon_dask.methods.clustering.similarity import default_neighbors, similarities
from graphon_dask.methods.clustering.ssdp import ssdp
from graphon_dask.options.commands import Settings


@dataclass(frozen=True)
class Clustering:
    """`typical` has each cluster's medoid. `details` has k, the evidence for it, and the solver's report."""

    labels: np.ndarray
    silhouettes: np.ndarray
    typical: list[int]
    details: dict[str, Any]


def check_request(settings: Settings, m: int) -> None:
    if isinstance(settings.k, int) and settings.k > m:
        raise InputError(f"cannot make {settings.k} clusters of {counted(m, 'graph')}. Choose k from 1 to {m}.")
    if settings.method != "ssdp" and (settings.solver or settings.neighbors):
        raise InputError("--solver and --neighbors belong to SSDP. Add --method ssdp, or leave them out.")


def find_clusters(distances: Distances, settings: Settings) -> Clustering:
    m = distances.m
    check_request(settings, m)
    details: dict[str, Any] = {"k": settings.k}
    if settings.k == "auto":
        evidence = choose_k(distances, settings.max_k)
        details = {"k": evidence.pop("k"), "k_evidence": evidence}
    k = details["k"]
    if settings.method == "ssdp":
        similar = similarities(distances, settings.neighbors or default_neighbors(m))
        labels, report = ssdp(similar, k, settings.solver or "auto", settings.seed)
        details |= report
    elif k == 1:
        labels = np.zeros(m, np.int64)
    elif distances.whole is not None:
        labels = dsc_labels(*leading_eigenpairs(distances.whole, k), settings.seed)
    else:
        labels = dsc_labels(*block_eigenpairs(partial(distances.by_strips, distance_product), m, k), settings.seed)
    return Clustering(labels, *_silhouettes_and_medoids(distances, labels), details)


def _silhouettes_and_medoids(distances: Distances, labels: np.ndarray) -> tuple[np.ndarray, list[int]]:
    sizes = np.bincount(labels)
    member = labels[:, None] == np.arange(len(sizes))
    sums = distances.by_strips(distance_product, member.astype(float))
    # Rounded, so that the first of two equally central graphs is chosen however the sums were ordered.
    medoids = np.where(member, (sums / max(sums.max(), 1e-300)).round(12), np.inf).argmin(axis=0).tolist()
    silhouettes = np.zeros(len(labels))
    if len(sizes) > 1:
        own = sums[member] / np.maximum(sizes[labels] - 1, 1)
        other = np.where(member, np.inf, sums / sizes).min(axis=1)
        wider = np.maximum(own, other)
        np.divide(other - own, wider, out=silhouettes, where=(wider > 0) & (sizes[labels] > 1))
    return silhouettes, medoids
