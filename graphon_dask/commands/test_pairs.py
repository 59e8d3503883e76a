"""`test-pairs`: test all pairs, or one graph against the others, with a correction."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import psutil

from graphon_dask.errors import InputError, counted
from graphon_dask.methods.inference.multiple_testing import replicates_needed
from graphon_dask.options.declaration import given, unknown
from graphon_dask.options.inference import ManyPairsOptions, PairDesign
from graphon_dask.options.reading import ReadOptions
from graphon_dask.report.answers import merged, optional
from graphon_dask.report.outputs import check_output
from graphon_dask.report.tables import write_table
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.ingest.ingestion import Ingested
from graphon_dask.stages.ingest.stored_graphs import unreadable_sources
from graphon_dask.stages.pair_tests import COLUMNS, PairTests, drop_checkpoints
from graphon_dask.stages.preparation import Compared, prepare, store_distances
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import Result
from graphon_dask.store.snapshot import Snapshot

log = logging.getLogger("graphon_dask")

BYTES_A_PAIR = 300


@dataclass(frozen=True, kw_only=True)
class ManyPairs:
    ingested: Ingested = merged()
    pairs: int
    rejected: int
    against: str | None
    correction: str
    alpha: float
    replicates: int
    metric: str
    normalize: str | None
    distances_computed: int | None = optional()

    def lines(self) -> list[str]:
        rates = {"bh": "a false discovery rate (Benjamini-Hochberg)", "holm": "a family-wise error (Holm)"}
        outcome = f"{self.rejected:,} of {counted(self.pairs, 'pair')} differ"
        return [*self.ingested.lines(), f"{outcome}, at {rates[self.correction]} of {self.alpha}."]


def run(options: ManyPairsOptions, workers: Workers) -> ManyPairs:
    collection, design = options.collection, options.design
    check_output(options.out, collection.store, collection.inputs)
    with OpenStore(collection.store) as store:
        ingested, compared = prepare(
            store,
            workers,
            collection,
            options.distance,
            only=options.only,
            own_files=[options.out],
            matrix=design.against is None,
            for_bootstrap=True,
        )
        _check_possible(store.snapshot, compared.graphs.names, design.against)
        if store.find_result(_settings(design, compared)) is None:
            compared = _with_files(workers, compared, collection.reading)
            _check_possible(store.snapshot, compared.graphs.names, design.against)
        filled = store_distances(store, workers, compared)
        settings = _settings(design, compared)
        if (result := store.find_result(settings)) is None:
            result = PairTests(store, workers, compared, design, collection.reading).run(settings)
            store.save_result(result)
        drop_checkpoints(store, settings)
    rejected = result.arrays["adjusted_pvalue"] <= design.alpha
    _warn_if_too_few(result.arrays["pvalue"], result.arrays["replicates"], rejected, design)
    if options.out:
        _write_table(options.out, result, [record.name for record in store.records], rejected)
    return ManyPairs(
        ingested=ingested,
        **result.summary,
        against=design.against,
        correction=design.correction,
        alpha=design.alpha,
        replicates=design.replicates,
        metric=filled.metric,
        normalize=filled.normalize,
        distances_computed=filled.distances_computed if design.against is None else None,
    )


def _settings(design: PairDesign, compared: Compared) -> dict[str, Any]:
    return {"kind": "test-pairs", **given(design), **compared.settings()}


def _with_files(workers: Workers, compared: Compared, reading: ReadOptions) -> Compared:
    unreadable = unreadable_sources(workers, compared.graphs.records, reading)
    graphs = compared.graphs.with_files(lambda record: record.source in unreadable, "the bootstrap", reading.on_error)
    return replace(compared, graphs=graphs)


def _check_possible(store: Snapshot, names: list[str], against: str | None) -> None:
    m = len(names)
    if m < 2:
        raise InputError(f"{store.url}: gives one graph, so there is no pair to test. Add more as INPUT.")
    if against is not None and against not in names:
        raise unknown("stored graph", against, names)
    if store.attributes.binning != "fractional":
        raise InputError(
            f"{store.url}: has floor binning, which depends on node order and has no valid null model. "
            "Use a new --store without --binning floor."
        )
    if store.attributes.weighted:
        raise InputError(
            f"{store.url}: is weighted, and test-pairs does not support weights. Use a new --store with "
            "--keep-density in place of --weighted; or use test-groups, or `test --method split`."
        )
    needed = m * (m - 1) // 2 * BYTES_A_PAIR
    if against is None and needed > psutil.virtual_memory().total:
        raise InputError(
            f"{store.url}: all pairs of {m:,} graphs need about {needed / 1e9:.0f} GB on the driver, more than "
            "it has. Use --against, --only, or test-groups."
        )


def _warn_if_too_few(pvalues: np.ndarray, replicates: np.ndarray, rejected: np.ndarray, design: PairDesign) -> None:
    at_floor = int((pvalues == 1 / (1 + replicates)).sum())
    needed = replicates_needed(at_floor or len(pvalues), len(pvalues), design.correction, design.alpha)
    if not rejected.any() and needed > design.replicates:
        log.warning(
            "Too few replicates for anything to be rejected after correction: %s reached the smallest p-value that "
            "the replicates allow. Pass at least --replicates %d.",
            counted(at_floor, "pair"),
            needed,
        )


def _write_table(path: str, result: Result, names: list[str], rejected: np.ndarray) -> None:
    table = result.arrays
    values = zip(table["a"], table["b"], *(table[column] for column in COLUMNS), rejected, strict=True)
    rows = ((names[a], names[b], *(value.item() for value in rest)) for a, b, *rest in values)
    write_table(path, ["a", "b", *COLUMNS, "rejected"], rows)
