"""Distance-based spectral clustering (DSC)."""

import numpy as np

from graphon_dask.methods.clustering.kmeans import kmeans_labels
from graphon_dask.methods.clustering.matrix import DistanceMatrix

# An eigenvalue under this share of the largest is zero but for rounding.
ZERO_EIGENVALUE = 1e-9


def dsc(distances: DistanceMatrix, n_clusters: int, seed: int) -> np.ndarray:
    """Cluster graphs by the leading eigenvectors of their distance matrix.

    1. Take the K eigenvectors of the distance matrix whose eigenvalues are largest in magnitude.
    2. Cluster their rows by k-means.

    Parameters
    ----------
    distances : DistanceMatrix of shape (m, m)
    n_clusters : int
    seed : int

    Returns
    -------
    labels : array of shape (m,)

    Notes
    -----
    The paper says "smallest" eigenvalues. Its model gives a matrix of rank K, so we take the largest in magnitude.

    References
    ----------
    Sabanayagam, Vankadara and Ghoshdastidar, "Graphon based Clustering and Testing of Networks", ICLR 2022,
    section 3.1.
    """
    if n_clusters == 1:
        return np.zeros(distances.m, np.int64)
    eigenvalues, eigenvectors = distances.leading_eigenpairs(n_clusters)
    # The vector of a zero eigenvalue is arbitrary, and would split equal graphs.
    is_nonzero = np.abs(eigenvalues) > ZERO_EIGENVALUE * np.abs(eigenvalues).max()
    return kmeans_labels(eigenvectors * is_nonzero, n_clusters, seed)
