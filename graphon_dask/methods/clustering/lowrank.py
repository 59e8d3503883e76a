"""The clustering SDP through a nonnegative factorisation X = UU'.

After Zhuang, Chen, Yang and Zhang, "Statistically Optimal K-means Clustering via Nonnegative Low-rank
Semidefinite Programming" (ICLR 2024). Projection keeps U >= 0 and tr X = K exactly; an augmented Lagrangian
drives X1 to 1.
"""

import math

import numpy as np

from graphon_dask.methods.clustering.eigen import Product

ROUNDS = 150
STEPS = 40
RESIDUAL = 1e-4


def solve_lowrank(product: Product, start: np.ndarray, k: int) -> tuple[np.ndarray, bool]:
    """U, shaped like `start`, and whether it converged. `product` multiplies by S, scaled to norm 1."""
    m = len(start)
    factor = _project(start, k)
    # With the constraint written UU'e = e for the unit vector e, every term is of order 1 at any m.
    multiplier, penalty, step = np.zeros(m), 2.0, 0.25
    objective = residual = math.inf
    for _ in range(ROUNDS):
        factor, step = _descend(product, factor, k, multiplier, penalty, 2 * step)
        violation = _violation(factor)
        multiplier += penalty * violation
        earlier, objective = objective, float(np.vdot(factor, product(factor)))
        before, residual = residual, float(np.linalg.norm(violation))
        if residual < RESIDUAL and abs(objective - earlier) < 1e-5 * objective:
            return factor, True
        if residual > max(0.8 * before, RESIDUAL):
            penalty = min(1.5 * penalty, 1000)
    return factor, False


def _violation(factor: np.ndarray) -> np.ndarray:
    return (factor @ factor.sum(axis=0) - 1) / math.sqrt(len(factor))


def _project(point: np.ndarray, k: int) -> np.ndarray:
    positive = np.maximum(point, 0)
    return positive * math.sqrt(k / max(float(np.vdot(positive, positive)), 1e-300))


def _descend(
    product: Product, factor: np.ndarray, k: int, multiplier: np.ndarray, penalty: float, step: float
) -> tuple[np.ndarray, float]:
    """Projected gradient steps with momentum and backtracking. Returns the point and the step size reached."""
    root = math.sqrt(len(factor))

    def lagrangian(point: np.ndarray, image: np.ndarray) -> tuple[float, np.ndarray]:
        violation = _violation(point)
        value = violation @ (multiplier + penalty / 2 * violation) - np.vdot(point, image)
        return float(value), (multiplier + penalty * violation) / root

    image = product(factor)
    ahead, ahead_image, run = factor, image, 0
    best = lagrangian(factor, image)[0]
    for _ in range(STEPS):
        value, pull = lagrangian(ahead, ahead_image)
        gradient = np.outer(pull, ahead.sum(axis=0)) + pull @ ahead - 2 * ahead_image
        while True:
            trial = _project(ahead - step * gradient, k)
            trial_image, move = product(trial), trial - ahead
            reached = lagrangian(trial, trial_image)[0]
            if reached <= value + np.vdot(gradient, move) + np.vdot(move, move) / (2 * step) + 1e-12:
                break
            step /= 2
        run = run + 1 if reached < best else 0
        momentum = run / (run + 3)
        # S is linear, so the image of the extrapolated point needs no further product.
        ahead, ahead_image = trial + momentum * (trial - factor), trial_image + momentum * (trial_image - image)
        factor, image, best = trial, trial_image, reached
    return factor, step
