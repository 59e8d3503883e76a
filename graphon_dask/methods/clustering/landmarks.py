"""Clusters without the matrix: a sample of the graphs is clustered, and every graph is then placed by the sample.

Time and memory are linear in the number of graphs. With at most `LANDMARKS` of them, nothing is approximate.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.clusters import Clustering, find_clusters, silhouettes_from_sums
from graphon_dask.methods.clustering.kmeans import in_order_of_appearance
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import listed_neighbours, smallest_per_row
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.seeds import fixed_sample

LANDMARKS = 4000
VOTERS = 7
BLOCK_ROWS = 512


@dataclass(frozen=True)
class Landmarks:
    """`rows` are the landmarks' numbers among all the graphs, ascending."""

    rows: np.ndarray
    points: np.ndarray
    labels: np.ndarray
    details: dict[str, Any]


@dataclass(frozen=True)
class LandmarkAssignment:
    """A row for each graph. `neighbours` are the nearest landmarks but itself, by their numbers among all graphs.

    `gaps` has the distances to those, and `remoteness` the mean distance to its own cluster's landmarks.
    """

    labels: np.ndarray
    silhouettes: np.ndarray
    remoteness: np.ndarray
    neighbours: np.ndarray
    gaps: np.ndarray


def landmark_rows(m: int) -> np.ndarray:
    return fixed_sample(m, LANDMARKS)


def fit_landmarks(rows: np.ndarray, points: np.ndarray, k: int | str, **method: Any) -> Landmarks:
    """Cluster the `points` of the graphs numbered `rows`. `method` is as for `find_clusters`."""
    if isinstance(k, int) and k > len(rows) >= LANDMARKS:
        raise InputError(f"cannot make more than {len(rows):,} clusters without the matrix. Choose a smaller k.")
    found = find_clusters(InMemoryDistances(euclidean_tile(points)), k, **method)
    return Landmarks(rows, points, found.labels, found.details | {"landmarks": len(rows)})


def place_rows(rows: np.ndarray, points: np.ndarray, landmarks: Landmarks) -> LandmarkAssignment:
    """Place any block of graphs, given their numbers and points. Each joins the cluster of its nearest landmarks."""
    blocks = (slice(top, top + BLOCK_ROWS) for top in range(0, len(rows), BLOCK_ROWS))
    return concatenate(_place(rows[block], points[block], landmarks) for block in blocks)


def concatenate(blocks: Iterable[LandmarkAssignment]) -> LandmarkAssignment:
    held = list(blocks)
    return LandmarkAssignment(
        *(np.concatenate([getattr(block, field.name) for block in held]) for field in fields(LandmarkAssignment))
    )


def placed_clustering(placed: LandmarkAssignment, landmarks: Landmarks) -> Clustering:
    """The result for all the graphs, with clusters numbered in order of first appearance."""
    labels = in_order_of_appearance(placed.labels)
    members = (np.flatnonzero(labels == cluster) for cluster in range(labels.max() + 1))
    remoteness = (placed.remoteness / max(placed.remoteness.max(), 1e-300)).round(12)
    typical = [int(rows[remoteness[rows].argmin()]) for rows in members]
    details = dict(landmarks.details)
    if "apart" in details:
        details["apart"] = np.unique(labels[np.isin(placed.labels, details["apart"])]).tolist()
    return Clustering(labels, placed.silhouettes, typical, details)


def _place(rows: np.ndarray, points: np.ndarray, landmarks: Landmarks) -> LandmarkAssignment:
    tile = euclidean_tile(points, landmarks.points)
    sizes = np.bincount(landmarks.labels)
    member = (landmarks.labels[:, None] == np.arange(len(sizes))).astype(float)
    sums = tile @ member
    own = np.minimum(np.searchsorted(landmarks.rows, rows), len(landmarks.rows) - 1)
    is_landmark = landmarks.rows[own] == rows
    tile[is_landmark, own[is_landmark]] = np.inf
    if len(landmarks.rows) == 1:
        places, gaps = np.empty((len(rows), 0), np.int64), np.empty((len(rows), 0))
    else:
        places, gaps = smallest_per_row(tile, listed_neighbours(len(landmarks.rows)))
    # An equal landmark outvotes all others, so that equal graphs stay together.
    votes = 1 / np.maximum(gaps[:, :VOTERS], 1e-100) ** 2
    voted = np.einsum("ij,ijk->ik", votes, member[places[:, :VOTERS]]).argmax(axis=1)
    labels = np.where(is_landmark, landmarks.labels[own], voted)
    silhouettes = silhouettes_from_sums(sums, sizes, labels, sizes[labels] - is_landmark)
    remoteness = sums[np.arange(len(rows)), labels] / sizes[labels]
    return LandmarkAssignment(labels, silhouettes, remoteness, landmarks.rows[places].astype(np.int32), gaps)
