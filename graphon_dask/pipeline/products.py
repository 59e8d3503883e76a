"""Products with the stored distance matrix, computed on the workers a strip of tiles at a time."""

import numpy as np

from graphon_dask.pipeline.session import Session
from graphon_dask.store.chunks import Store
from graphon_dask.store.tiles import read_tile


def strip_product(store: Store, i: int, block: np.ndarray) -> np.ndarray:
    """Strip i of the matrix times `block`, (m, width). Tiles are added in one order, whoever runs this."""
    strips = store.blocks("distance")
    product = np.zeros((len(strips[i]), block.shape[1]))
    for j, rows in enumerate(strips):
        product += read_tile(store, i, j) @ block[rows.start : rows.stop]
    return product


def stored_product(session: Session, block: np.ndarray) -> np.ndarray:
    # A task, unlike scattered data, is run again if its worker is lost.
    shared = session.submit(np.asarray, block)
    strips = range(len(session.store.blocks("distance")))
    return np.concatenate(session.map(strip_product, [(session.store, i, shared) for i in strips]))
