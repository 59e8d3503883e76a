"""Finding the long tables among some sources, and scanning them on the workers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from graphon_dask.collection.tables.long_table import HeldRows, LongTable, PieceCounts, rows_options
from graphon_dask.errors import InputError
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.columns import GroupedRows
from graphon_dask.readers.edges.graphs import refuse_two_spellings
from graphon_dask.readers.edges.opening import open_long_table
from graphon_dask.readers.edges.pieces import (
    Piece,
    Position,
    Stretch,
    planning_source,
    read_graph_column,
    read_stretch,
    spans_of_file,
)
from graphon_dask.readers.edges.table import Span
from graphon_dask.readers.sources.bundles import bundle_format
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import COMPRESSED, File, Source, errors_located_at
from graphon_dask.readers.sources.parts import keys_of_source
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.runtime.workers import TASKS_PER_THREAD, Future, Workers, worker_memory

# Sizes are in bytes of plain text, of which a compressed byte counts as so many.
PACKED_BYTE = 4
PACKED_ENDINGS = (*COMPRESSED, ".parquet", ".pq", ".orc", ".feather", ".arrow")
# A single file is scanned if it is large; or fairly large, and so much of the job that other workers would wait for it.
LARGE_FILE = 2**28
FAIRLY_LARGE_FILE = 2**25
MOST_SHARE_OF_JOB = 1 / 16
# A smaller file is not cut into spans.
LEAST_CUT_FILE = 2**23
# What one task scans. The most takes a second or two.
LEAST_SCAN = 2**22
MOST_SCAN = 2**27
# The rows are kept from the scan if they fit in this much of each worker's memory, and in so many bytes.
HELD_SHARE = 1 / 6
MOST_HELD_BYTES = 2**29

Parsing = dict[str, Any]


@dataclass
class _Scan:
    """What one task found in some stretches of a table. The `counts` index its own list of `values`."""

    values: list[str] = field(default_factory=list)
    counts: list[PieceCounts] = field(default_factory=list)
    rows: dict[Position, GroupedRows] = field(default_factory=dict)
    failed: list[tuple[Stretch, InputError]] = field(default_factory=list)


@dataclass
class _TableToScan:
    """A table, the stretches of it that are new, and what is known of the others."""

    source: Source
    parsing: Parsing
    options: ReadOptions
    stretches: list[tuple[Stretch, int]] = field(default_factory=list)
    scans: list[tuple[list[str], list[PieceCounts]]] = field(default_factory=list)
    held: dict[Position, Future] = field(default_factory=dict)
    error: InputError | None = None


def plain_size(file: File) -> int:
    """About how large a file would be as plain text."""
    return file.size * (PACKED_BYTE if str(file).lower().endswith(PACKED_ENDINGS) else 1)


def _plain_sizes(sources: Sources) -> np.ndarray:
    """The `plain_size` of each source that is one plain file."""
    is_packed = sources.where_extension(lambda extension: extension.lower() in PACKED_ENDINGS)
    return sources.sizes * np.where(is_packed, PACKED_BYTE, 1)


def total_size(sources: Sources) -> int:
    sizes = FILE_COST + _plain_sizes(sources)
    for place, source in sources.compound.items():
        sizes[place] = sum(FILE_COST + plain_size(file) for file in source.files)
    return int(sizes.sum())


def where_small_file(sources: Sources) -> np.ndarray:
    """Return a mask of the sources that are one plain file, too small to be scanned in any job."""
    is_small = _plain_sizes(sources) <= min(LARGE_FILE, FAIRLY_LARGE_FILE)
    is_small[list(sources.compound)] = False
    return is_small


def may_be_long(source: Source, job_size: int) -> bool:
    """Whether a source is worth a look for a graph column. One task reads any other well enough."""
    if source.is_short or bundle_format(source) or keys_of_source(source.files[0]):
        return False
    if source.files[0].table and len(source.edge_files) > 1:
        return True
    size = plain_size(source.files[0])
    return size > LARGE_FILE or size > max(FAIRLY_LARGE_FILE, MOST_SHARE_OF_JOB * job_size)


def scan_new_sources(workers: Workers, sources: Sources, options: ReadOptions, parsing: Parsing) -> None:
    """Replace each long table among the sources of a new store by its `LongTable`. A bad one stays, and fails later."""
    job_size = total_size(sources)
    others = np.flatnonzero(~where_small_file(sources)).tolist()
    places = [i for i in others if not isinstance(sources[i], LongTable) and may_be_long(sources[i], job_size)]
    scanned = scan_tables(workers, [(sources[place], parsing) for place in places], options, known={})
    for place, table in zip(places, scanned, strict=True):
        if table is None:
            sources[place] = replace(sources[place], is_short=True)
        elif isinstance(table, LongTable):
            sources[place] = table


def scan_tables(
    workers: Workers, candidates: list[tuple[Source, Parsing]], options: ReadOptions, known: Mapping[str, LongTable]
) -> list[LongTable | InputError | None]:
    """For each source, return its `LongTable`, or the fault in it, or None if it is no long table.

    A file that the `known` table of the same name has, unchanged, is not scanned again.
    """
    results: list[LongTable | InputError | None] = [None] * len(candidates)
    changed = []
    for place, (source, parsing) in enumerate(candidates):
        scanned = known.get(source.name)
        if scanned is not None and scanned.files == source.files and scanned.parsing == parsing:
            results[place] = scanned
        else:
            changed.append((place, _TableToScan(source, parsing, rows_options(options, parsing))))
    if not changed:
        return results

    groups = [changed[span.start : span.stop] for span in workers.spans(len(changed), longest=64)]
    calls = [([(planning_source(table.source), table.options) for _, table in group],) for group in groups]
    answers = workers.map(_are_long, calls)
    tables = {
        place: table
        for group, (are_long, _) in zip(groups, answers, strict=True)
        for (place, table), is_long in zip(group, are_long, strict=True)
        if is_long
    }
    for table in tables.values():
        _list_new_files(table, known.get(table.source.name))
    _cut_large_files(workers, list(tables.values()))
    room = min(MOST_HELD_BYTES, *(int(HELD_SHARE * memory) for _, memory in answers))
    _scan_stretches(workers, list(tables.values()), room)
    for place, table in tables.items():
        results[place] = table.error or _long_table(table)
    return results


def _long_table(table: _TableToScan) -> LongTable | InputError | None:
    """Put a table's scans together. One with no rows is left to the ordinary reader, which refuses it."""
    scanned = LongTable.of(table.source, table.parsing, table.scans)
    try:
        with errors_located_at(scanned.location):
            refuse_two_spellings(scanned.values)
    except InputError as error:
        return error
    return replace(scanned, held=HeldRows(table.options, table.held)) if scanned.values else None


