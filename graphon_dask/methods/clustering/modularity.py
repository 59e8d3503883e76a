"""Partitions of a weighted graph by modularity."""

import numpy as np
import scipy

from graphon_dask.kernels.modularity import move_nodes

RESTARTS = 10


def louvain(
    links: "scipy.sparse.csr_array", resolution: float, min_groups: int, rng: np.random.Generator
) -> np.ndarray:
    """Partition a graph into at least `min_groups` groups by the Louvain method, the best of `RESTARTS` runs.

    `links` is a symmetric adjacency with no empty row. One run does this:

    1. Move single vertices between groups while that raises the modularity.
    2. Make each group one vertex, and repeat on that smaller graph until nothing merges.
    3. On the way back, let the vertices of each level move again.

    Steps 1 and 2 are those of Blondel, Guillaume, Lambiotte and Lefebvre (2008).
    """

    def score(labels: np.ndarray) -> float:
        # Rounded, so that the first of equally good runs wins on every machine.
        return round(modularity(group_links(links, labels).toarray(), resolution), 9)

    return max((_louvain_run(links, resolution, min_groups, rng) for _ in range(RESTARTS)), key=score)


def modularity(group_adjacency: np.ndarray, resolution: float = 1) -> float:
    """A partition's modularity, from the total link weight between each two of its groups."""
    shares = group_adjacency / group_adjacency.sum()
    return float(np.trace(shares) - resolution * (shares.sum(axis=1) ** 2).sum())


def group_links(links: "scipy.sparse.csr_array", labels: np.ndarray) -> "scipy.sparse.csr_array":
    """The total link weight between each two groups."""
    membership = scipy.sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))
    return scipy.sparse.csr_array(membership.T @ (links @ membership))


def _louvain_run(
    links: "scipy.sparse.csr_array", resolution: float, min_groups: int, rng: np.random.Generator
) -> np.ndarray:
    n_vertices = links.shape[0]
    labels = local_moves(links, np.arange(n_vertices), resolution, min_groups, rng)
    if labels.max() + 1 == n_vertices:
        return labels
    coarse_labels = _louvain_run(group_links(links, labels), resolution, min_groups, rng)
    return local_moves(links, coarse_labels[labels], resolution, min_groups, rng)


def local_moves(
    links: "scipy.sparse.csr_array", labels: np.ndarray, resolution: float, min_groups: int, rng: np.random.Generator
) -> np.ndarray:
    """Move single vertices, in random order, to the groups that raise the modularity. Returns labels from 0."""
    labels = labels.astype(np.int64)  # a copy, which the kernel changes
    strength = links.sum(axis=1)
    starts = links.indptr.astype(np.int64)
    neighbours = links.indices.astype(np.int32, copy=False)
    order = rng.permutation(len(labels))
    move_nodes(starts, neighbours, links.data, strength, order, resolution / strength.sum(), min_groups, labels)
    return np.unique(labels, return_inverse=True)[1]
