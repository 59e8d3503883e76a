"""Where a new graph belongs among stored ones, if anywhere."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.descriptors.distance import euclidean_tile

UNLIKE = "unlike anything stored"
# The stored graphs around a query that show how far apart graphs are there.
SURROUNDINGS = 50
VOTERS = 5
# A query is unlike them if its nearest is this many times as far as they are from their own neighbours.
TOO_FAR = 1.6


@dataclass(frozen=True)
class QueryVerdict:
    """`label` is None if the query is `unlike` all, or if no graph near it has a label.

    `support` is the label's share of the vote. `remoteness` is the distance to the nearest stored graph over the
    spacing there, and None if the stored graphs have no spacing, being one graph or copies of it.
    """

    label: Hashable | None
    unlike: bool
    support: float
    remoteness: float | None


def judge_query(query: np.ndarray, points: np.ndarray, labels: Sequence[Hashable | None]) -> QueryVerdict:
    """`points` are stored rows that include the `SURROUNDINGS` nearest to `query`. A label is None if unknown."""
    gaps = euclidean_tile(query[None], points)[0]
    near = np.argsort(gaps, kind="stable")[:SURROUNDINGS]
    spacing, nearest = _spacing(points[near]), float(gaps[near[0]])
    remoteness = nearest / spacing if spacing else None
    if nearest > TOO_FAR * spacing:
        return QueryVerdict(None, True, 0.0, remoteness)
    votes: dict[Hashable, float] = defaultdict(float)
    labelled = [row for row in near if labels[row] is not None and gaps[row] <= TOO_FAR * spacing]
    for row in labelled[:VOTERS]:
        votes[labels[row]] += 1 / max(float(gaps[row]), 1e-100) ** 2
    if not votes:
        return QueryVerdict(None, False, 0.0, remoteness)
    label = max(votes, key=lambda label: votes[label])
    return QueryVerdict(label, False, votes[label] / sum(votes.values()), remoteness)


def _spacing(points: np.ndarray) -> float:
    """A wide distance from one of the distinct points to its third nearest, or in a small store to its nearest."""
    distinct = np.unique(points, axis=0)
    if len(distinct) == 1:
        return 0.0
    rank = min(3, 1 + len(distinct) // 10)
    return float(np.quantile(np.sort(euclidean_tile(distinct), axis=1)[:, rank], 0.9, method="lower"))
