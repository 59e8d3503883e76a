"""The stored distance matrix, with each strip's work done on a worker."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np

from graphon_dask.kernels.arrays import to_host
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.clustering.matrix import Distances, HeldDistances, distance_product
from graphon_dask.methods.clustering.similarity import similarity_product
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.ingest.reading import Parcel
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import read_matrix, read_tile

# Up to this many graphs, 32 MB of distances, the driver reads the whole matrix.
DRIVER_GRAPHS = 2000
# These use only operators and ufuncs, so they run on CuPy's arrays as they are.
PRODUCTS = (distance_product, similarity_product)


def on_strip(store: Store, i: int, function: Callable[..., np.ndarray], arguments: tuple, device: str) -> np.ndarray:
    strips = [slice(rows.start, rows.stop) for rows in store.blocks("distance")]

    def work(xp: Any) -> np.ndarray:
        move = (lambda value: value) if xp is None else xp.asarray
        tiles = ((strips[i], columns, move(read_tile(store, i, j))) for j, columns in enumerate(strips))
        return to_host(function(tiles, *map(move, arguments)))

    return on_device(device if function in PRODUCTS else "cpu", work, "a product with the distances")


def unwrap(parcel: Parcel) -> Any:
    return parcel.content


@dataclass(frozen=True)
class StoredDistances:
    session: Session
    m: int
    whole = None

    def by_strips(self, function: Callable[..., np.ndarray], *arguments: Any) -> np.ndarray:
        store = self.session.store
        # A task, unlike scattered data, is run again if its worker is lost. Dask would warn of its size.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            shared = self.session.submit(unwrap, Parcel(arguments))
        calls = [
            (store, i, function, shared, self.session.settings.device) for i in range(len(store.blocks("distance")))
        ]
        return np.concatenate(self.session.map(on_strip, calls))


def stored_distances(session: Session) -> Distances:
    m = session.store.graphs
    return HeldDistances(read_matrix(session.store)) if m <= DRIVER_GRAPHS else StoredDistances(session, m)
