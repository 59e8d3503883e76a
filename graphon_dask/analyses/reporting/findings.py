"""Gathering all that a report shows, and writing its page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphon_dask.analyses.known_labels import kept_table
from graphon_dask.analyses.reporting.drawings import cluster_drawings
from graphon_dask.analyses.reporting.geometry import geometry_of
from graphon_dask.analyses.reporting.given_tests import with_given_test
from graphon_dask.analyses.reporting.listing import listed_graphs
from graphon_dask.analyses.reporting.reproduction import cluster_command
from graphon_dask.analyses.reporting.stored_tests import stored_tests, with_tested_columns
from graphon_dask.collection.base import Collection
from graphon_dask.collection.space import MATRIX_GRAPHS, MetricSpace
from graphon_dask.methods.clustering.cluster_count import eigengap_k
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.layout.drawing import Drawing
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.report.advice import ignored_weights, tiny_graphs
from graphon_dask.report.conclusions import headline
from graphon_dask.report.findings import Findings
from graphon_dask.report.outputs import output_file
from graphon_dask.report.page.render import render_page


def write_report(
    space: MetricSpace,
    clustering: Clustering,
    path: str,
    tests: Sequence[GroupTestResult] = (),
    drawings: dict[int, tuple[str, Drawing]] | None = None,
) -> str:
    """Write the page on a clustering and the collection's tests, and return its headline.

    `tests` were made in memory on the same graphs. The first of them leads. `drawings` are the `cluster_drawings`, if
    the caller has them already.
    """
    if drawings is None:
        drawings = cluster_drawings(space, clustering)
    findings = replace(gather_findings(space, clustering), drawings=drawings)
    for test in reversed(tests):
        findings = with_given_test(findings, test)
    page = render_page(findings)
    with output_file(path) as stream:
        stream.write(page)
    return headline(findings)


def gather_findings(space: MetricSpace, clustering: Clustering) -> Findings:
    """Gather all but the drawings, for which graphs may have to be read again."""
    collection = space.collection
    graphs = space.graphs
    rows = np.asarray(graphs.rows)
    has_evidence = clustering.k_evidence or clustering.separation
    if not has_evidence and space.with_matrix and len(graphs) <= MATRIX_GRAPHS:
        # The number of clusters was given, and the page shows what the data say of it.
        clustering = replace(clustering, k_evidence=eigengap_k(space.distances(), ClusterMethod.max_k))
    statistics = _statistics(collection)
    tests = stored_tests(collection, rows, statistics)
    table = with_tested_columns(kept_table(collection, graphs.names), tests.groups, rows)
    listed = listed_graphs(clustering, table)
    return Findings(
        clustering=clustering,
        metric=space.metric,
        histogram_settings=collection.histogram_settings,
        statistics={name: values[rows] for name, values in statistics.items() if not np.isnan(values[rows]).any()},
        table=table,
        listed=listed,
        geometry=geometry_of(collection.workers, space.tiling, clustering.labels, listed),
        drawings={},
        tests=tests,
        skipped=list(collection.entries("skipped")),
        command=cluster_command(space, clustering),
        cautions=[caution for caution in (ignored_weights(graphs.records), tiny_graphs(graphs.records)) if caution],
    )


def _statistics(collection: Collection) -> dict[str, np.ndarray]:
    """Read the statistics of every graph. One that has no profile has NaN, except in what its counts give."""
    records = collection.records
    table = np.full((len(records), len(STATISTICS)), np.nan)
    rows = np.flatnonzero(collection.rows_with(["statistics"]))
    if len(rows):
        table[rows] = collection.read("statistics", rows)
    nodes = records.n_nodes.astype(float)
    edges = records.n_edges.astype(float)
    return dict(zip(STATISTICS, table.T, strict=True)) | {
        "nodes": nodes,
        "edges": edges,
        "mean_degree": 2 * edges / np.maximum(nodes, 1),
        "density": 2 * edges / np.maximum(nodes * (nodes - 1), 1),
    }
