"""The tasks that read graphs on workers, and how sources are dealt out to them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from graphon_dask.collection.describe import RowSettings, describe_each
from graphon_dask.collection.ingest.stored_reading import NO_FLAGS, Flags, StoredFlags, read_with_flags
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.shared_layout import LayoutDefaults
from graphon_dask.readers.sources.files import COMPRESSED, File, Source
from graphon_dask.readers.sources.streams import hash_source, load_into_memory, prefetch_sources
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.runtime.workers import TASKS_PER_THREAD
from graphon_dask.store.record import Record
from graphon_dask.store.rows import Values

# A divisible source is read in parts of this cost. Each scans the whole edge file, so many parts only add reading.
PART_BYTES = 16 * 2**20
MOST_PARTS = 16
# The cost of a batch. The most takes a few seconds, so a large job has work for any number of late workers.
LEAST_BATCH_COST = 7 * FILE_COST
MOST_BATCH_COST = 2**26
MOST_BATCH_JOBS = 256
# The cost of a compressed byte, in plain ones.
COMPRESSED_BYTE_COST = 4


@dataclass(frozen=True)
class ReadSettings:
    """How a source becomes graphs.

    `layout_defaults` are for the sources that have none of their own, and `stored_flags` for those new to the store.
    """

    read_options: ReadOptions
    layout_defaults: LayoutDefaults | None = None
    stored_flags: StoredFlags = NO_FLAGS


@dataclass(frozen=True, slots=True)
class ReadJob:
    """One source, or one part of it, to read.

    It is not parsed if the hash of its files equals `unless_hash`, or differs from `only_if_hash`.
    `is_new` says that the store has no record from it, and `is_input` that it is among the run's inputs.
    """

    source: Source
    parsing: dict[str, Any]
    unless_hash: str | None = None
    only_if_hash: str | None = None
    part: int = 0
    parts: int = 1
    is_new: bool = False
    is_input: bool = True

    def __reduce__(self) -> tuple:
        # As plain values, which the driver pickles several times as fast as three objects.
        source = self.source
        rest = self.parsing, self.unless_hash, self.only_if_hash, self.part, self.parts, self.is_new
        if isinstance(source, SelectedGraphs):
            return ReadJob, (source, *rest)
        files = [file.facts() if type(file) is File else file for file in source.files]
        return _unpickle_job, (source.name, files, source.layout_defaults, *rest)

    def needs_parsing(self, file_hash: str) -> bool:
        return file_hash != self.unless_hash and self.only_if_hash in (None, file_hash)


def _unpickle_job(name: str, pickled_files: list[Any], layout_defaults: Any, *rest: Any) -> ReadJob:
    files = tuple(file if isinstance(file, File) else File(**file) for file in pickled_files)
    return ReadJob(Source(name, files, layout_defaults), *rest)


@dataclass
class Outcome:
    """What the driver learns of a job. The rows' values stay on the worker."""

    file_hash: str = ""
    records: list[Record] = field(default_factory=list)
    # The reason for each skipped graph, by name.
    skipped: dict[str, str] = field(default_factory=dict)
    error: InputError | None = None


@dataclass
class Batch:
    """What one task read: an outcome for each job, and the values of each graph by name."""

    outcomes: list[Outcome]
    values: dict[str, Values]

    @cached_property
    def records(self) -> dict[str, Record]:
        return {record.name: record for outcome in self.outcomes for record in outcome.records}


def cost(source: Source) -> int:
    """Estimate the work of reading a source, in bytes of plain text."""
    n_files = len(source.files) if source.files[0].table else 1
    if str(source.files[0]).endswith(COMPRESSED):
        return n_files * FILE_COST + COMPRESSED_BYTE_COST * source.size
    return n_files * FILE_COST + source.size


def batches(jobs: list[ReadJob], threads: int) -> list[list[ReadJob]]:
    """Group jobs, in order, into batches of about equal cost. A large source stands alone, in parts if it can."""
    even_share = sum(cost(job.source) for job in jobs if not isinstance(job.source, SelectedGraphs)) // (
        TASKS_PER_THREAD * threads
    )
    target_cost = min(max(even_share, LEAST_BATCH_COST), MOST_BATCH_COST)
    groups: list[list[ReadJob]] = []
    cost_left = 0
    for job in jobs:
        job_cost = cost(job.source)
        parts = 1
        if is_divisible(job.source):
            parts = min(threads, MOST_PARTS, math.ceil(job_cost / PART_BYTES))
        if isinstance(job.source, SelectedGraphs):
            groups.append([job])
            cost_left = 0
        elif parts > 1:
            groups += [[replace(job, part=part, parts=parts)] for part in range(parts)]
            cost_left = 0
        elif job_cost <= cost_left and len(groups[-1]) < MOST_BATCH_JOBS:
            groups[-1].append(job)
            cost_left -= job_cost
        else:
            groups.append([job])
            cost_left = target_cost - job_cost
    return groups


def read_batch(jobs: list[ReadJob], settings: ReadSettings, row_settings: RowSettings) -> Batch:
    """Read some files, and compute the rows of their graphs. A bad file's error is its outcome."""
    batch = Batch([], {})
    for job, source in zip(jobs, prefetch_sources([job.source for job in jobs]), strict=True):
        try:
            batch.outcomes.append(_read_and_describe(job, source, settings, row_settings, batch.values))
        except InputError as error:
            batch.outcomes.append(Outcome(error=error.with_traceback(None)))
    return batch


def outcomes_of(batch: Batch) -> Batch:
    """Return a batch without its values, for the driver.

    Dask would pickle the items of a plain list one by one, and the driver would hold a copy of the plan for each.
    """
    return Batch(batch.outcomes, {})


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
    return Outcome(file_hash, records, described.skipped)
