"""Do two graphs come from the same graphon?"""

import logging
import math
import secrets
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaincinv

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_pairs
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.descriptors.distance import distance, transform_histograms
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0, histogram
from graphon_dask.methods.descriptors.motifs import motif_estimates
from graphon_dask.methods.inference.motif_evidence import LEVEL, MotifEvidence, motif_evidence
from graphon_dask.methods.inference.notebook import result_html
from graphon_dask.methods.inference.null_model import NullModel, fit_null_model
from graphon_dask.methods.seeds import generator
from graphon_dask.options.declaration import check_options
from graphon_dask.options.inference import PairOptions

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("graphon_dask")

MOST_PARTS = 600


@dataclass(frozen=True)
class TwoSampleResult:
    """`statistic` is the distance between the graphs, and `interval` the p-value's 95% Monte Carlo interval.

    The bootstrap and the split test compare `observed` with `null`. For the bootstrap `observed` is the statistic;
    for the split test it is the distance between the two graphs' mean subgraph histograms. The motif test draws
    nothing, so its `null` is empty and its interval a point.
    """

    statistic: float
    pvalue: float
    interval: tuple[float, float]
    method: str
    replicates: int
    n0: int
    seed: int
    observed: float
    null: np.ndarray = field(repr=False, compare=False)
    bootstrap_pvalue: float | None = field(default=None, repr=False)
    evidence: MotifEvidence = field(default=MotifEvidence((), 1.0, 1.0, ""), repr=False, compare=False)

    @property
    def motifs(self) -> "pd.DataFrame":
        """A row for each motif: `name`, its excess in `a` and `b`, `ratio`, `interval`, `pvalue` and `differs`."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.evidence.ratios))

    @property
    def motif_pvalue(self) -> float:
        return self.evidence.pvalue

    @property
    def finding(self) -> str:
        """What differs, and by how much, in words."""
        return self.evidence.finding

    @property
    def warning(self) -> str | None:
        """That the method missed what the motifs show, if it did."""
        if self.method not in ("bootstrap", "split") or not self.motif_pvalue <= LEVEL < self.pvalue:
            return None
        return (
            f"The {'split test' if self.method == 'split' else 'bootstrap'} missed a difference that the motifs show "
            f"(p = {self.motif_pvalue:.2g}). It sees only the histograms; --method both tests for either kind."
        )

    def _repr_html_(self) -> str:
        title = f"Two-sample test ({self.method}): p = {self.pvalue:.3g}, at a distance of {self.statistic:.4g}"
        caption = "Each motif's count over a random graph's; for edges, the density. The ratio is b / a."
        return result_html(title, [self.finding, self.warning or ""], {caption: self.motifs})


@dataclass(frozen=True)
class Comparison:
    """How two histograms are compared, and the seed of every draw."""

    n0: int
    metric: str
    normalize: str | None
    seed: int

    @property
    def with_density(self) -> bool:
        return self.normalize != "density"

    def distance(self, a: Graph, b: Graph) -> float:
        return distance(a, b, self.n0, metric=self.metric, normalize=self.normalize)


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
    check_options(
        PairOptions, method=method or "", replicates=replicates, seed=seed, n0=n0, metric=metric, normalize=normalize
    )
    if metric == "profile":
        raise InputError("a test of two graphs cannot use the profile distance. Use metric='hellinger' or 'l2'.")
    a, b = as_graphs([a, b])
    weighted = a.weights is not None or b.weights is not None
    check_pair(method, [a.n_nodes, b.n_nodes], weighted)
    seed = secrets.randbits(32) if seed is None else int(seed)
    n0 = n0 or default_n0([min(a.n_nodes, b.n_nodes)])
    comparison = Comparison(n0, metric or "l2", normalize, seed)
    if method == "split":
        result = split_test(a, b, comparison, replicates)
    elif method == "motifs":
        result = without_draws(comparison.distance(a, b), comparison)
    else:
        result = bootstrap_test(a, b, comparison, replicates)
    evidence = motif_evidence(motif_estimates(a), motif_estimates(b), comparison.with_density, weighted)
    result = with_motifs(result, method, evidence)
    if result.warning:
        log.warning(result.warning)
    return result


def check_pair(method: str, sizes: list[int], weighted: bool) -> None:
    if 0 in sizes:
        raise InputError(f"the {('first', 'second')[sizes.index(0)]} graph has no nodes, so there is nothing to test.")
    if weighted and method != "split":
        raise InputError(
            f"the {'motif test' if method == 'motifs' else 'bootstrap'} does not support weights. "
            "Use --keep-density in place of --weighted, or --method split."
        )


def bootstrap_test(a: Graph, b: Graph, comparison: Comparison, replicates: int) -> TwoSampleResult:
    models = [fit_null_model(graph, comparison.n0, comparison.seed) for graph in (a, b)]
    sizes = [graph.n_nodes for graph in (b, a)]
    nulls = [null_distances(m, [n], range(replicates), comparison)[0] for m, n in zip(models, sizes, strict=True)]
    statistic = comparison.distance(a, b)
    return conclude("bootstrap", statistic, statistic, nulls, comparison)


def without_draws(statistic: float, comparison: Comparison) -> TwoSampleResult:
    """The motif test's result before the motifs are added."""
    return TwoSampleResult(statistic, 1, (1, 1), "motifs", 0, comparison.n0, comparison.seed, statistic, np.empty(0))


