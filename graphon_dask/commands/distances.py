"""`distances`: fill the matrix. It checks every chunk, so it is also the command that mends a store."""

from collections.abc import Iterator

import numpy as np

from graphon_dask.collection.space import MetricSpace, choose_metric, metric_space
from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.options.maintenance import DistanceOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers


def run(options: DistanceOptions, workers: Workers) -> CommandResult:
    """Read the inputs into the store, compute the distances that it lacks, and perhaps write them as a table."""
    check_output(options.out, options.collection.store, options.collection.inputs)
    with open_with_inputs(options.collection, workers, [options.out], trusts_markers=False) as collection:
        metric = choose_metric(options.distance, collection.default_metric)
        ingested = collection.update(metric.descriptors, for_matrix=True)
        space = metric_space(collection, metric)
        space.fill_matrix()
        if options.out:
            names = space.graphs.names
            corner = "" if "name" in names else "name"
            write_table(options.out, [corner, *names], _rows(space))
    line = f"Distances ({metric}): {collection.distances_computed:,} computed."
    return CommandResult(ingested.as_json() | space.as_json(), [ingested.line(), line])


def _rows(space: MetricSpace) -> Iterator[list]:
    """Yield each graph's name and distances, holding one strip of the matrix at a time."""
    tiling = space.tiling
    for i, strip in enumerate(tiling.strips):
        distances = np.hstack([tile for _, _, tile in tiling.tiles(i)])
        for name, row in zip(space.graphs.names[strip], distances, strict=True):
            yield [name, *row.tolist()]
