"""`nearest`: the stored graphs most like new ones, and where those belong. The store is not written to."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, fields

from graphon_dask.analyses.known_labels import read_truth
from graphon_dask.analyses.nearest import Match, NearestResult, nearest
from graphon_dask.collection.base import Collection
from graphon_dask.collection.queries import read_queries
from graphon_dask.collection.space import choose_metric, metric_space
from graphon_dask.collection.stored import open_to_read
from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.registry import descriptor_arrays
from graphon_dask.methods.metrics import Metric
from graphon_dask.options.clustering import NearestOptions
from graphon_dask.options.collection import CollectionOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers


def run(options: NearestOptions, workers: Workers) -> CommandResult:
    """Read the queries as the store's files were read, and set them beside its graphs."""
    check_output(options.out, options.store, [*options.inputs, options.known.path])
    truth = read_truth(options.known)
    stored = CollectionOptions(
        store=options.store, histogram_settings=options.histogram_settings, reading=options.reading
    )
    collection = open_to_read(stored, workers)
    metric = choose_metric(options.distance, collection.default_metric)
    _check_rows(collection, metric)
    space = metric_space(collection, metric, with_matrix=False)
    names, queries = read_queries(collection, options.inputs, metric.descriptors, [options.out, options.known.path])
    result = nearest(space, names, queries, options.n, truth)
    if options.out:
        write_table(options.out, [entry.name for entry in fields(Match)], map(astuple, result.matches))
    return CommandResult(asdict(result), list(_lines(result)))


def _check_rows(collection: Collection, metric: Metric) -> None:
    """Refuse a store whose rows cannot be compared with those of a query, since this command cannot make them."""
    if not collection.rows_with(["histogram"]).all():
        raise InputError(
            f"{collection.location}: has histograms from another version, and nearest writes nothing. Run "
            "`histograms` on this --store first."
        )
    arrays = descriptor_arrays(metric.descriptors)
    if arrays and not collection.rows_with(arrays).all():
        raise InputError(
            f"{collection.location}: has no {metric.name} of this version for some of its graphs, and nearest writes "
            "nothing. Run `analyze` on this --store first, or pass --metric hellinger."
        )


def _lines(result: NearestResult) -> Iterator[str]:
    yield "query\tname\tdistance\tlabel"
    for match in result.matches:
        yield f"{match.query}\t{match.name}\t{match.distance:.6g}\t{'' if match.label is None else match.label}"
    yield ""
    for placement in result.queries:
        line = f"{placement.query}: {placement.verdict}"
        # A share that would be shown as 100% goes without saying.
        if 0 < placement.support < 0.995:
            line += f" ({placement.support:.0%} of its neighbours' vote)"
        yield f"{line}: {placement.reason}." if placement.reason else f"{line}."
