"""`analyze`: from a folder of networks to clusters, their reasons and a report, with the settings picked."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from graphon_dask.analyses.clusters import read_statistics
from graphon_dask.analyses.reporting.drawings import cluster_drawings
from graphon_dask.analyses.reporting.findings import write_report
from graphon_dask.analyses.reporting.known_labels import kept_labels
from graphon_dask.collection.ingest.opening import prepare_workers
from graphon_dask.collection.ingest.weighing import density_to_keep
from graphon_dask.collection.stored import Compared, prepare
from graphon_dask.commands.cluster import Clusters, cluster_graphs, known_labels
from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.landmarks import LANDMARKS
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.options.clustering import AnalyzeOptions
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.options.paths import absolute, is_url
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.labels import LabelTable
from graphon_dask.readers.sources.files import Source
from graphon_dask.report.answers import merged, unlisted
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult
from graphon_dask.store.schema import Attributes
from graphon_dask.store.snapshot import find_store

log = logging.getLogger("graphon_dask")

FOLDER = "graphon-analysis"
FILES = ("store.zarr", "graphs.csv", "report.html")
# Above this many graphs the matrix would pass 800 MB.
MATRIX_GRAPHS = 10_000
COUNTS = ("nodes", "edges", "components")


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """`chosen` has the settings that were used, and `why` a phrase for each that was picked from the data."""

    clusters: Clusters = merged()
    chosen: dict[str, Any]
    why: list[str]
    store: str
    table: str
    report: str | None
    # The table's columns, by name.
    columns: dict[str, Any] = unlisted()

    def findings(self) -> list[str]:
        first, *rest = self.clusters.lines()
        picked = [f"Picked {'; '.join(self.why)}."] if self.why else []
        return [first, *picked, *rest]

    def lines(self) -> list[str]:
        return [*self.findings(), f"Wrote {self.table} and {self.report}. The store is {self.store}."]


def run(options: AnalyzeOptions, workers: Workers) -> Analysis:
    collection, known = options.collection, options.known
    labels = known_labels(known)
    store, table, report = files_in(options.out or _default_folder(collection.inputs, collection.store))
    collection = replace(collection, store=collection.store or store)
    for path in (table, report):
        check_output(path, collection.store, [*collection.inputs, known.truth])
    sources = find_sources(collection.inputs, collection.reading, [known.truth, table, report])
    return analyze(replace(options, collection=collection), workers, sources, labels, table, report)


def analyze(
    options: AnalyzeOptions,
    workers: Workers,
    sources: list[Source],
    labels: LabelTable | None,
    table: str,
    report: str | None,
) -> Analysis:
    """`table` and `report` are the files to write."""
    collection, why = _with_weighing(options, workers, sources)
    choice = options.distance
    metric = choice.metric or ("hellinger" if choice.normalize == "density" else "profile")
    with OpenStore(collection.store) as store:
        try:
            ingested, compared = prepare(
                store,
                workers,
                collection,
                DistanceChoice(metric, choice.normalize or "none"),
                only=options.only,
                own_files=[options.known.truth, table, report],
                descriptors=("profile",),
                matrix=False,
                sources=sources,
            )
        except InputError as error:
            if why and "has no weights" in str(error):
                raise InputError(
                    f"{error}\nanalyze picked {why[0]}. Pass --ignore-weights, with a new --out."
                ) from None
            raise
        if (
            not why
            and (kept := store.attributes.keep_density)
            and collection.reading.weight_options.keep_density is None
        ):
            why.append(f"--keep-density {kept:g}, as the store has it")
        is_large = len(compared.graphs) > MATRIX_GRAPHS
        compared = replace(compared, may_store=not (choice.no_matrix or is_large))
        truth = kept_labels(store, compared.graphs, labels) if labels else None
        clusters, result = cluster_graphs(store, workers, ingested, compared, options.clustering, truth, True)
        statistics = read_statistics(workers, store.for_tasks(), compared.graphs.rows)
        columns = _columns(clusters, result, statistics, truth)
        write_table(table, list(columns), _rows(columns))
        if report:
            write_report(store, workers, compared, result, collection.reading, report)
        else:
            # For a later report, when the graphs may be gone.
            cluster_drawings(store, workers, compared.graphs.records, result, collection.reading)
        chosen = _chosen(store.attributes, compared, clusters)
    if not choice.metric and metric == "profile":
        why.append("the profile distance, which sees degrees, triangles and communities")
    if options.clustering.k == "best" and clusters.k > 1:
        why.append(f"k = {clusters.k}, the division that keeps most neighbours together (by modularity)")
    if is_large and not choice.no_matrix:
        why.append(f"--no-matrix, with {LANDMARKS:,} landmarks, as there are over {MATRIX_GRAPHS:,} graphs")
    return Analysis(
        clusters=clusters, chosen=chosen, why=why, store=collection.store, table=table, report=report, columns=columns
    )


def files_in(folder: str) -> list[str]:
    """The paths of the store, the table and the report."""
    return [f"{folder.rstrip('/')}/{name}" if is_url(folder) else os.path.join(folder, name) for name in FILES]


def _default_folder(inputs: tuple[str, ...], store: str) -> str:
    """The first of the numbered folders that is new, or holds the analysis of these inputs or some of them."""
    wanted = {absolute(path) for path in inputs}
    for number in count(1):
        folder = FOLDER if number == 1 else f"{FOLDER}-{number}"
        own = absolute(files_in(folder)[0])
        found = find_store(own)
        if found is None or absolute(store) == own:
            break
        read = {*found.attributes.inputs, *found.attributes.unfinished_inputs}
        if not store and (not wanted or read <= wanted):
            break
    if number > 1:
        log.warning("%s holds the analysis of other inputs, so this one is in %s.", FOLDER, folder)
    return folder


def _with_weighing(
    options: AnalyzeOptions, workers: Workers, sources: list[Source]
) -> tuple[CollectionOptions, list[str]]:
    """A new store of weighted graphs that are nearly complete keeps their strongest edges."""
    collection = options.collection
    reading, weight_options = collection.reading, collection.reading.weight_options
    stored = find_store(absolute(collection.store))
    if options.ignore_weights and (weight_options.reads_weights or (stored and _reads_weights(stored.attributes))):
        raise InputError(
            "--ignore-weights conflicts with --weighted and --keep-density, whether given or kept by the store. "
            "Leave one out, or give a new --out."
        )
    if stored is not None or not sources or options.ignore_weights or weight_options.reads_weights:
        return collection, []
    prepare_workers(workers, sources)
    if (density := density_to_keep(workers, sources, reading)) is None:
        return collection, []
    weight_options = replace(
        weight_options, **{"negative_weights": "drop", **explicit_options(weight_options), "keep_density": density}
    )
    why = f"--keep-density {density:g}, as the graphs are weighted and nearly complete, so only strong edges differ"
    return replace(collection, reading=replace(reading, weight_options=weight_options)), [why]


def _reads_weights(stored: Attributes) -> bool:
    return stored.weighted or stored.keep_density is not None


def _chosen(stored: Attributes, compared: Compared, clusters: Clusters) -> dict[str, Any]:
    return {
        "metric": compared.distance.metric,
        "normalize": compared.distance.normalize,
        "method": clusters.method,
        "k": clusters.k,
        "no_matrix": not compared.may_store,
        **stored.histogram_settings(),
    }


def _columns(clusters: Clusters, result: StoredResult, statistics: np.ndarray, truth: list[str | None] | None) -> dict:
    names, arrays = clusters.names, result.arrays
    columns: dict[str, Any] = {"name": names, "label": arrays["label"], "silhouette": arrays["silhouette"]}
    if truth:
        columns["truth"] = truth
    columns["oddness"] = arrays["oddness"]
    columns["nearest"] = [names[place] if len(names) > 1 else None for place in arrays["nearest"]]
    for name, values in zip(STATISTICS, statistics.T, strict=True):
        columns[name] = values.astype(np.int64) if name in COUNTS else values
    return columns


def _rows(columns: dict[str, Any], step: int = 4096) -> Iterator[tuple]:
    for start in range(0, len(columns["name"]), step):
        parts = (values[start : start + step] for values in columns.values())
        yield from zip(*(part.tolist() if isinstance(part, np.ndarray) else part for part in parts), strict=True)
