"""k-means on a spectral embedding.

It makes the same random choices as scikit-learn's `KMeans`, and so gives its labels. To import that takes longer than
a whole small job.
"""

import numpy as np

RESTARTS = 10
MOST_STEPS = 300
# A run ends when the centres' squared moves add up to less than this share of the points' mean variance.
TOLERANCE = 1e-4


def kmeans_labels(points: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    """Cluster rows by k-means, numbered in order of first appearance. Too few distinct rows give fewer clusters."""
    # Rounding makes equal graphs equal points, and each then takes the label of the first of them.
    points = points.round(10) + 0.0
    _, first_rows, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    first_equal = first_rows[inverse.ravel()]
    n_clusters = min(n_clusters, len(first_rows))
    points = points - points.mean(axis=0)
    rng = np.random.RandomState(seed % 2**32)
    runs = (_lloyd(points, _greedy_seeds(points, n_clusters, rng)) for _ in range(RESTARTS))
    labels, _ = min(runs, key=lambda run: run[1])
    return in_order_of_appearance(labels[first_equal])


def in_order_of_appearance(labels: np.ndarray) -> np.ndarray:
    """Renumber labels from 0 in order of first appearance, so that [5, 2, 5] becomes [0, 1, 0]."""
    _, first_rows, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_rows))[inverse]


def _greedy_seeds(points: np.ndarray, n_clusters: int, rng: np.random.RandomState) -> np.ndarray:
    """Choose the first centres by greedy k-means++ (Arthur and Vassilvitskii 2007).

    For each, a few candidates are drawn in proportion to their squared distance from the centres so far. The one that
    lowers the sum of those most is kept.
    """
    n_points = len(points)
    n_candidates = 2 + int(np.log(n_clusters))
    sq_norms = np.einsum("ij,ij->i", points, points)

    def sq_distances_from(rows: np.ndarray) -> np.ndarray:
        return np.maximum(-2 * (points[rows] @ points.T) + sq_norms[rows, None] + sq_norms, 0)

    chosen = [rng.choice(n_points, p=np.full(n_points, 1 / n_points))]
    to_nearest = sq_distances_from(np.array(chosen))[0]
    while len(chosen) < n_clusters:
        draws = rng.uniform(size=n_candidates) * to_nearest.sum()
        candidates = np.minimum(np.searchsorted(np.cumsum(to_nearest), draws), n_points - 1)
        with_candidate = np.minimum(to_nearest, sq_distances_from(candidates))
        best = np.argmin(with_candidate @ np.ones(n_points))
        chosen.append(candidates[best])
        to_nearest = with_candidate[best]
    return points[chosen]


def _lloyd(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, float]:
    """Run Lloyd's algorithm from these centres. Returns the labels, and the sum of squared distances to the centres."""
    least_move = TOLERANCE * points.var(axis=0).mean()
    for _ in range(MOST_STEPS):
        previous = centres
        centres = _cluster_means(points, _nearest_centres(points, centres), centres)
        if ((centres - previous) ** 2).sum() <= least_move:
            break
    labels = _nearest_centres(points, centres)
    return labels, float(((points - centres[labels]) ** 2).sum())


def _nearest_centres(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    # A point's own squared norm is the same for every centre, and is left out.
    return np.argmin(np.einsum("ij,ij->i", centres, centres) - 2 * (points @ centres.T), axis=1)


def _cluster_means(points: np.ndarray, labels: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The mean of each cluster. Empty ones are first given the points that lie farthest from their centres."""
    n_clusters = len(centres)
    empty = np.flatnonzero(np.bincount(labels, minlength=n_clusters) == 0)
    if len(empty):
        farthest_first = np.argsort(-((points - centres[labels]) ** 2).sum(axis=1), kind="stable")
        labels = labels.copy()
        labels[farthest_first[: len(empty)]] = empty
    sizes = np.bincount(labels, minlength=n_clusters)[:, None]
    sums = np.column_stack([np.bincount(labels, column, n_clusters) for column in points.T])
    # A cluster that has just lost its only point keeps its centre.
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
