"""Gathers what a store holds into a report's findings, and writes the page."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.analyses.reporting.drawings import cluster_drawings
from graphon_dask.analyses.reporting.geometry import geometry_of
from graphon_dask.analyses.reporting.listing import listed_graphs
from graphon_dask.analyses.reporting.reproduction import cluster_command
from graphon_dask.analyses.reporting.stored_tests import stored_tests, with_tested_column
from graphon_dask.collection.arrays import gathered
from graphon_dask.collection.stored import Compared
from graphon_dask.collection.tiling import distances_of, tiling_of
from graphon_dask.methods.clustering.cluster_count import eigengap_k
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.reading import ReadOptions
from graphon_dask.report.advice import ignored_weights, tiny_graphs
from graphon_dask.report.conclusions import headline
from graphon_dask.report.findings import Findings
from graphon_dask.report.outputs import output_file
from graphon_dask.report.page.render import render_page
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.excluded import skipped_graphs
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult
from graphon_dask.store.rows import read_rows
from graphon_dask.store.user_table import UserTable, kept_table

# Beyond this many graphs, the evidence for K is shown only if the clustering already has it.
EVIDENCE_GRAPHS = 10_000


def write_report(
    store: OpenStore, workers: Workers, compared: Compared, result: StoredResult, reading: ReadOptions, path: str
) -> str:
    """Returns the page's headline."""
    return write_page(illustrated(store, workers, compared, result, reading), path)


def write_page(findings: Findings, path: str) -> str:
    page = render_page(findings)
    with output_file(path) as stream:
        stream.write(page)
    return headline(findings)


def illustrated(
    store: OpenStore, workers: Workers, compared: Compared, result: StoredResult, reading: ReadOptions
) -> Findings:
    """The findings with their drawings, for which a few graphs may be read again."""
    drawings = cluster_drawings(store, workers, compared.graphs.records, result, reading)
    return replace(gather(store, workers, compared, result), drawings=drawings)


def gather(store: OpenStore, workers: Workers, compared: Compared, result: StoredResult) -> Findings:
    graphs, labels, oddness = compared.graphs, result.arrays["label"], result.arrays.get("oddness")
    rows, tiling = np.asarray(graphs.rows), tiling_of(store.for_tasks(), compared)
    clustering = result.settings | result.summary | {"asked_k": result.settings["k"]}
    if not clustering.keys() & {"k_evidence", "verdict"} and compared.may_store and len(graphs) <= EVIDENCE_GRAPHS:
        clustering["k_evidence"] = eigengap_k(distances_of(workers, tiling), ClusterMethod.max_k)

    statistics = _statistics(store, workers)
    tests, tested_columns = stored_tests(store, graphs.rows, statistics)
    table = kept = kept_table(store.snapshot, graphs.names)
    for test, column in zip(tests.groups, tested_columns, strict=True):
        table = with_tested_column(table, test, column.take(rows))
    table = UserTable(table.columns, kept.label or table.label)

    listed = listed_graphs(graphs.names, labels, oddness, _named(clustering), table)
    distance = compared.distance
    settings = store.attributes.histogram_settings() | {"metric": distance.metric, "normalize": distance.normalize}
    return Findings(
        names=graphs.names,
        labels=labels,
        silhouettes=result.arrays["silhouette"],
        oddness=oddness,
        statistics={name: each[rows] for name, each in statistics.items() if not np.isnan(each[rows]).any()},
        table=table,
        listed=listed,
        geometry=geometry_of(workers, tiling, labels, listed),
        clustering=clustering,
        drawings={},
        tests=tests,
        skipped=[vars(entry) for entry in skipped_graphs(store.snapshot)],
        settings=settings,
        command=cluster_command(store, settings, result.settings),
        cautions=list(filter(None, [ignored_weights(graphs.records), tiny_graphs(graphs.records)])),
    )


def _named(clustering: dict[str, Any]) -> set[str]:
    odd = {each["name"] for each in clustering.get("odd_ones", [])}
    return odd | {cluster["typical"] for cluster in clustering["clusters"]}


def _statistics(store: OpenStore, workers: Workers) -> dict[str, np.ndarray]:
    """Of every stored graph. One that has no profile has NaN, except in what its counts give."""
    stack = np.full((len(store.records), len(STATISTICS)), np.nan)
    if len(rows := np.flatnonzero(["statistics" in record.descriptors for record in store.records])):
        stack[rows] = gathered(workers, store.for_tasks(), partial(read_rows, path="statistics"), rows)
    nodes = np.array([record.n_nodes for record in store.records], float)
    edges = np.array([record.n_edges for record in store.records], float)
    counted = {"nodes": nodes, "edges": edges, "mean_degree": 2 * edges / np.maximum(nodes, 1)}
    density = 2 * edges / np.maximum(nodes * (nodes - 1), 1)
    return dict(zip(STATISTICS, stack.T, strict=True)) | counted | {"density": density}
