"""From distances to clusters, by whichever method is asked for."""

import numpy as np

from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.clustering.cluster_count import eigengap_k
from graphon_dask.methods.clustering.dsc import dsc
from graphon_dask.methods.clustering.knn_louvain import NeighbourGraph, assess_separation, louvain_labels
from graphon_dask.methods.clustering.matrix import DistanceMatrix, distance_product
from graphon_dask.methods.clustering.result import Clustering, Separation
from graphon_dask.methods.clustering.ssdp import ssdp
from graphon_dask.options.clustering import ClusterMethod


def check_request(n_graphs: int, options: ClusterMethod) -> None:
    """Refuse options that cannot be met, before any distance is computed."""
    if isinstance(options.k, int) and options.k > n_graphs:
        raise InputError(
            f"cannot make {options.k} clusters of {pluralize(n_graphs, 'graph')}. Choose k from 1 to {n_graphs}."
        )
    if options.used_method != "ssdp" and (options.solver or options.neighbors):
        raise InputError("--solver and --neighbors belong to SSDP. Add --method ssdp, or leave them out.")


def find_clusters(
    distances: DistanceMatrix, options: ClusterMethod, n_nodes: np.ndarray | None = None, with_verdict: bool = False
) -> Clustering:
    """Choose the number of clusters, find them, and measure how well they stand apart.

    k = "auto" takes the number from the eigengap, and may give one cluster. k = "best" takes it from the communities
    of the nearest-neighbour graph, and gives two or more.

    `n_nodes` has the graphs' sizes, if they are known. With them k = "best" is less apt to cut one class by size.
    The verdict on the clusters' separation comes with `with_verdict`, or free where modularity is used.
    """
    check_request(distances.m, options)
    method = options.used_method
    neighbour_graph = None
    if with_verdict or options.k == "best" or method == "modularity":
        neighbour_graph = NeighbourGraph.of(distances)

    k_evidence = None
    best_labels = None
    if options.k == "auto":
        k_evidence = eigengap_k(distances, options.max_k)
        k = k_evidence.pop("k")
    elif options.k == "best":
        assert neighbour_graph is not None
        best_labels = louvain_labels(
            neighbour_graph, min_clusters=2, max_clusters=options.max_k, seed=options.seed, n_nodes=n_nodes
        )
        k = int(best_labels.max()) + 1
    else:
        k = int(options.k)

    solver_report = None
    if method == "dsc":
        labels = dsc(distances, k, options.seed)
    elif method == "ssdp":
        labels, solver_report = ssdp(distances, k, options.seed, options.neighbors, options.solver)
    elif best_labels is not None:
        labels = best_labels
    else:
        assert neighbour_graph is not None
        labels = louvain_labels(neighbour_graph, k, k, options.seed)

    silhouettes, medoids = _silhouettes_and_medoids(distances, labels)
    return Clustering(
        options=options,
        k=k,
        labels=labels,
        silhouettes=silhouettes,
        medoids=medoids,
        k_evidence=k_evidence,
        separation=Separation(**assess_separation(neighbour_graph, labels)) if neighbour_graph else None,
        solver_report=solver_report,
    )


def _silhouettes_and_medoids(distances: DistanceMatrix, labels: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Compute both from one pass over the distances: each graph's total distance to each cluster."""
    sizes = np.bincount(labels)
    is_member = labels[:, None] == np.arange(len(sizes))
    sums = distances.by_strips(distance_product, is_member.astype(float))
    medoids = np.where(is_member, round_relative(sums), np.inf).argmin(axis=0).tolist()
    return silhouettes_from_sums(sums, sizes, labels, sizes[labels] - 1), medoids


def round_relative(distances: np.ndarray) -> np.ndarray:
    """Scale and round, so that the first of two equally central graphs wins however their sums were ordered."""
    return (distances / max(distances.max(), 1e-300)).round(12)


def silhouettes_from_sums(sums: np.ndarray, sizes: np.ndarray, labels: np.ndarray, n_peers: np.ndarray) -> np.ndarray:
    """Compute each graph's silhouette: from -1 if it lies in another cluster, to 1 if its own is far from the rest.

    `sums` has each graph's total distance to each cluster, and `n_peers` counts the others in its own.
    """
    silhouettes = np.zeros(len(labels))
    if len(sizes) > 1:
        is_member = labels[:, None] == np.arange(len(sizes))
        within = sums[is_member] / np.maximum(n_peers, 1)
        between = np.where(is_member, np.inf, sums / sizes).min(axis=1)
        wider = np.maximum(within, between)
        np.divide(between - within, wider, out=silhouettes, where=(wider > 0) & (n_peers > 0))
    return silhouettes
