"""`test-pairs`: test all pairs, or one graph against the others, with a correction."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import psutil

from graphon_dask.analyses.bootstrap_pairs import PairTests, drop_checkpoints
from graphon_dask.analyses.motif_pairs import motif_pvalues, pair_places
from graphon_dask.collection.arrays import gathered
from graphon_dask.collection.ingest.ingestion import IngestSummary
from graphon_dask.collection.ingest.stored_graphs import unreadable_sources
from graphon_dask.collection.stored import Compared, prepare, store_distances
from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.descriptors.motifs import MOTIFS, MotifEstimates
from graphon_dask.methods.inference.motif_comparison import excess
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, replicates_needed
from graphon_dask.options.declaration import explicit_options, unknown_name_error
from graphon_dask.options.inference import ManyPairsOptions, PairDesign
from graphon_dask.options.reading import ReadOptions
from graphon_dask.report.answers import merged, optional
from graphon_dask.report.outputs import check_output
from graphon_dask.report.pair_table import write_pair_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult
from graphon_dask.store.rows import read_rows
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

BYTES_A_PAIR = 300
BYTES_A_MOTIF_PAIR = 60
# In the order of the table. A result has those that its method gives.
COLUMNS = ("distance", "pvalue", "adjusted_pvalue", "replicates", "rejected", "bootstrap_pvalue", "motif_pvalue")


@dataclass(frozen=True, kw_only=True)
class ManyPairs:
    ingested: IngestSummary = merged()
    pairs: int
    rejected: int
    method: str
    against: str | None
    correction: str
    alpha: float
    replicates: int
    metric: str
    normalize: str | None
    distances_computed: int | None = optional()

    def lines(self) -> list[str]:
        rates = {"bh": "a false discovery rate (Benjamini-Hochberg)", "holm": "a family-wise error (Holm)"}
        ways = {"bootstrap": "", "motifs": " in their motifs", "both": " in their histograms or their motifs"}
        outcome = f"{self.rejected:,} of {pluralize(self.pairs, 'pair')} differ{ways[self.method]}"
        return [*self.ingested.lines(), f"{outcome}, at {rates[self.correction]} of {self.alpha}."]


def run(options: ManyPairsOptions, workers: Workers) -> ManyPairs:
    collection, design = options.collection, options.design
    has_draws, has_motifs = design.method != "motifs", design.method != "bootstrap"
    check_output(options.out, collection.store, collection.inputs)
    with OpenStore(collection.store) as store:
        ingested, compared = prepare(
            store,
            workers,
            collection,
            options.distance,
            only=options.only,
            own_files=[options.out],
            descriptors=("motifs",) if has_motifs else (),
            matrix=has_draws and design.against is None,
            for_bootstrap=True,
        )
        _check_possible(store.snapshot, compared.graphs.names, design)
        if has_draws and (options.distance.metric or store.attributes.metric) == "profile":
            log.warning("The bootstrap has no null model for the profile, so its distance is hellinger.")
        if has_draws and store.find_result(_settings(design, compared)) is None:
            compared = _with_files(workers, compared, collection.reading)
            _check_possible(store.snapshot, compared.graphs.names, design)
        filled = store_distances(store, workers, compared)
        settings, read = _settings(design, compared), partial(read_rows, path="motifs")
        motifs = gathered(workers, store.for_tasks(), read, compared.graphs.rows) if has_motifs else None
        if (result := store.find_result(settings)) is None:
            result = _tested(store, workers, compared, options, motifs)
            store.save_result(result)
        drop_checkpoints(store, settings)
    if has_draws and not result.summary["rejected"]:
        _warn_if_too_few(result.arrays, design)
    if options.out:
        _write_table(options.out, result, compared, motifs)
    return ManyPairs(
        ingested=ingested,
        **result.summary,
        method=design.method,
        against=design.against,
        correction=design.correction,
        alpha=design.alpha,
        replicates=design.replicates if has_draws else 0,
        metric=filled.metric,
        normalize=filled.normalize,
        distances_computed=filled.distances_computed if design.against is None else None,
    )


def _settings(design: PairDesign, compared: Compared) -> dict[str, Any]:
    """What the result depends on. The bootstrap has the settings that it has in format 1."""
    unused = {"bootstrap": ("method",), "motifs": ("replicates", "seed"), "both": ()}[design.method]
    settings = {"kind": "test-pairs", **explicit_options(design), **compared.settings()}
    return {key: value for key, value in settings.items() if key not in unused}


def _tested(
    store: OpenStore, workers: Workers, compared: Compared, options: ManyPairsOptions, motifs: np.ndarray | None
) -> StoredResult:
    """The result's `a` and `b` are rows of the store."""
    design, graphs = options.design, compared.graphs
    settings, against = _settings(design, compared), graphs.names.index(design.against) if design.against else None
    by_motifs = None if motifs is None else motif_pvalues(workers, motifs, against, not compared.distance.normalize)
    if by_motifs is not None and design.method == "motifs":
        columns = {"pvalue": by_motifs}
    else:
        columns = PairTests(store, workers, compared, design, options.collection.reading).run(settings, by_motifs)
    columns["adjusted_pvalue"] = adjusted_pvalues(columns["pvalue"], design.correction)
    a, b = (np.asarray(graphs.rows, np.int32)[places] for places in pair_places(len(graphs), against))
    summary = {"pairs": len(a), "rejected": int((columns["adjusted_pvalue"] <= design.alpha).sum())}
    return StoredResult(settings, summary, {"a": a, "b": b, **columns})


