"""`analyze`: from a folder of networks to clusters, their reasons and a report, with the settings picked."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import count
from typing import Any, Self

import numpy as np

from graphon_dask.analyses.analyze import (
    DESCRIPTORS,
    Analysis,
    analyze,
    blaming_picked_density,
    check_ignore_weights,
    pick_density,
    pick_metric,
    with_density,
)
from graphon_dask.analyses.known_labels import read_truth
from graphon_dask.analyses.reporting.drawings import cluster_drawings
from graphon_dask.analyses.reporting.findings import write_report
from graphon_dask.collection.ingest.ingestion import IngestSummary
from graphon_dask.collection.ingest.weighing import weighted_densities
from graphon_dask.collection.stored import StoredCollection, open_with_inputs
from graphon_dask.collection.tables.grouping import find_sources_for_store
from graphon_dask.options.clustering import AnalyzeOptions
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.readers.labels import LabelTable
from graphon_dask.readers.sources.columns import Sources
from graphon_dask.readers.sources.files import Source
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.cluster_text import clustering_lines
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.snapshot import find_store
from graphon_dask.store.written_outputs import are_written, mark_written

log = logging.getLogger("graphon_dask")

FOLDER = "graphon-analysis"
ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class OutputFiles:
    """Where an analysis is written. With no `report`, the store is only made ready for a later one."""

    store: str
    table: str
    report: str | None

    @classmethod
    def in_folder(cls, folder: str, store: str = "") -> Self:
        """Name the files of a folder. `store` is the user's own choice, if there is one."""

        def path(name: str) -> str:
            return f"{folder.rstrip('/')}/{name}" if is_url(folder) else os.path.join(folder, name)

        return cls(store or path("store.zarr"), path("graphs.csv"), path("report.html"))


def run(options: AnalyzeOptions, workers: Workers) -> CommandResult:
    """Choose the output folder, find the inputs' files, and analyze them."""
    inputs = options.collection.inputs
    truth = read_truth(options.known)
    folder = options.out or _default_folder(inputs, options.collection.store)
    files = OutputFiles.in_folder(folder, options.collection.store)
    for path in (files.table, files.report):
        check_output(path, files.store, [*inputs, options.known.path])
    sources = find_sources_for_store(
        replace(options.collection, store=files.store), [options.known.path, files.table, files.report], workers
    )

    ingested, analysis = analyze_sources(options, workers, sources, truth, files, keeps_table=False)

    keys = ingested.as_json() | analysis.space.as_json() | analysis.clustering.as_json()
    keys |= {"chosen": analysis.chosen, "why": analysis.why} | vars(files)
    written = f"Wrote {files.table} and {files.report}. The store is {files.store}."
    return CommandResult(keys, [ingested.line(), *analysis_lines(analysis), written])


def analyze_sources(
    options: AnalyzeOptions,
    workers: Workers,
    found: Sequence[Source],
    truth: LabelTable | None,
    files: OutputFiles,
    keeps_table: bool = True,
) -> tuple[IngestSummary, Analysis]:
    """Read the sources into a store, analyze it, and write the table and the report.

    `keeps_table` says that the caller may use the analysis's table after the workers have closed.
    """
    sources = Sources.of(found)
    options = replace(options, collection=replace(options.collection, store=files.store))
    density = _density_for_new_store(options, workers, sources)
    options = with_density(options, density)
    descriptors = DESCRIPTORS + pick_metric(options.distance).descriptors
    own_files = [options.known.path, files.table, files.report]
    with open_with_inputs(options.collection, workers, own_files, sources) as collection:
        with blaming_picked_density(density):
            ingested = collection.update(descriptors)
        analysis = analyze(collection, options, truth, density)
        _write_outputs(collection, analysis, files)
        if keeps_table:
            _ = analysis.table  # reads it, and keeps it
    return ingested, analysis


def _write_outputs(collection: StoredCollection, analysis: Analysis, files: OutputFiles) -> None:
    """Write the table and the report, unless both are there already, just as they would be written."""
    # This comes first, since it may add to the store. With no report it serves a later one, when files may be gone.
    drawings = cluster_drawings(analysis.space, analysis.clustering)
    paths = [absolute(path) for path in (files.table, files.report) if path]
    clustering = analysis.clustering
    choices: list[object] = [analysis.chosen, asdict(clustering.options), clustering.summary()]
    choices += [analysis.known_labels, analysis.space.graphs.settings()]
    if are_written(collection.store, paths, choices):
        return
    write_table(files.table, list(analysis.table), _rows(analysis.table))
    if files.report:
        write_report(analysis.space, analysis.clustering, files.report, drawings=drawings)
    mark_written(collection.store, paths, choices)


def analysis_lines(analysis: Analysis) -> list[str]:
    lines = list(clustering_lines(analysis.clustering, analysis.space.metric))
    if analysis.why:
        lines.insert(0, f"Picked {'; '.join(analysis.why)}.")
    return lines


def _default_folder(inputs: tuple[str, ...], store: str) -> str:
    """Choose the first of the numbered folders that is new, or holds the analysis of these inputs or some of them."""
    wanted = {absolute(path) for path in inputs}
    for number in count(1):
        folder = FOLDER if number == 1 else f"{FOLDER}-{number}"
        url = absolute(OutputFiles.in_folder(folder).store)
        existing = find_store(url)
        if existing is None or absolute(store) == url:
            break
        analyzed = {*existing.attributes.inputs, *existing.attributes.unfinished_inputs}
        if not store and (not wanted or analyzed <= wanted):
            break
    if number > 1:
        log.warning("%s holds the analysis of other inputs, so this one is in %s.", FOLDER, folder)
    return folder


def _density_for_new_store(options: AnalyzeOptions, workers: Workers, sources: Sources) -> float | None:
    """Pick --keep-density from a sample of the sources. A store that exists has made that choice for good."""
    reading = options.collection.reading
    existing = find_store(absolute(options.collection.store))
    if existing is None:
        return pick_density(options, partial(weighted_densities, workers, sources, reading))
    store_reads_weights = existing.attributes.weighted or existing.attributes.keep_density is not None
    check_ignore_weights(options, reading.reads_weights or store_reads_weights)
    return None


def _rows(columns: dict[str, Any]) -> Iterator[tuple]:
    """Turn columns into rows of plain Python values, a few thousand at a time."""
    for start in range(0, len(columns["name"]), ROWS_AT_ONCE):
        parts = (values[start : start + ROWS_AT_ONCE] for values in columns.values())
        yield from zip(*(part.tolist() if isinstance(part, np.ndarray) else part for part in parts), strict=True)
