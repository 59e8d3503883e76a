"""What a run says about the store that it works on, so that no doubt is left unsaid."""

import logging
from collections.abc import Iterable

from graphon_dask.collection.ingest.removal import lies_under, sources_now
from graphon_dask.collection.ingest.stored_sources import stored_source
from graphon_dask.errors import InputError, abbreviate, pluralize
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers.notes import Notes, is_doubt
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import hash_source
from graphon_dask.report.advice import ignored_weights, tiny_graphs
from graphon_dask.store.excluded import Skip
from graphon_dask.store.record import Record

log = logging.getLogger("graphon_dask")

# Files whose stamps alone differ are hashed up to this many bytes in all, and beyond it are taken as changed.
HASHED_BYTES = 2**28


def report_skipped(skipped: list[Skip], most: int = 20) -> None:
    for entry in skipped[:most]:
        log.warning("Skipped %r: %s", entry.name, entry.reason)
    if len(skipped) > most:
        log.warning("Skipped %s more; `graphon-dask info --json` lists them.", f"{len(skipped) - most:,}")


def add_doubts(notes: Notes, records: Iterable[Record]) -> None:
    """The stored notes which say that a graph may be wrong."""
    for record in records:
        if record.notes:
            notes.add(record.name, {note: count for note, count in record.notes.items() if is_doubt(note)})


def report_graphs(records: list[Record]) -> None:
    for notice in (ignored_weights(records), tiny_graphs(records)):
        if notice:
            log.warning(notice)


def report_versions(remade: list[str], records: list[Record]) -> None:
    """Say which graphs' rows were made again by this version's recipes, and which could not be."""
    if remade:
        log.warning("Made the rows of %s again, since another version had made them.", pluralize(len(remade), "graph"))
    if outdated := [record.name for record in records if not record.has(["histogram"])]:
        log.warning(
            "Another version made the histograms of %s, whose files are gone or have changed. They are kept, but "
            "cannot be compared until their files are given as INPUT.",
            abbreviate(outdated),
        )


def report_other_inputs(records: list[Record], sources: list[Source]) -> None:
    given = {source.name for source in sources}
    if others := [record.name for record in records if record.source not in given]:
        log.warning(
            "The store also holds %s from other inputs: %s. --prune drops those whose files are gone.",
            pluralize(len(others), "graph"),
            abbreviate(others),
        )


def report_drift(
    inputs: list[str], held: list[Record], absent: set[str], options: ReadOptions, own_files: Iterable[str | None]
) -> None:
    """For a run with no INPUT: how the stored inputs differ from the store. `absent` names sources left out."""
    stored = {stored_source(record).location: record for record in held if record.source}
    present: dict[str, Source] = {}
    for path in inputs:
        present |= {source.location: source for source in sources_now(path, options, own_files) or ()}
    names = absent | {record.source for record in stored.values()}
    gained = [source.name for place, source in present.items() if place not in stored and source.name not in names]
    missing = [place for place in stored if place not in present]
    lost = [stored[place].source for place in missing if any(lies_under(place, path) for path in inputs)]
    changed = _changed(
        [(source, stored[place]) for place, source in present.items() if place in stored], options.limits
    )
    kinds = {"gained": gained, "lost": lost, "changed": changed}
    if said := [
        f"{verb} {pluralize(len(found), 'file')} ({abbreviate(found, 3)})" for verb, found in kinds.items() if found
    ]:
        log.warning(
            "Since they were read, the inputs have %s. The results are for the graphs as stored; give the inputs "
            "again to follow them%s.",
            " and ".join(said),
            ", with --prune" if lost else "",
        )


def _changed(pairs: list[tuple[Source, Record]], limits: Limits) -> list[str]:
    changed, budget = [], HASHED_BYTES
    for source, record in pairs:
        if source.stamp == stored_source(record).stamp:
            continue
        budget -= source.size
        try:
            is_same = budget >= 0 and hash_source(source, limits) == record.file_hash
        except InputError:
            is_same = False
        if not is_same:
            changed.append(record.source)
    return changed
