"""Which pairs of graphs differ? All pairs, or one graph against the others, with a correction."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import psutil

from graphon_dask.analyses.bootstrap_pairs import BootstrapRounds, drop_checkpoints
from graphon_dask.analyses.motif_pairs import motif_pvalues, pair_indices
from graphon_dask.collection.base import Settings
from graphon_dask.collection.space import MetricSpace
from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, replicates_needed
from graphon_dask.options.declaration import explicit_options, unknown_name_error
from graphon_dask.options.inference import PairDesign
from graphon_dask.store.results import StoredResult

log = logging.getLogger("graphon_dask")

# The driver's memory, with the bootstrap and without.
BYTES_A_PAIR = 300
BYTES_A_MOTIF_PAIR = 60


def compare_many_pairs(space: MetricSpace, design: PairDesign) -> ManyPairsResult:
    """Test pairs of the graphs of a space, or find the result that its collection has kept."""
    collection = space.collection
    has_draws = design.method != "motifs"
    _check_possible(space, design)
    if has_draws and collection.load_result(_settings(space, design), ["a"]) is None:
        space = _with_readable_graphs(space)
        _check_possible(space, design)
    space.fill_matrix()

    settings = _settings(space, design)
    stored = collection.find_result(settings)
    columns = stored.arrays if stored else _test_pairs(space, design, settings)
    result = ManyPairsResult(design, space.metric.name, space.metric.normalize, columns)
    if stored is None:
        collection.save_result(StoredResult(settings, result.summary(), columns))
    drop_checkpoints(collection, settings)
    if has_draws and not result.n_rejected:
        _warn_if_too_few_replicates(columns, design)
    return result


def _settings(space: MetricSpace, design: PairDesign) -> Settings:
    options = explicit_options(design)
    if design.method == "bootstrap":
        # Format 1 had no other method, and does not name it.
        del options["method"]
    elif design.method == "motifs":
        del options["replicates"], options["seed"]
    return space.result_settings("test-pairs", options)


def _test_pairs(space: MetricSpace, design: PairDesign, settings: Settings) -> dict[str, np.ndarray]:
    """Compute the result's columns."""
    graphs = space.graphs
    against = None if design.against is None else graphs.names.index(design.against)
    by_motifs = None
    if design.method != "bootstrap":
        motifs = space.collection.read("motifs", graphs.rows)
        by_motifs = motif_pvalues(space.collection.workers, motifs, against, with_density=not space.metric.normalize)
    if by_motifs is not None and design.method == "motifs":
        columns = {"pvalue": by_motifs}
    else:
        columns = BootstrapRounds(space, design, against).run(settings, by_motifs)
    columns["adjusted_pvalue"] = adjusted_pvalues(columns["pvalue"], design.correction)
    a, b = pair_indices(len(graphs), against)
    rows = np.asarray(graphs.rows, np.int32)
    return {"a": rows[a], "b": rows[b], **columns}


def _with_readable_graphs(space: MetricSpace) -> MetricSpace:
    """Refuse the graphs whose edges cannot be had, or leave them out."""
    unreadable = space.collection.unreadable_sources(space.graphs.records)
    on_error = space.collection.read_options.on_error
    is_unreadable = np.array([source in unreadable for source in space.collection.records.sources])
    graphs = space.graphs.require(is_unreadable, "the bootstrap", on_error)
    return replace(space, graphs=graphs)


def _check_possible(space: MetricSpace, design: PairDesign) -> None:
    """Refuse a design that these graphs, or the driver's memory, do not allow."""
    location = space.collection.location
    histogram_settings = space.collection.histogram_settings
    n_graphs = len(space.graphs)
    has_draws = design.method != "motifs"
    if n_graphs < 2:
        raise InputError(f"{location}: gives one graph, so there is no pair to test. Add more as INPUT.")
    if design.against is not None and design.against not in space.graphs.names:
        raise unknown_name_error("stored graph", design.against, space.graphs.names)
    if has_draws and histogram_settings["binning"] != "fractional":
        raise InputError(
            f"{location}: has floor binning, which depends on node order and has no valid null model. "
            "Use a new --store without --binning floor, or --method motifs."
        )
    if histogram_settings["weighted"]:
        raise InputError(
            f"{location}: is weighted, and test-pairs does not support weights. Use a new --store with "
            "--keep-density in place of --weighted; or use test-groups, or `test --method split`."
        )
    needed = n_graphs * (n_graphs - 1) // 2 * (BYTES_A_PAIR if has_draws else BYTES_A_MOTIF_PAIR)
    if design.against is None and needed > psutil.virtual_memory().total:
        raise InputError(
            f"{location}: all pairs of {n_graphs:,} graphs need about {needed / 1e9:.0f} GB on the driver, more than "
            "it has. Use --against, --only, or test-groups."
        )


def _warn_if_too_few_replicates(columns: Mapping[str, np.ndarray], design: PairDesign) -> None:
    pvalues = columns.get("bootstrap_pvalue", columns["pvalue"])
    n_at_floor = int((pvalues == 1 / (1 + columns["replicates"])).sum())
    alpha = design.alpha / 2 if design.method == "both" else design.alpha
    needed = replicates_needed(n_at_floor or len(pvalues), len(pvalues), design.correction, alpha)
    if needed > design.replicates:
        log.warning(
            "Too few replicates for anything to be rejected after correction: %s reached the smallest p-value that "
            "the replicates allow. Pass at least --replicates %d.",
            pluralize(n_at_floor, "pair"),
            needed,
        )
