"""Cluster graphs by finding the communities of their nearest-neighbour graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from graphon_dask.methods.clustering.kmeans import in_order_of_appearance
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.clustering.merge import MAX_CONDUCTANCE, merge_oversplit_clusters
from graphon_dask.methods.clustering.modularity import group_links, local_moves, louvain, modularity
from graphon_dask.methods.clustering.neighbours import neighbour_count, neighbour_links
from graphon_dask.methods.clustering.separation import centroid_sq_distances, dip_scores, squares_to_centres, verdict
from graphon_dask.methods.seeds import generator


@dataclass(frozen=True)
class NeighbourGraph:
    """The nearest-neighbour graph of a collection. `links` is its adjacency, in which equal graphs share a vertex."""

    distances: DistanceMatrix
    links: "scipy.sparse.csr_array"
    vertex_of_graph: np.ndarray

    @classmethod
    def of(cls, distances: DistanceMatrix) -> "NeighbourGraph":
        return cls(distances, *neighbour_links(distances))

    def vertex_labels(self, labels: np.ndarray) -> np.ndarray:
        """Turn a label for each graph into a label for each vertex."""
        vertex_labels = np.empty(self.links.shape[0], np.int64)
        vertex_labels[self.vertex_of_graph] = labels
        return vertex_labels

    def cluster_adjacency(self, labels: np.ndarray) -> np.ndarray:
        """The total link weight between each two clusters, from a label for each graph."""
        return group_links(self.links, self.vertex_labels(labels)).toarray()


def louvain_labels(
    graph: NeighbourGraph, min_clusters: int, max_clusters: int, seed: int, n_nodes: np.ndarray | None = None
) -> np.ndarray:
    """Label each graph with its community in the nearest-neighbour graph.

    1. Partition by the Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre 2008).
    2. If that gives more than `max_clusters`, merge down to that number and let single vertices move again.
    3. If the number is free, merge clusters that are parts of one class, unless fewer than `min_clusters` would be
       left. `n_nodes`, the graphs' sizes, helps to recognise a class that was split by size.

    There are fewer than `min_clusters` only if fewer graphs are distinct.
    """
    n_vertices = graph.links.shape[0]
    if n_vertices <= min_clusters or max_clusters == 1:
        return graph.vertex_of_graph % max_clusters
    rng = generator(seed, "modularity")
    resolution = _resolution(n_vertices)
    labels = louvain(graph.links, resolution, min_clusters, rng)[graph.vertex_of_graph]

    if labels.max() >= max_clusters:
        vertex_labels = graph.vertex_labels(_merge_down_to(graph, labels, max_clusters))
        labels = local_moves(graph.links, vertex_labels, resolution, max_clusters, rng)[graph.vertex_of_graph]

    if min_clusters < max_clusters:
        adjacency = graph.cluster_adjacency(labels)
        # Two clusters are strongly linked if their links weigh as much as all those of one graph's neighbours.
        is_strongly_linked = adjacency >= neighbour_count(n_vertices) * adjacency.sum() / n_vertices
        sq_to_centres = squares_to_centres(graph.distances, labels)
        merged_cluster = merge_oversplit_clusters(sq_to_centres, labels, adjacency, is_strongly_linked, n_nodes)
        if merged_cluster.max() + 1 >= min_clusters:
            labels = merged_cluster[labels]
    return in_order_of_appearance(labels)


def _resolution(n_vertices: int) -> float:
    """Louvain's resolution: 0.9 up to 200 vertices, falling to 0.23 at 4,000. The curve is tuned, not derived.

    At a fixed resolution, a class would be cut ever finer as each neighbourhood became a smaller part of it.
    """
    return 0.9 * (200 / min(max(n_vertices, 200), 4000)) ** 0.45


def assess_separation(graph: NeighbourGraph, labels: np.ndarray) -> dict[str, Any]:
    """Judge how well any clusters are separated: the "verdict", their "modularity", and which of them stand "apart"."""
    adjacency = graph.cluster_adjacency(labels)
    dips = dip_scores(squares_to_centres(graph.distances, labels), labels, adjacency)
    separation, apart = verdict(dips, np.bincount(labels), adjacency)
    return {"verdict": separation, "modularity": round(modularity(adjacency), 9), "apart": apart}


def _merge_down_to(graph: NeighbourGraph, labels: np.ndarray, n_clusters: int) -> np.ndarray:
    """Merge pairs of clusters until `n_clusters` are left: the best linked first, the nearest where none are linked."""
    sq_distances = centroid_sq_distances(squares_to_centres(graph.distances, labels), labels)
    sizes = np.bincount(labels).astype(float)
    adjacency = graph.cluster_adjacency(labels)
    # Which merged cluster each original one is in, as labels and as an (original, merged) matrix of ones.
    merged_cluster = np.arange(len(sizes))
    membership = np.eye(len(sizes))
    while membership.shape[1] > n_clusters:
        links = membership.T @ adjacency @ membership
        strength = links.sum(axis=1)
        score = links / np.minimum.outer(strength, strength)
        np.fill_diagonal(score, 0)
        if score.max() < MAX_CONDUCTANCE:
            shares = membership * sizes[:, None] / (sizes @ membership)
            score = -(shares.T @ sq_distances @ shares)
            np.fill_diagonal(score, -np.inf)
        first, second = np.unravel_index(score.round(9).argmax(), score.shape)
        merged_cluster[merged_cluster == second] = first
        _, merged_cluster = np.unique(merged_cluster, return_inverse=True)
        membership = np.eye(merged_cluster.max() + 1)[merged_cluster]
    return merged_cluster[labels]
