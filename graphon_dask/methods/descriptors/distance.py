"""The graphon distance, and Euclidean distances in bulk."""

from typing import Any

import numpy as np

from graphon_dask.kernels import arrays
from graphon_dask.kernels.distance import finish_distances, mirror_upper

# The largest relative error that a distance may have.
TOLERANCE = 1e-6
# A little over the machine epsilon of a double.
EPSILON = 2.3e-16


def histogram_points(histograms: np.ndarray) -> np.ndarray:
    """Turn histograms into points, between which the Euclidean distance is the graphon distance.

    The distance between two graphs with histograms A and B is d = ||A - B||_F / n0, which estimates the L2 distance
    between their graphons. A histogram is symmetric, so a point holds only its upper triangle, and a cell off the
    diagonal counts twice.

    Parameters
    ----------
    histograms : array of shape (m, n0, n0)

    Returns
    -------
    array of shape (m, n0 * (n0 + 1) / 2)

    References
    ----------
    Sabanayagam, Vankadara and Ghoshdastidar, "Graphon based Clustering and Testing of Networks", ICLR 2022, section 2.

    Examples
    --------
    >>> complete, empty = histogram_points(np.stack([np.ones((3, 3)), np.zeros((3, 3))]))
    >>> float(np.linalg.norm(complete - empty).round(12))
    1.0
    """
    n0 = histograms.shape[1]
    rows, columns = np.triu_indices(n0)
    cells = histograms.reshape(len(histograms), -1).take(rows * n0 + columns, axis=1)
    multiplicity = np.where(rows == columns, 1.0, 2.0)
    return cells * np.sqrt(multiplicity / n0**2)


def euclidean_tile(left: np.ndarray, right: np.ndarray | None = None, xp: Any = None) -> np.ndarray:
    """Return the distances from each point in `left` to each in `right`, or within `left`.

    `xp` is the array module of a GPU, or None for the CPU.
    """
    is_square = right is None
    left = np.ascontiguousarray(left)
    right = left if right is None else np.ascontiguousarray(right)
    centre = left.mean(axis=0)
    centred_left = left - centre
    centred_right = centred_left if is_square else right - centre
    weights = np.ones(left.shape[1])
    # The Gram shortcut cancels badly for near-equal rows, so those are recomputed directly. Its rounding error is at
    # most about features * EPSILON * (the two squared norms).
    threshold = (left.shape[1] + 8) * EPSILON / TOLERANCE
    if xp is None:
        tile = centred_left @ centred_right.T
        left_norms = np.einsum("ij,ij->i", centred_left, centred_left)
        right_norms = np.einsum("ij,ij->i", centred_right, centred_right)
        finish_distances(tile, left_norms, right_norms, left, right, weights, threshold)
    else:
        tile = arrays.distances(xp, centred_left, centred_right, left, right, weights, threshold)
    if is_square:
        mirror_upper(tile)
    return tile
