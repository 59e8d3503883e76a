"""Distance-based spectral clustering."""

import numpy as np

from graphon_dask.methods.clustering.kmeans import kmeans_labels


def dsc_labels(values: np.ndarray, vectors: np.ndarray, seed: int) -> np.ndarray:
    """Cluster labels from the K eigenpairs of the distance matrix that are largest in magnitude."""
    # With fewer than K distinct graphs some eigenvalues are zero, and their vectors would split equal graphs.
    informative = np.abs(values) > 1e-9 * np.abs(values).max()
    return kmeans_labels(vectors * informative, len(values), seed)
