"""`test A B`: the graphs stay on the workers, and replicates are dealt out in batches."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graphon_dask.analyses.motif_pairs import keep_motifs
from graphon_dask.collection.arrays import Distance, chosen_distance
from graphon_dask.collection.ingest.opening import open_stored
from graphon_dask.collection.ingest.read_tasks import as_stored
from graphon_dask.collection.ingest.stored_graphs import stored_job
from graphon_dask.collection.pair_files import facts_of, loaded, locate, stored_row
from graphon_dask.errors import InputError, pluralize
from graphon_dask.methods.descriptors.histogram import default_n0, histogram
from graphon_dask.methods.descriptors.motifs import MotifEstimates, motif_estimates
from graphon_dask.methods.inference import two_sample
from graphon_dask.methods.inference.motif_evidence import LEVEL, motif_evidence, motif_table
from graphon_dask.methods.inference.null_model import fit_null_model
from graphon_dask.methods.inference.two_sample import Comparison, TwoSampleResult
from graphon_dask.options.declaration import explicit_options
from graphon_dask.options.inference import PairOptions
from graphon_dask.readers.notes import Notes
from graphon_dask.report.advice import unequal_densities
from graphon_dask.report.answers import as_json, optional
from graphon_dask.runtime.workers import Future, Workers
from graphon_dask.store.open_store import OpenStore, refuse_conflicts
from graphon_dask.store.record import Record
from graphon_dask.store.results import StoredResult
from graphon_dask.store.rows import read_rows
from graphon_dask.store.schema import Attributes

log = logging.getLogger("graphon_dask")

# The edges that one task draws at most: a few seconds' work.
TASK_EDGES = 10**8


@dataclass(frozen=True)
class PairTest:
    statistic: float
    pvalue: float
    interval: tuple[float, float]
    method: str
    replicates: int
    n0: int
    seed: int
    observed: float
    names: list[str]
    n_nodes: list[int]
    n_edges: list[int]
    metric: str
    normalize: str | None
    motifs: list[dict[str, Any]]
    motif_pvalue: float
    bootstrap_pvalue: float | None
    finding: str
    warning: str | None
    store_n0: int | None = optional()

    def lines(self) -> list[str]:
        (a, b), distance = self.names, Distance(self.metric, self.normalize)
        lines = [f"{a} against {b}: distance {self.statistic:.4g} ({distance}, n0 = {self.n0}).", self._pvalue_line()]
        if self.pvalue <= LEVEL:
            lines.append("At level 0.05 the graphs are farther apart than two from one graphon would be.")
        else:
            lines.append(
                "At level 0.05 the test finds no difference; this does not show that the graphs share a graphon."
            )
        lines += ["", f"A is {a}, and B is {b}.", *motif_table(self.motifs), self.finding]
        if self.store_n0 not in (None, self.n0):
            lines.append(
                f"The test takes n0 from its own two graphs, so this distance is not the stored one, whose n0 is "
                f"{self.store_n0}. --n0 {self.store_n0} makes them equal."
            )
        return lines

    def _pvalue_line(self) -> str:
        if self.method == "motifs":
            return f"p = {_shown(self.pvalue)} (motifs{', without density' if self.normalize else ''})."
        replicates = pluralize(self.replicates, "replicate")
        if self.method == "both":
            return (
                f"p = {_shown(self.pvalue)}: twice the lesser of the bootstrap's {self.bootstrap_pvalue:.3g} "
                f"({replicates}) and the motifs' {_shown(self.motif_pvalue)}."
            )
        low, high = self.interval
        return f"p = {self.pvalue:.3g} (95% Monte Carlo interval {low:.2g} to {high:.2g}; {self.method}, {replicates})."


def _shown(pvalue: float) -> str:
    return f"{pvalue:.3g}" if pvalue >= 1e-300 else "0 to rounding"


def run(options: PairOptions, workers: Workers) -> PairTest:
    if len(options.inputs) != 2:
        raise InputError(f"test compares two graphs, but got {len(options.inputs)}. For many, use test-pairs.")
    if not options.store:
        return _from_files(options, workers, None, [])[0]
    with OpenStore(options.store) as store:
        lost = open_stored(store, workers)
        refuse_conflicts(store.snapshot, explicit_options(options.reading.weight_options))
        found = (stored_row(wanted, store.records) for wanted in options.inputs)
        rows = [row for row in found if row is not None and row not in lost]
        arrays: dict[str, np.ndarray] = {}
        if options.method == "motifs" and len(rows) == 2 and options.n0 in (None, store.attributes.n0):
            answer = _from_rows(options, workers, store, rows)
        else:
            answer, arrays = _from_files(options, workers, store.attributes, store.records)
        summary = as_json(answer)
        settings = {key: summary[key] for key in ("names", "method", "replicates", "n0", "seed", "metric", "normalize")}
        store.save_result(StoredResult(settings | {"kind": "test", "data": store.version}, summary, arrays))
    return answer


def _from_files(
    options: PairOptions, workers: Workers, stored: Attributes | None, records: list[Record]
) -> tuple[PairTest, dict[str, np.ndarray]]:
    """The answer, and the arrays that a store keeps for the report."""
    distance = chosen_distance(options.distance, stored, for_bootstrap=True)
    reading = as_stored(options.reading, stored) if stored else options.reading
    weighted = bool(reading.weight_options.weighted)
    two_sample.check_pair(options.method, [], weighted)
    graphs = loaded(workers, [locate(wanted, records, reading) for wanted in options.inputs], reading)
    facts = workers.map(facts_of, [(graph,) for graph in graphs])
    notes = Notes()
    for name, _, _, noted in facts:
        notes.add(name, noted)
    notes.report()
    pair = [Record(name, n_nodes=nodes, n_edges=edges) for name, nodes, edges, _ in facts]
    sizes = [record.n_nodes for record in pair]
    two_sample.check_pair(options.method, sizes, weighted)
    comparison = Comparison(options.n0 or default_n0([min(sizes)]), distance.metric, distance.normalize, options.seed)
    counting = [workers.submit(motif_estimates, graph) for graph in graphs]
    if options.method == "split":
        result = workers.result(workers.submit(two_sample.split_test, *graphs, comparison, options.replicates))
    elif options.method == "motifs":
        statistic = workers.result(workers.submit(Comparison.distance, comparison, *graphs))
        result = two_sample.without_draws(statistic, comparison)
    else:
        result = _bootstrap(workers, graphs, sizes, [record.n_edges for record in pair], comparison, options.replicates)
    evidence = motif_evidence(
        workers.result(counting[0]), workers.result(counting[1]), comparison.with_density, weighted
    )
    result = two_sample.with_motifs(result, options.method, evidence)
    arrays = {"null": result.null} if len(result.null) else {}
    if stored:
        arrays["histograms"] = np.ravel(workers.map(histogram, [(graph, comparison.n0) for graph in graphs]))
    return replace(_answer(result, pair, distance), store_n0=stored.n0 if stored else None), arrays


def _from_rows(options: PairOptions, workers: Workers, store: OpenStore, rows: list[int]) -> PairTest:
    """The motif test of two stored graphs. A graph's file is read only the first time."""
    stored = store.attributes
    distance = chosen_distance(options.distance, stored, for_bootstrap=True)
    two_sample.check_pair("motifs", [], bool(stored.weighted))
    if lacking := sorted({row for row in rows if "motifs" not in store.records[row].descriptors}):
        located = [(stored_job(store.records[row]), store.records[row].name) for row in lacking]
        keep_motifs(store, workers, lacking, loaded(workers, located, as_stored(options.reading, stored)))
    a, b = (MotifEstimates.from_rows(read_rows(store.snapshot, "motifs", [row])[0]) for row in rows)
    first, second = (distance.read_points(store.snapshot, range(row, row + 1)) for row in rows)
    comparison = Comparison(stored.n0, distance.metric, distance.normalize, options.seed)
    result = two_sample.without_draws(float(np.linalg.norm(first - second)), comparison)
    result = two_sample.with_motifs(result, "motifs", motif_evidence(a, b, comparison.with_density, weighted=False))
    return replace(_answer(result, [store.records[row] for row in rows], distance), store_n0=stored.n0)


