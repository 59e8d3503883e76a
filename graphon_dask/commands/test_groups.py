"""`test-groups`: do populations of graphs differ?"""

from dataclasses import asdict, replace

from graphon_dask.analyses.group_test import compare_populations
from graphon_dask.analyses.studies import label_column
from graphon_dask.collection.selection import select
from graphon_dask.collection.space import MATRIX_GRAPHS, choose_metric, metric_space
from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.methods.groups.findings import group_sentences, pairwise_lines, statistics_lines
from graphon_dask.options.inference import GroupOptions
from graphon_dask.readers.labels import FOLDERS, read_label_table
from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime.workers import Workers


def run(options: GroupOptions, workers: Workers) -> CommandResult:
    """Read the table and then the inputs, and test the groups that the table gives."""
    table = read_label_table(options.groups, label_column(options.by, options.columns), options.id_column)
    own_files = [options.groups] if isinstance(options.groups, str) and options.groups != FOLDERS else []
    with open_with_inputs(options.collection, workers, own_files) as collection:
        metric = choose_metric(options.distance, collection.default_metric)
        # The profile brings the familiar statistics. The test goes on without them if files are gone.
        ingested = collection.update((*metric.descriptors, "profile"))
        space = metric_space(collection, metric, select(collection.records, options.only))
        space = replace(space, with_matrix=not options.distance.no_matrix and len(space.graphs) <= MATRIX_GRAPHS)
        comparison = compare_populations(space, table, options).details
    return CommandResult(
        ingested.as_json() | space.as_json() | asdict(comparison),
        [
            ingested.line(),
            *group_sentences(comparison, metric),
            *pairwise_lines(comparison),
            *statistics_lines(comparison),
        ],
    )
