"""k-means on a spectral embedding.

Importing scikit-learn's takes longer than all of a small job's other imports together. This one uses the same
seeding, restarts and stopping rule, and the tests hold it to the same labels.
"""

import math

import numpy as np

RESTARTS = 10
MOST_ROUNDS = 300


def kmeans_labels(points: np.ndarray, k: int, seed: int) -> np.ndarray:
    """Labels numbered in order of first appearance. Fewer than k if fewer points are distinct."""
    # Rounding makes equal graphs equal points.
    columns = np.ascontiguousarray(points.round(10).T)
    rng = np.random.RandomState(seed % 2**32)
    runs = (_lloyd(columns, _seeds(columns, k, rng)) for _ in range(RESTARTS))
    _, labels = min(runs, key=lambda run: run[0])
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _squares(columns: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(centres, points). Not a matrix product, whose rounding could tell equal points apart."""
    return np.stack([((columns - centre[:, None]) ** 2).sum(axis=0) for centre in centres])


def _seeds(columns: np.ndarray, k: int, rng: np.random.RandomState) -> np.ndarray:
    """Greedy k-means++ (Arthur and Vassilvitskii 2007): each centre is the best of a few draws."""
    points = columns.T
    chosen = [int(rng.random_sample() * len(points))]
    nearest = _squares(columns, points[chosen])[0]
    for _ in range(k - 1):
        running = np.cumsum(nearest)
        drawn = np.searchsorted(running, rng.random_sample(2 + int(math.log(k))) * running[-1])
        after = np.minimum(nearest, _squares(columns, points[drawn]))
        best = after.sum(axis=1).argmin()
        chosen.append(drawn[best])
        nearest = after[best]
    return points[chosen]


def _lloyd(columns: np.ndarray, centres: np.ndarray) -> tuple[float, np.ndarray]:
    """The sum of squares and the labels, once the centres have all but stopped moving."""
    k, tolerance = len(centres), 1e-4 * columns.var(axis=1).mean()
    for _ in range(MOST_ROUNDS):
        squares = _squares(columns, centres)
        labels = squares.argmin(axis=0)
        sizes, before = np.bincount(labels, minlength=k), centres
        centres = (
            np.column_stack([np.bincount(labels, column, k) for column in columns]) / np.maximum(sizes, 1)[:, None]
        )
        if empty := int((sizes == 0).sum()):
            # A centre that has lost all its points starts again at the point that is worst served.
            centres[sizes == 0] = columns.T[np.argsort(-squares.min(axis=0), kind="stable")[:empty]]
        if ((centres - before) ** 2).sum() <= tolerance:
            break
    squares = _squares(columns, centres)
    return float(squares.min(axis=0).sum()), squares.argmin(axis=0)
