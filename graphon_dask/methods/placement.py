"""Where a new graph belongs among graphs that have labels, if anywhere."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.distance import euclidean_tile

# These three were set by trial on simulated collections.
VOTERS = 7
# The stored graphs around a query that show how far apart graphs are there.
SURROUNDINGS = 50
# A query is unlike them if its nearest is this many times as far as they are from their own neighbours.
TOO_FAR = 1.6


def vote(knn_labels: np.ndarray, knn_distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Place new graphs by a vote of their nearest labelled graphs.

    This is the one rule for `nearest`, for the path with no matrix, and for `ModularityClustering.predict`. Each of the
    `VOTERS` nearest votes with the inverse of its squared distance, so a copy of a graph outvotes all others.

    Parameters
    ----------
    knn_labels, knn_distances : arrays of shape (n_new, n_neighbours)
        The labels, counted from 0, and the distances of each new graph's neighbours, nearest first.

    Returns
    -------
    labels, support : arrays of shape (n_new,)
        The winning label, and its share of the vote.

    Examples
    --------
    >>> vote(np.array([[1, 0, 0]]), np.array([[1.0, 2.0, 2.0]]))[0]
    array([1])
    """
    weights = 1 / np.maximum(knn_distances[:, :VOTERS], 1e-100) ** 2
    totals = np.zeros((len(weights), knn_labels.max() + 1))
    np.add.at(totals, (np.arange(len(weights))[:, None], knn_labels[:, :VOTERS]), weights)
    return totals.argmax(axis=1), totals.max(axis=1) / totals.sum(axis=1)


@dataclass(frozen=True)
class QueryVerdict:
    """Where a query belongs. `label` is None if it is `unlike` all, or if no graph near it has a label.

    `support` is the label's share of the vote. `remoteness` is the distance to the nearest stored graph over the
    spacing there, and None if the stored graphs have no spacing, being one graph or copies of it.
    """

    label: Hashable | None
    unlike: bool
    support: float
    remoteness: float | None


def judge_query(query: np.ndarray, points: np.ndarray, labels: Sequence[Hashable | None]) -> QueryVerdict:
    """Decide whether a query is like any stored graph, and if so have those that are near enough vote on it.

    `points` are stored rows that include the `SURROUNDINGS` nearest to `query`. A label is None if it is unknown.
    """
    distances = euclidean_tile(query[None], points)[0]
    nearest = np.argsort(distances, kind="stable")[:SURROUNDINGS]
    spacing = _spacing(points[nearest])
    remoteness = float(distances[nearest[0]]) / spacing if spacing else None
    near_enough = nearest[distances[nearest] <= TOO_FAR * spacing]
    voters = [row for row in near_enough if labels[row] is not None]
    if not voters:
        return QueryVerdict(None, unlike=not len(near_enough), support=0.0, remoteness=remoteness)
    candidates = list(dict.fromkeys(labels[row] for row in voters))
    codes = np.array([candidates.index(labels[row]) for row in voters])
    (winner,), (support,) = vote(codes[None], distances[voters][None])
    return QueryVerdict(candidates[winner], unlike=False, support=float(support), remoteness=remoteness)


def _spacing(points: np.ndarray) -> float:
    """Measure how far apart points lie: the 90th percentile of the distance to the third nearest distinct one.

    Among fewer than 20 points, a nearer neighbour is taken.
    """
    distinct = np.unique(points, axis=0)
    if len(distinct) == 1:
        return 0.0
    rank = min(3, 1 + len(distinct) // 10)
    to_neighbour = np.sort(euclidean_tile(distinct), axis=1)[:, rank]
    return float(np.quantile(to_neighbour, 0.9, method="lower"))
