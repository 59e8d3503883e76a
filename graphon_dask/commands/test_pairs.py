"""`test-pairs`: test all pairs, or one graph against the others, with a correction."""

import numpy as np

from graphon_dask.analyses.many_pairs import compare_many_pairs
from graphon_dask.collection.base import Collection
from graphon_dask.collection.selection import select
from graphon_dask.collection.space import choose_bootstrap_metric, lacks_null_model, metric_space
from graphon_dask.collection.stored import open_with_inputs
from graphon_dask.methods.descriptors.motifs import MOTIFS, MotifEstimates
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.motif_comparison import excess
from graphon_dask.options.inference import ManyPairsOptions
from graphon_dask.report.answers import CommandResult
from graphon_dask.report.outputs import check_output
from graphon_dask.report.pair_table import write_pair_table
from graphon_dask.report.pair_text import many_pairs_line
from graphon_dask.runtime.workers import Workers

# In the order of the table. A result has those that its method gives.
COLUMNS = ("distance", "pvalue", "adjusted_pvalue", "replicates", "rejected", "bootstrap_pvalue", "motif_pvalue")


def run(options: ManyPairsOptions, workers: Workers) -> CommandResult:
    """Read the inputs into the store, test pairs of its graphs, and perhaps write a row for each pair."""
    design = options.design
    has_draws = design.method != "motifs"
    descriptors = () if design.method == "bootstrap" else ("motifs",)
    check_output(options.out, options.collection.store, options.collection.inputs)

    with open_with_inputs(options.collection, workers, [options.out]) as collection:
        stored_metric = collection.default_metric
        metric = choose_bootstrap_metric(options.distance, stored_metric, design.method)
        # A matrix that the bootstrap cannot use is left alone, for the commands that can.
        may_replace_matrix = not options.distance.no_matrix and not lacks_null_model(stored_metric)
        with_matrix = has_draws and design.against is None and may_replace_matrix
        ingested = collection.update(descriptors, for_matrix=with_matrix and options.only is None)
        space = metric_space(collection, metric, select(collection.records, options.only), descriptors, with_matrix)
        result = compare_many_pairs(space, design)
        if options.out:
            _write_table(options.out, result, collection)

    keys = ingested.as_json() | result.as_json()
    if design.against is None:
        keys["distances_computed"] = collection.distances_computed
    return CommandResult(keys, [ingested.line(), many_pairs_line(result)])


def _write_table(path: str, result: ManyPairsResult, collection: Collection) -> None:
    """Write the pairs. The ratios of their motifs are not stored, and are worked out block by block."""
    columns = {**result.columns, "rejected": result.is_rejected}
    a = columns["a"]
    b = columns["b"]
    excesses = {} if result.design.method == "bootstrap" else _motif_excesses(collection, a, b)

    def columns_of(pairs: slice) -> dict[str, np.ndarray]:
        block = {name: columns[name][pairs] for name in COLUMNS if name in columns}
        with np.errstate(divide="ignore", invalid="ignore"):
            return block | {f"{motif}_ratio": values[b[pairs]] / values[a[pairs]] for motif, values in excesses.items()}

    write_pair_table(path, collection.names, a, b, columns_of)


def _motif_excesses(collection: Collection, a: np.ndarray, b: np.ndarray) -> dict[str, np.ndarray]:
    """Return each motif's excess for every row of the collection, or NaN where it is in none of the pairs."""
    is_tested = np.zeros(len(collection.records), bool)
    is_tested[a] = is_tested[b] = True
    excesses = np.full((len(MOTIFS), len(is_tested)), np.nan, np.float32)
    excesses[:, is_tested] = excess(MotifEstimates.from_rows(collection.read("motifs", np.flatnonzero(is_tested)))).T
    return dict(zip(MOTIFS, excesses, strict=True))
