"""Flat maps of points: by their principal axes, and by t-SNE."""

from typing import NamedTuple

import numpy as np
import scipy

from graphon_dask.kernels.forces import attract, repel
from graphon_dask.methods.clustering.neighbours import smallest_per_row
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.seeds import fixed_sample, generator


class Phase(NamedTuple):
    """One phase of t-SNE's gradient descent. `exaggeration` multiplies the attraction."""

    steps: int
    exaggeration: float
    momentum: float


# The numbers in this file affect only the look of the map.
# The first phase lets groups gather.
PHASES = (Phase(steps=80, exaggeration=6.0, momentum=0.5), Phase(steps=220, exaggeration=1.0, momentum=0.8))
# Fewer points have no neighbourhoods to show.
LEAST_POINTS = 8
# The map starts at about this radius, and may not shrink below it.
MIN_RADIUS = 0.01
# The farthest that a point moves along an axis in one step.
MAX_MOVE = 3
# The most points from which principal axes are found.
AXIS_SAMPLE = 500
OVERLAP_STEPS = 20
# A point that is added to a finished map is positioned by this many anchors.
N_NEAREST_ANCHORS = 6
# An anchor this far on the map from the nearest one has a quarter of its weight.
ANCHOR_RADIUS = 4


def principal_axes(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The two directions in which the points vary most, as rows, and the share of the variation that lies in them."""
    sample = points[fixed_sample(len(points), AXIS_SAMPLE)]
    _, singular_values, directions = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    # Where there is only one direction, the second axis is zero.
    axes = np.vstack([directions[:2], np.zeros_like(directions[:1])])[:2]
    if not singular_values.any():
        return axes, 1.0
    variances = singular_values**2
    return axes, float(variances[:2].sum() / variances.sum())


def perplexity_for(n_points: int) -> int:
    return min(30, round(n_points**0.5))


def tsne(points: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Map points to (n, 2) positions that keep each among its nearest, by t-SNE (van der Maaten and Hinton 2008).

    1. Give each pair of near points an affinity.
    2. From `start`, a rough (n, 2) map, descend the gradient through `PHASES`.
    3. Turn the map so that its long side lies across, as screens are wide.
    4. Move overlapping points apart, which is no part of the published method.

    Repulsion is exact, so time grows with n², and a few thousand points are the most that suit.
    """
    pairs, affinities = _affinities(euclidean_tile(points), perplexity_for(len(points)))
    # The start is compressed, since an outlier would leave all other points on one spot.
    start = start - np.median(start, axis=0)
    scale = np.median(np.abs(start)) or np.abs(start).max() or 1
    start = np.arcsinh(start / scale)
    # The kernels take positions as (2, n).
    xy = np.ascontiguousarray(MIN_RADIUS * start.T, np.float32)
    rng = generator(0, "map")
    for phase in PHASES:
        # Noise parts equal points.
        xy += MIN_RADIUS / 100 * rng.normal(size=xy.shape)
        _descend(xy, pairs, affinities, phase)
    centred = xy.T.astype(float)
    axes, _ = principal_axes(centred)
    return _remove_overlap(centred @ axes.T)


def _descend(xy: np.ndarray, pairs: np.ndarray, affinities: np.ndarray, phase: Phase) -> None:
    """Run one phase of gradient descent on the (2, n) positions, in place."""
    n_points = xy.shape[1]
    learning_rate = n_points / phase.exaggeration
    strengths = affinities * np.float32(phase.exaggeration)
    velocity = np.zeros_like(xy)
    gains = np.ones_like(xy)
    for _ in range(phase.steps):
        force = np.zeros_like(xy)
        kernel_sums = np.zeros(n_points, np.float32)
        repel(xy, 1.0, True, force, kernel_sums)
        # Each point's sum includes a 1 for itself.
        force /= max(float(kernel_sums.sum(dtype=float)) - n_points, 1e-3)
        attract(xy, pairs, strengths, False, force)
        # A coordinate's gain grows while the force keeps its direction, and shrinks when it turns.
        gains = np.maximum(np.where(force * velocity > 0, gains + 0.2, gains * 0.8), 0.01)
        velocity = phase.momentum * velocity + learning_rate * gains * force
        np.clip(velocity, -MAX_MOVE, MAX_MOVE, out=velocity)
        xy += velocity
        xy -= xy.mean(axis=1, keepdims=True)
        # Under the stronger attraction, points that form no groups would shrink to one.
        xy *= max(MIN_RADIUS / float(np.abs(xy).max()), 1)


def _remove_overlap(xy: np.ndarray) -> np.ndarray:
    """Move apart points that are nearer than about a dot's width, or a tight group would look like one point."""
    n_points = len(xy)
    dot_width = np.ptp(xy, axis=0).max() * min(1 / 55, 0.2 / np.sqrt(n_points))
    xy = xy + 0.01 * dot_width * generator(0, "crowd").normal(size=xy.shape)
    for _ in range(OVERLAP_STEPS):
        first, second = _close_pairs(xy, dot_width)
        offsets = xy[first] - xy[second]
        distances = np.maximum(np.hypot(*offsets.T), 1e-9 * dot_width)
        # Each point of a pair is pushed by half of their overlap.
        pushes = offsets * (dot_width / distances - 1)[:, None] / 2
        moves = np.column_stack(
            [np.bincount(first, push, n_points) - np.bincount(second, push, n_points) for push in pushes.T]
        )
        # No point moves by more than half a dot.
        xy += moves / np.maximum(2 * np.hypot(*moves.T) / dot_width, 1)[:, None]
    return xy


def _close_pairs(xy: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices of each two points that are within `radius` of each other, found by a sweep from left to right."""
    by_x = np.argsort(xy[:, 0])
    x, y = xy[by_x].T
    places = np.arange(len(x))
    # A point's candidates are those that follow it within `radius` along x.
    n_candidates = np.searchsorted(x, x + radius, side="right") - places - 1
    left = np.repeat(places, n_candidates)
    first_pair_of_point = np.cumsum(n_candidates) - n_candidates
    right = left + 1 + np.arange(len(left)) - first_pair_of_point[left]
    is_close = (x[left] - x[right]) ** 2 + (y[left] - y[right]) ** 2 <= radius**2
    return by_x[left[is_close]], by_x[right[is_close]]


def _affinities(distances: np.ndarray, perplexity: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of near points once, (pairs, 2), and t-SNE's joint probability for it. Overwrites the diagonal."""
    n_points = len(distances)
    np.fill_diagonal(distances, np.inf)
    neighbours, knn_distances = smallest_per_row(distances, min(2 * perplexity, n_points - 1))
    # Shifting and scaling a row's squared distances changes no probability, and lets one search range serve all rows.
    sq_distances = knn_distances**2 - knn_distances[:, :1] ** 2
    sq_distances /= np.maximum(sq_distances[:, perplexity : perplexity + 1], 1e-12 * sq_distances[:, -1:] + 1e-300)

    # Bisect for the precision of the Gaussian that gives each point this perplexity.
    log_precision = np.zeros((n_points, 1))
    for step in 8 / 2 ** np.arange(12):
        exponents = np.minimum(sq_distances * np.exp(log_precision), 60)
        weights = np.exp(-exponents)
        totals = weights.sum(axis=1, keepdims=True)
        entropy = np.log(totals) + (weights * exponents).sum(axis=1, keepdims=True) / totals
        log_precision += np.where(entropy > np.log(perplexity), step, -step)

    row_starts = np.arange(n_points + 1) * neighbours.shape[1]
    shape = (n_points, n_points)
    conditional = scipy.sparse.csr_array(((weights / totals).ravel(), neighbours.ravel(), row_starts), shape=shape)
    joint = scipy.sparse.triu(conditional + conditional.T).tocoo()
    pairs = np.column_stack([joint.row, joint.col]).astype(np.int32)
    return pairs, (joint.data / (2 * n_points)).astype(np.float32)


def placed_among(points: np.ndarray, anchors: np.ndarray, anchor_xy: np.ndarray) -> np.ndarray:
    """Position more points on a finished map, each at a weighted mean of its nearest anchors' positions."""
    nearest, knn_distances = smallest_per_row(euclidean_tile(points, anchors), N_NEAREST_ANCHORS)
    nearest_xy = anchor_xy[nearest]
    knn_distances = np.maximum(knn_distances, 1e-100)
    closeness = (knn_distances[:, :1] / knn_distances) ** 2
    # Anchors that the map has put far from the nearest count for little, or a point would land in the gap between.
    sq_map_distances = ((nearest_xy - nearest_xy[:, :1]) ** 2).sum(axis=2)
    weights = closeness / (1 + sq_map_distances / ANCHOR_RADIUS**2) ** 2
    return np.einsum("ij,ijk->ik", weights, nearest_xy) / weights.sum(axis=1, keepdims=True)
