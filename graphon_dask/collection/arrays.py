"""A collection's arrays as tasks read them: by rows, from memory or from a store."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from graphon_dask.methods.metrics import Arrays, Metric
from graphon_dask.methods.runner import TaskRunner
from graphon_dask.store.rows import read_rows
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import read_tile

# Some of a collection's rows, ascending.
Rows = range | np.ndarray
TILE_SIZE = 1024
CHUNKS_A_TASK = 16


class ArrayReader(Protocol):
    """Reads the arrays that have a row for each graph, and the tiles of the distance matrix. Tasks are given one."""

    @property
    def tile_size(self) -> int:
        """The graphs along a tile's side."""

    @property
    def rows_a_task(self) -> int:
        """How many rows are worth one task to read."""

    def read(self, array: str, rows: Rows) -> np.ndarray:
        """Return these rows of an array."""

    def read_tile(self, i: int, j: int) -> np.ndarray:
        """Return a tile of the matrix, which must have been filled."""


@dataclass(frozen=True)
class StoredArrays:
    store: Snapshot

    @property
    def tile_size(self) -> int:
        return self.store.attributes.tile_size

    @property
    def rows_a_task(self) -> int:
        return CHUNKS_A_TASK * self.store.attributes.chunk_size

    def read(self, array: str, rows: Rows) -> np.ndarray:
        return read_rows(self.store, array, rows)

    def read_tile(self, i: int, j: int) -> np.ndarray:
        return read_tile(self.store, i, j)


@dataclass(frozen=True)
class InMemoryArrays:
    """`tiles` has those on and above the diagonal, by their row and column."""

    arrays: dict[str, np.ndarray]
    tiles: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    tile_size: int = TILE_SIZE
    rows_a_task: int = CHUNKS_A_TASK * TILE_SIZE

    def read(self, array: str, rows: Rows) -> np.ndarray:
        return self.arrays[array][np.asarray(rows)]

    def read_tile(self, i: int, j: int) -> np.ndarray:
        return self.tiles[i, j] if i <= j else self.tiles[j, i].T


def read_inputs(reader: ArrayReader, metric: Metric, rows: Rows) -> Arrays:
    """Read what a metric needs of these graphs."""
    return {array: reader.read(array, rows) for array in metric.arrays}


def read_points(reader: ArrayReader, metric: Metric, rows: Rows) -> np.ndarray:
    """Read these graphs as points, between which the Euclidean distance is the metric."""
    return metric.embed(read_inputs(reader, metric, rows))


def in_blocks(rows: Rows, size: int) -> list[Rows]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def read_rows_parallel(
    workers: TaskRunner, read: Callable[[Rows], np.ndarray], rows: Rows, rows_a_task: int
) -> np.ndarray:
    """Bring `read(rows)` to the driver. The rows are divided among the workers so that no chunk is read twice."""
    cuts = np.searchsorted(rows, np.arange(rows_a_task, rows[-1] + 1, rows_a_task))
    blocks = [block for block in np.split(np.asarray(rows), cuts) if len(block)]
    return np.concatenate(workers.map(read, [(block,) for block in blocks]))
