"""Adding descriptors' arrays to a store, and finding those that another version made."""

import logging
from collections.abc import Sequence

from graphon_dask.collection.ingest.stored_sources import sources_if_there, stored_source
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.methods.descriptors.registry import DESCRIPTORS, descriptor_arrays
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import hash_source
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records

log = logging.getLogger("graphon_dask")


def outdated_descriptors(store: OpenStore) -> tuple[str, ...]:
    """List the descriptors of which some row is from another version, and can be replaced where it stands."""
    outdated = []
    for name in DESCRIPTORS:
        arrays = descriptor_arrays((name,))
        has_same_columns = arrays.items() <= store.attributes.descriptors.items()
        if not has_same_columns:
            continue
        treatments = store.records.treatments()
        of_other_versions = (each for each in treatments if each.versions.get(name, 1) != VERSIONS[name])
        if any(not arrays.keys().isdisjoint(treatment.descriptors) for treatment in of_other_versions):
            outdated.append(name)
    return tuple(outdated)


def add_arrays(store: OpenStore, arrays: dict[str, list[str]], sources: Sequence[Source], options: ReadOptions) -> None:
    """Make room for these arrays, each with its columns, at the next commit.

    An array that the store has with other columns cannot hold old rows beside new ones. It is emptied, but only if
    every row can be made again, from the `sources` of this run or from the files that the store knows.
    """
    stored = store.attributes.descriptors
    reshaped = [array for array, columns in arrays.items() if stored.get(array, columns) != columns]
    if reshaped:
        _check_files(store, reshaped, sources, options)
        log.warning("The store has %s with the columns of another version, so it is made again.", abbreviate(reshaped))
        store.commit(descriptors={array: columns for array, columns in stored.items() if array not in reshaped})
        for array in reshaped:
            store.snapshot.objects.delete_all(f"{array}/c")
        store.records = Records(_without_arrays(record, reshaped) for record in store.records)
    store.change(descriptors=store.attributes.descriptors | arrays)


def _without_arrays(record: Record, arrays: list[str]) -> Record:
    kept = {array: row_hash for array, row_hash in record.descriptors.items() if array not in arrays}
    return record.changed(descriptors=kept)


def _check_files(store: OpenStore, arrays: list[str], sources: Sequence[Source], options: ReadOptions) -> None:
    """Refuse to empty these arrays if the file of a graph that has a row in them is gone or has changed."""
    source_names = {source.name for source in sources}
    affected = [record for record in store.records if not record.descriptors.keys().isdisjoint(arrays)]
    others = list({record.source: record for record in affected if record.source not in source_names}.values())
    missing = [
        record.source
        for record, source in zip(others, sources_if_there(others), strict=True)
        if source is None or _has_changed(source, record, options)
    ]
    if missing:
        raise InputError(
            f"{store.url}: has {abbreviate(arrays)} with the columns of another version, and to make that again needs "
            f"files that are gone or have changed ({abbreviate(missing)}). Nothing was changed. Give them as INPUT; "
            "or drop the graphs with `remove` or --prune."
        )


def _has_changed(source: Source, record: Record, options: ReadOptions) -> bool:
    return source.stamp != stored_source(record).stamp and hash_source(source, options.limits) != record.file_hash
