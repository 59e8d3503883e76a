"""Turning the job for a long table into a job for each bucket of the graphs that the store lacks."""

from dataclasses import dataclass, field, replace

import numpy as np

from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.ingest.read_tasks import Batch, ReadSettings, read_batch
from graphon_dask.collection.ingest.row_updates import RowUpdater
from graphon_dask.collection.read_jobs import Job, NewFiles, ReadJob
from graphon_dask.collection.tables.buckets import deal, dealing_calls
from graphon_dask.collection.tables.long_table import LongTable, is_from_long_table
from graphon_dask.collection.tables.scanning import may_be_long, scan_tables, total_size
from graphon_dask.collection.tables.stored_tables import keep_tables, stored_tables
from graphon_dask.errors import InputError
from graphon_dask.readers.edges.pieces import Delivery, SelectedGraphs, deal_rows
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore


@dataclass
class DividedJobs:
    """A run's jobs, with those of long tables divided. `started` has, by index, the futures of any that run already."""

    jobs: list[Job] = field(default_factory=list)
    started: dict[int, Future] = field(default_factory=dict)


def divide_long_tables(
    store: OpenStore, updater: RowUpdater, jobs: list[Job], settings: ReadSettings, rows: RowSettings, is_resumed: bool
) -> DividedJobs:
    """Scan the long tables among the jobs' sources, and replace each one's job by those of its buckets.

    `is_resumed` says that an earlier run did not finish.
    """
    workers = updater.writer.workers
    known = stored_tables(store.snapshot) if jobs else {}
    tables = _find_tables(workers, updater, jobs, settings, known)
    changed = {
        table.name: table
        for table in tables.values()
        if isinstance(table, LongTable) and table is not known.get(table.name)
    }
    divided = DividedJobs()
    wanted = {}
    job_at = {place: job for place, job in enumerate(jobs) if isinstance(job, ReadJob)}
    for place, table in tables.items():
        if isinstance(table, InputError):
            updater.handle_error(job_at[place], table)
        else:
            is_settled = table.name not in changed and not is_resumed
            wanted[place] = updater.begin_table(job_at[place], table, keeps_skips=is_settled)
    if changed:
        stored_sources = set(store.records.sources)
        in_use = [table for name, table in known.items() if name in stored_sources and name not in changed]
        keep_tables(store, [*in_use, *changed.values()])
    for place, job in enumerate(jobs):
        if place not in tables:
            divided.jobs.append(job)
        elif wanted.get(place):
            table = tables[place]
            assert isinstance(table, LongTable)
            job = replace(job_at[place], parsing=table.parsing, is_new=False, unless_hash=None)
            _add_bucket_jobs(divided, workers, job, table, np.array(wanted[place]), settings, rows)
    return divided


def _find_tables(
    workers: Workers, updater: RowUpdater, jobs: list[Job], settings: ReadSettings, known: dict[str, LongTable]
) -> dict[int, LongTable | InputError]:
    """Return, by the index of its job, each long table or the fault in it."""
    single_sources = Sources.of([job.source for job in jobs if isinstance(job, ReadJob)])
    if not single_sources:
        return {}
    job_size = total_size(single_sources) + sum(total_size(job.sources) for job in jobs if isinstance(job, NewFiles))
    tables: dict[int, LongTable | InputError] = {}
    candidates = {}
    for place, job in enumerate(jobs):
        if isinstance(job, NewFiles):
            continue
        source = job.source
        parsing = (settings.stored_flags.for_source(source) if job.is_new else {}) | job.parsing
        if isinstance(source, LongTable):
            tables[place] = source
        elif not job.is_input:
            if is_from_long_table(updater.index.first_record(source.name)):
                tables[place] = _as_stored(known.get(source.name), source.location)
        elif may_be_long(source, job_size) or source.name in known:
            candidates[place] = source, parsing
    scanned = scan_tables(workers, list(candidates.values()), settings.read_options, known)
    tables |= {place: table for place, table in zip(candidates, scanned, strict=True) if table is not None}
    return dict(sorted(tables.items()))


def _as_stored(table: LongTable | None, location: str) -> LongTable | InputError:
    """Return a table that is not among the inputs, if its files are as they were; or else why it cannot be read."""
    if table is None:
        return InputError(f"{location}: must be scanned again. Give it as INPUT.")
    try:
        table.check_unchanged()
    except InputError as error:
        return error
    return table


def _add_bucket_jobs(
    divided: DividedJobs,
    workers: Workers,
    job: ReadJob,
    table: LongTable,
    graphs: np.ndarray,
    settings: ReadSettings,
    rows: RowSettings,
) -> None:
    """Add a job for each bucket of these graphs. The jobs of one wave are the parts of one."""
    options = settings.read_options
    dealt = deal(table, graphs, options, workers.threads)
    # A table that is skipped must give no graphs, even if its fault comes late.
    waves = [dealt.buckets] if options.on_error == "skip" else dealt.waves
    jobs = [
        replace(job, source=table.select(bucket, options), part=part, parts=len(wave))
        for wave in waves
        for part, bucket in enumerate(wave)
    ]
    if dealt.needs_shuffle:
        jobs = [replace(job, source=_with_rows(job, [])) for job in jobs]
        producers = dealing_calls(table, dealt.buckets, options, workers.threads)
        futures = workers.shuffle(deal_rows, producers, read_shuffled, [(job, settings, rows) for job in jobs])
        divided.started |= dict(enumerate(futures, len(divided.jobs)))
    divided.jobs += jobs


def _with_rows(job: ReadJob, deliveries: list[Delivery]) -> SelectedGraphs:
    assert isinstance(job.source, SelectedGraphs)
    return replace(job.source, pieces=(), deliveries=deliveries)


def read_shuffled(deliveries: list[Delivery], job: ReadJob, settings: ReadSettings, rows: RowSettings) -> Batch:
    """Compute the rows of a bucket's graphs, from what the shuffle has brought."""
    return read_batch([replace(job, source=_with_rows(job, deliveries))], settings, rows)
