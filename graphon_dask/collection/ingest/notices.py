"""The warnings that a run gives about the store that it works on."""

import logging
from collections.abc import Iterable

import numpy as np

from graphon_dask.collection.ingest.removal import current_sources_at, lies_under
from graphon_dask.collection.ingest.stored_sources import rows_of_other_sources, stored_source
from graphon_dask.collection.tables.grouping import options_of_input
from graphon_dask.collection.tables.long_table import LongTable, is_from_long_table
from graphon_dask.collection.tables.stored_tables import stored_tables
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.inputs import SharedValues
from graphon_dask.readers.notes import Notes, is_doubt
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import hash_source
from graphon_dask.report.advice import ignored_weights, tiny_graphs
from graphon_dask.store.excluded import Skip
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records

log = logging.getLogger("graphon_dask")

# Files whose stamps alone differ are hashed up to this many bytes in all, and beyond it are taken as changed.
HASHED_BYTES = 2**28
MOST_SKIPS_SHOWN = 20


def report_skipped(skipped: list[Skip], is_stored: bool = True) -> None:
    """Warn of the first few skipped graphs, and count the rest."""
    for entry in skipped[:MOST_SKIPS_SHOWN]:
        log.warning("Skipped %r: %s", entry.name, entry.reason)
    if len(skipped) > MOST_SKIPS_SHOWN:
        advice = "; `graphon-dask info --json` lists them" if is_stored else ""
        log.warning("Skipped %s more%s.", f"{len(skipped) - MOST_SKIPS_SHOWN:,}", advice)


def add_doubts(notes: Notes, records: Records, noted_rows: set[int]) -> None:
    """Add to `notes` those notes of the other rows which say that a graph may have been misread."""
    for row in np.flatnonzero(records.column("has_doubt")).tolist():
        if row not in noted_rows:
            record = records[row]
            notes.add(record.name, {note: count for note, count in record.notes.items() if is_doubt(note)})


def report_graphs(records: Records) -> None:
    """Warn of graphs whose ignored weights matter, and of tiny graphs."""
    for notice in (ignored_weights(records), tiny_graphs(records)):
        if notice:
            log.warning(notice)


def report_shared_values(records: Records, sources: Sources, options: ReadOptions) -> None:
    """Warn if some of these sources may be the parts of one table."""
    rows = np.flatnonzero(records.column("has_graph_column"))
    if not len(rows):
        return
    place_of = {name: place for place, name in enumerate(sources.names)}
    shared_values = SharedValues(options)
    for record in records.take(rows):
        if record.source in place_of:
            shared_values.add(sources[place_of[record.source]], record.name, record.plan)


def report_unfinished(inputs: list[str]) -> None:
    if inputs:
        log.warning(
            "An earlier run stopped before it had read all of %s. Give it as INPUT to finish.", abbreviate(inputs)
        )


def report_corrected(names: list[str]) -> None:
    """Warn of graphs that were replaced because this version reads their unchanged files differently."""
    if names:
        log.warning(
            "This version reads %s otherwise than the one that stored them: %s. They were replaced, so results "
            "change; `inspect` shows how a file is read.",
            pluralize(len(names), "graph"),
            abbreviate(names),
        )


def report_versions(remade: list[str], records: Records) -> None:
    """Say which graphs' rows were made again by this version's recipes, and which could not be."""
    if remade:
        log.warning("Made the rows of %s again, since another version had made them.", pluralize(len(remade), "graph"))
    is_outdated = records.where(lambda treatment: not treatment.has(["histogram"]))
    outdated = [records.names[row] for row in np.flatnonzero(is_outdated)]
    if outdated:
        log.warning(
            "Another version made the histograms of %s, whose files are gone or have changed. They are kept, but "
            "cannot be compared until their files are given as INPUT.",
            abbreviate(outdated),
        )


def report_other_inputs(records: Records, sources: Sources) -> None:
    """Warn of stored graphs that come from none of these sources."""
    others = [records.names[row] for row in rows_of_other_sources(records, sources)]
    if others:
        log.warning(
            "The store also holds %s from other inputs: %s. --prune drops those whose files are gone.",
            pluralize(len(others), "graph"),
            abbreviate(others),
        )


def report_drift(
    store: OpenStore, excluded_sources: set[str], options: ReadOptions, own_files: Iterable[str | None]
) -> None:
    """Warn, in a run with no INPUT, of files that the stored inputs have gained, lost or changed since they were read.

    `excluded_sources` were skipped or removed, and so do not count as gained.
    """
    inputs = store.attributes.inputs
    record_at = {stored_source(record).location: record for record in store.records if record.source}
    source_at: dict[str, Source] = {}
    for path in inputs:
        for source in (
            current_sources_at(path, options_of_input(store.attributes.grouping, options, path), own_files) or ()
        ):
            source_at[source.location] = source

    known_names = excluded_sources | {record.source for record in record_at.values()}
    gained = []
    still_there = []
    for location, source in source_at.items():
        if location in record_at:
            still_there.append((source, record_at[location]))
        elif source.name not in known_names:
            gained.append(source.name)
    lost = [
        record.source
        for location, record in record_at.items()
        if location not in source_at and any(lies_under(location, path) for path in inputs)
    ]
    changed = _changed_sources(still_there, stored_tables(store.snapshot), options.limits)

    phrases = []
    for verb, names in {"gained": gained, "lost": lost, "changed": changed}.items():
        if names:
            phrases.append(f"{verb} {pluralize(len(names), 'file')} ({abbreviate(names, 3)})")
    if phrases:
        log.warning(
            "Since they were read, the inputs have %s. The results are for the graphs as stored; give the inputs "
            "again to follow them%s.",
            " and ".join(phrases),
            ", with --prune" if lost else "",
        )


def _changed_sources(pairs: list[tuple[Source, Record]], tables: dict[str, LongTable], limits: Limits) -> list[str]:
    """Name the sources that no longer hold what their records say, hashing no more than HASHED_BYTES."""
    changed = []
    bytes_left = HASHED_BYTES
    for source, record in pairs:
        if is_from_long_table(record):
            if record.source not in tables or tables[record.source].stamp != source.stamp:
                changed.append(record.source)
            continue
        if source.stamp == stored_source(record).stamp:
            continue
        bytes_left -= source.size
        try:
            is_same = bytes_left >= 0 and hash_source(source, limits) == record.file_hash
        except InputError:
            is_same = False
        if not is_same:
            changed.append(record.source)
    return changed