def _are_long(sources: list[tuple[Source, ReadOptions]]) -> tuple[list[bool], int]:
    """Say of each source whether it is a table with a graph column. Also return this worker's memory."""
    answers = []
    for source, options in sources:
        try:
            with errors_located_at(source.location):
                open_long_table(source, options)
        except InputError:
            # The ordinary reader will read it, or say what is wrong.
            answers.append(False)
        else:
            answers.append(True)
    return answers, worker_memory()


def _list_new_files(table: _TableToScan, known: LongTable | None) -> None:
    """List as stretches the files that an earlier scan has not seen, and keep its counts of the others."""
    place_of = {file: place for place, file in enumerate(table.source.files)}
    seen: set[File] = set()
    # Whether the nodes can be used depends on their first file.
    if known is not None and known.parsing == table.parsing and known.node_files[:1] == table.source.node_files[:1]:
        seen = set(known.files)
        counts = []
        for each in known.counts:
            stretch = each.piece.stretch
            if stretch.file in place_of:
                counts.append(
                    replace(each, piece=Piece(stretch._replace(place=place_of[stretch.file]), each.piece.number))
                )
        table.scans.append((known.values, counts))
    table.stretches = [(Stretch(place, file), plain_size(file)) for file, place in place_of.items() if file not in seen]


