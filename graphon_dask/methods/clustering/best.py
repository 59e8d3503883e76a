"""Clusters as the communities of the graph of neighbours, with their number or without."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from graphon_dask.methods.clustering.kmeans import in_order_of_appearance
from graphon_dask.methods.clustering.matrix import Distances
from graphon_dask.methods.clustering.modularity import group_links, modular_partition, modularity, moved
from graphon_dask.methods.clustering.neighbours import neighbour_links
from graphon_dask.methods.clustering.valleys import separation, squares_to_centres
from graphon_dask.methods.seeds import generator

# Slices of one kind are joined if they hold this many graphs each, since fewer could not have shown a valley,
SLICE_GRAPHS = 25
# and if no more than this share of the kind's links lead out of it.
ISLAND = 0.01


@dataclass(frozen=True)
class NeighbourGraph:
    """`node` gives each graph's row in `links`. Equal graphs share one."""

    distances: Distances
    links: sparse.csr_array
    node: np.ndarray

    @classmethod
    def of(cls, distances: Distances) -> "NeighbourGraph":
        return cls(distances, *neighbour_links(distances))

    def of_nodes(self, labels: np.ndarray) -> np.ndarray:
        found = np.empty(self.links.shape[0], np.int64)
        found[self.node] = labels
        return found

    def between(self, labels: np.ndarray) -> np.ndarray:
        return group_links(self.links, self.of_nodes(labels)).toarray()


def best_labels(graph: NeighbourGraph, fewest: int, most: int, seed: int) -> np.ndarray:
    """From `fewest` to `most` clusters, or fewer if fewer graphs are distinct."""
    n = graph.links.shape[0]
    if n <= fewest or most == 1:
        return graph.node % most
    rng = generator(seed, "modularity")
    labels = modular_partition(graph.links, resolution(n), fewest, rng)[graph.node]
    if labels.max() >= most:
        merged = graph.of_nodes(_merged(graph, labels, most))
        labels = moved(graph.links, merged, resolution(n), most, rng)[graph.node]
    whole = _whole_kinds(graph, labels) if fewest < most else labels
    return in_order_of_appearance(whole if whole.max() + 1 >= fewest else labels)


def resolution(n: int) -> float:
    """Modularity cuts a cloud ever finer as each neighbourhood becomes a smaller part of it. This offsets that."""
    return 0.9 * (200 / min(max(n, 200), 4000)) ** 0.45


def judged(graph: NeighbourGraph, labels: np.ndarray) -> dict[str, Any]:
    """The verdict on any clusters, with their modularity and the numbers of those that stand apart."""
    between = graph.between(labels)
    found = separation(squares_to_centres(graph.distances, labels), labels, between)
    apart = np.flatnonzero(found.apart).tolist() if len(between) > 1 else []
    return {"verdict": found.verdict, "modularity": round(modularity(between), 9), "apart": apart}


def _merged(graph: NeighbourGraph, labels: np.ndarray, most: int) -> np.ndarray:
    """Join clusters until `most` are left: the best linked first, and the nearest where none are linked."""
    squares = squares_to_centres(graph.distances, labels)
    sizes, between = np.bincount(labels).astype(float), graph.between(labels)
    means = np.stack([squares[labels == cluster].mean(axis=0) for cluster in range(len(sizes))])
    gaps = means - means.diagonal()[:, None]
    # A column for each cluster that is left, marking the first ones that it holds.
    holds, target = np.eye(len(sizes)), np.arange(len(sizes))
    while holds.shape[1] > most:
        links, weights = holds.T @ between @ holds, holds * sizes[:, None] / (sizes @ holds)
        strength = links.sum(axis=1)
        score = links / np.minimum.outer(strength, strength)
        np.fill_diagonal(score, 0)
        if score.max() < ISLAND:
            score = -(weights.T @ gaps @ weights)
            np.fill_diagonal(score, -np.inf)
        first, second = np.unravel_index(score.round(9).argmax(), score.shape)
        target = np.unique(np.where(target == second, first, target), return_inverse=True)[1]
        holds = np.eye(target.max() + 1)[target]
    return target[labels]


def _whole_kinds(graph: NeighbourGraph, labels: np.ndarray) -> np.ndarray:
    """Join the slices of each kind that lies well away from the others."""
    between, sizes = graph.between(labels), np.bincount(labels)
    kinds = separation(squares_to_centres(graph.distances, labels), labels, between).kinds
    target = np.arange(len(sizes))
    for kind in range(kinds.max() + 1):
        inside = kinds == kind
        if sizes[inside].mean() >= SLICE_GRAPHS and between[inside][:, ~inside].sum() <= ISLAND * between[inside].sum():
            target[inside] = inside.argmax()
    return in_order_of_appearance(target[labels])