def _with_files(workers: Workers, compared: Compared, reading: ReadOptions) -> Compared:
    unreadable = unreadable_sources(workers, compared.graphs.records, reading)
    graphs = compared.graphs.with_files(lambda record: record.source in unreadable, "the bootstrap", reading.on_error)
    return replace(compared, graphs=graphs)


def _check_possible(store: Snapshot, names: list[str], design: PairDesign) -> None:
    m, has_draws = len(names), design.method != "motifs"
    if m < 2:
        raise InputError(f"{store.url}: gives one graph, so there is no pair to test. Add more as INPUT.")
    if design.against is not None and design.against not in names:
        raise unknown_name_error("stored graph", design.against, names)
    if has_draws and store.attributes.binning != "fractional":
        raise InputError(
            f"{store.url}: has floor binning, which depends on node order and has no valid null model. "
            "Use a new --store without --binning floor, or --method motifs."
        )
    if store.attributes.weighted:
        raise InputError(
            f"{store.url}: is weighted, and test-pairs does not support weights. Use a new --store with "
            "--keep-density in place of --weighted; or use test-groups, or `test --method split`."
        )
    needed = m * (m - 1) // 2 * (BYTES_A_PAIR if has_draws else BYTES_A_MOTIF_PAIR)
    if design.against is None and needed > psutil.virtual_memory().total:
        raise InputError(
            f"{store.url}: all pairs of {m:,} graphs need about {needed / 1e9:.0f} GB on the driver, more than "
            "it has. Use --against, --only, or test-groups."
        )


def _warn_if_too_few(table: dict[str, np.ndarray], design: PairDesign) -> None:
    pvalues = table.get("bootstrap_pvalue", table["pvalue"])
    at_floor = int((pvalues == 1 / (1 + table["replicates"])).sum())
    alpha = design.alpha / 2 if design.method == "both" else design.alpha
    needed = replicates_needed(at_floor or len(pvalues), len(pvalues), design.correction, alpha)
    if needed > design.replicates:
        log.warning(
            "Too few replicates for anything to be rejected after correction: %s reached the smallest p-value that "
            "the replicates allow. Pass at least --replicates %d.",
            pluralize(at_floor, "pair"),
            needed,
        )


def _write_table(path: str, result: StoredResult, compared: Compared, motifs: np.ndarray | None) -> None:
    graphs, table = compared.graphs, result.arrays
    table = table | {"rejected": table["adjusted_pvalue"] <= result.settings["alpha"]}
    excesses = np.full((0 if motifs is None else len(MOTIFS), len(graphs.stored)), np.nan, np.float32)
    if motifs is not None:
        excesses[:, graphs.rows] = excess(MotifEstimates.from_rows(motifs)).T

    def columns(part: slice) -> dict[str, np.ndarray]:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = excesses[:, table["b"][part]] / excesses[:, table["a"][part]]
        stored = {name: table[name][part] for name in COLUMNS if name in table}
        return stored | {f"{name}_ratio": values for name, values in zip(MOTIFS, ratios, strict=False)}

    write_pair_table(path, [record.name for record in graphs.stored], table["a"], table["b"], columns)
