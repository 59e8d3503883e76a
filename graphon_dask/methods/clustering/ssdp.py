"""Similarity-based semidefinite programming: maximise tr(SX) with X >= 0, X PSD, X1 = 1 and tr X = K."""

import warnings
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.eigen import Product, block_eigenpairs, leading_eigenpairs
from graphon_dask.methods.clustering.kmeans import kmeans_labels
from graphon_dask.methods.clustering.lowrank import solve_lowrank
from graphon_dask.methods.clustering.similarity import Similarities
from graphon_dask.methods.seeds import generator

EXACT_GRAPHS = 100
MOST_EXACT_GRAPHS = 2000
DENSE_GRAPHS = 2000
SKETCH_RANK = 64


def ssdp(similar: Similarities, k: int, solver: str, seed: int) -> tuple[np.ndarray, dict[str, Any]]:
    """The labels; and the solver used, its objective, the largest error in X1 = 1, and whether it converged."""
    m = similar.distances.m
    k = min(k, len(np.unique(similar.first_equal)))
    solver = solver if solver != "auto" else "cvxpy" if m <= EXACT_GRAPHS else "lowrank"
    if k in (1, m):
        # Only one matrix meets the constraints: 11'/m, or the identity.
        objective = float(similar.times(np.ones((m, 1))).mean()) if k == 1 else float(m)
        labels = np.arange(m) % k
        return labels, {"solver": solver, "objective": objective, "residual": 0.0, "converged": True}
    vectors, report = _exact(similar, k) if solver == "cvxpy" else _factorised(similar, k, seed)
    return kmeans_labels(vectors[similar.first_equal], k, seed), {"solver": solver, **report}


def _exact(similar: Similarities, k: int) -> tuple[np.ndarray, dict[str, Any]]:
    m = similar.distances.m
    if m > MOST_EXACT_GRAPHS:
        raise InputError(
            f"cvxpy would not finish on {m:,} graphs; its limit is {MOST_EXACT_GRAPHS:,}. Use --solver lowrank."
        )
    import cvxpy

    x = cvxpy.Variable((m, m), PSD=True)
    objective = cvxpy.Maximize(cvxpy.sum(cvxpy.multiply(similar.dense(), x)))
    problem = cvxpy.Problem(objective, [x >= 0, cvxpy.sum(x, axis=1) == 1, cvxpy.trace(x) == k])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver="SCS", eps=1e-4)
    if x.value is None:
        raise InputError(f"cvxpy found no solution ({problem.status}). Use --solver lowrank.")
    residual = float(np.abs(x.value.sum(axis=1) - 1).max())
    report = {"objective": float(problem.value), "residual": residual, "converged": problem.status == "optimal"}
    return np.linalg.eigh(x.value)[1][:, -k:], report


def _factorised(similar: Similarities, k: int, seed: int) -> tuple[np.ndarray, dict[str, Any]]:
    m = similar.distances.m
    product, embedding = _scaled_product(similar, k)
    rank, rng = min(2 * k + 4, m), generator(seed, "ssdp")
    # The problem is not convex. It starts from spectral partitions, into K parts and finer.
    best: tuple[bool, float, np.ndarray] | None = None
    for parts in dict.fromkeys([k, min(2 * k, rank)] if m <= DENSE_GRAPHS else [k]):
        labels = kmeans_labels(embedding[:, :parts], parts, seed)
        start = (np.eye(rank)[labels] + 0.2 * rng.random((m, rank))) / np.sqrt(np.bincount(labels))[labels, None]
        factor, converged = solve_lowrank(product, start, k)
        found = converged, float(np.vdot(factor, product(factor))), factor
        best = found if best is None or found[:2] > best[:2] else best
    assert best is not None
    converged, _, factor = best
    objective = float(np.vdot(factor, similar.times(factor)))
    residual = float(np.abs(factor @ factor.sum(axis=0) - 1).max())
    report = {"objective": objective, "residual": residual, "converged": converged}
    return np.linalg.svd(factor, full_matrices=False)[0][:, :k], report


def _scaled_product(similar: Similarities, k: int) -> tuple[Product, np.ndarray]:
    """Multiplication by S over its norm, and S's leading eigenvectors.

    The solver takes thousands of products. A large S is therefore replaced by its leading eigenpairs, which
    cost a few passes over the distances; S is a smooth kernel, so the rest of its spectrum is small.
    """
    m = similar.distances.m
    if m <= DENSE_GRAPHS:
        matrix = similar.dense()
        values, vectors = leading_eigenpairs(matrix, min(2 * k, m), tolerance=1e-3)
        matrix /= values[0]
        return lambda block: matrix @ block, vectors
    values, vectors = block_eigenpairs(similar.times, m, min(max(SKETCH_RANK, 4 * k), m), tolerance=1e-2)
    weighted = np.ascontiguousarray(vectors * (values / values[0]))
    return lambda block: weighted @ (vectors.T @ block), vectors
