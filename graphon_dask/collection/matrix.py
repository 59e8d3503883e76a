"""Filling a store's distance matrix. Each task takes a run of the tiles of its upper triangle."""

import logging
import math
from functools import lru_cache, partial
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import StoredArrays, read_points
from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.kernels.device import on_device
from graphon_dask.kernels.distance import transposed
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.metrics import Metric
from graphon_dask.methods.versions import changed_recipes
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import is_whole, upper_tiles, with_distance
from graphon_dask.store.verified_marker import is_verified, mark_verified

log = logging.getLogger("graphon_dask")

# The most distances and tiles in one task, which then takes a few seconds.
TASK_PAIRS = 2**26
TASK_TILES = 256


def fill_matrix(store: OpenStore, workers: Workers, metric: Metric) -> int:
    """Compute the distances that the store lacks under this metric's key, and return how many there were."""
    # Before another metric's tiles are deleted, so that a refusal costs nothing.
    store.snapshot.check_room(store.snapshot.graphs, "distance")
    old_key = store.attributes.distance_key
    if old_key and old_key["metric"] == metric.name and (recipes := changed_recipes(old_key["versions"])):
        log.warning("The stored distances are from another version of %s, so they are made again.", abbreviate(recipes))
    store.snapshot = with_distance(store.snapshot, metric.key())
    if store.trusts_markers and is_verified(store.snapshot, "distance"):
        return 0

    snapshot = store.for_tasks()
    n_tiles = math.comb(len(snapshot.blocks("distance")) + 1, 2)
    longest = min(max(TASK_PAIRS // snapshot.attributes.tile_size**2, 1), TASK_TILES)
    calls = [(snapshot, metric, span, workers.device) for span in workers.spans(n_tiles, longest)]
    n_computed, n_damaged = np.sum(workers.map(fill_tiles, calls, "Distances"), axis=0).tolist()
    if n_damaged:
        log.warning("Rebuilt %s of the distance matrix.", pluralize(n_damaged, "damaged chunk"))
    mark_verified(store.snapshot, "distance")
    return n_computed


def fill_tiles(store: Snapshot, metric: Metric, span: range, device: str) -> tuple[int, int]:
    """Complete a run of tiles, and their mirrors. Returns the pairs computed and the damaged chunks found."""
    blocks = store.blocks("distance")

    # A run keeps to one strip for long, so that strip's points are read once.
    @lru_cache(maxsize=2)
    def points_of(block: int) -> np.ndarray:
        return read_points(StoredArrays(store), metric, blocks[block])

    n_computed = n_damaged = 0
    for i, j in upper_tiles(len(blocks), span):
        tile = store.read_chunk("distance", i, j)
        n_damaged += tile is None
        is_complete = is_whole(tile)
        if tile is None or not is_complete:
            complete = partial(_complete_tile, tile, points_of(i), None if i == j else points_of(j))
            tile, n_pairs = on_device(device, complete, "a tile of distances")
            n_computed += n_pairs
            store.write_chunk("distance", tile, i, j)
        if i != j:
            mirror = store.read_chunk("distance", j, i)
            n_damaged += mirror is None
            if not (is_complete and is_whole(mirror)):
                store.write_chunk("distance", transposed(tile), j, i)
    return n_computed, n_damaged


def _complete_tile(
    old: np.ndarray | None, left: np.ndarray, right: np.ndarray | None, xp: Any
) -> tuple[np.ndarray, int]:
    """Compute what a tile lacks, and count those pairs. `right` is None for a tile on the diagonal.

    Graphs are added at the end, so what is known of a tile is its first columns, or on the diagonal a corner.
    """
    n_known = 0 if old is None else _count_known_columns(old, is_diagonal=right is None)
    if right is None:
        n_pairs = math.comb(len(left), 2) - math.comb(n_known, 2)
    else:
        n_pairs = len(left) * (len(right) - n_known)
    if old is None or not n_known:
        return euclidean_tile(left, right, xp), n_pairs
    tile = old.copy()
    if right is None:
        tile[:n_known, n_known:] = euclidean_tile(left[:n_known], left[n_known:], xp)
        tile[n_known:, :n_known] = tile[:n_known, n_known:].T
        tile[n_known:, n_known:] = euclidean_tile(left[n_known:], None, xp)
    else:
        tile[:, n_known:] = euclidean_tile(left, right[n_known:], xp)
    return tile, n_pairs


def _count_known_columns(tile: np.ndarray, is_diagonal: bool) -> int:
    """Count the columns that were computed before, or none if the tile is not as an earlier run would leave it."""
    count = int(np.isfinite(tile[0]).sum())
    known = tile[:count, :count] if is_diagonal else tile[:, :count]
    return count if count and is_whole(known) else 0
