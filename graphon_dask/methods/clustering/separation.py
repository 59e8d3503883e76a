"""Measure whether clusters have a dip in density (a valley) between them, or are only parts of one class."""

from functools import reduce
from itertools import combinations
from operator import add

import numpy as np

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles

# The numbers here come from simulation, and are not derived.

# A count is a dip only in so far as it falls below this share of the lower of the two peaks beside it.
MAX_DIP_TO_PEAK_RATIO = 0.8
# The scores, in standard errors, that hint at a dip, that show one, that leave no doubt, and that mean a wide gap.
DIP_WEAK = 2.0
DIP_MODERATE = 2.25
DIP_STRONG = 2.7
DIP_WIDE_GAP = 4 * DIP_STRONG
# Two clusters are linked if at least this share of the links of either leads to the other.
MIN_LINK_SHARE = 0.002
# A cluster of fewer graphs may lack links to another by chance.
MIN_GRAPHS_TO_TRUST_LINKS = 15
# A cluster that stands apart has at most this share of its links leading out of it.
MAX_OUTGOING_LINK_SHARE = 0.05
# The share of the graphs that must be in clusters that stand apart, for the verdict "clear".
MIN_SHARE_APART = 0.8


def dip_scores(sq_to_centres: np.ndarray, labels: np.ndarray, adjacency: np.ndarray) -> np.ndarray:
    """Score the evidence for a dip in density between each two clusters, as a (K, K) matrix.

    `sq_to_centres` is from `squares_to_centres`, and `adjacency` has the link weight between each two clusters. The
    score is infinite on the diagonal, and for two clusters that are hardly linked unless one of them is small.
    """
    sizes = np.bincount(labels)
    strength = adjacency.sum(axis=1)
    members = [sq_to_centres[labels == cluster] for cluster in range(len(sizes))]
    dips = np.full(adjacency.shape, np.inf)
    for a, b in combinations(range(len(sizes)), 2):
        is_linked = adjacency[a, b] >= MIN_LINK_SHARE * min(strength[a], strength[b])
        if is_linked or min(sizes[a], sizes[b]) < MIN_GRAPHS_TO_TRUST_LINKS:
            dips[a, b] = dips[b, a] = _dip_score(members[a][:, [a, b]], members[b][:, [b, a]])
    return dips


def verdict(dips: np.ndarray, sizes: np.ndarray, adjacency: np.ndarray) -> tuple[str, list[int]]:
    """Call the separation "clear", "overlapping" or "none" from `dip_scores`, and list clusters that stand apart."""
    if connected_sets(dips < DIP_MODERATE).max() == 0:
        return "none", []
    # Among few distinct graphs, links must lead out however wide the gaps are.
    keeps_its_links = adjacency.diagonal() >= (1 - MAX_OUTGOING_LINK_SHARE) * adjacency.sum(axis=1)
    stands_apart = dips.min(axis=1) >= np.where(keeps_its_links, DIP_STRONG, DIP_WIDE_GAP)
    is_clear = sizes[stands_apart].sum() >= MIN_SHARE_APART * sizes.sum()
    return "clear" if is_clear else "overlapping", np.flatnonzero(stands_apart).tolist()


def squares_to_centres(distances: DistanceMatrix, labels: np.ndarray) -> np.ndarray:
    """The squared distance from each graph to each cluster's mean, which the distances alone determine."""
    shares = (labels[:, None] == np.arange(labels.max() + 1)) / np.bincount(labels)
    means = distances.by_strips(squared_product, shares)
    return np.maximum(means - (shares * means).sum(axis=0) / 2, 0)


def centroid_sq_distances(sq_to_centres: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The (K, K) squared distances between the clusters' centres, from `squares_to_centres`."""
    means = np.stack([sq_to_centres[labels == cluster].mean(axis=0) for cluster in range(sq_to_centres.shape[1])])
    return means - means.diagonal()[:, None]


def squared_product(tiles: Tiles, block: np.ndarray) -> np.ndarray:
    """One strip of the matrix of squared distances, times `block`."""
    return reduce(add, (np.square(tile) @ block[columns] for _, columns, tile in tiles))


def _dip_score(first: np.ndarray, second: np.ndarray) -> float:
    """Score a dip between two clusters on the line through their centres, by the better of two signs of one.

    Each argument has a row for each graph of one cluster: the squared distances to its centre and to the other's.
    ISO-SPLIT (Magland and Barnett 2015) looks along the same line.
    """
    if min(len(first), len(second)) < 2 or len(first) + len(second) < 5:
        return 0.0
    left = _positions_on_centre_line(first)
    right = -_positions_on_centre_line(second)
    if np.median(right) <= np.median(left):
        return 0.0
    return max(_gap_score(left, right), _count_score(left, right))


def _gap_score(left: np.ndarray, right: np.ndarray) -> float:
    """Score the gap between two clusters' medians against their spread. It needs fewer graphs than counts do."""
    low, high = np.median(left), np.median(right)
    inward_spread = np.quantile(left, 0.9) - low + high - np.quantile(right, 0.1)
    n_graphs = len(left) + len(right)
    # A gap of this many spreads scores DIP_STRONG. Few graphs need more, since they may huddle by chance.
    spreads_needed = 2.2 + 20 / n_graphs + (7 / n_graphs) ** 4
    return float(DIP_STRONG * (high - low) / max(spreads_needed * inward_spread, 1e-9 * (high - low)))


def _count_score(left: np.ndarray, right: np.ndarray) -> float:
    """Slide a window from one cluster's median to the other's, and score its emptiest place, in standard errors."""
    low, high = np.median(left), np.median(right)
    positions = np.sort((np.concatenate([left, right]) - low) / (high - low))
    centres = np.linspace(0, 1, 21)
    scores = []
    for width in (0.5, 0.25):
        counts = np.searchsorted(positions, centres + width / 2) - np.searchsorted(positions, centres - width / 2)
        lower_peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        errors = np.sqrt(np.maximum(MAX_DIP_TO_PEAK_RATIO**2 * lower_peaks + counts, 1))
        scores.append(((MAX_DIP_TO_PEAK_RATIO * lower_peaks - counts) / errors).max())
    return float(max(scores))


def _positions_on_centre_line(sq_to_centres: np.ndarray) -> np.ndarray:
    """How far each graph lies past the midpoint between its cluster's centre and the other's.

    Each graph is left out of its own centre. Otherwise, in many dimensions, any two sets would seem apart.
    """
    sq_to_own, sq_to_other = sq_to_centres.T
    sq_between_centres = sq_to_other.mean() - sq_to_own.mean()
    # Leaving a graph out moves the centre away from it by this share of their distance.
    shift = 1 / (len(sq_to_own) - 1)
    # Stewart's theorem gives the distance from the moved centre to the other.
    sq_moved_to_other = (1 + shift) * sq_between_centres - shift * sq_to_other + shift * (1 + shift) * sq_to_own
    moved_to_other = np.sqrt(np.maximum(sq_moved_to_other, 1e-12 * sq_to_other.max() + 1e-300))
    return ((1 + shift) ** 2 * sq_to_own - sq_to_other) / (2 * moved_to_other)


def connected_sets(is_linked: np.ndarray) -> np.ndarray:
    """Number the connected components of a few clusters from 0, in order, given which pairs are linked either way."""
    is_linked = is_linked | is_linked.T
    labels = np.arange(len(is_linked))
    while True:
        least_near = np.where(is_linked, labels, labels[:, None]).min(axis=1, initial=len(labels))
        least_near = np.minimum(least_near, labels)
        if (least_near == labels).all():
            return np.unique(labels, return_inverse=True)[1]
        labels = least_near
