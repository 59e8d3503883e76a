"""The locally scaled similarities S_ij = exp(-d_ij^2 / (s_i s_j))."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles


@dataclass(frozen=True)
class Similarities:
    """The matrix S, computed from the distances whenever it is used.

    `scales` has each graph's s_i, and `first_equal` the first graph at distance 0 from it.
    """

    distances: DistanceMatrix
    scales: np.ndarray
    first_equal: np.ndarray

    def times(self, block: np.ndarray) -> np.ndarray:
        """S @ block, without holding S."""
        return self.distances.by_strips(similarity_product, self.scales, block)

    def dense(self) -> np.ndarray:
        return self.distances.by_strips(similarity_rows, self.scales)


def default_neighbors(n_graphs: int) -> int:
    """The rank of the neighbour that sets a graph's scale. Up to 119 graphs it is the SSDP paper's 5."""
    return max(5, n_graphs // 20)


def similarities(distances: DistanceMatrix, neighbors: int) -> Similarities:
    """Define S, with s_i the distance from graph i to its `neighbors`-th nearest.

    From Sabanayagam, Vankadara and Ghoshdastidar (ICLR 2022). The paper prints d unsquared, but the square is needed
    to get its results.
    """
    scales, first_equal = distances.by_strips(local_scales, min(neighbors, distances.m - 1)).T
    return Similarities(distances, scales, first_equal.astype(np.int64))


def local_scales(tiles: Tiles, neighbors: int) -> np.ndarray:
    """Two columns for a strip: each row's distance to its `neighbors`-th nearest graph, and its first equal graph.

    A graph with that many copies takes the distance to the nearest graph that differs from it.
    """
    n_kept = neighbors + 1  # with the graph itself
    candidates = []
    least_nonzero = []
    first_equal = []
    for rows, columns, tile in tiles:
        candidates.append(tile)
        if sum(part.shape[1] for part in candidates) > 2 * n_kept:
            candidates = [np.partition(np.hstack(candidates), neighbors, axis=1)[:, :n_kept].copy()]
        is_zero = tile == 0
        least_nonzero.append(tile.min(axis=1, where=~is_zero, initial=np.inf))
        first_zero = columns.start + is_zero.argmax(axis=1)
        first_equal.append(np.where(is_zero.any(axis=1), first_zero, np.arange(rows.start, rows.stop)))
    scales = np.partition(np.hstack(candidates), neighbors, axis=1)[:, neighbors]
    scales = np.where(scales > 0, scales, np.min(least_nonzero, axis=0))
    return np.column_stack([scales, np.min(first_equal, axis=0)])


def _similarity_tile(rows: slice, columns: slice, tile: np.ndarray, scales: np.ndarray) -> np.ndarray:
    exponent = tile * tile
    exponent *= (-1 / scales[rows])[:, None]
    exponent *= 1 / scales[columns]
    # The floor keeps denormal numbers, which are very slow, out of the products.
    return np.exp(np.maximum(exponent, -60, out=exponent), out=exponent)


def similarity_rows(tiles: Tiles, scales: np.ndarray) -> np.ndarray:
    """One strip of S."""
    return np.hstack([_similarity_tile(rows, columns, tile, scales) for rows, columns, tile in tiles])


def similarity_product(tiles: Tiles, scales: np.ndarray, block: np.ndarray) -> np.ndarray:
    """One strip of S @ block."""
    return reduce(
        add, (_similarity_tile(rows, columns, tile, scales) @ block[columns] for rows, columns, tile in tiles)
    )
