"""The copies of each small motif that pass through each node.

`edges` is always a simple graph's (n_edges, 2) array, and `degree` its nodes' degrees as int64.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.triangles import _bit_count, adjacency_lists, node_triangles


def node_motifs(edges: np.ndarray, n: int) -> np.ndarray:
    """The edges, wedges, triangles, 3-paths and 4-cycles through each node, (5, n). Copies need not be induced.

    >>> node_motifs(np.array([[0, 1], [1, 2], [2, 3], [0, 3]], np.int32), 4)[:, 0]
    array([2., 3., 0., 4., 1.])
    """
    degree = np.bincount(edges.ravel(), minlength=n)
    triangles = node_triangles(edges, degree)
    # Paths can outnumber what 64-bit integers hold.
    others = degree - 1.0
    onward = _neighbour_sums(edges, others)
    wedges = degree * others / 2 + onward
    paths = onward * others + _neighbour_sums(edges, onward) - degree * others - 4 * triangles
    return np.stack([degree, wedges, triangles, paths, node_squares(edges, degree)])


def node_squares(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """The 4-cycles through each node, in O(edges ** 1.5) time at worst. Hubs cost no more than other nodes."""
    n = len(degree)
    squares = np.zeros(n, np.int64)
    words = (n + 63) // 64
    # The steps that each way takes. Bits win only where they are about as small as the edges.
    if n * n * (words + 8) < 4 * _wedge_steps(edges, degree) and n * words < 4 * len(edges):
        _squares_by_bits(edges, np.zeros((n, words), np.uint64), squares)
        return squares
    order = np.argsort(degree, kind="stable")
    rank = np.empty(n, np.int32)
    rank[order] = np.arange(n)
    starts, unsorted = adjacency_lists(rank[edges], degree[order])
    neighbours = np.empty_like(unsorted)
    _sort_lists(starts, unsorted, starts[:-1].copy(), neighbours)
    _squares_by_lists(starts, neighbours, np.zeros(n, np.int32), np.empty(n + 1, np.uint32), squares)
    return squares[rank]


@kernel
def _neighbour_sums(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros(len(values))
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        sums[u] += values[v]
        sums[v] += values[u]
    return sums


@kernel
def _wedge_steps(edges: np.ndarray, degree: np.ndarray) -> int:
    steps = 0
    for row in range(len(edges)):
        steps += min(degree[np.uint32(edges[row, 0])], degree[np.uint32(edges[row, 1])])
    return steps


@kernel
def _sort_lists(starts: np.ndarray, unsorted: np.ndarray, free: np.ndarray, neighbours: np.ndarray) -> None:
    """The adjacency is symmetric, so transposing it sorts each list."""
    for u in range(len(free)):
        for i in range(np.uint64(starts[u]), np.uint64(starts[u + 1])):
            v = unsorted[i]
            neighbours[np.uint64(free[v])] = u
            free[v] += 1


@kernel
def _squares_by_lists(
    starts: np.ndarray, neighbours: np.ndarray, routes: np.ndarray, reached: np.ndarray, squares: np.ndarray
) -> None:
    """Nodes are numbered by rising degree. Each cycle is found from its last node u, as two routes u - v - w."""
    for u in range(len(squares)):
        first, last = np.uint64(starts[u]), np.uint64(starts[u + 1])
        found = 0
        for i in range(first, last):
            v = neighbours[i]
            if v > u:
                break
            # The list of v holds u, which ends the loop.
            j = np.uint64(starts[v])
            while neighbours[j] < u:
                w = neighbours[j]
                reached[np.uint64(found)] = w
                found += routes[w] == 0
                routes[w] += 1
                j += np.uint64(1)
        for i in range(first, last):
            v = neighbours[i]
            if v > u:
                break
            j, closed = np.uint64(starts[v]), 0
            while neighbours[j] < u:
                closed += routes[neighbours[j]] - 1
                j += np.uint64(1)
            squares[v] += closed
        for place in range(found):
            w = reached[place]
            if routes[w] > 1:
                closed = np.int64(routes[w]) * (routes[w] - 1) // 2
                squares[u] += closed
                squares[w] += closed
            routes[w] = 0


@kernel
def _squares_by_bits(edges: np.ndarray, bits: np.ndarray, squares: np.ndarray) -> None:
    """Any two common neighbours of two nodes close a cycle in which those nodes face each other."""
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        bits[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)
        bits[v, u >> 6] |= np.uint64(1) << np.uint64(u & 63)
    for u in range(len(squares)):
        for w in range(u):
            common = 0
            for word in range(bits.shape[1]):
                common += _bit_count(bits[u, word] & bits[w, word])
            closed = common * (common - 1) >> 1
            squares[u] += closed
            squares[w] += closed
