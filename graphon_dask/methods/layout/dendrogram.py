"""A tree of a few points by average linkage.

SciPy's `cluster.hierarchy` gives the same tree, but to import it takes a fifth of a small job's time.
"""

from typing import NamedTuple

import numpy as np

from graphon_dask.methods.descriptors.distance import euclidean_tile


class Merge(NamedTuple):
    """Two nodes that are joined, and their distance. The points are numbered first, and then the merges in turn."""

    first: int
    second: int
    height: float


def average_linkage(points: np.ndarray) -> list[Merge]:
    """Join the two nearest sets of points, by their mean distance, until one is left (Sokal and Michener 1958)."""
    n_points = len(points)
    distances = euclidean_tile(points).astype(float)
    np.fill_diagonal(distances, np.inf)
    node_in_row = list(range(n_points))
    sizes = np.ones(n_points)
    merges = []
    for node in range(n_points, 2 * n_points - 1):
        kept, dropped = divmod(int(np.argmin(distances)), n_points)
        first, second = sorted((node_in_row[kept], node_in_row[dropped]))
        merges.append(Merge(first, second, float(distances[kept, dropped])))
        rows = [kept, dropped]
        distances[kept] = distances[:, kept] = np.average(distances[rows], axis=0, weights=sizes[rows])
        distances[dropped] = distances[:, dropped] = np.inf
        sizes[kept] += sizes[dropped]
        node_in_row[kept] = node
    return merges


def leaf_order(merges: list[Merge]) -> list[int]:
    """The points, in an order in which no two branches of the tree cross."""
    leaves_under = [[leaf] for leaf in range(len(merges) + 1)]
    for merge in merges:
        leaves_under.append(leaves_under[merge.first] + leaves_under[merge.second])
    return leaves_under[-1]
