"""Reading sources on the workers, and bringing their outcomes back in the order of the inputs."""

import time
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.read_tasks import NewRows, Outcome, ReadSettings, read_batch, summarize
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.collection.read_jobs import MOST_BATCH_FILES, Dealer, Job, ReadJob, cost, count_jobs, single_jobs
from graphon_dask.errors import JobError, WorkersKilled
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.workers import Future, Workers

# How many batches may be submitted and not yet taken, for each thread; and how many while none has been timed.
BATCHES_AHEAD = 16
UNTIMED_BATCHES_AHEAD = 2
# A batch costs the driver and the scheduler about 10 ms, so it should take a worker far longer. Batches shorten
# towards the end of a job, so that the workers finish together.
MOST_BATCH_SECONDS = 3.0
LEAST_BATCH_SECONDS = 0.4
# A worker holds a batch's histograms until they are written. These are 16 MB of them.
MOST_BATCH_CELLS = 2**21
MOST_TIMED_BATCH_FILES = 4096
# The longest wait for the first batches to tell the files' speed. Slower files need no larger batches.
TIMING_SECONDS = 0.9
# So few small files are read well within that wait, even on a busy worker.
MOST_UNTIMED_BATCH_FILES = 64


class Part(NamedTuple):
    """The outcome of one part of a job, and the batch on a worker that holds its values."""

    outcome: Outcome
    batch: Future


class JobDone(NamedTuple):
    """A job, with the outcomes of all its parts."""

    job: ReadJob
    parts: list[Part]


class RowsRead(NamedTuple):
    """New rows, and the batch on a worker that holds their values."""

    rows: NewRows
    batch: Future


class _SubmittedBatch(NamedTuple):
    """A batch's jobs and cost, its future, and the future of its summary, which is all that the driver fetches."""

    jobs: list[Job]
    cost: int
    batch: Future
    summary: Future


