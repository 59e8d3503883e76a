"""The distances among the chosen graphs, from the stored matrix or from their rows, with the work on the workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Distance, Rows, in_blocks
from graphon_dask.collection.stored import Compared
from graphon_dask.kernels.arrays import to_host
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.clustering.matrix import DistanceMatrix, InMemoryDistances, distance_product
from graphon_dask.methods.clustering.similarity import similarity_product
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import read_tile

# Up to this many graphs, 32 MB of distances, the driver holds the whole matrix.
DRIVER_GRAPHS = 2000
# These use only operators and ufuncs, so they run on CuPy's arrays as they are.
PRODUCTS = (distance_product, similarity_product)


@dataclass(frozen=True)
class Tiling:
    """The matrix among some rows, in tiles. They are read from the store if `is_stored`, and else computed."""

    store: Snapshot
    distance: Distance
    rows: Rows
    is_stored: bool

    @property
    def strips(self) -> list[slice]:
        return [slice(block[0], block[-1] + 1) for block in in_blocks(self.store, range(len(self.rows)))]

    def tiles(self, i: int, start: int = 0) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """The tiles of strip i from column `start` on, each with the places that it covers."""
        strips = self.strips
        own = None if self.is_stored else self.distance.read_points(self.store, self.rows[strips[i]])
        for j in range(start, len(strips)):
            if own is None:
                tile = read_tile(self.store, i, j)
            else:
                other = None if i == j else self.distance.read_points(self.store, self.rows[strips[j]])
                tile = euclidean_tile(own, other)
            yield strips[i], strips[j], tile

    def whole(self) -> np.ndarray:
        matrix = np.empty((len(self.rows),) * 2)
        for i in range(len(self.strips)):
            for rows, columns, tile in self.tiles(i, start=i):
                matrix[rows, columns], matrix[columns, rows] = tile, tile.T
        return matrix


def tiling_of(store: Snapshot, compared: Compared) -> Tiling:
    return Tiling(store, compared.distance, compared.graphs.rows, compared.in_matrix)


def on_strip(tiling: Tiling, i: int, function: Callable[..., np.ndarray], arguments: tuple, device: str) -> np.ndarray:
    def work(xp: Any) -> np.ndarray:
        move = (lambda value: value) if xp is None else xp.asarray
        tiles = ((rows, columns, move(tile)) for rows, columns, tile in tiling.tiles(i))
        return to_host(function(tiles, *map(move, arguments)))

    return on_device(device if function in PRODUCTS else "cpu", work, "a product with the distances")


@dataclass(frozen=True)
class TiledDistances:
    workers: Workers
    tiling: Tiling
    m: int
    whole = None

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        workers, shared = self.workers, self.workers.share(arguments)
        calls = [(self.tiling, i, function, shared, workers.device) for i in range(len(self.tiling.strips))]
        return np.concatenate(workers.map(on_strip, calls))


def distances_of(workers: Workers, tiling: Tiling) -> DistanceMatrix:
    m = len(tiling.rows)
    return InMemoryDistances(tiling.whole()) if m <= DRIVER_GRAPHS else TiledDistances(workers, tiling, m)


def block_distances(store: Snapshot, distance: Distance, rows: Rows, queries: np.ndarray) -> np.ndarray:
    return euclidean_tile(queries, distance.read_points(store, rows))


def distances_from(workers: Workers, tiling: Tiling, place: int) -> np.ndarray:
    """From one of the rows to each of them, without the stored matrix."""
    store, distance = tiling.store, tiling.distance
    query = distance.read_points(store, tiling.rows[place : place + 1])
    calls = [(store, distance, rows, query) for rows in in_blocks(store, tiling.rows)]
    return np.hstack(workers.map(block_distances, calls))[0]
