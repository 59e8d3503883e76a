"""Merge clusters that are parts of one class. Modularity splits a class that is a large part of the collection."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from graphon_dask.methods.clustering.separation import DIP_STRONG, DIP_WEAK, centroid_sq_distances, dip_scores

# With fewer graphs than this, a slice could not have shown a valley.
SLICE_GRAPHS = 25
# Shares of a set's links that lead out of it: next to none, and few.
MAX_CONDUCTANCE, MAX_CONDUCTANCE_LOOSE = 0.01, 0.03
# Cliff's delta from which two clusters follow the graphs' sizes.
BY_SIZE = 0.75


def merge_oversplit_clusters(
    squares: np.ndarray, labels: np.ndarray, between: np.ndarray, wide: np.ndarray, nodes: np.ndarray | None
) -> np.ndarray:
    """Merge the sets of clusters that look like one class split up. Returns the new number of each cluster.

    `squares` is from `squares_to_centres`, and `between` has the link weight between each two clusters. `wide` marks
    the strongly linked pairs, and `nodes` has the graphs' sizes.

    Real classes often shade into each other, so the lack of a dip between two clusters is not enough. The weaker the
    other evidence, the farther the set must lie from all else. docs/method.md has the rules as a table.
    """
    sizes, gaps = np.bincount(labels), centroid_sq_distances(squares, labels)
    evidence = dip_scores(squares, labels, between)

    def islands(touching: np.ndarray, far: float, leak: float = MAX_CONDUCTANCE) -> Iterator[tuple[np.ndarray, float]]:
        """Yield a mask of each connected set that is `far` from the rest, and its size over the largest other's."""
        count, sets = connected_components(touching, directed=False)
        totals = np.bincount(sets, sizes)
        for number in range(count if count > 1 else 0):
            inside = sets == number
            closed = between[inside][:, ~inside].sum() <= leak * between[inside].sum()
            if closed and gaps[inside][:, ~inside].min() >= far**2 * gaps[touching & inside].max(initial=0):
                yield inside, totals[number] / np.delete(totals, number).max()

    level, doubtful = evidence < DIP_WEAK, evidence < DIP_STRONG
    large = [*islands(level & wide, 0, MAX_CONDUCTANCE_LOOSE), *islands(level, 2)]
    found = [inside for inside, _ in large if sizes[inside].mean() >= SLICE_GRAPHS]
    # A set that is much larger than any other may well be two close kinds.
    found += [inside for inside, excess in islands(doubtful, 2) if excess <= 1.5]
    found += [inside for inside, _ in islands(doubtful, 6)]
    if nodes is not None:
        found += [inside for inside, _ in islands((evidence < 1.3 * DIP_STRONG) & _follow_size(nodes, labels), 1.5)]
    same = np.zeros(between.shape, bool)
    for inside in found:
        same |= np.outer(inside, inside)
    return connected_components(same, directed=False)[1]


def _follow_size(nodes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each two clusters, whether the graphs of one are nearly always the larger."""
    members = [np.sort(nodes[labels == cluster]) for cluster in range(labels.max() + 1)]
    larger = np.array(
        [[np.searchsorted(second, first).mean() / len(second) for second in members] for first in members]
    )
    return np.abs(larger - larger.T) >= BY_SIZE
