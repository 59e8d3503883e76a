"""Replacing or dropping rows in one atomic step.

The new chunks are written under `staged/`, and one commit makes them the store's. They are then copied into place.
Until that is done readers take the staged copies, and the next writer finishes the copying.
"""

from graphon_dask.store.schema import row_specs
from graphon_dask.store.snapshot import STAGED, Snapshot


def _keys(store: Snapshot, chunk: int) -> list[str]:
    specs = row_specs(store.attributes)
    return [f"{path}/c/{chunk}" + "/0" * (len(spec.shape) - 1) for path, spec in specs.items()]


def promote_staged(store: Snapshot) -> Snapshot:
    if not store.attributes.staged:
        return store
    for chunk in store.attributes.staged:
        store.check_owner()
        for key in _keys(store, chunk):
            # Zarr stores nothing for a chunk that is all fill.
            if (content := store.objects.get(STAGED + key)) is None:
                store.objects.delete(key)
            else:
                store.objects.put(key, content)
    store = store.commit(staged=[])
    store.objects.delete_all(STAGED.rstrip("/"))
    return store


def delete_chunks(store: Snapshot, chunks: range) -> None:
    """Delete chunks of rows that lie beyond the last graph."""
    for chunk in chunks:
        for key in _keys(store, chunk):
            store.objects.delete(key)
