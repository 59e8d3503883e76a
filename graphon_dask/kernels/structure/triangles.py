"""Adjacency lists, and the triangles through each node.

`edges` is always a simple graph's (n_edges, 2) array, and `degree` its nodes' degrees as int64.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel

# Above this density, rows of bits are quicker to intersect than lists, and about as small.
DENSE = 1 / 32


def adjacency_lists(edges: np.ndarray, degree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The graph in CSR form. Node u's neighbours are `neighbours[starts[u] : starts[u + 1]]`, in no order.

    >>> adjacency_lists(np.array([[0, 1], [1, 2]], np.int32), np.array([1, 2, 1]))
    (array([0, 1, 3, 4]), array([1, 0, 2, 1], dtype=uint32))
    """
    starts = np.concatenate([[0], np.cumsum(degree)])
    neighbours = np.empty(2 * len(edges), np.uint32)
    _list_neighbours(edges, starts[:-1].copy(), neighbours)
    return starts, neighbours


def node_triangles(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """The number of triangles through each node, in O(edges ** 1.5) time at worst and O(edges + nodes) memory.

    >>> node_triangles(np.array([[0, 1], [0, 2], [1, 2], [2, 3]], np.int32), np.array([2, 2, 3, 1]))
    array([1, 1, 1, 0])
    """
    n = len(degree)
    triangles = np.zeros(n, np.int64)
    if 2 * len(edges) > DENSE * n * n:
        _count_by_bits(edges, np.zeros((n, (n + 63) // 64), np.uint64), triangles)
    else:
        starts, higher = np.zeros(n + 2, np.int64), np.empty(len(edges), np.uint32)
        _list_higher_neighbours(edges, degree.astype(np.int32), starts, higher)
        _count_by_lists(starts, higher, np.zeros(n, np.bool_), triangles)
    return triangles


@kernel
def _list_neighbours(edges: np.ndarray, free: np.ndarray, neighbours: np.ndarray) -> None:
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        neighbours[np.uint64(free[u])] = v
        neighbours[np.uint64(free[v])] = u
        free[u] += 1
        free[v] += 1


@kernel
def _list_higher_neighbours(edges: np.ndarray, degree: np.ndarray, starts: np.ndarray, higher: np.ndarray) -> None:
    """List each edge under its end of lower degree. No list is then longer than sqrt(2 edges), not even a hub's."""
    for row in range(len(edges)):
        u, v = np.uint32(min(edges[row, 0], edges[row, 1])), np.uint32(max(edges[row, 0], edges[row, 1]))
        low = u if degree[u] <= degree[v] else v
        starts[low + 2] += 1
    for node in range(len(degree)):
        starts[node + 2] += starts[node + 1]
    for row in range(len(edges)):
        u, v = np.uint32(min(edges[row, 0], edges[row, 1])), np.uint32(max(edges[row, 0], edges[row, 1]))
        low = u if degree[u] <= degree[v] else v
        higher[np.uint64(starts[low + 1])] = u ^ v ^ low
        starts[low + 1] += 1


@kernel
def _count_by_lists(starts: np.ndarray, higher: np.ndarray, marked: np.ndarray, triangles: np.ndarray) -> None:
    for u in range(len(triangles)):
        first, last = np.uint64(starts[u]), np.uint64(starts[u + 1])
        for i in range(first, last):
            marked[higher[i]] = True
        for i in range(first, last):
            v = higher[i]
            closed = 0
            for j in range(np.uint64(starts[v]), np.uint64(starts[v + 1])):
                if marked[higher[j]]:
                    closed += 1
                    triangles[higher[j]] += 1
            if closed:
                triangles[u] += closed
                triangles[v] += closed
        for i in range(first, last):
            marked[higher[i]] = False


@kernel
def _count_by_bits(edges: np.ndarray, bits: np.ndarray, triangles: np.ndarray) -> None:
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        bits[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)
        bits[v, u >> 6] |= np.uint64(1) << np.uint64(u & 63)
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        common = 0
        for word in range(bits.shape[1]):
            common += _bit_count(bits[u, word] & bits[v, word])
        triangles[u] += common
        triangles[v] += common
    # A triangle was counted at both of the node's edges in it.
    for node in range(len(triangles)):
        triangles[node] //= 2


@kernel
def _bit_count(word: np.uint64) -> int:
    """LLVM knows this pattern, and emits the processor's own instruction for it."""
    word = word - ((word >> np.uint64(1)) & np.uint64(0x5555555555555555))
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))
