"""The second stage: a task for each tile in the upper triangle of the distance matrix."""

import logging
import math
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import counted
from graphon_dask.kernels.device import on_device
from graphon_dask.kernels.distance import transposed
from graphon_dask.methods.descriptors.distance import distance_tile, transformed
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.ingest.ingestion import update_histograms
from graphon_dask.store.rows import read_histograms
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import is_whole, upper_tiles, with_distance

log = logging.getLogger("graphon_dask")


def chosen_distance(session: Session) -> tuple[str, str | None]:
    """The metric and normalisation asked for; or, if neither is, the store's."""
    settings, stored = session.settings, session.store.attributes
    if settings.metric or settings.normalize or not stored["metric"]:
        for name, default in (("metric", "l2"), ("normalize", "none")):
            if not getattr(settings, name) and stored[name] not in (None, default):
                log.warning("Using --%s %s. To keep the store's, add --%s %s.", name, default, name, stored[name])
        return settings.metric or "l2", "density" if settings.normalize == "density" else None
    if (stored["metric"], stored["normalize"]) != ("l2", None):
        log.warning(
            "Using the store's distance: --metric %s --normalize %s.", stored["metric"], stored["normalize"] or "none"
        )
    return stored["metric"], stored["normalize"]


def fill_distances(session: Session) -> dict[str, Any]:
    return update_histograms(session, for_distances=True) | update_distances(session)


def update_distances(session: Session) -> dict[str, Any]:
    store = session.store = with_distance(session.store, *chosen_distance(session))
    store.check_room(store.graphs, "distance")
    done = session.map(
        fill_tile, [(store, i, j, session.settings.device) for i, j in upper_tiles(store)], "Distances", "tiles"
    )
    if damaged := sum(broken for _, broken in done):
        log.warning("Rebuilt %s of the distance matrix.", counted(damaged, "damaged chunk"))
    distance = {name: store.attributes[name] for name in ("metric", "normalize")}
    return distance | {"distances_computed": sum(pairs for pairs, _ in done)}


def fill_tile(store: Store, i: int, j: int, device: str) -> tuple[int, int]:
    """Complete tile (i, j) and its mirror. Returns the pairs computed and the damaged chunks found."""
    tile = store.read_chunk("distance", i, j)
    mirror = tile if i == j else store.read_chunk("distance", j, i)
    damaged = (tile is None) + (mirror is None and i != j)
    pairs = 0
    if tile is None or not is_whole(tile):
        tile, pairs = on_device(device, partial(_completed, store, i, j, tile), "a tile of distances")
        store.write_chunk("distance", tile, i, j)
    elif is_whole(mirror):
        return 0, 0
    if i != j:
        store.write_chunk("distance", transposed(tile), j, i)
    return pairs, damaged


def _completed(store: Store, i: int, j: int, old: np.ndarray | None, xp: Any) -> tuple[np.ndarray, int]:
    """Graphs are added at the end, so what is known of a tile is a corner, and only the rest is computed."""
    blocks, distance = store.blocks("distance"), (store.attributes["metric"], store.attributes["normalize"])
    left = transformed(read_histograms(store, blocks[i]), *distance)
    right = left if i == j else transformed(read_histograms(store, blocks[j]), *distance)
    known = 0 if old is None else int(np.isfinite(old[0]).sum())
    rows = known if i == j else len(left)
    if old is None or not known or not is_whole(old[:rows, :known]):
        known = 0
    pairs = math.comb(len(left), 2) - math.comb(known, 2) if i == j else rows * (len(right) - known)
    if old is None or not known:
        return distance_tile(left, None if i == j else right, xp), pairs
    tile = old.copy()
    tile[:rows, known:] = distance_tile(left[:rows], right[known:], xp)
    if i == j:
        tile[known:, :known] = tile[:known, known:].T
        tile[known:, known:] = distance_tile(left[known:], None, xp)
    return tile, pairs


def block_distances(store: Store, rows: range, queries: np.ndarray, distance: tuple[str, str | None]) -> np.ndarray:
    return distance_tile(transformed(queries, *distance), transformed(read_histograms(store, rows), *distance))


def distances_to(session: Session, queries: np.ndarray) -> np.ndarray:
    """From a few histograms to every stored one, (queries, m), without the stored matrix."""
    store = session.store
    distance = store.attributes["metric"], store.attributes["normalize"]
    return np.hstack(
        session.map(block_distances, [(store, rows, queries, distance) for rows in store.blocks("distance")])
    )
