"""The distances among some graphs, tile by tile: read from the collection's matrix, or computed as needed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import ArrayReader, Rows, in_blocks, read_points
from graphon_dask.kernels.arrays import to_host
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.clustering.matrix import DistanceMatrix, InMemoryDistances, Tiles, distance_product
from graphon_dask.methods.clustering.similarity import similarity_product
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.metrics import Metric
from graphon_dask.methods.runner import TaskRunner

# Up to this many graphs, 32 MB of distances, the driver holds the whole matrix.
DRIVER_GRAPHS = 2000
# These use only operators and ufuncs, so they run on CuPy's arrays as they are.
PRODUCTS = (distance_product, similarity_product)


@dataclass(frozen=True)
class Tiling:
    """The matrix among some rows, in a form that a task can be given. Its tiles are read if it `is_filled`."""

    arrays: ArrayReader
    metric: Metric
    rows: Rows
    is_filled: bool

    @property
    def strips(self) -> list[slice]:
        """The part of `rows` that each strip of tiles covers."""
        blocks = in_blocks(range(len(self.rows)), self.arrays.tile_size)
        return [slice(block[0], block[-1] + 1) for block in blocks]

    def part(self, indices: slice) -> "Tiling":
        """Return the tiling of some of the rows, which is all that a task on those need be sent."""
        return Tiling(self.arrays, self.metric, self.rows[indices], is_filled=False)

    def points(self) -> np.ndarray:
        return read_points(self.arrays, self.metric, self.rows)

    def tiles(self, i: int, first: int = 0) -> Tiles:
        """Yield the tiles of strip i, from the `first` on."""
        strips = self.strips
        strip_points = None if self.is_filled else self.part(strips[i]).points()
        for j in range(first, len(strips)):
            if strip_points is None:
                tile = self.arrays.read_tile(i, j)
            else:
                tile = euclidean_tile(strip_points, None if i == j else self.part(strips[j]).points())
            yield strips[i], strips[j], tile

    def whole(self) -> np.ndarray:
        matrix = np.empty((len(self.rows), len(self.rows)))
        for i in range(len(self.strips)):
            for rows, columns, tile in self.tiles(i, first=i):
                matrix[rows, columns] = tile
                matrix[columns, rows] = tile.T
        return matrix


class TiledDistances(DistanceMatrix):
    """A matrix that is too large for the driver, so each strip is a task."""

    def __init__(self, workers: TaskRunner, tiling: Tiling) -> None:
        self.workers = workers
        self.tiling = tiling
        self.m = len(tiling.rows)

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        shared = self.workers.share(arguments)
        device = self.workers.device if function in PRODUCTS else "cpu"
        calls = [(self.tiling, i, function, shared, device) for i in range(len(self.tiling.strips))]
        return np.concatenate(self.workers.map(on_strip, calls))


def on_strip(tiling: Tiling, i: int, function: Callable[..., np.ndarray], arguments: tuple, device: str) -> np.ndarray:
    """Run a function on one strip of tiles, on the GPU if there is one."""

    def work(xp: Any) -> np.ndarray:
        if xp is None:
            return function(tiling.tiles(i), *arguments)
        tiles = ((rows, columns, xp.asarray(tile)) for rows, columns, tile in tiling.tiles(i))
        return to_host(function(tiles, *map(xp.asarray, arguments)))

    return on_device(device, work, "a product with the distances")


def distance_matrix(workers: TaskRunner, tiling: Tiling) -> DistanceMatrix:
    if len(tiling.rows) <= DRIVER_GRAPHS:
        return InMemoryDistances(tiling.whole())
    return TiledDistances(workers, tiling)
