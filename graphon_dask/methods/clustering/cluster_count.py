"""Choose the number of clusters by the eigengap."""

from typing import Any

import numpy as np

from graphon_dask.methods.clustering.eigen import block_eigenpairs
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.clustering.similarity import default_neighbors, similarities

# These two are tuned, not derived.
# Added to the lower eigenvalue, so that one wide split does not outscore the closer ones within it.
EIGENVALUE_FLOOR = 0.01
# The score from which a gap is clear.
MIN_CLEAR_SCORE = 4.0
# Up to this many graphs the similarities are decomposed whole.
MAX_DENSE_GRAPHS = 1000


def eigengap_k(distances: DistanceMatrix, max_clusters: int) -> dict[str, Any]:
    """Choose the number of clusters K by the eigengap heuristic, and return it with the evidence, ready for JSON.

    1. Find the lowest eigenvalues of the similarities' normalised Laplacian. K separate groups give K near 0.
    2. Score each K from 2 on by eigenvalue K + 1 over eigenvalue K.
    3. Take the best K if its score is clear, and otherwise 1.
    """
    max_clusters = min(max_clusters, distances.m // 2)
    scores = {}
    if max_clusters > 1:
        eigenvalues = _laplacian_eigenvalues(distances, max_clusters + 1)
        for k in range(2, max_clusters + 1):
            scores[k] = float(eigenvalues[k] / (eigenvalues[k - 1] + EIGENVALUE_FLOOR))
    ranked = sorted(scores, key=lambda k: -round(scores[k], 6))
    is_clear = bool(ranked) and scores[ranked[0]] >= MIN_CLEAR_SCORE
    if not is_clear:
        ranked.insert(0, 1)
    return {
        "k": ranked[0],
        "clear": is_clear,
        "runner_up": ranked[1] if len(ranked) > 1 else None,
        "threshold": MIN_CLEAR_SCORE,
        "scores": [{"k": k, "score": score} for k, score in scores.items()],
    }


def _laplacian_eigenvalues(distances: DistanceMatrix, count: int) -> np.ndarray:
    """The `count` lowest eigenvalues of I - D^(-1/2) S D^(-1/2), where D has the row sums of S."""
    n_graphs = distances.m
    n_neighbours = min(default_neighbors(n_graphs), max((n_graphs - 1) // 4, 1))
    similarity = similarities(distances, n_neighbours)
    scale = 1 / np.sqrt(similarity.times(np.ones((n_graphs, 1))))

    def product(block: np.ndarray) -> np.ndarray:
        return scale * similarity.times(scale * block)

    if n_graphs <= MAX_DENSE_GRAPHS:
        values = np.linalg.eigvalsh(scale * similarity.dense() * scale.T)[::-1][:count]
    else:
        values, _ = block_eigenpairs(product, n_graphs, count, tolerance=3e-3)
    return np.maximum(1 - values, 0)
