"""Solve the clustering SDP through a nonnegative factorisation X = UU'."""

import math

import numpy as np

from graphon_dask.methods.clustering.eigen import Product

# The solver's settings are tuned, not derived.
ROUNDS = 150
STEPS_PER_ROUND = 40
# It has converged when the constraint's residual and the objective's relative change are below these.
RESIDUAL_TOLERANCE = 1e-4
OBJECTIVE_TOLERANCE = 1e-5
FIRST_STEP_SIZE = 0.25
FIRST_PENALTY = 2.0
MAX_PENALTY = 1000
# The penalty grows by this factor after a round that leaves more than that share of the residual.
PENALTY_GROWTH = 1.5
SLOW_PROGRESS = 0.8


def solve_lowrank(product: Product, start: np.ndarray, n_clusters: int) -> tuple[np.ndarray, bool]:
    """Maximise tr(SUU') over U >= 0 with tr UU' = K and UU'1 = 1. Returns U and whether it converged.

    `product` multiplies by S, scaled to norm 1. `start` is a first U, of shape (m, rank). Projection keeps U >= 0 and
    the trace exactly, and an augmented Lagrangian enforces the row sums. Each round does this:

    1. Take projected gradient steps on the Lagrangian.
    2. Move the multipliers by the error in the row sums.
    3. Stop if that error is small and the objective is steady. Raise the penalty if the error falls too slowly.

    After Zhuang, Chen, Yang and Zhang, "Statistically Optimal K-means Clustering via Nonnegative Low-rank
    Semidefinite Programming" (ICLR 2024).
    """
    factor = _project(start, n_clusters)
    multiplier = np.zeros(len(start))
    penalty = FIRST_PENALTY
    step_size = FIRST_STEP_SIZE
    previous_objective = previous_residual = math.inf
    for _ in range(ROUNDS):
        factor, step_size = _descend(product, factor, n_clusters, multiplier, penalty, 2 * step_size)
        violation = _violation(factor)
        multiplier += penalty * violation
        objective = float(np.vdot(factor, product(factor)))
        residual = float(np.linalg.norm(violation))
        if residual < RESIDUAL_TOLERANCE and abs(objective - previous_objective) < OBJECTIVE_TOLERANCE * objective:
            return factor, True
        if residual > max(SLOW_PROGRESS * previous_residual, RESIDUAL_TOLERANCE):
            penalty = min(PENALTY_GROWTH * penalty, MAX_PENALTY)
        previous_objective = objective
        previous_residual = residual
    return factor, False


def _violation(factor: np.ndarray) -> np.ndarray:
    """The error in the row sums, as UU'e - e for the constant unit vector e. This keeps terms of order 1 at any m."""
    return (factor @ factor.sum(axis=0) - 1) / math.sqrt(len(factor))


def _project(point: np.ndarray, n_clusters: int) -> np.ndarray:
    """The nearest U with U >= 0 and tr UU' = K."""
    positive = np.maximum(point, 0)
    return positive * math.sqrt(n_clusters / max(float(np.vdot(positive, positive)), 1e-300))


def _descend(
    product: Product, factor: np.ndarray, n_clusters: int, multiplier: np.ndarray, penalty: float, step_size: float
) -> tuple[np.ndarray, float]:
    """Take projected gradient steps with momentum and backtracking. Returns the new U and the last step size.

    A point's "image" is its product with S.
    """

    def lagrangian(point: np.ndarray, image: np.ndarray, violation: np.ndarray) -> float:
        return float(violation @ (multiplier + penalty / 2 * violation) - np.vdot(point, image))

    image = product(factor)
    value = lagrangian(factor, image, _violation(factor))
    lookahead = factor
    lookahead_image = image
    n_improvements = 0
    for _ in range(STEPS_PER_ROUND):
        violation = _violation(lookahead)
        lookahead_value = lagrangian(lookahead, lookahead_image, violation)
        row_gradient = (multiplier + penalty * violation) / math.sqrt(len(factor))
        gradient = np.outer(row_gradient, lookahead.sum(axis=0)) + row_gradient @ lookahead - 2 * lookahead_image
        while True:
            trial = _project(lookahead - step_size * gradient, n_clusters)
            trial_image = product(trial)
            trial_value = lagrangian(trial, trial_image, _violation(trial))
            move = trial - lookahead
            quadratic_bound = lookahead_value + np.vdot(gradient, move) + np.vdot(move, move) / (2 * step_size)
            if trial_value <= quadratic_bound + 1e-12:
                break
            step_size /= 2
        # Momentum builds up while the steps improve, and restarts when one does not.
        n_improvements = n_improvements + 1 if trial_value < value else 0
        momentum = n_improvements / (n_improvements + 3)
        lookahead = trial + momentum * (trial - factor)
        # S is linear, so the image of the extrapolated point needs no further product.
        lookahead_image = trial_image + momentum * (trial_image - image)
        factor = trial
        image = trial_image
        value = trial_value
    return factor, step_size
