"""The tests of pairs, in words for the terminal."""

from collections.abc import Iterator

from graphon_dask.errors import pluralize
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.motif_evidence import LEVEL, motif_table
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.metrics import metric_named

ERROR_RATES = {"bh": "a false discovery rate (Benjamini-Hochberg)", "holm": "a family-wise error (Holm)"}
WAYS_TO_DIFFER = {"bootstrap": "", "motifs": " in their motifs", "both": " in their histograms or their motifs"}


def pair_lines(result: TwoSampleResult) -> Iterator[str]:
    """Give the distance, the p-value and what it means, and then the motifs."""
    a, b = result.names
    metric = metric_named(result.metric, result.normalize)
    yield f"{a} against {b}: distance {result.statistic:.4g} ({metric}, n0 = {result.n0})."
    yield _pvalue_line(result)
    if result.pvalue <= LEVEL:
        yield "At level 0.05 the graphs differ more than two from one graphon would."
    else:
        yield "At level 0.05 the test finds no difference; this does not show that the graphs share a graphon."
    yield from ["", f"A is {a}, and B is {b}.", *motif_table(result.evidence.records()), result.finding]
    if result.store_n0 not in (None, result.n0):
        yield (
            f"The test takes n0 from its own two graphs, so this distance is not the stored one, whose n0 is "
            f"{result.store_n0}. Pass --n0 {result.store_n0} to use the store's."
        )


def _pvalue_line(result: TwoSampleResult) -> str:
    if result.method == "motifs":
        return f"p = {_format_pvalue(result.pvalue)} (motifs{', without density' if result.normalize else ''})."
    replicates = pluralize(result.replicates, "replicate")
    if result.method == "both":
        return (
            f"p = {_format_pvalue(result.pvalue)}: twice the lesser of the bootstrap's {result.bootstrap_pvalue:.3g} "
            f"({replicates}) and the motifs' {_format_pvalue(result.motif_pvalue)}."
        )
    low, high = result.interval
    return f"p = {result.pvalue:.3g} (95% Monte Carlo interval {low:.2g} to {high:.2g}; {result.method}, {replicates})."


def _format_pvalue(pvalue: float) -> str:
    return f"{pvalue:.3g}" if pvalue >= 1e-300 else "0 to rounding"


def many_pairs_line(result: ManyPairsResult) -> str:
    design = result.design
    outcome = f"{result.n_rejected:,} of {pluralize(result.n_pairs, 'pair')} differ{WAYS_TO_DIFFER[design.method]}"
    return f"{outcome}, at {ERROR_RATES[design.correction]} of {design.alpha}."
