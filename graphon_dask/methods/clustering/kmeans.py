"""k-means on a spectral embedding."""

import numpy as np

RESTARTS = 10


def kmeans_labels(points: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    """Cluster rows by k-means, numbered in order of first appearance. Too few distinct rows give fewer clusters."""
    # Imported here, since it takes a second and a run that finds its clusters stored has no need of it.
    from sklearn.cluster import KMeans

    # Rounding makes equal graphs equal points, and each then takes the label of the first of them.
    points = points.round(10) + 0.0
    _, first_rows, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    first_equal = first_rows[inverse.ravel()]
    model = KMeans(min(n_clusters, len(first_rows)), n_init=RESTARTS, random_state=seed % 2**32)
    return in_order_of_appearance(model.fit_predict(points)[first_equal])


def in_order_of_appearance(labels: np.ndarray) -> np.ndarray:
    """Renumber labels from 0 in order of first appearance, so that [5, 2, 5] becomes [0, 1, 0]."""
    _, first_rows, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_rows))[inverse]
