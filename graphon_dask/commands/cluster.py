"""`cluster`: group the graphs, by default as the paper does."""

import logging

from graphon_dask.analyses.clusters import cluster, warn_about
from graphon_dask.analyses.known_labels import match_truth, read_truth
from graphon_dask.collection.selection import select
from graphon_dask.collection.space import choose_metric, metric_space
from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.options.clustering import ClusterMethod, ClusterOptions
from graphon_dask.report.advice import better_distance
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.cluster_text import clustering_lines
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers

log = logging.getLogger("graphon_dask")


def run(options: ClusterOptions, workers: Workers) -> CommandResult:
    """Read the inputs into the store, cluster its graphs, and perhaps write their labels as a table."""
    check_output(options.out, options.collection.store, [*options.collection.inputs, options.known.path])
    if isinstance(options.clustering.k, int) and options.clustering.max_k != ClusterMethod.max_k:
        log.warning("--max-k has no effect when -k gives a number.")
    truth = read_truth(options.known)
    with_matrix = not options.distance.no_matrix

    with open_with_inputs(options.collection, workers, [options.known.path, options.out]) as collection:
        metric = choose_metric(options.distance, collection.default_metric)
        ingested = collection.update(metric.descriptors, for_matrix=with_matrix and options.only is None)
        space = metric_space(collection, metric, select(collection.records, options.only), with_matrix=with_matrix)
        clustering = cluster(space, options.clustering, match_truth(collection, space.graphs, truth))

    warn_about(clustering)
    for notice in better_distance(space.graphs.records, metric, was_chosen=options.distance.metric is not None):
        log.warning(notice)
    if options.out:
        rows = zip(clustering.names, clustering.labels.tolist(), clustering.silhouettes.tolist(), strict=True)
        write_table(options.out, ["name", "label", "silhouette"], rows)
    return CommandResult(
        ingested.as_json() | space.as_json() | clustering.as_json(),
        [ingested.line(), *clustering_lines(clustering, metric)],
    )
