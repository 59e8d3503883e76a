"""Dropping graphs from a store, in one commit: by name, or because their files are gone."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from graphon_dask.collection.ingest.stored_sources import records_of_other_sources, sources_if_there, stored_source
from graphon_dask.collection.tables.grouping import Grouping, options_of_input
from graphon_dask.errors import InputError, Unreachable, abbreviate
from graphon_dask.options.paths import absolute
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.discover import discover
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import removed_graphs, with_list
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.rows import write_rows
from graphon_dask.store.snapshot import Snapshot
from graphon_dask.store.staging import delete_chunks, promote_staged
from graphon_dask.store.tiles import forget_distances


def stage_chunk(store: Snapshot, chunk: int, records: Records, rows: list[int]) -> None:
    """Write a staged chunk that holds these rows of the store."""
    write_rows(store, chunk, records, rows, {}, staged=True)


def as_removed(record: Record) -> Record:
    """Return a record without the parts that the list of removed graphs does not need."""
    return record.changed(notes={}, plan={}, descriptors={})


def drop_rows(store: OpenStore, workers: Workers, dropped: Collection[int], keep_out: bool) -> Sequence[int]:
    """Drop rows from a store, and move the later ones up. Return the old numbers of the rows that are kept.

    With `keep_out` the graphs are listed as removed, so that a run on the same inputs does not bring them back.
    """
    before = store.snapshot
    if not dropped:
        return range(before.graphs)
    kept_rows = [row for row in range(before.graphs) if row not in dropped]
    chunk_size = store.attributes.chunk_size
    chunks = range(min(dropped) // chunk_size, math.ceil(len(kept_rows) / chunk_size))
    calls = []
    for chunk in chunks:
        rows = kept_rows[chunk * chunk_size : (chunk + 1) * chunk_size]
        calls.append((store.for_tasks(), chunk, store.records.take(rows), rows))
    workers.map(stage_chunk, calls, "Removing", "chunks")
    forget_distances(before, range(min(dropped), before.graphs))
    removed = removed_graphs(before, store.records)
    if keep_out:
        removed += [as_removed(store.records[row]) for row in sorted(dropped)]
    store.commit(with_list(before, "removed", removed), graphs=len(kept_rows), staged=list(chunks))
    store.records = store.records.take(kept_rows)
    store.snapshot = promote_staged(store.snapshot)
    delete_chunks(store.snapshot, range(chunks.stop, len(before.blocks("name"))))
    return kept_rows


def current_sources_at(path: str, options: ReadOptions, own_files: Iterable[str | None]) -> Sources | None:
    """List the sources that a stored input has now. Return None if it is missing or holds none."""
    try:
        return discover([path], replace(options, on_error="skip"), own_files).sources
    except Unreachable:
        raise
    except InputError:
        return None


def lies_under(location: str, path: str) -> bool:
    """Say whether a file is an input, or lies in it. A glob stands for the folder that it starts from."""
    before_wildcard = re.split(r"[*?[]", path)[0]
    root = path
    if before_wildcard != path:
        root = before_wildcard.rpartition("/")[0]
    return any((location + "/").startswith(folder + "/") for folder in (path, root))


def rows_to_prune(
    records: Records, sources: Sources, inputs: Iterable[str], options: ReadOptions, grouping: Grouping
) -> set[int]:
    """Find the rows whose files are gone. A file that was moved, and is among `sources` by its name, is not gone.

    A disk that is not mounted looks like deleted files, so each must lie in one of `inputs` that still has graphs.
    """
    other_sources = records_of_other_sources(records, sources)
    record_at = {stored_source(record).location: record for record in other_sources.values()}
    sources_in = {
        path: current_sources_at(path, options_of_input(grouping, options, path), ())
        for path in map(absolute, inputs)
        if _holds_any(path, record_at)
    }
    listed = {location for listing in sources_in.values() if listing for location in listing.locations}
    unlisted = {location: record for location, record in record_at.items() if location not in listed}
    gone_sources = set()
    for (location, record), source in zip(unlisted.items(), sources_if_there(unlisted.values()), strict=True):
        # That an archive still exists does not show that its member does.
        if source and source.files[0].member is None:
            continue
        parents = [path for path in sources_in if lies_under(location, path)]
        if not any(sources_in[path] for path in parents):
            raise InputError(
                f"--prune: {abbreviate(parents or [location], 1)} is missing or holds no graphs at all, as happens "
                "when a disk is not mounted, so nothing was dropped. Restore it, or drop its graphs with `remove`."
            )
        gone_sources.add(record.source)
    return {row for row, name in enumerate(records.sources) if name in gone_sources}


def _holds_any(path: str, locations: Iterable[str]) -> bool:
    return any(lies_under(location, path) for location in locations)
