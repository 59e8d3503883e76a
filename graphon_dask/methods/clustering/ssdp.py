"""Clustering by similarity-based semidefinite programming (SSDP)."""

import warnings
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.eigen import Product, block_eigenpairs, leading_eigenpairs
from graphon_dask.methods.clustering.kmeans import kmeans_labels
from graphon_dask.methods.clustering.lowrank import solve_lowrank
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.clustering.similarity import Similarities, default_neighbors, similarities
from graphon_dask.methods.seeds import generator

# The solver "auto" is cvxpy up to EXACT_GRAPHS graphs. Past MOST_EXACT_GRAPHS cvxpy would not finish.
EXACT_GRAPHS = 100
MOST_EXACT_GRAPHS = 2000
# Past DENSE_GRAPHS graphs, the low-rank solver sees S through SKETCH_RANK eigenpairs.
DENSE_GRAPHS = 2000
SKETCH_RANK = 64
# The noise on the low-rank solver's start, whose entries are otherwise 0 or 1. Set by trial.
START_NOISE = 0.2


@dataclass(frozen=True)
class SolverReport:
    """How the semidefinite program was solved. `residual` is the largest error in X1 = 1."""

    solver: str
    objective: float
    residual: float
    converged: bool


def ssdp(
    distances: DistanceMatrix, n_clusters: int, seed: int, neighbors: int | None = None, solver: str | None = None
) -> tuple[np.ndarray, SolverReport]:
    """Cluster graphs by a semidefinite program on their similarities.

    1. Turn the distances into similarities, S_ij = exp(-d_ij^2 / (s_i s_j)), where s_i is the distance from graph i
       to its `neighbors`-th nearest.
    2. Maximise tr(SX) over positive semidefinite X, with X >= 0, X1 = 1 and tr X = K.
    3. Cluster the rows of the K leading eigenvectors of X by k-means.

    Parameters
    ----------
    distances : DistanceMatrix of shape (m, m)
    n_clusters : int
    seed : int
    neighbors : int, optional
    solver : {"auto", "cvxpy", "lowrank"}, optional

    Returns
    -------
    labels : array of shape (m,)
    report : SolverReport

    Notes
    -----
    The paper's formula has d where we have d^2. With the square, S does not depend on the units of the distance.

    References
    ----------
    Sabanayagam, Vankadara and Ghoshdastidar, "Graphon based Clustering and Testing of Networks", ICLR 2022,
    section 3.2.
    """
    n_graphs = distances.m
    if solver is None or solver == "auto":
        solver = "cvxpy" if n_graphs <= EXACT_GRAPHS else "lowrank"
    similarity = similarities(distances, neighbors or default_neighbors(n_graphs))
    n_clusters = min(n_clusters, len(np.unique(similarity.first_equal)))
    # For K = 1 only X = 11'/m meets the constraints, and for K = m only the identity.
    if n_clusters == 1:
        objective = float(similarity.times(np.ones((n_graphs, 1))).mean())
        return np.zeros(n_graphs, np.int64), SolverReport(solver, objective, 0.0, True)
    if n_clusters == n_graphs:
        return np.arange(n_graphs), SolverReport(solver, float(n_graphs), 0.0, True)
    if solver == "cvxpy":
        eigenvectors, report = _solve_exactly(similarity, n_clusters)
    else:
        eigenvectors, report = _solve_by_factor(similarity, n_clusters, seed)
    # Equal graphs take one row, so that the solver's rounding cannot part them.
    return kmeans_labels(eigenvectors[similarity.first_equal], n_clusters, seed), report


def _solve_exactly(similarity: Similarities, n_clusters: int) -> tuple[np.ndarray, SolverReport]:
    """Solve the program with cvxpy, and return the leading eigenvectors of X."""
    m = similarity.distances.m
    if m > MOST_EXACT_GRAPHS:
        raise InputError(
            f"cvxpy would not finish on {m:,} graphs; its limit is {MOST_EXACT_GRAPHS:,}. Use --solver lowrank."
        )
    import cvxpy

    x = cvxpy.Variable((m, m), PSD=True)
    objective = cvxpy.Maximize(cvxpy.sum(cvxpy.multiply(similarity.dense(), x)))
    problem = cvxpy.Problem(objective, [x >= 0, cvxpy.sum(x, axis=1) == 1, cvxpy.trace(x) == n_clusters])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver="SCS", eps=1e-4)
    if x.value is None:
        raise InputError(f"cvxpy found no solution ({problem.status}). Use --solver lowrank.")
    residual = float(np.abs(x.value.sum(axis=1) - 1).max())
    report = SolverReport("cvxpy", float(problem.value), residual, problem.status == "optimal")
    return np.linalg.eigh(x.value).eigenvectors[:, -n_clusters:], report


def _solve_by_factor(similarity: Similarities, n_clusters: int, seed: int) -> tuple[np.ndarray, SolverReport]:
    """Solve the program for a thin factor U of X = UU', and return the leading eigenvectors of X.

    That problem is not convex, so the better of two starts is taken: spectral partitions into K parts, and finer.
    """
    m = similarity.distances.m
    product, embedding = _scaled_product(similarity, n_clusters)
    rank = min(2 * n_clusters + 4, m)
    rng = generator(seed, "ssdp")
    part_counts = {n_clusters}
    if m <= DENSE_GRAPHS:
        part_counts.add(min(2 * n_clusters, rank))
    solutions = []
    for n_parts in sorted(part_counts):
        labels = kmeans_labels(embedding[:, :n_parts], n_parts, seed)
        start = np.eye(rank)[labels] + START_NOISE * rng.random((m, rank))
        start /= np.sqrt(np.bincount(labels))[labels, None]
        solutions.append(solve_lowrank(product, start, n_clusters))

    def merit(solution: tuple[np.ndarray, bool]) -> tuple[bool, float]:
        factor, converged = solution
        return converged, float(np.vdot(factor, product(factor)))

    factor, converged = max(solutions, key=merit)
    objective = float(np.vdot(factor, similarity.times(factor)))
    residual = float(np.abs(factor @ factor.sum(axis=0) - 1).max())
    eigenvectors = np.linalg.svd(factor, full_matrices=False).U[:, :n_clusters]
    return eigenvectors, SolverReport("lowrank", objective, residual, converged)


def _scaled_product(similarity: Similarities, n_clusters: int) -> tuple[Product, np.ndarray]:
    """Return the function that multiplies by S over its norm, and the leading eigenvectors of S.

    The solver takes thousands of products. A large S is therefore replaced by its leading eigenpairs, which
    cost a few passes over the distances; S is a smooth kernel, so the rest of its spectrum is small.
    """
    m = similarity.distances.m
    if m <= DENSE_GRAPHS:
        matrix = similarity.dense()
        values, vectors = leading_eigenpairs(matrix, min(2 * n_clusters, m), tolerance=1e-3)
        matrix /= values[0]
        return lambda block: matrix @ block, vectors
    rank = min(max(SKETCH_RANK, 4 * n_clusters), m)
    values, vectors = block_eigenpairs(similarity.times, m, rank, tolerance=1e-2)
    weighted = np.ascontiguousarray(vectors * (values / values[0]))
    return lambda block: weighted @ (vectors.T @ block), vectors
