"""Distance-based spectral clustering."""

import warnings

import numpy as np


def dsc_labels(values: np.ndarray, vectors: np.ndarray, seed: int) -> np.ndarray:
    """Cluster labels from the K eigenpairs of the distance matrix that are largest in magnitude."""
    # With fewer than K distinct graphs some eigenvalues are zero, and their vectors would split equal graphs.
    informative = np.abs(values) > 1e-9 * np.abs(values).max()
    return kmeans_labels(vectors * informative, len(values), seed)


def kmeans_labels(points: np.ndarray, k: int, seed: int) -> np.ndarray:
    """k-means labels, numbered in order of first appearance. Fewer than k if fewer points are distinct."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning
    from threadpoolctl import threadpool_limits

    # Rounding makes equal graphs equal points. One thread keeps the sums in one order on every machine.
    with warnings.catch_warnings(), threadpool_limits(1, "openmp"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        labels = KMeans(k, n_init=10, random_state=seed % 2**32).fit_predict(points.round(10))
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]
