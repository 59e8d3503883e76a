"""The second stage: the tiles of the distance matrix's upper triangle, in runs, each of which is a task."""

import logging
import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Distance
from graphon_dask.errors import pluralize
from graphon_dask.kernels.device import on_device
from graphon_dask.kernels.distance import transposed
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.tiles import is_whole, upper_tiles, with_distance
from graphon_dask.store.verified_marker import is_verified, mark_verified

log = logging.getLogger("graphon_dask")

# The most distances in one task, which take a few seconds.
TASK_PAIRS = 2**26


@dataclass(frozen=True)
class Filled:
    metric: str
    normalize: str | None
    distances_computed: int

    @property
    def name(self) -> str:
        return str(Distance(self.metric, self.normalize))


def fill_matrix(store: OpenStore, workers: Workers, distance: Distance) -> Filled:
    # Before another distance's tiles are deleted, so that a refusal costs nothing.
    store.snapshot.check_room(store.snapshot.graphs, "distance")
    store.snapshot = with_distance(store.snapshot, distance.metric, distance.normalize)
    if store.trusts_markers and is_verified(store.snapshot, "distance"):
        return Filled(distance.metric, distance.normalize, 0)
    rows = store.for_tasks()
    longest = max(TASK_PAIRS // rows.attributes.tile_size**2, 1)
    spans = workers.spans(math.comb(len(rows.blocks("distance")) + 1, 2), min(longest, 256))
    done = workers.map(fill_tiles, [(rows, distance, span, workers.device) for span in spans], "Distances")
    if damaged := sum(broken for _, broken in done):
        log.warning("Rebuilt %s of the distance matrix.", pluralize(damaged, "damaged chunk"))
    mark_verified(store.snapshot, "distance")
    return Filled(distance.metric, distance.normalize, sum(pairs for pairs, _ in done))


def fill_tiles(store: Snapshot, distance: Distance, span: range, device: str) -> tuple[int, int]:
    """Complete a run of tiles, and their mirrors. Returns the pairs computed and the damaged chunks found."""
    blocks = store.blocks("distance")
    # A run keeps to one strip for long, so that strip's points are read once.
    points_of = lru_cache(maxsize=2)(lambda block: distance.read_points(store, blocks[block]))
    pairs = damaged = 0
    for i, j in upper_tiles(len(blocks), span):
        tile = store.read_chunk("distance", i, j)
        mirror = tile if i == j else store.read_chunk("distance", j, i)
        damaged += (tile is None) + (mirror is None and i != j)
        if tile is None or not is_whole(tile):
            work = partial(_completed, tile, points_of(i), None if i == j else points_of(j))
            tile, computed = on_device(device, work, "a tile of distances")
            pairs += computed
            store.write_chunk("distance", tile, i, j)
        elif is_whole(mirror):
            continue
        if i != j:
            store.write_chunk("distance", transposed(tile), j, i)
    return pairs, damaged


def _completed(old: np.ndarray | None, left: np.ndarray, other: np.ndarray | None, xp: Any) -> tuple[np.ndarray, int]:
    """Graphs are added at the end, so what is known of a tile is a corner, and only the rest is computed.

    `other` is None for a tile on the diagonal.
    """
    right = left if other is None else other
    known = 0 if old is None else int(np.isfinite(old[0]).sum())
    rows = known if other is None else len(left)
    if old is None or not known or not is_whole(old[:rows, :known]):
        known = 0
    pairs = math.comb(len(left), 2) - math.comb(known, 2) if other is None else rows * (len(right) - known)
    if old is None or not known:
        return euclidean_tile(left, other, xp), pairs
    tile = old.copy()
    tile[:rows, known:] = euclidean_tile(left[:rows], right[known:], xp)
    if other is None:
        tile[known:, :known] = tile[:known, known:].T
        tile[known:, known:] = euclidean_tile(left[known:], None, xp)
    return tile, pairs
