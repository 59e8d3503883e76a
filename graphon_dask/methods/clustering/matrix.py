"""The distance matrix as the clustering methods see it, whether it is in memory or in a store.

A method's heavy steps are functions of one strip of rows, which they receive tile by tile.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, Protocol

import numpy as np

# A tile with the rows and the columns that it covers.
Tiles = Iterable[tuple[slice, slice, np.ndarray]]


class DistanceMatrix(Protocol):
    @property
    def m(self) -> int: ...

    @property
    def whole(self) -> np.ndarray | None:
        """The matrix, if it is small enough to be held."""

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        """`function(tiles, *arguments)` for each strip, stacked."""


@dataclass(frozen=True)
class InMemoryDistances:
    whole: np.ndarray

    @property
    def m(self) -> int:
        return len(self.whole)

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        strips = [slice(top, min(top + 1024, self.m)) for top in range(0, self.m, 1024)]
        return np.concatenate([function([(rows, slice(0, self.m), self.whole[rows])], *arguments) for rows in strips])


def distance_product(tiles: Tiles, block: np.ndarray) -> np.ndarray:
    return reduce(add, (tile @ block[columns] for _, columns, tile in tiles))
