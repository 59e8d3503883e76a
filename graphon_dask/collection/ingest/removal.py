"""Dropping graphs from a store, in one commit: by name, or because their files are gone."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from graphon_dask.collection.ingest.stored_sources import sources_if_there, stored_source
from graphon_dask.errors import InputError, Unreachable, abbreviate
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.discover import discover
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import removed_graphs, with_list
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.rows import write_rows
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import delete_chunks, promote_staged
from graphon_dask.store.tiles import forget_distances


def stage_chunk(store: Snapshot, chunk: int, records: list[Record], rows: list[int]) -> None:
    write_rows(store, chunk, records, rows, {}, staged=True)


def drop_rows(store: OpenStore, workers: Workers, dropped: Collection[int], keep_out: bool) -> list[int]:
    """Later rows move up. With `keep_out` the graphs are listed as removed. Returns the old places of those kept."""
    old, size = store.snapshot, store.attributes.chunk_size
    kept = [row for row in range(old.graphs) if row not in dropped]
    if not dropped:
        return kept
    records = [store.records[row] for row in kept]
    chunks = range(min(dropped) // size, -(-len(kept) // size))
    parts = [slice(chunk * size, (chunk + 1) * size) for chunk in chunks]
    calls = [(store.for_tasks(), chunk, records[part], kept[part]) for chunk, part in zip(chunks, parts, strict=True)]
    workers.map(stage_chunk, calls, "Removing", "chunks")
    forget_distances(old, range(min(dropped), old.graphs))
    removed = removed_graphs(old, store.records)
    if keep_out:
        removed += [store.records[row].changed(notes={}, plan={}, descriptors={}) for row in sorted(dropped)]
    store.commit(with_list(old, "removed", removed), graphs=len(kept), staged=list(chunks))
    store.records = records
    store.snapshot = promote_staged(store.snapshot)
    delete_chunks(store.snapshot, range(chunks.stop, len(old.blocks("name"))))
    return kept


def sources_now(path: str, options: ReadOptions, own_files: Iterable[str | None]) -> list[Source] | None:
    """The sources at a stored input, or None if it is missing or holds none."""
    try:
        return discover([path], replace(options, on_error="skip"), own_files).sources
    except Unreachable:
        raise
    except InputError:
        return None


def lies_under(location: str, path: str) -> bool:
    """Whether a file is an input, or lies in it. A glob stands for the folder that it starts from."""
    root = path if path == (start := re.split(r"[*?[]", path)[0]) else start.rpartition("/")[0]
    return any((location + "/").startswith(folder + "/") for folder in (path, root))


def rows_to_prune(records: list[Record], given: list[Source], inputs: Iterable[str], options: ReadOptions) -> set[int]:
    """The rows whose files are gone. A file that was moved, and is among the `given` by its name, is not gone.

    A disk that is not mounted looks like deleted files, so each must lie in one of `inputs` that still has graphs.
    """
    named = {source.name for source in given}
    others = {record.source: record for record in records if record.source and record.source not in named}
    places = {stored_source(record).location: record for record in others.values()}
    listed = {path: sources_now(path, options, ()) for path in map(absolute, inputs) if _holds_any(path, places)}
    present = {source.location for sources in listed.values() for source in sources or ()}
    gone = set()
    unlisted = {location: record for location, record in places.items() if location not in present}
    for (location, record), source in zip(unlisted.items(), sources_if_there(unlisted.values()), strict=True):
        if source and source.files[0].member is None:
            continue
        homes = [path for path in listed if lies_under(location, path)]
        if not any(listed[path] for path in homes):
            raise InputError(
                f"--prune: {abbreviate(homes or [location], 1)} is missing or holds no graphs at all, as happens when a "
                "disk is not mounted, so nothing was dropped. Restore it, or drop its graphs with `remove`."
            )
        gone.add(record.source)
    return {row for row, record in enumerate(records) if record.source in gone}


def _holds_any(path: str, locations: Iterable[str]) -> bool:
    return any(lies_under(location, path) for location in locations)
