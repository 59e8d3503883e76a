"""Partitions of a weighted graph by modularity (Blondel, Guillaume, Lambiotte and Lefebvre 2008)."""

import numpy as np
from scipy import sparse

from graphon_dask.kernels.modularity import move_nodes

RESTARTS = 10


def louvain(links: sparse.csr_array, resolution: float, fewest: int, rng: np.random.Generator) -> np.ndarray:
    """The best of several partitions into at least `fewest` groups. `links` is symmetric, with no empty row."""
    tries = [_louvain(links, resolution, fewest, rng) for _ in range(RESTARTS)]
    return max(tries, key=lambda labels: round(modularity(group_links(links, labels).toarray(), resolution), 9))


def modularity(between: np.ndarray, resolution: float = 1) -> float:
    shares = between / between.sum()
    return float(np.trace(shares) - resolution * (shares.sum(axis=1) ** 2).sum())


def group_links(links: sparse.csr_array, labels: np.ndarray) -> sparse.csr_array:
    """The total weight between each two groups."""
    member = sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))
    return sparse.csr_array(member.T @ (links @ member))


def _louvain(links: sparse.csr_array, resolution: float, fewest: int, rng: np.random.Generator) -> np.ndarray:
    """Group the nodes, then the groups, and on the way back let each level's nodes move again."""
    labels = local_moves(links, np.arange(links.shape[0]), resolution, fewest, rng)
    if labels.max() + 1 == len(labels):
        return labels
    coarse = _louvain(group_links(links, labels), resolution, fewest, rng)
    return local_moves(links, coarse[labels], resolution, fewest, rng)


def local_moves(
    links: sparse.csr_array, labels: np.ndarray, resolution: float, fewest: int, rng: np.random.Generator
) -> np.ndarray:
    strength, labels = links.sum(axis=1), labels.astype(np.int64)
    starts, neighbours = links.indptr.astype(np.int64), links.indices.astype(np.int32, copy=False)
    order = rng.permutation(len(labels))
    move_nodes(starts, neighbours, links.data, strength, order, resolution / strength.sum(), fewest, labels)
    return np.unique(labels, return_inverse=True)[1]
