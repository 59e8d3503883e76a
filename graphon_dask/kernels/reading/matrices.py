"""Listing the edges of a dense matrix, in one pass over it."""

import numpy as np

from graphon_dask.kernels.instructions import prefetch
from graphon_dask.kernels.jit import kernel

# The places of the counts that `list_edges` keeps, of pairs of nodes.
NOT_FINITE, ONE_WAY, UNEQUAL, NEGATIVE = range(4)
# So many columns are copied together, since they share lines of the cache.
STRIP = 8
# So many rows ahead, their entries are fetched. A processor does not foresee steps as long as a row.
AHEAD = 16


@kernel
def list_edges(
    entries: np.ndarray,
    first_node: int,
    least: float,
    most: float,
    strip: np.ndarray,
    kept: np.ndarray,
    edges: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, int]:
    """List the edges whose weights are at least `least` or at most `most`, from `first_node` on, while there is room.

    `entries` is a matrix of n rows, flattened. `strip`, (STRIP, n), and `kept`, (n,), are room to work in.
    An edge's weight is the larger of its two entries that are not 0. The edges come as `kernels.edges.simplify` would
    leave the entries: by their smaller end, and those with an entry in its row first. `counts` takes in all pairs,
    listed or not. Returns the next node, and the number of edges.
    """
    n = len(kept)
    n_edges = 0
    for u in range(first_node, n):
        if n_edges + n > len(weights):
            return u, n_edges
        side = (u - first_node) & (STRIP - 1)
        if side == 0:
            # The last strip may have columns that the matrix lacks. Any entry does for those.
            for v in range(u + 1, n):
                prefetch(entries, (v + AHEAD) * n + u + STRIP - 1)
                for column in range(STRIP):
                    strip[column, np.uint64(v)] = entries[np.uint64(min(v * n + u + column, n * n - 1))]

        row = np.uint64(u * n)
        n_finite = 0
        n_one_way = 0
        n_unequal = 0
        n_negative = 0
        for other in range(np.uint64(u + 1), np.uint64(n)):
            above = np.float64(entries[row + other])
            below = strip[side, other]
            is_one_way = (above == 0) != (below == 0)
            larger = above if above > below else below
            weight = above + below if is_one_way else larger
            strip[side, other] = weight
            n_finite += above - above == below - below
            n_one_way += is_one_way
            n_unequal += above != below
            n_negative += weight < 0
        counts[NOT_FINITE] += n - u - 1 - n_finite
        counts[ONE_WAY] += n_one_way
        counts[UNEQUAL] += n_unequal - n_one_way
        counts[NEGATIVE] += n_negative

        # Every node is written and only some are kept, since a branch would often be mispredicted.
        n_kept = np.uint64(0)
        for other in range(np.uint64(u + 1), np.uint64(n)):
            kept[n_kept] = other
            weight = strip[side, other]
            n_kept += np.uint64(((weight >= least) | (weight <= most)) & (weight != 0))
        for turn in range(2 if n_one_way else 1):
            for place in range(n_kept):
                other = kept[place]
                if (entries[row + other] == 0) == turn:
                    edges[np.uint64(n_edges), 0] = u
                    edges[np.uint64(n_edges), 1] = other
                    weights[np.uint64(n_edges)] = strip[side, other]
                    n_edges += 1
    return n, n_edges
