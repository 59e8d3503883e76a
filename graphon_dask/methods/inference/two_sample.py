"""Do two graphs come from the same graphon?"""

import logging
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0, graph_histogram
from graphon_dask.methods.descriptors.motifs import MotifEstimates, motif_estimates
from graphon_dask.methods.inference.bootstrap import GraphSummary, PairSettings, bootstrap_test
from graphon_dask.methods.inference.monte_carlo import MonteCarloTest, bonferroni
from graphon_dask.methods.inference.motif_evidence import motif_evidence
from graphon_dask.methods.inference.split import split_test
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.metrics import HistogramMetric, histogram_metric_named
from graphon_dask.methods.runner import INLINE, Future, TaskRunner
from graphon_dask.options.declaration import check_options
from graphon_dask.options.inference import PairOptions
from graphon_dask.readers.notes import Notes

log = logging.getLogger("graphon_dask")


def two_sample_test(
    a: Any,
    b: Any,
    *,
    method: str = "bootstrap",
    replicates: int = 999,
    seed: int | None = None,
    n0: int | None = None,
    metric: str = "l2",
    normalize: str | None = None,
) -> TwoSampleResult:
    """Test whether two graphs come from the same graphon.

    Parameters
    ----------
    a, b : Graph, matrix, or networkx or igraph graph
    method : {"bootstrap", "split", "motifs", "both"}
        "bootstrap" and "split" compare histograms, and "motifs" the counts of edges, wedges, triangles, 3-paths
        and 4-cycles. "both" joins the bootstrap with the motifs, and sees the most.
    replicates : int
        Null draws, or permutations.
    seed : int, optional
    n0, metric, normalize
        As in `distance`. With `normalize="density"` the motif test leaves density out.

    Returns
    -------
    result
        With `statistic`, `pvalue`, `interval` and `null`. Whatever the method, `motifs` is a DataFrame of what
        differs and by how much, and `finding` says it in words.

    Examples
    --------
    >>> two_sample_test(1 - np.eye(30), np.zeros((40, 40)), replicates=99).pvalue
    0.01
    >>> two_sample_test(1 - np.eye(30), np.zeros((40, 40)), method="motifs").motifs[["a", "b"]].values[0]
    array([1., 0.])
    """
    check_options(PairOptions, method=method or "", replicates=replicates, seed=seed, n0=n0)
    histogram_metric = histogram_metric_named(metric, normalize)
    seed = secrets.randbits(32) if seed is None else int(seed)
    result = compare_two_graphs(as_graphs([a, b]), method, histogram_metric, n0, replicates, seed)
    if result.warning:
        log.warning(result.warning)
    return result


def compare_two_graphs(
    graphs: Sequence[Graph | Future],
    method: str,
    metric: HistogramMetric,
    n0: int | None,
    replicates: int,
    seed: int,
    workers: TaskRunner = INLINE,
    *,
    reports_notes: bool = False,
) -> TwoSampleResult:
    """Run a two-sample test on `workers`, where the two graphs may already lie. Their motifs are always compared.

    `reports_notes` has it first say what reading assumed and dropped, for graphs that the driver has not seen.
    """
    pair = workers.map(_summarize, [(graph,) for graph in graphs])
    if reports_notes:
        _report_notes(pair)
    for ordinal, summary in zip(("first", "second"), pair, strict=True):
        if summary.n_nodes == 0:
            raise InputError(f"the {ordinal} graph has no nodes, so there is nothing to test.")
        check_weights(method, summary.is_weighted)
    if n0 is None:
        n0 = default_n0([min(summary.n_nodes for summary in pair)])
    pair_settings = PairSettings(int(n0), metric, seed)

    described = workers.map(_histogram_and_motifs, [(graph, pair_settings.n0) for graph in graphs])
    histograms = np.stack([histogram for histogram, _ in described])
    motifs = [estimates for _, estimates in described]
    resampling = None
    if method == "split":
        resampling = workers.result(workers.submit(split_test, *graphs, pair_settings, replicates))
    elif method in ("bootstrap", "both"):
        resampling = bootstrap_test(graphs, pair, histograms, pair_settings, replicates, workers)
    return pair_result(method, pair_settings, pair, histograms, motifs, resampling)


def check_weights(method: str, is_weighted: bool) -> None:
    """Refuse weighted graphs, unless the method can use their weights."""
    if is_weighted and method != "split":
        raise InputError(
            f"the {'motif test' if method == 'motifs' else 'bootstrap'} does not support weights. "
            "Use --keep-density in place of --weighted, or --method split."
        )


def _summarize(graph: Graph) -> GraphSummary:
    return GraphSummary(graph.name, graph.n_nodes, graph.n_edges, graph.weights is not None, graph.notes)


def _report_notes(pair: Sequence[GraphSummary]) -> None:
    notes = Notes()
    for summary in pair:
        notes.add(summary.name, summary.notes)
    notes.report()


def _histogram_and_motifs(graph: Graph, n0: int) -> tuple[np.ndarray, MotifEstimates]:
    return graph_histogram(graph, n0), motif_estimates(graph)


def pair_result(
    method: str,
    pair_settings: PairSettings,
    pair: Sequence[GraphSummary],
    histograms: np.ndarray,
    motifs: Sequence[MotifEstimates],
    resampling: MonteCarloTest | None = None,
) -> TwoSampleResult:
    """Compare the two graphs' motifs, and join that with the bootstrap or split test, if there was one."""
    distance = pair_settings.distance(histograms)
    is_weighted = any(summary.is_weighted for summary in pair)
    evidence = motif_evidence(motifs[0], motifs[1], pair_settings.with_density, is_weighted)
    if resampling is None:
        resampling = MonteCarloTest(distance, np.empty(0))
        pvalue = low = high = evidence.pvalue
    else:
        pvalue = resampling.pvalue
        low, high = resampling.interval
    bootstrap_pvalue = pvalue if method in ("bootstrap", "both") else None
    if method == "both":
        pvalue, low, high = bonferroni(np.array([pvalue, low, high]), evidence.pvalue).tolist()
    return TwoSampleResult(
        statistic=distance,
        pvalue=pvalue,
        interval=(low, high),
        method=method,
        replicates=len(resampling.null),
        n0=pair_settings.n0,
        seed=pair_settings.seed,
        observed=resampling.observed,
        null=resampling.null,
        bootstrap_pvalue=bootstrap_pvalue,
        evidence=evidence,
        metric=pair_settings.metric.name,
        normalize=pair_settings.metric.normalize,
        names=[summary.name for summary in pair],
        n_nodes=[summary.n_nodes for summary in pair],
        n_edges=[summary.n_edges for summary in pair],
        histograms=histograms,
    )
