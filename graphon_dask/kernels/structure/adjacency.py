"""A graph's neighbours, as lists or as rows of bits.

Here and in the other modules of this folder, `edges` is a simple graph's (n_edges, 2) array, and `degree` its nodes'
degrees as int64. An `order` gives the nodes new numbers: node `order[i]` becomes node i.
"""

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel
from graphon_dask.kernels.structure.memory import AHEAD, unsigned

# The columns of a node's row while lists are filled: where its next neighbour goes, and its new number.
FREE = 0
NUMBER = 1


def adjacency_lists(
    edges: np.ndarray, degree: np.ndarray, order: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """List each node's neighbours. Those of u are `neighbours[starts[u] : starts[u + 1]]`, in the order of the edges.

    >>> adjacency_lists(np.array([[0, 1], [1, 2]], np.int32), np.array([1, 2, 1]))
    (array([0, 1, 3, 4], dtype=uint64), array([1, 0, 2, 1], dtype=uint32))
    """
    if order is None:
        order = np.arange(len(degree))
    nodes = _numbered_nodes(order)
    starts = list_starts(degree[order])
    nodes[:, FREE][order] = starts[:-1]
    neighbours = np.empty(2 * len(edges), np.uint32)
    _list_neighbours(unsigned(edges), nodes, neighbours)
    return starts, neighbours


def earlier_neighbours(edges: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List each edge once, under the end that is later in `order`. The lists are laid out as in `adjacency_lists`.

    >>> earlier_neighbours(np.array([[0, 1], [1, 2]], np.int32), np.array([0, 2, 1]))
    (array([0, 0, 0, 2], dtype=uint64), array([0, 1], dtype=uint32))
    """
    nodes = _numbered_nodes(order)
    _count_earlier(unsigned(edges), nodes)
    starts = list_starts(nodes[:, FREE][order])
    nodes[:, FREE][order] = starts[:-1]
    earlier = np.empty(len(edges), np.uint32)
    _list_earlier(unsigned(edges), nodes, earlier)
    return starts, earlier


def adjacency_bits(edges: np.ndarray, n: int) -> np.ndarray:
    """Make a row of 64-bit words for each node, in which its neighbours' bits are set."""
    bits = np.zeros((n, (n + 63) // 64), np.uint64)
    _set_bits(unsigned(edges), bits)
    return bits


def degree_order(degree: np.ndarray) -> np.ndarray:
    """Order the nodes by rising degree.

    NumPy sorts 16 bits in linear time. Degrees beyond those count as equal: too few nodes have them to cost much.
    """
    return np.argsort(np.minimum(degree, 2**16 - 1).astype(np.uint16), kind="stable")


def list_starts(lengths: np.ndarray) -> np.ndarray:
    """Return where lists of these lengths start when laid end to end, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths.view(np.int64), out=starts[1:])
    return starts.view(np.uint64)


def _numbered_nodes(order: np.ndarray) -> np.ndarray:
    nodes = np.zeros((len(order), 2), np.uint64)
    nodes[:, NUMBER][order] = np.arange(len(order), dtype=np.uint64)
    return nodes


@kernel
def _list_neighbours(edges: np.ndarray, nodes: np.ndarray, neighbours: np.ndarray) -> None:
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
            prefetch(neighbours, nodes[edges[row + AHEAD // 2, 0], FREE])
            prefetch(neighbours, nodes[edges[row + AHEAD // 2, 1], FREE])
        u, v = edges[row, 0], edges[row, 1]
        neighbours[nodes[u, FREE]] = nodes[v, NUMBER]
        neighbours[nodes[v, FREE]] = nodes[u, NUMBER]
        nodes[u, FREE] += np.uint64(1)
        nodes[v, FREE] += np.uint64(1)


@kernel
def _count_earlier(edges: np.ndarray, nodes: np.ndarray) -> None:
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
        u, v = edges[row, 0], edges[row, 1]
        # Adding 0 to the other end is quicker than a branch that cannot be foreseen.
        u_is_later = np.uint64(nodes[u, NUMBER] > nodes[v, NUMBER])
        nodes[u, FREE] += u_is_later
        nodes[v, FREE] += np.uint64(1) - u_is_later


@kernel
def _list_earlier(edges: np.ndarray, nodes: np.ndarray, earlier: np.ndarray) -> None:
    for row in range(len(edges)):
        if row + AHEAD < len(edges):
            prefetch(nodes, edges[row + AHEAD, 1])
            prefetch(earlier, nodes[edges[row + AHEAD // 2, 0], FREE])
            prefetch(earlier, nodes[edges[row + AHEAD // 2, 1], FREE])
        side = np.uint64(nodes[edges[row, 1], NUMBER] > nodes[edges[row, 0], NUMBER])
        later = edges[row, side]
        earlier[nodes[later, FREE]] = nodes[edges[row, np.uint64(1) - side], NUMBER]
        nodes[later, FREE] += np.uint64(1)


@kernel
def _set_bits(edges: np.ndarray, bits: np.ndarray) -> None:
    for row in range(len(edges)):
        u, v = edges[row, 0], edges[row, 1]
        bits[u, v >> 6] |= np.uint64(1) << np.uint64(v & 63)
        bits[v, u >> 6] |= np.uint64(1) << np.uint64(u & 63)