def _answer(result: TwoSampleResult, pair: list[Record], distance: Distance) -> PairTest:
    sizes, edges = [record.n_nodes for record in pair], [record.n_edges for record in pair]
    for notice in filter(None, [unequal_densities(sizes, edges, result.method, distance.normalize), result.warning]):
        log.warning(notice)
    return PairTest(
        **{key: value for key, value in vars(result).items() if key not in ("null", "evidence")},
        names=[record.name for record in pair],
        n_nodes=sizes,
        n_edges=edges,
        metric=distance.metric,
        normalize=distance.normalize,
        motifs=result.evidence.records(),
        motif_pvalue=result.motif_pvalue,
        finding=result.finding,
        warning=result.warning,
    )


def _bootstrap(
    workers: Workers, graphs: list[Future], sizes: list[int], edges: list[int], comparison: Comparison, replicates: int
) -> TwoSampleResult:
    pending = workers.submit(Comparison.distance, comparison, *graphs)
    models = [workers.submit(fit_null_model, graph, comparison.n0, comparison.seed) for graph in graphs]
    spans = workers.spans(replicates, longest=TASK_EDGES // max(*edges, 1))
    calls = [
        (model, [other], span, comparison, workers.device)
        for model, other in zip(models, sizes[::-1], strict=True)
        for span in spans
    ]
    batches = workers.map(two_sample.null_distances, calls, "Replicates", "batches")
    nulls = np.concatenate(batches, axis=1).reshape(2, -1)
    statistic = workers.result(pending)
    return two_sample.conclude("bootstrap", statistic, statistic, list(nulls), comparison)
