"""Clusters as the communities of the graph of neighbours, with their number or without."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.methods.clustering.kmeans import in_order_of_appearance
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.clustering.merge import MAX_CONDUCTANCE, merge_oversplit_clusters
from graphon_dask.methods.clustering.modularity import group_links, local_moves, louvain, modularity
from graphon_dask.methods.clustering.neighbours import neighbour_count, neighbour_links
from graphon_dask.methods.clustering.separation import centroid_sq_distances, dip_scores, squares_to_centres, verdict
from graphon_dask.methods.seeds import generator


@dataclass(frozen=True)
class NeighbourGraph:
    """`node` gives each graph's row in `links`. Equal graphs share one."""

    distances: DistanceMatrix
    links: sparse.csr_array
    node: np.ndarray

    @classmethod
    def of(cls, distances: DistanceMatrix) -> "NeighbourGraph":
        return cls(distances, *neighbour_links(distances))

    def of_nodes(self, labels: np.ndarray) -> np.ndarray:
        found = np.empty(self.links.shape[0], np.int64)
        found[self.node] = labels
        return found

    def between(self, labels: np.ndarray) -> np.ndarray:
        return group_links(self.links, self.of_nodes(labels)).toarray()


def louvain_labels(
    graph: NeighbourGraph, fewest: int, most: int, seed: int, nodes: np.ndarray | None = None
) -> np.ndarray:
    """From `fewest` to `most` clusters, or fewer if fewer graphs are distinct. `nodes` has the graphs' sizes."""
    n = graph.links.shape[0]
    if n <= fewest or most == 1:
        return graph.node % most
    rng = generator(seed, "modularity")
    labels = louvain(graph.links, resolution(n), fewest, rng)[graph.node]
    if labels.max() >= most:
        merged = graph.of_nodes(_merged(graph, labels, most))
        labels = local_moves(graph.links, merged, resolution(n), most, rng)[graph.node]
    if fewest < most:
        between = graph.between(labels)
        # The links across a wide front weigh as much as all those of one graph's neighbours.
        wide = between >= neighbour_count(n) * between.sum() / n
        kinds = merge_oversplit_clusters(squares_to_centres(graph.distances, labels), labels, between, wide, nodes)
        labels = kinds[labels] if kinds.max() + 1 >= fewest else labels
    return in_order_of_appearance(labels)


def resolution(n: int) -> float:
    """Modularity cuts a cloud ever finer as each neighbourhood becomes a smaller part of it. This offsets that."""
    return 0.9 * (200 / min(max(n, 200), 4000)) ** 0.45


def assess_separation(graph: NeighbourGraph, labels: np.ndarray) -> dict[str, Any]:
    """The verdict on any clusters, with their modularity and the numbers of those that stand apart."""
    between = graph.between(labels)
    evidence = dip_scores(squares_to_centres(graph.distances, labels), labels, between)
    word, apart = verdict(evidence, np.bincount(labels), between)
    return {"verdict": word, "modularity": round(modularity(between), 9), "apart": apart}


def _merged(graph: NeighbourGraph, labels: np.ndarray, most: int) -> np.ndarray:
    """Join clusters until `most` are left: the best linked first, and the nearest where none are linked."""
    gaps = centroid_sq_distances(squares_to_centres(graph.distances, labels), labels)
    sizes, between = np.bincount(labels).astype(float), graph.between(labels)
    # A column for each cluster that is left, marking the first ones that it holds.
    holds, target = np.eye(len(sizes)), np.arange(len(sizes))
    while holds.shape[1] > most:
        links, weights = holds.T @ between @ holds, holds * sizes[:, None] / (sizes @ holds)
        strength = links.sum(axis=1)
        score = links / np.minimum.outer(strength, strength)
        np.fill_diagonal(score, 0)
        if score.max() < MAX_CONDUCTANCE:
            score = -(weights.T @ gaps @ weights)
            np.fill_diagonal(score, -np.inf)
        first, second = np.unravel_index(score.round(9).argmax(), score.shape)
        target = np.unique(np.where(target == second, first, target), return_inverse=True)[1]
        holds = np.eye(target.max() + 1)[target]
    return target[labels]
