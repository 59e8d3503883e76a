"""The tasks that read graphs on workers, and how sources are dealt out to them."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, counted
from graphon_dask.graph import weights_matter
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.descriptors.histogram import histogram_on
from graphon_dask.options.commands import Settings
from graphon_dask.readers.registry import is_divisible
from graphon_dask.readers.sources.files import COMPRESSED, Source
from graphon_dask.readers.sources.streams import digest, held
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.stages.ingest.memory import read_within_memory
from graphon_dask.store.schema import Record, fingerprint

PART_BYTES = 16 * 2**20


@dataclass(frozen=True)
class ReadJob:
    """One source, or one part of it, to read. If its digest is `unless`, it need not be parsed."""

    source: Source
    parsing: dict[str, Any]
    unless: str | None = None
    part: int = 0
    parts: int = 1


@dataclass
class Outcome:
    """What the driver learns of a job. The histograms stay on the worker."""

    digest: str = ""
    records: list[Record] = field(default_factory=list)
    notes: list[dict[str, int]] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    error: str | None = None


@dataclass
class Batch:
    outcomes: list[Outcome]
    histograms: dict[str, np.ndarray]


@dataclass(frozen=True)
class Parcel:
    """Wraps a task's bulky argument, which Dask would otherwise search for futures, item by item."""

    content: Any


def cost(source: Source) -> int:
    return FILE_COST + source.size * (4 if source.location.endswith(COMPRESSED) else 1)


def batches(jobs: list[ReadJob], threads: int) -> list[list[ReadJob]]:
    """Runs of jobs of about equal cost, in order. A large source stands alone, in parts if it can."""
    target = min(max(sum(cost(job.source) for job in jobs) // (4 * threads), 2**22), 2**26)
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


def read_batch(jobs: Parcel, settings: Settings) -> Batch:
    """`settings` has the store's shaping values filled in."""
    batch = Batch([], {})
    for job in jobs.content:
        try:
            batch.outcomes.append(
                _read(job, replace(settings, **job.parsing) if job.parsing else settings, batch.histograms)
            )
        except InputError as error:
            batch.outcomes.append(Outcome(error=str(error)))
    return batch


def outcomes_of(batch: Batch) -> list[Outcome]:
    return batch.outcomes


def _read(job: ReadJob, settings: Settings, histograms: dict[str, np.ndarray]) -> Outcome:
    source = held(job.source, settings)
    outcome = Outcome(digest(source, settings))
    if outcome.digest == job.unless:
        return outcome
    for graph in read_within_memory(source, settings, job.part, job.parts):
        if graph.n_nodes < (settings.min_nodes or 0):
            outcome.skipped[graph.name] = f"has {counted(graph.n_nodes, 'node')}, fewer than --min-nodes"
            continue
        try:
            work = partial(histogram_on, graph=graph, n0=int(settings.n0 or 0), binning=str(settings.binning))
            histograms[graph.name] = values = on_device(settings.device, work, "a graph", graph.notes)
        except InputError as error:
            if settings.on_error == "stop":
                raise InputError(f"{job.source.location}, graph {graph.name!r}: {error}") from None
            outcome.skipped[graph.name] = str(error)
            continue
        counts: dict[str, Any] = {"n_nodes": graph.n_nodes, "n_edges": graph.n_edges}
        outcome.records.append(
            Record(graph.name, **counts, fingerprint=fingerprint(values), weights_matter=weights_matter(graph))
        )
        outcome.notes.append(graph.notes)
    return outcome
