"""The triangles through each node."""

import numpy as np

from graphon_dask.kernels.instructions import count_bits, prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.adjacency import adjacency_bits, degree_order, earlier_neighbours
from graphon_dask.kernels.structure.memory import AHEAD, unsigned

# Above this density, rows of bits are quicker to intersect than lists, and about as small.
DENSE = 1 / 32


def node_triangles(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Count the triangles through each node, in O(edges ** 1.5) time at worst and O(edges + nodes) memory.

    >>> node_triangles(np.array([[0, 1], [0, 2], [1, 2], [2, 3]], np.int32), np.array([2, 2, 3, 1]))
    array([1, 1, 1, 0])
    """
    n = len(degree)
    counts = np.zeros(n, np.int64)
    if 2 * len(edges) > DENSE * n * n:
        _count_by_bits(unsigned(edges), adjacency_bits(edges, n), counts)
        # A triangle was counted at both of the node's edges in it.
        return counts // 2
    # With high degrees first, no list is longer than sqrt(2 edges), not even a hub's.
    order = degree_order(degree)[::-1]
    starts, earlier = earlier_neighbours(edges, order)
    _count_by_lists(starts, earlier, np.zeros(n, np.bool_), counts)
    triangles = np.empty_like(counts)
    triangles[order] = counts
    return triangles


@kernel
def _count_by_lists(starts: np.ndarray, earlier: np.ndarray, marked: np.ndarray, triangles: np.ndarray) -> None:
    """Find each triangle from its last node u, as an edge v - w between two of its earlier neighbours."""
    for u in range(len(triangles)):
        first, last = starts[u], starts[u + 1]
        for i in range(first, last):
            marked[earlier[i]] = True
        for i in range(first, last):
            if i + np.uint64(AHEAD) < np.uint64(len(earlier)):
                prefetch(starts, earlier[i + np.uint64(AHEAD)])
                prefetch(earlier, starts[earlier[i + np.uint64(AHEAD // 2)]])
            v = earlier[i]
            closed = 0
            for j in range(starts[v], starts[v + 1]):
                w = earlier[j]
                if marked[w]:
                    closed += 1
                    triangles[w] += 1
            if closed:
                triangles[u] += closed
                triangles[v] += closed
        for i in range(first, last):
            marked[earlier[i]] = False


@kernel
def _count_by_bits(edges: np.ndarray, bits: np.ndarray, counts: np.ndarray) -> None:
    """Add the common neighbours of each edge's ends to the counts of both."""
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        common = 0
        for word in range(bits.shape[1]):
            common += count_bits(bits[u, word] & bits[v, word])
        counts[u] += common
        counts[v] += common
