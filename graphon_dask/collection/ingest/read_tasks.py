"""The tasks that read graphs on workers."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

from graphon_dask.collection.describe import RowSettings, describe_each
from graphon_dask.collection.ingest.stored_reading import NO_FLAGS, Flags, StoredFlags, read_with_flags
from graphon_dask.collection.read_jobs import Job, ReadJob, single_jobs
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import MUCH_ALIKE, Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.notes import Notes
from graphon_dask.readers.shared_layout import LayoutDefaults
from graphon_dask.readers.sources.files import Source
from graphon_dask.readers.sources.streams import hash_source, load_into_memory, prefetch_sources
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.rows import Values


@dataclass(frozen=True)
class ReadSettings:
    """How a source becomes graphs.

    `layout_defaults` are for the sources that have none of their own, and `stored_flags` for those new to the store.
    """

    read_options: ReadOptions
    layout_defaults: LayoutDefaults | None = None
    stored_flags: StoredFlags = NO_FLAGS


@dataclass
class Outcome:
    """What the driver learns of a job. The rows' values stay on the worker."""

    file_hash: str = ""
    records: list[Record] = field(default_factory=list)
    # The reason for each skipped graph, by name.
    skipped: dict[str, str] = field(default_factory=dict)
    error: InputError | None = None
    # The source is new to the store, and gave just one graph, which has its name.
    is_new_row: bool = False


@dataclass
class Batch:
    """What one task read: an outcome for each job, and the values of each graph by name."""

    outcomes: list[Outcome]
    values: dict[str, Values]
    seconds: float = 0.0

    @cached_property
    def records(self) -> dict[str, Record]:
        return {record.name: record for outcome in self.outcomes for record in outcome.records}


@dataclass(frozen=True)
class NewRows:
    """The outcomes of consecutive jobs, each for a new source that gave just one graph, named like it."""

    records: Records
    notes: Notes


@dataclass(frozen=True)
class Summary:
    """What the driver fetches of a batch: the outcomes, with the usual ones in columns, and the time they took."""

    outcomes: list[Outcome | NewRows]
    seconds: float


def read_batch(batch_jobs: Sequence[Job], settings: ReadSettings, row_settings: RowSettings) -> Batch:
    """Read some files, and compute the rows of their graphs. A bad file's error is its outcome."""
    started_at = time.perf_counter()
    jobs = list(single_jobs(batch_jobs))
    batch = Batch([], {})
    for job, source in zip(jobs, prefetch_sources([job.source for job in jobs]), strict=True):
        try:
            batch.outcomes.append(_read_and_describe(job, source, settings, row_settings, batch.values))
        except InputError as error:
            batch.outcomes.append(Outcome(error=error.with_traceback(None)))
    batch.seconds = time.perf_counter() - started_at
    return batch


def summarize(batch: Batch) -> Summary:
    """Leave out a batch's values, and put each run of new rows in columns, for the driver."""
    outcomes: list[Outcome | NewRows] = []
    for is_new_row, run in groupby(batch.outcomes, key=lambda outcome: outcome.is_new_row):
        if is_new_row:
            records = [outcome.records[0] for outcome in run]
            notes = Notes()
            for record in records:
                notes.add(record.name, notes_to_report(record))
            outcomes.append(NewRows(Records(records), notes))
        else:
            outcomes += run
    return Summary(outcomes, batch.seconds)


def notes_to_report(record: Record) -> dict[str, int]:
    """Return a new graph's notes, less the one that every run reports from the records."""
    return {note: count for note, count in record.notes.items() if note != MUCH_ALIKE}


def read_graphs_of_job(job: ReadJob, source: Source, settings: ReadSettings) -> tuple[Flags, Iterator[Graph]]:
    """Read a job's graphs. `source` is the job's, perhaps with its bytes. Also returns the parsing options used."""
    if source.layout_defaults is None:
        source = replace(source, layout_defaults=settings.layout_defaults)
    stored_flags = settings.stored_flags if job.is_new else NO_FLAGS
    return read_with_flags(source, settings.read_options, job.parsing, stored_flags, job.part, job.parts)


def _read_and_describe(
    job: ReadJob, source: Source, settings: ReadSettings, row_settings: RowSettings, values: dict[str, Values]
) -> Outcome:
    """Do one job of a batch, and add its graphs' rows to `values`."""
    # The driver stamps the graphs of a long table, whose files are too large to hash for each bucket.
    file_hash = ""
    if not isinstance(source, SelectedGraphs):
        source = load_into_memory(source, settings.read_options.limits)
        file_hash = hash_source(source, settings.read_options.limits)
        if not job.needs_parsing(file_hash):
            return Outcome(file_hash)
    parsing, graphs = read_graphs_of_job(job, source, settings)
    described = describe_each(graphs, row_settings, job.source.location)
    origin: dict[str, Any] = {
        "source": source.name,
        "files": [file.facts() for file in job.source.files] if file_hash else [],
        "file_hash": file_hash,
        "parsing": parsing,
        "n_graphs_in_source": len(described.fields),
    }
    records = [Record(**fields, **origin) for fields in described.fields]
    values.update(zip((record.name for record in records), described.values, strict=True))
    is_whole_source = bool(file_hash) and job.parts == 1 and not described.skipped
    is_new_row = job.is_new and is_whole_source and [record.name for record in records] == [source.name]
    return Outcome(file_hash, records, described.skipped, is_new_row=is_new_row)
