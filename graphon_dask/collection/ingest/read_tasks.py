"""The tasks that read graphs on workers, and how sources are dealt out to them."""

import json
import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from graphon_dask.collection.ingest.memory import read_within_memory
from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.graph import Graph, content_hash, weights_matter
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.descriptors.histogram import histogram_on
from graphon_dask.methods.descriptors.registry import describe_graph
from graphon_dask.options.reading import ReadOptions, WeightOptions
from graphon_dask.readers.registry import READER_VERSION, is_divisible
from graphon_dask.readers.shared_layout import LayoutDefaults
from graphon_dask.readers.sources.files import COMPRESSED, File, Source
from graphon_dask.readers.sources.streams import fetched_sources, hash_source, load_into_memory
from graphon_dask.runtime.forks import FILE_COST
from graphon_dask.runtime.workers import TASKS_A_THREAD
from graphon_dask.store.record import Record
from graphon_dask.store.rows import Values
from graphon_dask.store.schema import Attributes, fingerprint

PART_BYTES = 16 * 2**20
# The cost of a batch. The most takes a few seconds, so a large job has work for any number of late workers.
LEAST_BATCH, MOST_BATCH = 7 * FILE_COST, 2**26


@dataclass(frozen=True)
class IngestSettings:
    """How a source becomes rows. `customs` are for the sources that have none of their own."""

    reading: ReadOptions
    n0: int
    binning: str
    min_nodes: int
    descriptors: tuple[str, ...]
    device: str
    layout_defaults: LayoutDefaults | None = None


def as_stored(reading: ReadOptions, stored: Attributes) -> ReadOptions:
    """New files are weighed as the stored graphs were, or the two could not be compared."""
    return replace(reading, weight_options=WeightOptions(stored.weighted, stored.keep_density, stored.negative_weights))


def recipe_for(stored: Attributes, reading: ReadOptions, descriptors: tuple[str, ...], device: str) -> IngestSettings:
    return IngestSettings(as_stored(reading, stored), stored.n0, stored.binning, stored.min_nodes, descriptors, device)


@dataclass(frozen=True, slots=True)
class ReadJob:
    """One source, or one part of it, to read. It is not parsed if its digest is `unless`, or is not `only_if`."""

    source: Source
    parsing: dict[str, Any]
    unless: str | None = None
    only_if: str | None = None
    part: int = 0
    parts: int = 1

    def __reduce__(self) -> tuple:
        # As plain values, which the driver pickles several times as fast as three objects.
        source = self.source
        files = [file.facts() if type(file) is File else file for file in source.files]
        rest = self.parsing, self.unless, self.only_if, self.part, self.parts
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
    error: str | None = None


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
    share = sum(cost(job.source) for job in jobs) // (TASKS_A_THREAD * threads)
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


def read_batch(jobs: list[ReadJob], recipe: IngestSettings) -> Batch:
    batch = Batch([], {})
    for job, source in zip(jobs, fetched_sources([job.source for job in jobs]), strict=True):
        try:
            batch.outcomes.append(_read(job, source, recipe, batch.values))
        except InputError as error:
            batch.outcomes.append(Outcome(error=str(error)))
    return batch


def outcomes_of(batch: Batch) -> Batch:
    """Not a list, whose items Dask would pickle one by one. The driver would then hold a copy of the plan for each."""
    return Batch(batch.outcomes, {})


def _read(job: ReadJob, source: Source, recipe: IngestSettings, values: dict[str, Values]) -> Outcome:
    """`source` is the job's, perhaps with its bytes."""
    reading = recipe.reading.parsed_as(**job.parsing)
    if source.layout_defaults is None:
        source = replace(source, layout_defaults=recipe.layout_defaults)
    source = load_into_memory(source, reading.limits)
    outcome = Outcome(hash_source(source, reading.limits))
    if job.is_needless(outcome.digest):
        return outcome
    facts = []
    for graph in read_within_memory(source, reading, job.part, job.parts):
        if graph.n_nodes < recipe.min_nodes:
            outcome.skipped[graph.name] = f"has {pluralize(graph.n_nodes, 'node')}, fewer than --min-nodes"
            continue
        try:
            work = partial(histogram_on, graph=graph, n0=recipe.n0, binning=recipe.binning)
            histogram = on_device(recipe.device, work, "a graph", graph.notes)
            values[graph.name] = {"histogram": histogram, **describe_graph(graph, recipe.descriptors)}
        except InputError as error:
            if reading.on_error == "stop":
                raise InputError(f"{job.source.location}, graph {graph.name!r}: {error}") from None
            outcome.skipped[graph.name] = str(error)
            continue
        facts.append(_facts(graph, values[graph.name]))
    origin: dict[str, Any] = {
        "source": source.name,
        "files": [file.facts() for file in job.source.files],
        "digest": outcome.digest,
        "parsing": job.parsing,
        "siblings": len(facts),
    }
    outcome.records = [Record(**own, **origin) for own in facts]
    return outcome


@lru_cache(maxsize=64)
def _one_plan(text: str) -> dict[str, Any]:
    """Equal plans become one object, which a batch sends to the driver once."""
    return json.loads(text)


def _facts(graph: Graph, values: Values) -> dict[str, Any]:
    """The fields of a record that follow from the graph alone."""
    fingerprints = {array: fingerprint(row) for array, row in values.items()}
    return {
        "name": graph.name,
        "n_nodes": graph.n_nodes,
        "n_edges": graph.n_edges,
        "fingerprint": fingerprints.pop("histogram"),
        "descriptors": fingerprints,
        "weights_matter": weights_matter(graph),
        "content": content_hash(graph),
        "inherited": False,
        "reader": READER_VERSION,
        "plan": _one_plan(json.dumps(graph.origin)),
        "notes": graph.notes,
    }
