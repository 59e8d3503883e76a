"""What there is to read, and how it is dealt out to tasks in batches."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import COMPRESSED, File, Source
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.runtime.workers import TASKS_PER_THREAD

# A divisible source is read in parts of this cost. Each scans the whole edge file, so many parts only add reading.
PART_BYTES = 16 * 2**20
MOST_PARTS = 16
# The cost of a batch, while nothing is known of the files' speed. The most takes a few seconds in common formats, so
# a large job has work for any number of late workers.
LEAST_BATCH_COST = 7 * FILE_COST
MOST_BATCH_COST = 2**26
MOST_BATCH_FILES = 256
# The cost of a compressed byte, in plain ones.
COMPRESSED_BYTE_COST = 4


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


@dataclass(frozen=True)
class NewFiles:
    """The jobs for a run of small plain files that the store has never seen, in columns."""

    sources: Sources
    parsing: dict[str, Any]


Job = ReadJob | NewFiles


def single_jobs(jobs: Iterable[Job]) -> Iterator[ReadJob]:
    """Yield a job for each source."""
    for job in jobs:
        if isinstance(job, NewFiles):
            yield from (ReadJob(source, job.parsing, is_new=True) for source in job.sources)
        else:
            yield job


def count_jobs(jobs: Iterable[Job]) -> int:
    """Count the `single_jobs`."""
    return sum(len(job.sources) if isinstance(job, NewFiles) else 1 for job in jobs)


def cost(source: Source) -> int:
    """Estimate the work of reading a source, in bytes of plain text."""
    n_files = len(source.files) if source.files[0].table else 1
    if str(source.files[0]).endswith(COMPRESSED):
        return n_files * FILE_COST + COMPRESSED_BYTE_COST * source.size
    return n_files * FILE_COST + source.size


def costs(sources: Sources) -> np.ndarray:
    """Return the `cost` of each source."""
    is_compressed = sources.where_extension(lambda extension: extension in COMPRESSED)
    estimates = FILE_COST + sources.sizes * np.where(is_compressed, COMPRESSED_BYTE_COST, 1)
    for place, source in sources.compound.items():
        estimates[place] = cost(source)
    return estimates


@dataclass(frozen=True)
class _Waiting:
    """A job that is yet to be dealt out, with the cost of each of its sources. One may have to be a batch `alone`."""

    job: Job
    costs: np.ndarray
    alone: bool = False


class Dealer:
    """Hands out jobs in order, as batches of a chosen cost. A large source stands alone, in parts if it can.

    `even_cost` is that of a batch when all the jobs are shared evenly among `threads`.
    """

    def __init__(self, jobs: Iterable[Job], threads: int) -> None:
        self._waiting = deque(waiting for job in jobs for waiting in _divide(job, threads))
        # How many sources of the first job have been dealt out.
        self._n_dealt = 0
        self.total_cost = self.cost_left = sum(int(waiting.costs.sum()) for waiting in self._waiting)
        even_share = self.total_cost // (TASKS_PER_THREAD * threads)
        self.even_cost = min(max(even_share, LEAST_BATCH_COST), MOST_BATCH_COST)

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def deal(self, most_cost: float, most_files: int) -> list[Job]:
        """Take the next batch. It has at least one source, whatever that costs."""
        batch: list[Job] = []
        while self._waiting and most_files:
            first = self._waiting[0]
            start = self._n_dealt
            running_costs = first.costs[start : start + most_files].cumsum()
            n_fitting = int(running_costs.searchsorted(most_cost, side="right"))
            if batch and (first.alone or not n_fitting):
                break
            n_taken = max(n_fitting, 1)
            batch.append(self._take(n_taken))
            self.cost_left -= int(running_costs[n_taken - 1])
            most_cost -= running_costs[n_taken - 1]
            most_files -= n_taken
            if first.alone:
                break
        return batch

    def _take(self, n_sources: int) -> Job:
        """Take so many sources from the first job."""
        first = self._waiting[0]
        chosen = slice(self._n_dealt, self._n_dealt + n_sources)
        self._n_dealt += n_sources
        if self._n_dealt == len(first.costs):
            self._waiting.popleft()
            self._n_dealt = 0
        if isinstance(first.job, NewFiles):
            return replace(first.job, sources=first.job.sources[chosen])
        return first.job


def _divide(job: Job, threads: int) -> list[_Waiting]:
    """Weigh a job, and cut it into parts if its source is large and divisible."""
    if isinstance(job, NewFiles):
        return [_Waiting(job, costs(job.sources))]
    # A long table's buckets were sized when they were made.
    if isinstance(job.source, SelectedGraphs):
        return [_Waiting(job, np.zeros(1, int), alone=True)]
    job_cost = cost(job.source)
    parts = min(threads, MOST_PARTS, math.ceil(job_cost / PART_BYTES)) if is_divisible(job.source) else 1
    if parts == 1:
        return [_Waiting(job, np.array([job_cost]))]
    part_cost = np.array([job_cost // parts])
    return [_Waiting(replace(job, part=part, parts=parts), part_cost, alone=True) for part in range(parts)]


def batches(jobs: list[ReadJob], threads: int) -> list[list[ReadJob]]:
    """Group jobs, in order, into batches of about equal cost."""
    dealer = Dealer(jobs, threads)
    groups = []
    while dealer:
        groups.append(list(single_jobs(dealer.deal(dealer.even_cost, MOST_BATCH_FILES))))
    return groups
