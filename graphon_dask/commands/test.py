"""`test A B`: do two graphs differ? Each is a file, or with --store the name of a stored graph."""

import logging
import os

from graphon_dask.analyses.pair_test import compare_and_keep, compare_rows, rows_suffice
from graphon_dask.collection.queries import load_file
from graphon_dask.collection.space import choose_bootstrap_metric
from graphon_dask.collection.stored import StoredCollection, open_to_write
from graphon_dask.errors import InputError, abbreviate
from graphon_dask.methods.inference.two_sample import check_weights, compare_two_graphs
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.options.inference import PairOptions
from graphon_dask.options.paths import absolute
from graphon_dask.readers.labels import id_forms
from graphon_dask.report.advice import unequal_densities
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.pair_text import pair_lines
from graphon_dask.runtime.workers import Workers

log = logging.getLogger("graphon_dask")


def run(options: PairOptions, workers: Workers) -> CommandResult:
    if len(options.inputs) != 2:
        raise InputError(f"test compares two graphs, but got {len(options.inputs)}. For many, use test-pairs.")
    if options.store:
        with open_to_write(options.store, workers, options.reading) as collection:
            result = _test_with_store(collection, options)
    else:
        result = _test_files(workers, options)
    for notice in (unequal_densities(result.n_nodes, result.n_edges, result.method, result.normalize), result.warning):
        if notice:
            log.warning(notice)
    return CommandResult(result.as_json(), list(pair_lines(result)))


def _test_files(workers: Workers, options: PairOptions) -> TwoSampleResult:
    metric = choose_bootstrap_metric(options.distance, None, options.method)
    check_weights(options.method, bool(options.reading.weight_options.weighted))
    graphs = [load_file(workers, path, options.reading) for path in options.inputs]
    return compare_two_graphs(
        graphs, options.method, metric, options.n0, options.replicates, options.seed, workers, reports_notes=True
    )


def _test_with_store(collection: StoredCollection, options: PairOptions) -> TwoSampleResult:
    """Test stored graphs, or files read as the store's were, and keep the result in the store."""
    metric = choose_bootstrap_metric(options.distance, collection.default_metric, options.method)
    check_weights(options.method, collection.histogram_settings["weighted"])
    rows = [_row_named(wanted, collection.names) for wanted in options.inputs]
    # A damaged row is no loss, since its graph can be read again.
    whole_rows = [row for row in rows if row is not None and row not in collection.state.damaged_rows]
    if len(whole_rows) == 2 and rows_suffice(collection, whole_rows, options):
        return compare_rows(collection, whole_rows, metric, options.seed)
    graphs = []
    for wanted, row in zip(options.inputs, rows, strict=True):
        if row is None:
            graphs.append(load_file(collection.workers, wanted, collection.read_options, collection))
        else:
            graphs.append(collection.load_graph(row))
    paths = [absolute(wanted) for wanted, row in zip(options.inputs, rows, strict=True) if row is None]
    return compare_and_keep(collection, graphs, paths, metric, options)


def _row_named(wanted: str, names: list[str]) -> int | None:
    """Find the stored graph that has this name, or this short form of it. None means that it must be a path."""
    rows = [row for row, name in enumerate(names) if name == wanted]
    if not rows and not os.path.lexists(wanted):
        rows = [row for row, name in enumerate(names) if wanted in id_forms(name)]
    if len(rows) > 1:
        raise InputError(f"{wanted!r} could mean {abbreviate(names[row] for row in rows)}. Give the full name.")
    return rows[0] if rows else None
