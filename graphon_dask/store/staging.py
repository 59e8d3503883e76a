"""Replacing or dropping rows in one atomic step.

The new chunks are written under `staged/`, and one commit makes them the store's. They are then copied into place.
Until that is done readers take the staged copies, and the next writer finishes the copying.
"""

from graphon_dask.store.schema import row_specs
from graphon_dask.store.snapshot import STAGED, Snapshot
from graphon_dask.store.storage.chunks import chunk_key


def _chunk_keys(store: Snapshot, chunk: int) -> list[str]:
    """The key of one chunk of rows in each array that has a row for each graph."""
    specs = row_specs(store.attributes)
    return [chunk_key(path, spec, (chunk,)) for path, spec in specs.items()]


def promote_staged(store: Snapshot) -> Snapshot:
    """Copy the staged chunks over the ones they replace, commit that none is staged, and delete the copies."""
    if not store.attributes.staged:
        return store
    for chunk in store.attributes.staged:
        store.check_owner()
        for key in _chunk_keys(store, chunk):
            content = store.objects.get(STAGED + key)
            if content is None:
                # Earlier versions stored nothing for a chunk that is all fill.
                store.objects.delete(key)
            else:
                store.objects.put(key, content)
    store = store.commit(staged=[])
    store.objects.delete_all(STAGED.rstrip("/"))
    return store


def delete_chunks(store: Snapshot, chunks: range) -> None:
    """Delete chunks of rows that lie beyond the last graph."""
    for chunk in chunks:
        for key in _chunk_keys(store, chunk):
            store.objects.delete(key)