def _cut_large_files(workers: Workers, tables: list[_TableToScan]) -> None:
    """Replace each large file among the tables' stretches by its spans, if it has any."""
    large = [(table, stretch) for table in tables for stretch, size in table.stretches if size > LEAST_CUT_FILE]
    calls = [(planning_source(table.source), table.options, stretch.file) for table, stretch in large]
    spans_of = {stretch.file: spans for (_, stretch), spans in zip(large, workers.map(_spans, calls), strict=True)}
    for table in tables:
        stretches = []
        for stretch, size in table.stretches:
            spans: Sequence[Span | None] = spans_of.get(stretch.file) or [None]
            stretches += [(stretch._replace(span=span), size // len(spans)) for span in spans]
        table.stretches = stretches


def _spans(source: Source, options: ReadOptions, file: File) -> list[Span]:
    # The scan of the whole file will meet any fault again.
    with suppress(InputError):
        return spans_of_file(open_long_table(source, options), file)
    return []


def _scan_stretches(workers: Workers, tables: list[_TableToScan], room: int) -> None:
    """Scan the tables' stretches. The workers keep the rows too, if all of them fit in `room` bytes."""
    size = sum(size for table in tables for _, size in table.stretches)
    if not tables or not any(table.stretches for table in tables):
        return
    task_size = min(max(size // (TASKS_PER_THREAD * workers.threads), LEAST_SCAN), MOST_SCAN)
    tasks = [(table, group) for table in tables for group in _groups(table.stretches, task_size)]
    calls = []
    for table, group in tasks:
        share_of_room = room * sum(size for _, size in group) // max(size, 1) if size <= room else 0
        calls.append((planning_source(table.source), table.options, [stretch for stretch, _ in group], share_of_room))
    futures = workers.submit_all(scan_table, calls)
    rows = workers.submit_all(_rows_of, [(future,) for future in futures], urgent=True)
    scans = workers.map(_without_rows, [(future,) for future in futures], "Scanning", "stretches")
    del futures

    failed: dict[int, list[tuple[Stretch, InputError]]] = {}
    for (table, _), (scan, positions), held in zip(tasks, scans, rows, strict=True):
        table.scans.append((scan.values, scan.counts))
        table.held |= dict.fromkeys(positions, held)
        failed.setdefault(id(table), []).extend(scan.failed)
    again = [table for table in tables if _prepare_second_scan(table, failed.get(id(table), []))]
    _scan_stretches(workers, again, room=0)


def _prepare_second_scan(table: _TableToScan, failed: list[tuple[Stretch, InputError]]) -> bool:
    """List the files to scan again from their starts, since a span of text may have ended inside quotes.

    Return whether there are any. A fault in a whole file is the table's error.
    """
    table.error = next((error for stretch, error in failed if stretch.span is None), None)
    files = {stretch.file: stretch.place for stretch, _ in failed}
    if table.error or not files:
        return False
    table.stretches = [(Stretch(place, file), plain_size(file)) for file, place in files.items()]
    table.scans = [
        (values, [each for each in counts if each.piece.stretch.file not in files]) for values, counts in table.scans
    ]
    table.held = {}
    return True


def _groups(stretches: list[tuple[Stretch, int]], task_size: int) -> Iterator[list[tuple[Stretch, int]]]:
    """Group stretches, in order, into tasks of about this size."""
    group = []
    filled = 0
    for stretch, size in stretches:
        group.append((stretch, size))
        filled += FILE_COST + size
        if filled >= task_size:
            yield group
            group = []
            filled = 0
    if group:
        yield group


def scan_table(source: Source, options: ReadOptions, stretches: list[Stretch], room: int) -> _Scan:
    """Count each graph's rows in each piece of these stretches. Keep the rows, while they fit in `room` bytes."""
    scan = _Scan()
    index_of: dict[str, int] = {}

    def count(piece: Piece, n_rows: Mapping[str, int]) -> None:
        graphs = [index_of.setdefault(name, len(index_of)) for name in n_rows]
        scan.counts.append(PieceCounts(piece, np.array(graphs, np.int32), np.array(list(n_rows.values()), np.int32)))

    table = open_long_table(source, options)
    for stretch in stretches:
        try:
            if room <= 0:
                for piece, graph in read_graph_column(table, stretch):
                    count(piece, graph.counts())
                continue
            for piece, rows in read_stretch(table, stretch):
                grouped = rows.grouped()
                count(piece, grouped.counts())
                room -= grouped.rows.n_bytes
                if room >= 0:
                    scan.rows[piece.position] = grouped
        except InputError as error:
            scan.failed.append((stretch, error.with_traceback(None)))
    scan.values = list(index_of)
    return scan


def _rows_of(scan: _Scan) -> dict[Position, GroupedRows]:
    return scan.rows


def _without_rows(scan: _Scan) -> tuple[_Scan, list[Position]]:
    return replace(scan, rows={}), list(scan.rows)
