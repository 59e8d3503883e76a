"""`report`: one page on the latest clusters and the stored tests."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from graphon_dask.analyses.clusters import cluster, latest_clustering, options_of_clustering, restore_clustering
from graphon_dask.analyses.known_labels import match_truth, read_truth
from graphon_dask.analyses.reporting.findings import write_report
from graphon_dask.collection.base import Collection, Settings
from graphon_dask.collection.selection import Selection
from graphon_dask.collection.space import MetricSpace, choose_metric, metric_space
from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.metrics import Metric, metric_named
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.options.maintenance import ReportOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import check_output
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.results import StoredResult


def run(options: ReportOptions, workers: Workers) -> CommandResult:
    check_output(options.out, options.collection.store, [*options.collection.inputs, options.known.path])
    truth = read_truth(options.known)
    with open_clustering(options, workers) as (space, clustering):
        match_truth(space.collection, space.graphs, truth)
        headline = write_report(space, clustering, options.out)
    keys = {"out": options.out, "graphs": len(space.graphs), "finding": headline}
    return CommandResult(keys, [headline, f"Wrote {options.out}."])


@contextmanager
def open_clustering(options: ReportOptions, workers: Workers) -> Iterator[tuple[MetricSpace, Clustering]]:
    """Open the store, and give its latest clustering with the space that it was made in; or else make a new one."""
    with open_with_inputs(options.collection, workers, [options.out, options.known.path]) as collection:
        metric = choose_metric(options.distance, collection.default_metric)
        last_had_no_matrix = any("no_matrix" in settings for settings in collection.list_results("cluster")[-1:])
        with_matrix = not (options.distance.no_matrix or last_had_no_matrix)
        collection.update(metric.descriptors, for_matrix=with_matrix)
        latest = latest_clustering(collection, partial(_suits, options.distance, metric))
        if latest is None:
            space = metric_space(collection, metric, with_matrix=with_matrix)
            yield space, cluster(space, ClusterMethod(k=metric.default_k, seed=options.seed))
        else:
            yield _as_of_this_version(collection, *latest, with_matrix)


def _suits(choice: DistanceChoice, metric: Metric, settings: Settings) -> bool:
    """Say whether a report with this choice of distance may show the clustering that has these settings."""
    # One that left the matrix alone may have another distance than the store's.
    if choice == DistanceChoice() and _left_matrix_alone(settings):
        return True
    return (settings["metric"], settings["normalize"]) == (metric.name, metric.normalize)


def _left_matrix_alone(settings: Settings) -> bool:
    return "rows" in settings or "no_matrix" in settings


def _as_of_this_version(
    collection: Collection, stored: StoredResult, graphs: Selection, with_matrix: bool
) -> tuple[MetricSpace, Clustering]:
    """Restore a clustering. If another version or other scales made it, make it again with the same options."""
    settings = stored.settings
    explain = "reasons" in settings
    if _left_matrix_alone(settings):
        with_matrix = "no_matrix" not in settings
    is_current = settings in collection.current_settings("cluster")
    descriptors = ("profile",) if explain and not is_current else ()
    metric = metric_named(settings["metric"], settings["normalize"])
    space = metric_space(collection, metric, graphs, descriptors, with_matrix)
    if is_current and len(space.graphs) == len(graphs) and space.metric.key().get("scales") == settings.get("scales"):
        space.fill_matrix()
        return space, restore_clustering(stored, graphs)
    return space, cluster(space, options_of_clustering(settings), explain=explain)