class _Batches:
    """Keeps the workers supplied with batches, and makes them larger once it has seen that the files are quick."""

    def __init__(
        self,
        workers: Workers,
        jobs: list[Job],
        settings: ReadSettings,
        row_settings: RowSettings,
        started: dict[int, Future],
    ) -> None:
        self.workers = workers
        self.settings = settings
        self.row_settings = row_settings
        self.running: deque[_SubmittedBatch] = deque()
        self._dealer = Dealer(jobs, workers.threads)
        self._future_of = {id(jobs[index]): started.pop(index) for index in list(started)}
        # The buckets of long tables have their sizes already.
        self.has_buckets = any(map(_is_bucket, jobs))
        self._timing_ends_at = time.monotonic() + TIMING_SECONDS
        self._timed_cost = 0
        self._timed_seconds = 0.0

    def count_time(self, submitted: _SubmittedBatch, seconds: float) -> None:
        """Learn the files' speed from a batch that took so long."""
        if submitted.cost:
            self._timed_cost += submitted.cost
            self._timed_seconds += seconds

    def submit_more(self) -> None:
        """Fill the window of running batches."""
        workers = self.workers
        if not self._dealer:
            return
        most_running = self._window()
        # Wait until a quarter are taken, so as to submit many at once.
        if len(self.running) > 0.75 * most_running:
            return
        dealt = list(islice(self._deal(), most_running - len(self.running)))
        keys = [id(jobs[0]) for jobs, _ in dealt]
        calls = [(jobs, self.settings, self.row_settings) for jobs, _ in dealt if id(jobs[0]) not in self._future_of]
        submitted = iter(workers.submit_all(read_batch, calls))
        futures = [self._future_of.pop(key) if key in self._future_of else next(submitted) for key in keys]
        summaries = workers.submit_all(summarize, [(batch,) for batch in futures], urgent=True)
        for (jobs, batch_cost), batch, summary in zip(dealt, futures, summaries, strict=True):
            self.running.append(_SubmittedBatch(jobs, batch_cost, batch, summary))
            workers.prefetch(summary)

    def _window(self) -> int:
        """Return how many batches may run. Until one has been timed they are small, and so are kept few."""
        if self._timed_seconds or self.has_buckets:
            return BATCHES_AHEAD * (self.workers.threads + 1)
        if time.monotonic() < self._timing_ends_at:
            return self.workers.present_threads
        return UNTIMED_BATCHES_AHEAD * self.workers.threads

    def _deal(self) -> Iterator[tuple[list[Job], int]]:
        """Yield the next batches, each with its cost."""
        dealer = self._dealer
        while dealer:
            cost_before = dealer.cost_left
            jobs = dealer.deal(*self._batch_limits())
            yield jobs, cost_before - dealer.cost_left

    def _batch_limits(self) -> tuple[float, int]:
        """Return the most cost and the most files for the next batch."""
        dealer = self._dealer
        if not self._timed_seconds:
            return dealer.even_cost, MOST_UNTIMED_BATCH_FILES
        cost_a_second = self._timed_cost / self._timed_seconds
        # Each thread is left at least two batches, in case later files are slower than they look.
        n_shares = 2 * self.workers.present_threads
        seconds = dealer.cost_left / n_shares / cost_a_second
        seconds = min(max(seconds, LEAST_BATCH_SECONDS), MOST_BATCH_SECONDS)
        most_cost = min(seconds * cost_a_second, dealer.total_cost / n_shares)
        most_files = min(MOST_BATCH_CELLS // self.row_settings.n0**2, MOST_TIMED_BATCH_FILES)
        return max(most_cost, dealer.even_cost), max(most_files, MOST_BATCH_FILES)


def read_in_order(
    workers: Workers,
    writer: RowWriter,
    jobs: list[Job],
    settings: ReadSettings,
    row_settings: RowSettings,
    started: dict[int, Future],
) -> Iterator[JobDone | RowsRead]:
    """Yield what the jobs gave, in order, while the workers read later batches.

    `started` has, by their indices, the futures of jobs that are running already. It is emptied as they are taken.
    """
    if not jobs:
        return
    batches = _Batches(workers, jobs, settings, row_settings, started)
    parts: list[Part] = []

    def while_waiting() -> None:
        batches.submit_more()
        writer.commit_written()

    with progress("Reading", count_jobs(jobs), "batches" if batches.has_buckets else "files") as advance:
        batches.submit_more()
        while batches.running:
            oldest = batches.running[0]
            try:
                summary = workers.result(oldest.summary, while_waiting)
            except WorkersKilled:
                raise _killed_workers_error(oldest.jobs) from None
            batches.running.popleft()
            batches.count_time(oldest, summary.seconds)
            batches.submit_more()
            for job, outcome in _with_jobs(summary.outcomes, oldest.jobs):
                if isinstance(outcome, NewRows):
                    yield RowsRead(outcome, oldest.batch)
                    advance(len(outcome.records))
                    continue
                assert job is not None
                parts.append(Part(outcome, oldest.batch))
                if len(parts) == job.parts:
                    yield JobDone(job, parts)
                    parts = []
                if not parts or _is_bucket(job):
                    advance(1)


def _is_bucket(job: Job) -> bool:
    return isinstance(job, ReadJob) and isinstance(job.source, SelectedGraphs)


def _with_jobs(
    outcomes: list[Outcome | NewRows], jobs: list[Job]
) -> Iterator[tuple[ReadJob | None, Outcome | NewRows]]:
    """Pair each of a batch's outcomes with its job. New rows need none, so most batches make no object for a file."""
    remaining = single_jobs(jobs)
    n_passed = 0
    for outcome in outcomes:
        if isinstance(outcome, NewRows):
            n_passed += len(outcome.records)
            yield None, outcome
        else:
            yield next(islice(remaining, n_passed, None)), outcome
            n_passed = 0


def _killed_workers_error(jobs: list[Job]) -> JobError:
    largest = max((job.source for job in single_jobs(jobs)), key=cost)
    return JobError(
        f"workers died in turn while reading {largest.location} ({largest.size / 1e9:.2f} GB on disk), "
        "most likely for lack of memory"
    )
