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
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.shared_layout import LayoutDefaults
from graphon_dask.readers.sources.files import COMPRESSED, File, Source
from graphon_dask.readers.sources.streams import hash_source, load_into_memory, prefetch_sources
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.runtime.workers import TASKS_PER_THREAD
from graphon_dask.store.record import Record
from graphon_dask.store.rows import Values

PART_BYTES = 16 * 2**20
# The cost of a batch. The most takes a few seconds, so a large job has work for any number of late workers.
LEAST_BATCH, MOST_BATCH = 7 * FILE_COST, 2**26


@dataclass(frozen=True)
class ReadSettings:
    """How a source becomes graphs.

    `layout_defaults` are for the sources that have none of their own, and `stored_flags` for those new to the store.
    """

    reading: ReadOptions
    layout_defaults: LayoutDefaults | None = None
    stored_flags: StoredFlags = NO_FLAGS


@dataclass(frozen=True, slots=True)
class ReadJob:
    """One source, or one part of it, to read. It is not parsed if its digest is `unless`, or is not `only_if`."""

    source: Source
    parsing: dict[str, Any]
    unless: str | None = None
    only_if: str | None = None
    part: int = 0
    parts: int = 1
    is_new: bool = False

    def __reduce__(self) -> tuple:
        # As plain values, which the driver pickles several times as fast as three objects.
        source = self.source
        files = [file.facts() if type(file) is File else file for file in source.files]
        rest = self.parsing, self.unless, self.only_if, self.part, self.parts, self.is_new
        return _job, (source.name, files, source.layout_defaults, *rest)

    def is_needless(self, found: str) -> bool:
        return found == self.unless or self.only_if not in (None, found)


def _job(name: str, files: list[Any], layout_defaults: Any, *rest: Any) -> ReadJob:
    held = tuple(file if isinstance(file, File) else File(**file) for file in files)
    return ReadJob(Source(name, held, layout_defaults), *rest)


@dataclass
class Outcome:
    """What the driver learns of a job. The rows' values stay on the worker."""

    digest: str = ""
    records: list[Record] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    error: InputError | None = None


@dataclass
class Batch:
    outcomes: list[Outcome]
    values: dict[str, Values]

    @cached_property
    def records(self) -> dict[str, Record]:
        return {record.name: record for outcome in self.outcomes for record in outcome.records}


def cost(source: Source) -> int:
    return FILE_COST + source.size * (4 if source.location.endswith(COMPRESSED) else 1)


def batches(jobs: list[ReadJob], threads: int) -> list[list[ReadJob]]:
    """Runs of jobs of about equal cost, in order. A large source stands alone, in parts if it can."""
    share = sum(cost(job.source) for job in jobs) // (TASKS_PER_THREAD * threads)
    target = min(max(share, LEAST_BATCH), MOST_BATCH)
    runs: list[list[ReadJob]] = []
    room = 0
    for job in jobs:
        size = cost(job.source)
        # Every part scans the whole edge file, so parts beyond a few only add reading.
        parts = min(threads, 16, math.ceil(size / PART_BYTES)) if is_divisible(job.source) else 1
        if parts > 1:
            runs += [[replace(job, part=part, parts=parts)] for part in range(parts)]
            room = 0
        elif size <= room and len(runs[-1]) < 256:
            runs[-1].append(job)
            room -= size
        else:
            runs.append([job])
            room = target - size
    return runs


def read_batch(jobs: list[ReadJob], settings: ReadSettings, rows: RowSettings) -> Batch:
    """Read some files, and compute the rows of their graphs. A bad file's error is its outcome."""
    batch = Batch([], {})
    for job, source in zip(jobs, prefetch_sources([job.source for job in jobs]), strict=True):
        try:
            batch.outcomes.append(_read(job, source, settings, rows, batch.values))
        except InputError as error:
            batch.outcomes.append(Outcome(error=error.with_traceback(None)))
    return batch


def outcomes_of(batch: Batch) -> Batch:
    """Not a list, whose items Dask would pickle one by one. The driver would then hold a copy of the plan for each."""
    return Batch(batch.outcomes, {})


def read_job(job: ReadJob, source: Source, settings: ReadSettings) -> tuple[Flags, Iterator[Graph]]:
    """Read a job's graphs. `source` is the job's, perhaps with its bytes. Also returns the parsing options used."""
    if source.layout_defaults is None:
        source = replace(source, layout_defaults=settings.layout_defaults)
    stored_flags = settings.stored_flags if job.is_new else NO_FLAGS
    return read_with_flags(source, settings.reading, job.parsing, stored_flags, job.part, job.parts)


def _read(
    job: ReadJob, source: Source, settings: ReadSettings, rows: RowSettings, values: dict[str, Values]
) -> Outcome:
    """Do one job of a batch, and add its graphs' rows to `values`."""
    source = load_into_memory(source, settings.reading.limits)
    file_hash = hash_source(source, settings.reading.limits)
    if job.is_needless(file_hash):
        return Outcome(file_hash)
    parsing, graphs = read_job(job, source, settings)
    described = describe_each(graphs, rows, job.source.location)
    origin: dict[str, Any] = {
        "source": source.name,
        "files": [file.facts() for file in job.source.files],
        "file_hash": file_hash,
        "parsing": parsing,
        "n_graphs_in_source": len(described.fields),
    }
    records = [Record(**fields, **origin) for fields in described.fields]
    values.update(zip((record.name for record in records), described.values, strict=True))
    return Outcome(file_hash, records, described.skipped)