def with_motifs(result: TwoSampleResult, method: str, evidence: MotifEvidence) -> TwoSampleResult:
    """The result with the motifs beside it, and in its p-value if the method asks for that."""
    alone = result.pvalue if result.method == "bootstrap" else None
    result = replace(result, method=method, evidence=evidence, bootstrap_pvalue=alone)
    if method == "motifs":
        return replace(result, pvalue=evidence.pvalue, interval=(evidence.pvalue, evidence.pvalue))
    if method == "both":
        pvalue, low, high = bonferroni(np.array([result.pvalue, *result.interval]), evidence.pvalue).tolist()
        return replace(result, pvalue=pvalue, interval=(low, high))
    return result


def bonferroni(bootstrap_pvalue: Any, motif_pvalue: Any) -> Any:
    """The p-value of `both`. Bonferroni's bound holds however the two depend on each other."""
    return np.minimum(2 * np.minimum(bootstrap_pvalue, motif_pvalue), 1)


def null_distances(
    model: NullModel, sizes: list[int], replicates: range, comparison: Comparison, device: str = "cpu"
) -> np.ndarray:
    """Distances between draws of the model's own size and of each of `sizes`, (sizes, replicates)."""
    n0 = len(model.histogram)

    def draws(n: int, side: int, some: range) -> np.ndarray:
        stack = on_device(device, partial(model.draw, n, side, some, comparison.seed), "a null draw")
        return transform_histograms(stack, comparison.metric, comparison.normalize)

    found = np.empty((len(sizes), len(replicates)))
    step = max(2**19 // n0**2, 1)
    for start in range(0, len(replicates), step):
        some = replicates[start : start + step]
        own = draws(model.n_nodes, 0, some)
        for row, n in enumerate(sizes):
            found[row, start : start + step] = np.linalg.norm(own - draws(n, 1, some), axis=(1, 2)) / n0
    return found


def count_at_least(null: np.ndarray, observed: Any) -> Any:
    """How many null values are at least as large. One that differs only by rounding counts as equal."""
    return len(null) - np.searchsorted(np.sort(null), observed * (1 - 2e-6) - 1e-14)


def monte_carlo_interval(count: Any, replicates: Any, confidence: float = 0.95) -> tuple[Any, Any]:
    """The Clopper-Pearson interval for the p-value that endless replicates would give."""
    tail = (1 - confidence) / 2
    low = betaincinv(np.maximum(count, 1), replicates - count + 1, tail)
    high = betaincinv(count + 1, np.maximum(replicates - count, 1), 1 - tail)
    return np.where(count == 0, 0.0, low), np.where(count == replicates, 1.0, high)


def conclude(
    method: str, statistic: float, observed: float, nulls: list[np.ndarray], comparison: Comparison
) -> TwoSampleResult:
    """The result under whichever null distribution gives the larger p-value."""
    null = max(nulls, key=lambda values: count_at_least(values, observed))
    count = int(count_at_least(null, observed))
    low, high = monte_carlo_interval(count, len(null))
    pvalue = (1 + count) / (1 + len(null))
    interval = float(low), float(high)
    return TwoSampleResult(
        statistic, pvalue, interval, method, len(null), comparison.n0, comparison.seed, observed, null
    )


def split_test(a: Graph, b: Graph, comparison: Comparison, replicates: int) -> TwoSampleResult:
    """Under the null, subgraphs on disjoint random node sets of one size are exchangeable between the graphs."""
    smaller = min(a.n_nodes, b.n_nodes)
    # Fewer, larger parts give more power, but the p-value can only be as small as the arrangements are many.
    larger = max(a.n_nodes, b.n_nodes)
    parts = next(k for k in range(4, 7) if math.comb(k + k * larger // smaller, k) >= 400)
    if smaller < 2 * parts:
        raise InputError(
            f"the split test needs {2 * parts} nodes in each graph, but one has {smaller}. Use the bootstrap."
        )
    size, metric = smaller // parts, comparison.metric
    n0 = min(default_n0([size]), comparison.n0)
    stacks = [_subgraph_histograms(g, size, n0, generator(comparison.seed, "split", i)) for i, g in enumerate((a, b))]
    rows = transform_histograms(np.concatenate(stacks), metric, comparison.normalize).reshape(-1, n0 * n0)
    contrast = np.concatenate([np.full(len(s), sign / len(s)) for s, sign in zip(stacks, (1, -1), strict=True)])
    rng = generator(comparison.seed, "split permutations")
    null = np.array([np.linalg.norm(rng.permutation(contrast) @ rows) for _ in range(replicates)]) / n0
    return conclude("split", comparison.distance(a, b), float(np.linalg.norm(contrast @ rows) / n0), [null], comparison)


def _subgraph_histograms(graph: Graph, size: int, n0: int, rng: np.random.Generator) -> np.ndarray:
    parts = min(graph.n_nodes // size, MOST_PARTS)
    part, place = np.divmod(rng.permutation(graph.n_nodes).astype(np.int32), size)
    owner = part[graph.edges[:, 0]]
    inside = np.flatnonzero(owner == part[graph.edges[:, 1]])
    inside = inside[np.argsort(owner[inside], kind="stable")]
    pieces = np.split(inside, np.searchsorted(owner[inside], np.arange(1, parts + 1)))[:parts]
    weights = [None if graph.weights is None else graph.weights[rows] for rows in pieces]
    subgraphs = (from_pairs(place[graph.edges[rows]], size, w) for rows, w in zip(pieces, weights, strict=True))
    return np.stack([histogram(subgraph, n0) for subgraph in subgraphs])
