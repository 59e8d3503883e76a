"""Reading sources on the workers, and bringing their outcomes back in the order of the inputs."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.read_tasks import (
    Outcome,
    ReadJob,
    ReadSettings,
    batches,
    cost,
    outcomes_of,
    read_batch,
)
from graphon_dask.collection.ingest.writing import RowWriter
from graphon_dask.errors import JobError, WorkersKilled
from graphon_dask.readers.edges.pieces import SelectedGraphs
from graphon_dask.runtime.progress import progress
from graphon_dask.runtime.workers import Future, Workers

# How many batches may be submitted and not yet taken, for each thread.
BATCHES_AHEAD = 16


class Part(NamedTuple):
    """The outcome of one part of a job, and the batch on a worker that holds its values."""

    outcome: Outcome
    batch: Future


class _SubmittedBatch(NamedTuple):
    """A batch's jobs, its future, and the future of its outcomes alone, which is all that the driver fetches."""

    jobs: list[ReadJob]
    batch: Future
    summary: Future


def read_in_order(
    workers: Workers,
    writer: RowWriter,
    jobs: list[ReadJob],
    settings: ReadSettings,
    row_settings: RowSettings,
    started: dict[int, Future],
) -> Iterator[tuple[ReadJob, list[Part]]]:
    """Yield each job, in order, with the outcomes of its parts, while the workers read later batches.

    `started` has, by their indices, the futures of jobs that are running already. It is emptied as they are taken.
    """
    if not jobs:
        return
    waiting = iter(batches(jobs, workers.threads))
    running: deque[_SubmittedBatch] = deque()
    parts: list[Part] = []
    future_of = {id(jobs[index]): started.pop(index) for index in list(started)}

    def submit_more() -> None:
        most_running = BATCHES_AHEAD * (workers.threads + 1)
        # Wait until a quarter are taken, so as to submit many at once.
        if len(running) > 0.75 * most_running:
            return
        groups = list(islice(waiting, most_running - len(running)))
        calls = [(group, settings, row_settings) for group in groups if id(group[0]) not in future_of]
        submitted = iter(workers.submit_all(read_batch, calls))
        keys = [id(group[0]) for group in groups]
        futures = [future_of.pop(key) if key in future_of else next(submitted) for key in keys]
        summaries = workers.submit_all(outcomes_of, [(batch,) for batch in futures], urgent=True)
        for group, batch, summary in zip(groups, futures, summaries, strict=True):
            running.append(_SubmittedBatch(group, batch, summary))
            workers.prefetch(summary)

    def while_waiting() -> None:
        submit_more()
        writer.commit_written()

    unit = "batches" if any(isinstance(job.source, SelectedGraphs) for job in jobs) else "files"
    with progress("Reading", len(jobs), unit) as advance:
        submit_more()
        while running:
            oldest = running.popleft()
            try:
                outcomes = workers.result(oldest.summary, while_waiting).outcomes
            except WorkersKilled:
                raise _killed_workers_error(oldest.jobs) from None
            for job, outcome in zip(oldest.jobs, outcomes, strict=True):
                parts.append(Part(outcome, oldest.batch))
                if len(parts) == job.parts:
                    yield job, parts
                    parts = []
                if not parts or isinstance(job.source, SelectedGraphs):
                    advance(1)


def _killed_workers_error(jobs: list[ReadJob]) -> JobError:
    largest = max((job.source for job in jobs), key=cost)
    return JobError(
        f"workers died in turn while reading {largest.location} ({largest.size / 1e9:.2f} GB on disk), "
        "most likely for lack of memory"
    )
