"""k-means on a spectral embedding."""

import numpy as np

RESTARTS = 10


def kmeans_labels(points: np.ndarray, k: int, seed: int) -> np.ndarray:
    """Labels numbered in order of first appearance. Fewer than k if fewer points are distinct."""
    # Imported here, since it takes a second and a run that finds its clusters stored has no need of it.
    from sklearn.cluster import KMeans

    # Rounding makes equal graphs equal points, and each then takes the label of the first of them.
    points = points.round(10) + 0.0
    _, first, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    model = KMeans(min(k, len(first)), n_init=RESTARTS, random_state=seed % 2**32)
    return in_order_of_appearance(model.fit_predict(points)[first[inverse.ravel()]])


def in_order_of_appearance(labels: np.ndarray) -> np.ndarray:
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]
