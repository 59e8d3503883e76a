"""Flat maps of points: by their principal axes, and by t-SNE (van der Maaten and Hinton 2008)."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from graphon_dask.kernels.forces import attract, repel
from graphon_dask.methods.clustering.neighbours import smallest_per_row
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.seeds import fixed_sample, generator

# Fewer points have no neighbourhoods to show.
LEAST_POINTS = 8
# The steps, the factor on attraction and the momentum of each phase. The first lets groups gather.
PHASES = ((80, 6.0, 0.5), (220, 1.0, 0.8))
LEAST_SPREAD = 0.01
AXIS_SAMPLE = 500
UNCROWDING_STEPS = 20
PLACED_BY = 6


def principal_axes(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The two directions in which the points vary most, and the share of the variation that lies in them."""
    sample = points[fixed_sample(len(points), AXIS_SAMPLE)]
    _, spread, directions = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    axes = np.vstack([directions[:2], np.zeros_like(directions[:1])])[:2]
    return axes, float((spread[:2] ** 2).sum() / (spread**2).sum()) if spread.any() else 1.0


def perplexity_for(count: int) -> int:
    return min(30, round(count**0.5))


def tsne(points: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(n, 2) places that keep each point among its nearest, however far away some lie. `start` is a rough map.

    Repulsion is exact, so time grows with n², and a few thousand points are the most that suit.
    """
    n = len(points)
    pairs, strengths = _affinities(euclidean_tile(points), perplexity_for(n))
    # An outlier would leave all other points on one spot.
    start = start - np.median(start, axis=0)
    start = np.arcsinh(start / (np.median(np.abs(start)) or np.abs(start).max() or 1))
    places, rng = np.ascontiguousarray(LEAST_SPREAD * start.T, np.float32), generator(0, "map")
    for steps, exaggeration, momentum in PHASES:
        # Noise parts equal points.
        places += LEAST_SPREAD / 100 * rng.normal(size=places.shape)
        velocity, gains = np.zeros_like(places), np.ones_like(places)
        pulls = strengths * np.float32(exaggeration)
        for _ in range(steps):
            force, nearness = np.zeros_like(places), np.zeros(n, np.float32)
            repel(places, 1.0, True, force, nearness)
            force /= max(float(nearness.sum(dtype=float)) - n, 1e-3)
            attract(places, pairs, pulls, False, force)
            gains = np.maximum(np.where(force * velocity > 0, gains + 0.2, gains * 0.8), 0.01)
            velocity = momentum * velocity + n / exaggeration * gains * force
            places += np.clip(velocity, -3, 3, out=velocity)
            # Under the stronger attraction, points that form no groups would shrink to one.
            places -= places.mean(axis=1, keepdims=True)
            places *= max(LEAST_SPREAD / float(np.abs(places).max()), 1)
    centred = places.T.astype(float)
    # The long side lies across, as screens are wide.
    return _remove_overlap(centred @ principal_axes(centred)[0].T)


def _remove_overlap(places: np.ndarray) -> np.ndarray:
    """Points nearer than about a dot's width are moved apart, or a tight group would look like one point."""
    n = len(places)
    width = np.ptp(places, axis=0).max() * min(1 / 55, 0.2 / np.sqrt(n))
    places = places + 0.01 * width * generator(0, "crowd").normal(size=places.shape)
    for _ in range(UNCROWDING_STEPS):
        first, second = KDTree(places).query_pairs(width, output_type="ndarray").T
        apart = places[first] - places[second]
        push = apart * (width / np.maximum(np.hypot(*apart.T), 1e-9 * width) - 1)[:, None] / 2
        moves = np.column_stack([np.bincount(first, each, n) - np.bincount(second, each, n) for each in push.T])
        places += moves / np.maximum(2 * np.hypot(*moves.T) / width, 1)[:, None]
    return places


def _affinities(distances: np.ndarray, perplexity: int) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of near points once, with t-SNE's joint probability for it."""
    n = len(distances)
    np.fill_diagonal(distances, np.inf)
    nearest, gaps = smallest_per_row(distances, min(2 * perplexity, n - 1))
    excess = gaps**2 - gaps[:, :1] ** 2
    excess /= np.maximum(excess[:, perplexity : perplexity + 1], 1e-12 * excess[:, -1:] + 1e-300)
    sharpness = np.zeros((n, 1))
    # A bisection, in the logarithm, for the width that gives each point this perplexity.
    for step in 8 / 2 ** np.arange(12):
        scaled = excess * np.exp(sharpness)
        shares = np.exp(-np.minimum(scaled, 60))
        total = shares.sum(axis=1, keepdims=True)
        entropy = np.log(total) + (shares * np.minimum(scaled, 60)).sum(axis=1, keepdims=True) / total
        sharpness += np.where(entropy > np.log(perplexity), step, -step)
    starts = np.arange(n + 1) * nearest.shape[1]
    links = sparse.csr_array(((shares / total).ravel(), nearest.ravel(), starts), shape=(n, n))
    upper = sparse.triu(links + links.T).tocoo()
    return np.column_stack([upper.row, upper.col]).astype(np.int32), (upper.data / (2 * n)).astype(np.float32)


def placed_among(points: np.ndarray, anchors: np.ndarray, anchor_places: np.ndarray) -> np.ndarray:
    """Places for more points on a finished map, each among its nearest anchors."""
    nearest, gaps = smallest_per_row(euclidean_tile(points, anchors), PLACED_BY)
    around = anchor_places[nearest]
    closeness = (np.maximum(gaps[:, :1], 1e-100) / np.maximum(gaps, 1e-100)) ** 2
    # Anchors that the map has put far from the nearest count for little, or a point would land in the gap between.
    weights = closeness / (1 + ((around - around[:, :1]) ** 2).sum(axis=2) / 16) ** 2
    return np.einsum("ij,ijk->ik", weights, around) / weights.sum(axis=1, keepdims=True)
