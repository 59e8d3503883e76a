"""The copies of each small motif that pass through each node."""

import numpy as np

from graphon_dask.kernels.instructions import count_bits, prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.adjacency import adjacency_bits, degree_order, earlier_neighbours, list_starts
from graphon_dask.kernels.structure.memory import AHEAD, unsigned

# The columns of a node's row of cycles.
TRIANGLES, SQUARES = range(2)
# And of the bounds of its list of neighbours, which grows.
START, END = range(2)


def node_motifs(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Count the edges, wedges, triangles, 3-paths and 4-cycles through each node, (5, n). Copies need not be induced.

    >>> node_motifs(np.array([[0, 1], [1, 2], [2, 3], [0, 3]], np.int32), np.full(4, 2))[:, 0]
    array([2., 3., 0., 4., 1.])
    """
    triangles, squares = node_cycles(edges, degree).T
    # Paths can outnumber what 64-bit integers hold.
    others = degree - 1.0
    onward = _neighbour_sums(edges, others)
    wedges = degree * others / 2 + onward
    paths = onward * others + _neighbour_sums(edges, onward) - degree * others - 4 * triangles
    return np.stack([degree, wedges, triangles, paths, squares])


def node_cycles(edges: np.ndarray, degree: np.ndarray) -> np.ndarray:
    """Count the triangles and the 4-cycles through each node, (n, 2), in O(edges ** 1.5) time at worst.

    Two routes u - v - w close a 4-cycle. One closes a triangle if u and w are joined, so the triangles take no search
    of their own. Hubs cost no more than other nodes.
    """
    n = len(degree)
    words = (n + 63) // 64
    # Bits win only where they are about as small as the edges, and take fewer steps.
    if n * words < 4 * len(edges) and n * n * (words + 8) < 4 * _wedge_steps(unsigned(edges), degree):
        cycles = np.zeros((n, 2), np.int64)
        _cycles_by_bits(adjacency_bits(edges, n), cycles)
        # A triangle was counted at both of the node's edges in it.
        cycles[:, TRIANGLES] //= 2
        return cycles
    order = degree_order(degree)
    in_order = _cycles_by_lists(edges, degree, order)
    number = np.empty(n, np.intp)
    number[order] = np.arange(n)
    return in_order.take(number, axis=0)


def _cycles_by_lists(edges: np.ndarray, degree: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Count the cycles while the graph is built up by rising degree. The rows are in that `order`."""
    n = len(degree)
    starts, earlier = earlier_neighbours(edges, order)
    bounds = np.empty((n, 2), np.uint64)
    bounds[:, START] = list_starts(degree[order])[:-1]
    neighbours = np.empty(2 * len(edges), np.uint32)
    # Only as much of this is touched as the node with the most routes needs.
    reached = np.empty_like(neighbours)
    cycles = np.zeros((n, 2), np.int64)
    # No node has more routes to another than it has neighbours. Counts of one byte stay in the cache.
    first_hub = int(np.count_nonzero(degree <= np.iinfo(np.uint8).max))
    for start, stop, dtype in ((0, first_hub, np.uint8), (first_hub, n, np.int32)):
        if start < stop:
            _add_nodes(start, stop, starts, earlier, bounds, neighbours, np.zeros(n, dtype), reached, cycles)
    return cycles


def _neighbour_sums(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    nodes = np.zeros((len(values), 2))
    nodes[:, 0] = values
    _add_neighbours(unsigned(edges), nodes)
    return nodes[:, 1]


@kernel
def _add_neighbours(edges: np.ndarray, nodes: np.ndarray) -> None:
    """Add to each node's second column its neighbours' first."""
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
        u, v = edges[row, 0], edges[row, 1]
        nodes[u, 1] += nodes[v, 0]
        nodes[v, 1] += nodes[u, 0]


@kernel
def _wedge_steps(edges: np.ndarray, degree: np.ndarray) -> int:
    steps = 0
    for row in range(len(edges)):
        steps += min(degree[edges[row, 0]], degree[edges[row, 1]])
    return steps


@kernel
def _add_nodes(
    start: int,
    stop: int,
    starts: np.ndarray,
    earlier: np.ndarray,
    bounds: np.ndarray,
    neighbours: np.ndarray,
    routes: np.ndarray,
    reached: np.ndarray,
    cycles: np.ndarray,
) -> None:
    """Add nodes to a graph that has all the earlier ones, and count the cycles that each closes.

    `bounds` and `neighbours` hold the lists of the graph so far. For each new node u:

    1. List in `reached` the end of each route u - v - w.
    2. Count in `routes` how many end at each w.
    3. Give each v its cycles, and add the edge u - v.
    4. Give each w its 4-cycles.
    """
    one = np.uint64(1)
    for u in range(start, stop):
        first, last = starts[u], starts[u + 1]
        n_reached = np.uint64(0)
        for i in range(first, last):
            if i + np.uint64(AHEAD) < np.uint64(len(earlier)):
                prefetch(bounds, earlier[i + np.uint64(AHEAD)])
                soon = earlier[i + np.uint64(AHEAD // 2)]
                prefetch(neighbours, bounds[soon, START])
                prefetch(neighbours, bounds[soon, END])
                prefetch(routes, soon)
            v = earlier[i]
            for j in range(bounds[v, START], bounds[v, END]):
                prefetch(routes, neighbours[j])
                reached[n_reached] = neighbours[j]
                n_reached += one

        n_squares = 0
        for place in range(n_reached):
            n_squares += routes[reached[place]]
            routes[reached[place]] += 1
        cycles[u, SQUARES] = n_squares

        end = bounds[u, START]
        triangle_ends = 0
        for i in range(first, last):
            v = earlier[i]
            squares = 0
            if n_squares:
                for j in range(bounds[v, START], bounds[v, END]):
                    squares += routes[neighbours[j]] - 1
            if squares or routes[v]:
                cycles[v, SQUARES] += squares
                cycles[v, TRIANGLES] += routes[v]
                triangle_ends += routes[v]
            neighbours[bounds[v, END]] = u
            bounds[v, END] += one
            neighbours[end] = v
            end += one
        bounds[u, END] = end
        cycles[u, TRIANGLES] = triangle_ends >> 1

        for place in range(n_reached):
            w = reached[place]
            if routes[w] > 1:
                cycles[w, SQUARES] += np.int64(routes[w]) * (routes[w] - 1) >> 1
            routes[w] = 0


@kernel
def _cycles_by_bits(bits: np.ndarray, cycles: np.ndarray) -> None:
    """Any two common neighbours of two nodes close a 4-cycle in which those nodes face each other."""
    for u in range(len(cycles)):
        for w in range(u):
            common = 0
            for word in range(bits.shape[1]):
                common += count_bits(bits[u, word] & bits[w, word])
            squares = common * (common - 1) >> 1
            cycles[u, SQUARES] += squares
            cycles[w, SQUARES] += squares
            triangles = common * np.int64(bits[u, w >> 6] >> np.uint64(w & 63) & np.uint64(1))
            cycles[u, TRIANGLES] += triangles
            cycles[w, TRIANGLES] += triangles
