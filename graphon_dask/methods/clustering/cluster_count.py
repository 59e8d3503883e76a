"""How many clusters are there?"""

from typing import Any

import numpy as np

from graphon_dask.methods.clustering.eigen import block_eigenpairs
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.clustering.similarity import default_neighbors, similarities

FLOOR = 0.01
CLEAR = 4.0


def eigengap_k(distances: DistanceMatrix, most: int) -> dict[str, Any]:
    """K by the eigengap of the similarities' normalised Laplacian, with the evidence. K is 1 if none is clear.

    K separate groups give K eigenvalues near 0. Each K scores eigenvalue K + 1 over eigenvalue K, with a
    floor under the latter so that a wide split does not outscore the closer ones within it.
    """
    m = distances.m
    most = min(most, m // 2)
    scores = {}
    if most > 1:
        low = laplacian_eigenvalues(distances, most + 1)
        scores = {k: float(low[k] / (low[k - 1] + FLOOR)) for k in range(2, most + 1)}
    ranked = sorted(scores, key=lambda k: -round(scores[k], 6))
    clear = bool(ranked) and scores[ranked[0]] >= CLEAR
    candidates = ranked if clear else [1, *ranked]
    chosen, runner_up = candidates[0], candidates[1] if len(candidates) > 1 else None
    evidence = [{"k": k, "score": score} for k, score in scores.items()]
    return {"k": chosen, "clear": clear, "runner_up": runner_up, "threshold": CLEAR, "scores": evidence}


def laplacian_eigenvalues(distances: DistanceMatrix, count: int) -> np.ndarray:
    m = distances.m
    similar = similarities(distances, min(default_neighbors(m), max((m - 1) // 4, 1)))
    scale = 1 / np.sqrt(similar.times(np.ones((m, 1))))
    if m <= 1000:
        values = np.linalg.eigvalsh(scale * similar.dense() * scale.T)[::-1][:count]
    else:
        values, _ = block_eigenpairs(lambda block: scale * similar.times(scale * block), m, count, tolerance=3e-3)
    return np.maximum(1 - values, 0)
