"""Measure whether clusters have a dip in density (a valley) between them, or are only parts of one class."""

from functools import reduce
from itertools import combinations
from operator import add

import numpy as np
from scipy.sparse.csgraph import connected_components

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles

# A valley's floor is measured in standard errors below this share of the lower peak beside it.
DEPTH = 0.8
# The evidence, in those errors, that hints at a valley, that shows one, and that leaves no doubt.
DIP_WEAK, DIP_MODERATE, DIP_STRONG = 2.0, 2.25, 2.7
# Shares of a cluster's links that lead out of it.
UNLINKED, APART = 0.002, 0.05
# The share of the graphs that must be in clusters that stand apart, for the verdict "clear".
MOST = 0.8


def dip_scores(squares: np.ndarray, labels: np.ndarray, between: np.ndarray) -> np.ndarray:
    """Score the evidence for a dip in density between each two clusters, as a (K, K) matrix.

    `squares` is from `squares_to_centres`, and `between` has the link weight between each two clusters. The score is
    infinite on the diagonal, and for two clusters that are hardly linked unless one of them is small.
    """
    sizes, strength = np.bincount(labels), between.sum(axis=1)
    members = [squares[labels == cluster] for cluster in range(len(sizes))]
    evidence = np.full(between.shape, np.inf)
    for a, b in combinations(range(len(sizes)), 2):
        if between[a, b] >= UNLINKED * min(strength[a], strength[b]) or min(sizes[a], sizes[b]) < 15:
            evidence[a, b] = evidence[b, a] = _valley(members[a][:, [a, b]], members[b][:, [b, a]])
    return evidence


def verdict(evidence: np.ndarray, sizes: np.ndarray, between: np.ndarray) -> tuple[str, list[int]]:
    """Call the separation "clear", "overlapping" or "none" from `dip_scores`, and list clusters that stand apart."""
    if connected_components(evidence < DIP_MODERATE, directed=False)[0] == 1:
        return "none", []
    # Among few distinct graphs, links must lead out however wide the gaps are.
    closed = between.diagonal() >= (1 - APART) * between.sum(axis=1)
    apart = evidence.min(axis=1) >= np.where(closed, DIP_STRONG, 4 * DIP_STRONG)
    return "clear" if sizes[apart].sum() >= MOST * sizes.sum() else "overlapping", np.flatnonzero(apart).tolist()


def squares_to_centres(distances: DistanceMatrix, labels: np.ndarray) -> np.ndarray:
    """The squared distance from each graph to each cluster's mean, which the distances alone determine."""
    shares = (labels[:, None] == np.arange(labels.max() + 1)) / np.bincount(labels)
    means = distances.by_strips(squared_product, shares)
    return np.maximum(means - (shares * means).sum(axis=0) / 2, 0)


def centroid_sq_distances(squares: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The (K, K) squared distances between the clusters' centres, from `squares_to_centres`."""
    means = np.stack([squares[labels == cluster].mean(axis=0) for cluster in range(squares.shape[1])])
    return means - means.diagonal()[:, None]


def squared_product(tiles: Tiles, block: np.ndarray) -> np.ndarray:
    """One strip of the matrix of squared distances, times `block`."""
    return reduce(add, (np.square(tile) @ block[columns] for _, columns, tile in tiles))


def _valley(first: np.ndarray, second: np.ndarray) -> float:
    """The evidence that two clusters have a valley between them, on the line through their centres.

    Each argument has a row for each graph of one cluster: the squared distances to its centre and to the other's.
    ISO-SPLIT (Magland and Barnett 2015) looks along the same line.
    """
    if min(len(first), len(second)) < 2 or len(first) + len(second) < 5:
        return 0.0
    left, right = _places(first), -_places(second)
    low, high = np.median(left), np.median(right)
    if high <= low:
        return 0.0
    # Too few graphs for counts to be significant may still be far apart for their spread.
    spread = np.quantile(left, 0.9) - low + high - np.quantile(right, 0.1)
    needed = 2.2 + 20 / (len(left) + len(right)) + (7 / (len(left) + len(right))) ** 4
    evidence = DIP_STRONG * (high - low) / max(needed * spread, 1e-9 * (high - low))
    places = np.sort((np.concatenate([left, right]) - low) / (high - low))
    centres = np.linspace(0, 1, 21)
    for width in (0.5, 0.25):
        counts = np.searchsorted(places, centres + width / 2) - np.searchsorted(places, centres - width / 2)
        peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        errors = np.sqrt(np.maximum(DEPTH**2 * peaks + counts, 1))
        evidence = max(evidence, ((DEPTH * peaks - counts) / errors).max())
    return float(evidence)


def _places(squares: np.ndarray) -> np.ndarray:
    """How far each graph lies past the midpoint between its cluster's centre and the other's.

    Each graph is left out of its own centre. Otherwise, in many dimensions, any two sets would seem apart.
    """
    own, other = squares.T
    step, between = 1 / (len(own) - 1), other.mean() - own.mean()
    # Stewart's theorem gives the distance from the moved centre to the other.
    moved = (1 + step) * between - step * other + step * (1 + step) * own
    return ((1 + step) ** 2 * own - other) / (2 * np.sqrt(np.maximum(moved, 1e-12 * other.max() + 1e-300)))
