"""Do two graphs differ? The test of a pair, of which one or both may belong to a collection."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphon_dask.collection.base import Collection
from graphon_dask.methods.descriptors.motifs import MotifEstimates
from graphon_dask.methods.inference.bootstrap import GraphSummary, PairSettings
from graphon_dask.methods.inference.two_sample import compare_two_graphs, pair_result
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.metrics import HistogramMetric
from graphon_dask.methods.runner import Future
from graphon_dask.methods.versions import with_versions
from graphon_dask.options.inference import PairOptions
from graphon_dask.store.results import StoredResult
from graphon_dask.store.schema import fingerprint

SETTINGS = ("names", "method", "replicates", "n0", "seed", "metric", "normalize")


def rows_suffice(collection: Collection, rows: Sequence[int], options: PairOptions) -> bool:
    """Say whether a test needs only its graphs' rows, and not their edges."""
    if options.method != "motifs" or options.n0 not in (None, collection.histogram_settings["n0"]):
        return False
    return all(collection.has(collection.records[row], ["histogram"]) for row in rows)


def compare_rows(collection: Collection, rows: Sequence[int], metric: HistogramMetric, seed: int) -> TwoSampleResult:
    """Run the motif test on two graphs of a collection. A graph's motifs are counted only the first time."""
    lacking = sorted({row for row in rows if not collection.has(collection.records[row], ["motifs"])})
    if lacking:
        collection.add_descriptors(lacking, ("motifs",))
    arrays = collection.arrays
    motifs = [MotifEstimates.from_rows(arrays.read("motifs", range(row, row + 1))[0]) for row in rows]
    histograms = np.concatenate([arrays.read("histogram", range(row, row + 1)) for row in rows])
    records = [collection.records[row] for row in rows]
    pair = [GraphSummary(record.name, record.n_nodes, record.n_edges, is_weighted=False) for record in records]
    pair_settings = PairSettings(collection.histogram_settings["n0"], metric, seed)
    return _keep(collection, pair_result("motifs", pair_settings, pair, histograms, motifs))


def compare_and_keep(
    collection: Collection,
    graphs: Sequence[Future],
    paths: Sequence[str],
    metric: HistogramMetric,
    options: PairOptions,
) -> TwoSampleResult:
    """Test two graphs that the collection's workers hold. `paths` are the files of those that it does not have."""
    workers = collection.workers
    result = compare_two_graphs(
        graphs, options.method, metric, options.n0, options.replicates, options.seed, workers, reports_notes=True
    )
    return _keep(collection, result, paths)


def _keep(collection: Collection, result: TwoSampleResult, paths: Sequence[str] = ()) -> TwoSampleResult:
    """Keep a result for the collection's report."""
    result = replace(result, store_n0=collection.histogram_settings["n0"])
    summary = result.as_json()
    settings = {"kind": "test", "data": collection.records.data_version()} | {key: summary[key] for key in SETTINGS}
    if paths:
        # Files in different folders may give their graphs the same names.
        settings["files"] = fingerprint(repr(list(paths)).encode())
    collection.save_result(StoredResult(with_versions(settings), summary, result.arrays()))
    return result
