"""Merge clusters that are parts of one class. Modularity splits a class that is a large part of the collection."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.clustering.separation import (
    DIP_STRONG,
    DIP_WEAK,
    centroid_sq_distances,
    connected_sets,
    dip_scores,
)

# The numbers here are tuned, not derived.

# With fewer graphs than this, a cluster could not have shown a dip.
MIN_GRAPHS_TO_SHOW_DIP = 25
# A set's conductance is the share of its link weight that leads out of it. These mean next to none, and little.
MAX_CONDUCTANCE = 0.01
MAX_CONDUCTANCE_LOOSE = 0.03
# A set with more than this many times the graphs of any other may well be two close classes.
MAX_SIZE_RATIO = 1.5
# A dip that scores under this is shallow enough to have come from the graphs' sizes.
DIP_SHALLOW = 1.3 * DIP_STRONG
# Cliff's delta from which two clusters follow the graphs' sizes.
MIN_SIZE_DELTA = 0.75


@dataclass(frozen=True)
class _ClusterSet:
    """Some clusters, as a mask, and their number of graphs over that of the largest other set."""

    is_inside: np.ndarray
    size_ratio: float


@dataclass(frozen=True)
class _Clusters:
    """Each cluster's number of graphs; and for each two, their link weight and their centres' squared distance."""

    sizes: np.ndarray
    adjacency: np.ndarray
    sq_distances: np.ndarray

    def isolated_sets(
        self, is_mergeable: np.ndarray, min_distance_ratio: float, max_conductance: float = MAX_CONDUCTANCE
    ) -> list[_ClusterSet]:
        """Join the mergeable pairs into sets, and return the sets that are far from the rest and hardly linked to it.

        Far means `min_distance_ratio` times the longest distance between a mergeable pair in the set.
        """
        set_of_cluster = connected_sets(is_mergeable)
        n_sets = set_of_cluster.max() + 1
        if n_sets == 1:
            return []
        set_sizes = np.bincount(set_of_cluster, self.sizes)
        isolated = []
        for number in range(n_sets):
            is_inside = set_of_cluster == number
            outgoing_weight = self.adjacency[is_inside][:, ~is_inside].sum()
            is_hardly_linked = outgoing_weight <= max_conductance * self.adjacency[is_inside].sum()
            sq_to_rest = self.sq_distances[is_inside][:, ~is_inside].min()
            sq_within = self.sq_distances[is_mergeable & is_inside].max(initial=0)
            if is_hardly_linked and sq_to_rest >= min_distance_ratio**2 * sq_within:
                size_ratio = set_sizes[number] / np.delete(set_sizes, number).max()
                isolated.append(_ClusterSet(is_inside, size_ratio))
        return isolated


def merge_oversplit_clusters(
    sq_to_centres: np.ndarray,
    labels: np.ndarray,
    adjacency: np.ndarray,
    is_strongly_linked: np.ndarray,
    n_nodes: np.ndarray | None,
) -> np.ndarray:
    """Merge the sets of clusters that look like one class split up. Returns the new number of each cluster.

    `sq_to_centres` is from `squares_to_centres`, and `adjacency` has the link weight between each two clusters.

    Real classes often shade into each other, so the lack of a dip between two clusters is not enough. The weaker the
    other evidence, the farther the set must lie from all else.
    """
    clusters = _Clusters(np.bincount(labels), adjacency, centroid_sq_distances(sq_to_centres, labels))
    dips = dip_scores(sq_to_centres, labels, adjacency)

    # No hint of a dip, among clusters large enough to have shown one. If strongly linked, they need not lie far off.
    has_no_dip = dips < DIP_WEAK
    without_dip = [
        *clusters.isolated_sets(
            has_no_dip & is_strongly_linked, min_distance_ratio=0, max_conductance=MAX_CONDUCTANCE_LOOSE
        ),
        *clusters.isolated_sets(has_no_dip, min_distance_ratio=2),
    ]
    to_merge = [each for each in without_dip if clusters.sizes[each.is_inside].mean() >= MIN_GRAPHS_TO_SHOW_DIP]

    # No sure dip. The set must be about as large as another class, or else lie very far off.
    lacks_strong_dip = dips < DIP_STRONG
    far_sets = clusters.isolated_sets(lacks_strong_dip, min_distance_ratio=2)
    to_merge += [each for each in far_sets if each.size_ratio <= MAX_SIZE_RATIO]
    to_merge += clusters.isolated_sets(lacks_strong_dip, min_distance_ratio=6)

    # At most a shallow dip, between smaller and larger graphs.
    if n_nodes is not None:
        is_split_by_size = (dips < DIP_SHALLOW) & _follow_size(n_nodes, labels)
        to_merge += clusters.isolated_sets(is_split_by_size, min_distance_ratio=1.5)

    is_merged = np.zeros(adjacency.shape, bool)
    for each in to_merge:
        is_merged |= np.outer(each.is_inside, each.is_inside)
    return connected_sets(is_merged)


def _follow_size(n_nodes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each two clusters, whether the graphs of one are nearly always the larger."""
    members = [np.sort(n_nodes[labels == cluster]) for cluster in range(labels.max() + 1)]
    share_larger = np.array(
        [[np.searchsorted(second, first).mean() / len(second) for second in members] for first in members]
    )
    return np.abs(share_larger - share_larger.T) >= MIN_SIZE_DELTA
