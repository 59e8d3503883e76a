"""The distance matrix as the clustering methods see it, whether it is in memory or in a store.

A method's heavy steps are functions of one strip of rows, which they receive tile by tile.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from graphon_dask.methods.clustering.eigen import block_eigenpairs, leading_eigenpairs

# Each tile comes with the rows and the columns that it covers.
Tiles = Iterable[tuple[slice, slice, np.ndarray]]
STRIP_ROWS = 1024


class DistanceMatrix(ABC):
    """The distances between all pairs of `m` graphs."""

    m: int

    @abstractmethod
    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        """Run `function(tiles, *arguments)` on each strip of rows, and stack the results."""

    def leading_eigenpairs(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the eigenvalues that are largest in magnitude, and their eigenvectors, of shape (m, count)."""
        return block_eigenpairs(partial(self.by_strips, distance_product), self.m, count)


class InMemoryDistances(DistanceMatrix):
    """A matrix that is small enough for this process to hold."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix
        self.m = len(matrix)

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        results = []
        for top in range(0, self.m, STRIP_ROWS):
            rows = slice(top, min(top + STRIP_ROWS, self.m))
            results.append(function([(rows, slice(0, self.m), self.matrix[rows])], *arguments))
        return np.concatenate(results)

    def leading_eigenpairs(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return leading_eigenpairs(self.matrix, count)


def distance_product(tiles: Tiles, block: np.ndarray) -> np.ndarray:
    """Multiply a strip of the distance matrix by a block of vectors, of shape (m, width)."""
    return reduce(add, (tile @ block[columns] for _, columns, tile in tiles))
