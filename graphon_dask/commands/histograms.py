"""`histograms`: read graphs into the store."""

from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.options.maintenance import HistogramOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.runtime.workers import Workers


def run(options: HistogramOptions, workers: Workers) -> CommandResult:
    with open_with_inputs(options.collection, workers) as collection:
        ingested = collection.update()
    return CommandResult(ingested.as_json(), [ingested.line()])
