"""Clusters without the matrix: a sample of the graphs is clustered, and every graph is then placed by the sample.

Time and memory are linear in the number of graphs. With at most `LANDMARKS` of them, nothing is approximate.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.clusters import find_clusters, round_relative, silhouettes_from_sums
from graphon_dask.methods.clustering.kmeans import in_order_of_appearance
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import outlier_neighbour_count, smallest_per_row
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.placement import vote
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.options.clustering import ClusterMethod

# Their matrix takes 128 MB.
LANDMARKS = 4000
BLOCK_ROWS = 512


@dataclass(frozen=True)
class Landmarks:
    """A clustered sample. `indices` are those of its graphs among all the graphs, ascending."""

    indices: np.ndarray
    points: np.ndarray
    clustering: Clustering


@dataclass(frozen=True)
class LandmarkAssignment:
    """Where some graphs lie among the landmarks, with a row for each graph.

    `neighbours` are its nearest landmarks but itself, by their indices among all graphs, at `knn_distances`.
    `mean_distances` are to the landmarks of its own cluster.
    """

    labels: np.ndarray
    silhouettes: np.ndarray
    mean_distances: np.ndarray
    neighbours: np.ndarray
    knn_distances: np.ndarray


def landmark_indices(n_graphs: int) -> np.ndarray:
    return fixed_sample(n_graphs, LANDMARKS)


def fit_landmarks(
    indices: np.ndarray,
    points: np.ndarray,
    options: ClusterMethod,
    n_nodes: np.ndarray | None = None,
    with_verdict: bool = False,
) -> Landmarks:
    """Cluster the sample that has these indices and points. The other arguments are those of `find_clusters`."""
    if isinstance(options.k, int) and options.k > len(indices) >= LANDMARKS:
        raise InputError(f"cannot make more than {len(indices):,} clusters without the matrix. Choose a smaller k.")
    distances = InMemoryDistances(euclidean_tile(points))
    return Landmarks(indices, points, find_clusters(distances, options, n_nodes, with_verdict))


def assign_to_landmarks(indices: np.ndarray, points: np.ndarray, landmarks: Landmarks) -> LandmarkAssignment:
    """Place any number of graphs, given their indices and points, by a vote of their nearest landmarks."""
    blocks = (slice(top, top + BLOCK_ROWS) for top in range(0, len(indices), BLOCK_ROWS))
    return concatenate(_assign_block(indices[block], points[block], landmarks) for block in blocks)


def concatenate(assignments: Iterable[LandmarkAssignment]) -> LandmarkAssignment:
    blocks = list(assignments)
    names = [entry.name for entry in fields(LandmarkAssignment)]
    return LandmarkAssignment(*(np.concatenate([getattr(block, name) for block in blocks]) for name in names))


def extend_clustering(landmarks: Landmarks, assignment: LandmarkAssignment) -> Clustering:
    """Turn the clustering of the sample into one of all the graphs, numbered in order of first appearance."""
    labels = in_order_of_appearance(assignment.labels)
    mean_distances = round_relative(assignment.mean_distances)
    medoids = []
    for cluster in range(labels.max() + 1):
        members = np.flatnonzero(labels == cluster)
        medoids.append(int(members[mean_distances[members].argmin()]))
    separation = landmarks.clustering.separation
    if separation:
        apart = np.unique(labels[np.isin(assignment.labels, separation.apart)])
        separation = replace(separation, apart=apart.tolist())
    return replace(
        landmarks.clustering,
        labels=labels,
        silhouettes=assignment.silhouettes,
        medoids=medoids,
        separation=separation,
        landmarks=len(landmarks.indices),
    )


def _assign_block(indices: np.ndarray, points: np.ndarray, landmarks: Landmarks) -> LandmarkAssignment:
    """Place a block that is small enough for its distances to all the landmarks to be held."""
    landmark_labels = landmarks.clustering.labels
    sizes = landmarks.clustering.sizes
    n_landmarks = len(landmark_labels)
    tile = euclidean_tile(points, landmarks.points)
    sums = tile @ (landmark_labels[:, None] == np.arange(len(sizes))).astype(float)

    # A landmark keeps its label, and is not its own neighbour.
    own_column = np.minimum(np.searchsorted(landmarks.indices, indices), n_landmarks - 1)
    is_landmark = landmarks.indices[own_column] == indices
    tile[is_landmark, own_column[is_landmark]] = np.inf
    labels = landmark_labels[own_column]
    if n_landmarks == 1:
        columns = np.empty((len(indices), 0), np.int64)
        knn_distances = np.empty((len(indices), 0))
    else:
        columns, knn_distances = smallest_per_row(tile, outlier_neighbour_count(n_landmarks))
        voted, _ = vote(landmark_labels[columns], knn_distances)
        labels = np.where(is_landmark, labels, voted)

    return LandmarkAssignment(
        labels=labels,
        silhouettes=silhouettes_from_sums(sums, sizes, labels, sizes[labels] - is_landmark),
        mean_distances=sums[np.arange(len(indices)), labels] / sizes[labels],
        neighbours=landmarks.indices[columns].astype(np.int32),
        knn_distances=knn_distances,
    )
