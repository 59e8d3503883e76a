"""`report`: one page on the latest clusters and the stored tests."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from graphon_dask.analyses.clusters import stored_clustering
from graphon_dask.analyses.reporting.findings import gather, illustrated, write_page
from graphon_dask.analyses.reporting.known_labels import kept_labels
from graphon_dask.api.given_tests import with_given_test
from graphon_dask.api.group_test import GroupTestResult
from graphon_dask.collection.arrays import Distance, gathered
from graphon_dask.collection.scales import with_scales
from graphon_dask.collection.selection import Selection
from graphon_dask.collection.stored import Compared, prepare, store_distances
from graphon_dask.commands.cluster import known_labels
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.commands import command_options
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.options.maintenance import ReportOptions
from graphon_dask.options.paths import absolute
from graphon_dask.report.outputs import check_output
from graphon_dask.runtime.workers import Client, Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult, latest_clustering, result_keys
from graphon_dask.store.snapshot import find_store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Page:
    out: str
    graphs: int
    finding: str

    def lines(self) -> list[str]:
        return [self.finding, f"Wrote {self.out}."]


def run(options: ReportOptions, workers: Workers, tests: Sequence[GroupTestResult] = ()) -> Page:
    """`tests` were made in memory on the same graphs. The first leads."""
    collection = options.collection
    check_output(options.out, collection.store, [*collection.inputs, options.known.truth])
    table = known_labels(options.known)
    with OpenStore(collection.store) as store:
        compared, result = _clustered(store, workers, options)
        if table:
            kept_labels(store, compared.graphs, table)
        findings = illustrated(store, workers, compared, result, collection.reading)
    for test in reversed(tests):
        findings = with_given_test(findings, test)
    return Page(options.out, len(compared.graphs), write_page(findings, options.out))


def figures(store: Any, *, client: Client | None = None) -> dict[str, "Figure"]:
    """The report's figures, for a paper.

    Parameters
    ----------
    store : path or URL
    client : distributed.Client, optional

    Returns
    -------
    dict of matplotlib.figure.Figure
        "distances", "map", "means" and "sizes"; and where they apply "neighbourhoods", "differences", "k", "test-1"
        and so on.

    Examples
    --------
    >>> import graphon_dask as gd
    >>> _ = gd.run("simulate", out="drawn", per_graphon=2, nodes=40)
    >>> _ = gd.run("histograms", "drawn", store="drawn.zarr")
    >>> figures("drawn.zarr")["map"].savefig("map.pdf")
    """
    # Only here, since matplotlib is slow to import and the page does without it.
    from graphon_dask.report.figures import draw_all, matrix_order

    options = command_options("report", {"store": store, "out": "report.html"})
    with Workers(options.runtime, client) as workers, OpenStore(options.collection.store) as opened:
        compared, result = _clustered(opened, workers, options)
        findings = gather(opened, workers, compared, result)
        shown = matrix_order(findings)
        rows, order = np.unique(np.asarray(compared.graphs.rows)[shown], return_inverse=True)
        points = gathered(workers, opened.for_tasks(), compared.distance.read_points, rows)
    return draw_all(findings, shown, euclidean_tile(points[order]))


def _clustered(store: OpenStore, workers: Workers, options: ReportOptions) -> tuple[Compared, StoredResult]:
    """The latest clustering, with the graphs and the distance that it used; or else a new one."""
    choice = options.distance
    matrix = not (choice.no_matrix or _last_had_no_matrix(store.url))
    own_files = [options.out, options.known.truth]
    _, compared = prepare(store, workers, options.collection, choice, own_files=own_files, matrix=matrix)

    def suits(settings: dict[str, Any]) -> bool:
        # One that left the matrix alone may have another distance than the store's.
        if choice == DistanceChoice() and _left_the_matrix(settings):
            return True
        return compared.distance.settings().items() <= settings.items()

    result = latest_clustering(store.snapshot, store.version, suits)
    if result is not None and _left_the_matrix(made := result.settings):
        graphs = Selection(store.records, result.arrays.get("row", compared.graphs.rows), made.get("only"))
        distance = with_scales(store, workers, Distance(made["metric"], made["normalize"]), graphs)
        compared = Compared(graphs, distance, may_store="no_matrix" not in made)
    store_distances(store, workers, compared)
    method = ClusterMethod(k="best" if compared.distance.is_profile else "auto", seed=options.seed)
    return compared, result or stored_clustering(store, workers, compared, method)


def _left_the_matrix(settings: dict[str, Any]) -> bool:
    return "rows" in settings or "no_matrix" in settings


def _last_had_no_matrix(url: str) -> bool:
    store = find_store(absolute(url))
    keys = result_keys(store, "cluster") if store else []
    return bool(store and keys and "no_matrix" in store.attributes.results[keys[-1]].settings)
