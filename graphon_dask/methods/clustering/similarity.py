"""The locally scaled similarities S_ij = exp(-d_ij^2 / (s_i s_j))."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles


@dataclass(frozen=True)
class Similarities:
    """`first_equal` gives, for each graph, the first graph at distance 0 from it."""

    distances: DistanceMatrix
    scales: np.ndarray
    first_equal: np.ndarray

    def times(self, block: np.ndarray) -> np.ndarray:
        return self.distances.by_strips(similarity_product, self.scales, block)

    def dense(self) -> np.ndarray:
        return self.distances.by_strips(similarity_rows, self.scales)


def default_neighbors(m: int) -> int:
    return max(5, m // 20)


def similarities(distances: DistanceMatrix, neighbors: int) -> Similarities:
    scales, first_equal = distances.by_strips(local_scales, min(neighbors, distances.m - 1)).T
    return Similarities(distances, scales, first_equal.astype(np.int64))


def local_scales(tiles: Tiles, neighbors: int) -> np.ndarray:
    """Each row's distance to its `neighbors`-th nearest graph, and its first column at distance 0.

    A graph with that many copies takes the distance to the nearest graph that differs from it.
    """
    nearest, least, equal = [], [], []
    for rows, columns, tile in tiles:
        nearest.append(tile)
        if sum(part.shape[1] for part in nearest) > 2 * neighbors + 2:
            nearest = [np.partition(np.hstack(nearest), neighbors, axis=1)[:, : neighbors + 1].copy()]
        zero = tile == 0
        least.append(tile.min(axis=1, where=~zero, initial=np.inf))
        equal.append(np.where(zero.any(axis=1), columns.start + zero.argmax(axis=1), np.arange(rows.start, rows.stop)))
    scales = np.partition(np.hstack(nearest), neighbors, axis=1)[:, neighbors]
    return np.column_stack([np.where(scales > 0, scales, np.min(least, axis=0)), np.min(equal, axis=0)])


def _similarity_tile(rows: slice, columns: slice, tile: np.ndarray, scales: np.ndarray) -> np.ndarray:
    exponent = tile * tile
    exponent *= (-1 / scales[rows])[:, None]
    exponent *= 1 / scales[columns]
    # The floor keeps denormal numbers, which are very slow, out of the products.
    return np.exp(np.maximum(exponent, -60, out=exponent), out=exponent)


def similarity_rows(tiles: Tiles, scales: np.ndarray) -> np.ndarray:
    return np.hstack([_similarity_tile(*tile, scales) for tile in tiles])


def similarity_product(tiles: Tiles, scales: np.ndarray, block: np.ndarray) -> np.ndarray:
    return reduce(add, (_similarity_tile(*tile, scales) @ block[tile[1]] for tile in tiles))
