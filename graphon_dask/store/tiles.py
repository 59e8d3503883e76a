"""The distance matrix, in square tiles."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from graphon_dask.store.snapshot import Snapshot


def upper_tiles(side: int, span: range) -> Iterator[tuple[int, int]]:
    """Yield the tiles with these numbers, when the upper triangle of `side` tiles a side is counted row by row."""
    i = 0
    first_of_row = 0
    for number in span:
        while number >= first_of_row + side - i:
            first_of_row += side - i
            i += 1
        yield i, i + number - first_of_row


def is_whole(tile: np.ndarray | None) -> bool:
    # The minimum is NaN if any entry is, and needs no array of flags.
    return tile is not None and not np.isnan(tile.min())


def read_tile(store: Snapshot, i: int, j: int) -> np.ndarray:
    tile = store.read_chunk("distance", i, j)
    if tile is None or not is_whole(tile):
        raise store.damage_error(f"distance chunk ({i}, {j})")
    return tile


def forget_distances(store: Snapshot, rows: Iterable[int]) -> None:
    """Delete every tile that one of these rows has a part in."""
    count = len(store.blocks("distance"))
    for block in {row // store.attributes.tile_size for row in rows}:
        for other in range(count):
            store.objects.delete(f"distance/c/{block}/{other}")
            store.objects.delete(f"distance/c/{other}/{block}")


def with_distance(store: Snapshot, key: dict[str, Any]) -> Snapshot:
    """Set the store to hold the tiles of the metric with this key. Others are deleted before the attributes say so."""
    if store.attributes.distance_key == key:
        return store
    return without_distance(store).commit(metric=key["metric"], normalize=key["normalize"], distance_key=key)


def without_distance(store: Snapshot) -> Snapshot:
    """Set the store to hold no metric, and delete its tiles."""
    if store.attributes.metric is not None:
        store = store.commit(metric=None, normalize=None, distance_key=None)
    store.objects.delete_all("distance/c")
    return store
