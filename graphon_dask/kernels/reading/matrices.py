"""Listing the edges of a dense matrix, in one pass over it."""

import numpy as np

from graphon_dask.kernels.jit import kernel

# The places of the counts that `list_edges` keeps, of pairs of nodes.
NOT_FINITE, ONE_WAY, UNEQUAL, NEGATIVE = range(4)


@kernel
def list_edges(
    matrix: np.ndarray,
    first_node: int,
    least: float,
    most: float,
    edges: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, int]:
    """List the edges whose weights are at least `least` or at most `most`, from `first_node` on, while there is room.

    An edge's weight is the larger of its two entries that are not 0. The edges come as `kernels.edges.simplify` would
    leave the entries: by their smaller end, and those with an entry in its row first. `counts` takes in all pairs,
    listed or not. Returns the next node, and the number of edges.
    """
    n = len(matrix)
    n_edges = np.uint64(0)
    for u in range(first_node, n):
        if np.int64(n_edges) + n > len(weights):
            return u, np.int64(n_edges)
        n_one_way = 0
        n_unequal = 0
        n_negative = 0
        # It stays 0 unless an entry is NaN or infinite.
        total = 0.0
        for v in range(u + 1, n):
            above = np.float64(matrix[np.uint64(u), np.uint64(v)])
            below = np.float64(matrix[np.uint64(v), np.uint64(u)])
            total += above - above + (below - below)
            weight = above if above > below else below
            if (above == 0) != (below == 0):
                weight = above + below
                n_one_way += 1
            n_unequal += above != below
            n_negative += weight < 0
            # Every pair is written, and only some are kept, since a branch would often be mispredicted.
            edges[n_edges, 0] = u
            edges[n_edges, 1] = v
            weights[n_edges] = weight
            n_edges += np.uint64(((weight >= least) | (weight <= most)) & (above != 0))
        for v in range(u + 1, n if n_one_way else 0):
            weight = np.float64(matrix[v, u])
            if matrix[u, v] == 0 and weight != 0 and (weight >= least or weight <= most):
                edges[n_edges, 0] = u
                edges[n_edges, 1] = v
                weights[n_edges] = weight
                n_edges += np.uint64(1)
        counts[NOT_FINITE] += total != 0
        counts[ONE_WAY] += n_one_way
        counts[UNEQUAL] += n_unequal - n_one_way
        counts[NEGATIVE] += n_negative
    return n, np.int64(n_edges)
