"""Test whether two graphs differ in their motifs. It all broadcasts, so that a block of pairs costs one call."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from graphon_dask.methods.descriptors.motifs import MOTIFS, NODES, MotifEstimates, regularise_covariance

# The share of the level that goes to the motifs taken together. Single motifs, which can be named, get the rest.
JOINT_SHARE = 0.1
IS_EDGE = NODES == 2


@dataclass(frozen=True)
class MotifRatio:
    """One motif in two graphs. `ratio` is b / a, with its 95% `interval`. What is undefined is NaN.

    `pvalue` is for this motif alone. `differs` says whether it passes 0.05 once corrected for the others.
    """

    name: str
    a: float
    b: float
    ratio: float
    interval: tuple[float, float]
    pvalue: float
    differs: bool


class _Uncertainty(NamedTuple):
    """The uncertainty of each motif's difference in log excess.

    To count, a difference must exceed `allowance` by enough of both standard errors: of `error` under Student's
    distribution with `freedom`, and of `pooled_error` under the normal one.
    """

    allowance: np.ndarray
    error: np.ndarray
    freedom: np.ndarray
    pooled_error: np.ndarray


class _Scores(NamedTuple):
    """Each motif's t with its degrees of freedom, and its z by the pooled error."""

    t: np.ndarray
    freedom: np.ndarray
    z: np.ndarray

    def select(self, index: Any) -> "_Scores":
        return _Scores(self.t[index], self.freedom[index], self.z[index])

    def pvalues(self) -> np.ndarray:
        """Two-sided p-values, by whichever of t and z is the more cautious."""
        return 2 * np.maximum(scipy.special.stdtr(self.freedom, -self.t), scipy.special.ndtr(-self.z))


def motif_pvalue(a: MotifEstimates, b: MotifEstimates, with_density: bool) -> np.ndarray:
    """The p-value for any difference in the motifs of two graphs. Without density, edges are left out.

    1. Test each motif's difference in log excess, with a variance from the node jackknife.
    2. Test the motifs together by Hotelling's T^2.
    3. Combine them by a weighted Bonferroni bound, with `JOINT_SHARE` of the level for the joint test.
    """
    first_motif = 0 if with_density else 1
    scores = _scores(a, b).select(np.s_[..., first_motif:])
    single = _correct_single(_least_pvalue(scores), with_density)
    joint = _joint_pvalue(a, b, first_motif) / JOINT_SHARE
    return np.minimum(np.minimum(single, joint), 1)


def motif_ratios(a: MotifEstimates, b: MotifEstimates, with_density: bool) -> list[MotifRatio]:
    """Compare one pair of graphs motif by motif. Edges are listed even where the test leaves them out."""
    excess_a = excess(a)
    excess_b = excess(b)
    difference = b.log_excess - a.log_excess
    is_comparable = _is_comparable(a, b)
    pvalues = _scores(a, b).pvalues()
    with np.errstate(all="ignore"):
        ratios = excess_b / excess_a
        low = np.where(is_comparable & (b.count > 0), np.exp(difference - _margin(a, b)), 0)
        high = np.where(is_comparable & (a.count > 0), np.exp(difference + _margin(b, a)), np.inf)
    differs = _correct_single(pvalues, with_density) <= 0.05
    return [
        MotifRatio(
            name=name,
            a=float(excess_a[motif]),
            b=float(excess_b[motif]),
            ratio=float(ratios[motif]),
            interval=(float(low[motif]), float(high[motif])),
            pvalue=float(pvalues[motif]),
            differs=bool(differs[motif]),
        )
        for motif, name in enumerate(MOTIFS)
    ]


def _correct_single(pvalues: np.ndarray, with_density: bool) -> np.ndarray:
    """Bonferroni's correction for the single motifs, which share the level that the joint test leaves."""
    n_motifs = len(MOTIFS) if with_density else len(MOTIFS) - 1
    return pvalues * n_motifs / (1 - JOINT_SHARE)


def excess(graph: MotifEstimates) -> np.ndarray:
    """The density, and each other motif's count over that of a random graph. NaN if there could be no copy."""
    has_edges = graph.count[..., :1] > 0
    is_defined = (graph.nodes >= NODES) & (has_edges | IS_EDGE)
    values = np.where(graph.count > 0, np.exp(graph.log_excess), 0)
    return np.where(is_defined, values, np.nan)


def _is_comparable(a: MotifEstimates, b: MotifEstimates) -> np.ndarray:
    """Whether each motif can be compared. The jackknife needs a node to spare, and an excess needs some edge."""
    have_edges = (a.count[..., :1] > 0) & (b.count[..., :1] > 0)
    return (np.minimum(a.nodes, b.nodes) > NODES) & (have_edges | IS_EDGE)


def _structural_variance(graph: MotifEstimates) -> np.ndarray:
    """The jackknife variance less its chance part. What is left comes from unequal nodes and overlapping copies.

    The jackknife counts the chance variance of a motif once for each of its nodes (Efron and Stein 1981). Left in,
    that would make the test far too cautious on graphs of nearly equal degrees.
    """
    return np.maximum(graph.jackknife_variance - NODES * graph.chance_variance, 0)


def _uncertainty(lower: MotifEstimates, higher: MotifEstimates) -> _Uncertainty:
    """The uncertainty of the claim that `higher` has more of each motif. Counts are skewed, so it is not symmetric."""
    lower_variance = _structural_variance(lower)
    higher_variance = _structural_variance(higher)
    chance_variance = lower.chance_variance + higher.chance_variance
    variance = chance_variance + lower_variance + higher_variance

    # Satterthwaite's degrees of freedom. A small count is known to be small, however few nodes carry it.
    structural_share = lower_variance / np.maximum(lower.jackknife_variance, 1e-300)
    squared_shares = lower.squared_shares * structural_share + higher.squared_shares
    freedom = np.maximum(variance**2 / np.maximum(squared_shares, 1e-7 * variance**2), 1)

    # A small sample can miss rare hubs and cliques, and then has both too few copies and too small a variance. So for
    # the graph with the lower count we also use the variance of the other graph, rescaled to its size.
    size_ratio = np.maximum(higher.nodes / lower.nodes, 1)
    rescaled_variance = np.log1p(higher_variance * size_ratio)
    pooled_variance = chance_variance + lower_variance / size_ratio + rescaled_variance
    # The log of a skewed count usually falls short of the log of its mean, by an amount of the order of its variance.
    allowance = np.maximum(lower_variance, rescaled_variance)
    return _Uncertainty(allowance, np.sqrt(variance), freedom, np.sqrt(pooled_variance))


def _margin(lower: MotifEstimates, higher: MotifEstimates) -> np.ndarray:
    """How far the 95% interval of log(higher / lower) reaches below its estimate."""
    uncertainty = _uncertainty(lower, higher)
    t_margin = uncertainty.error * scipy.special.stdtrit(uncertainty.freedom, 0.975)
    z_margin = uncertainty.pooled_error * scipy.special.ndtri(0.975)
    return uncertainty.allowance + np.maximum(t_margin, z_margin)


def _scores(a: MotifEstimates, b: MotifEstimates) -> _Scores:
    """Score each motif's difference, against the uncertainty in the direction that it has."""
    difference = b.log_excess - a.log_excess
    b_is_higher = difference > 0
    both_directions = zip(_uncertainty(a, b), _uncertainty(b, a), strict=True)
    uncertainty = _Uncertainty(*(np.where(b_is_higher, if_b, if_a) for if_b, if_a in both_directions))
    # The half copy that stands in for none is no evidence of more.
    higher_has_copies = np.where(b_is_higher, b.count, a.count) > 0
    is_informative = _is_comparable(a, b) & higher_has_copies
    beyond_allowance = np.maximum(np.abs(difference) - uncertainty.allowance, 0) * is_informative
    return _Scores(
        t=beyond_allowance / uncertainty.error,
        freedom=uncertainty.freedom,
        z=beyond_allowance / uncertainty.pooled_error,
    )


def _least_pvalue(scores: _Scores) -> np.ndarray:
    """The least of the motifs' p-values.

    Student's tail is slow, so Wallace's (1959) bounds on its normal score first rule out most motifs.
    """
    t, freedom, z = scores
    upper_bound = np.sqrt(freedom * np.log1p(t * t / freedom))
    lower_bound = upper_bound * np.sqrt(1 - 0.5 / freedom)
    best_lower_bound = np.minimum(lower_bound, z).max(axis=-1, keepdims=True)
    may_be_least = (np.minimum(upper_bound, z) >= best_lower_bound) & (t > 0)
    pvalues = np.ones_like(t)
    pvalues[may_be_least] = scores.select(may_be_least).pvalues()
    return pvalues.min(axis=-1)


def _joint_pvalue(a: MotifEstimates, b: MotifEstimates, first_motif: int) -> np.ndarray:
    """Hotelling's T^2 test on the motifs from `first_motif` on. p is 1 if a motif is absent or the nodes are too few.

    The motifs vary together, so a combination of them can be far surer than any one.
    """
    n_motifs = len(MOTIFS) - first_motif
    freedom = np.minimum(a.freedom[..., first_motif], b.freedom[..., first_motif])
    is_testable = (freedom > n_motifs) & (a.count.min(axis=-1) > 0) & (b.count.min(axis=-1) > 0)
    difference = ((b.log_excess - b.bias) - (a.log_excess - a.bias))[..., first_motif:]
    t_squared = _sq_mahalanobis(difference, _covariance(a, first_motif), _covariance(b, first_motif))[is_testable]
    freedom = freedom[is_testable]
    denominator_freedom = freedom - n_motifs + 1
    f_statistic = np.maximum(t_squared, 0) * denominator_freedom / (freedom * n_motifs)
    pvalues = np.ones(is_testable.shape)
    pvalues[is_testable] = scipy.special.fdtrc(n_motifs, denominator_freedom, f_statistic)
    return pvalues


def _sq_mahalanobis(difference: np.ndarray, covariance_a: np.ndarray, covariance_b: np.ndarray) -> np.ndarray:
    """The squared Mahalanobis length of `difference` under the sum of two covariances.

    This is Gaussian elimination with an array over all pairs for each entry, since LAPACK takes one matrix at a time.
    """
    size = difference.shape[-1]
    triangle = {(i, j): covariance_a[..., i, j] + covariance_b[..., i, j] for i in range(size) for j in range(i + 1)}
    vector = [difference[..., i] for i in range(size)]
    sq_length = np.zeros(difference.shape[:-1])
    for pivot in range(size):
        sq_length = sq_length + vector[pivot] ** 2 / triangle[pivot, pivot]
        for i in range(pivot + 1, size):
            factor = triangle[i, pivot] / triangle[pivot, pivot]
            vector[i] = vector[i] - factor * vector[pivot]
            for j in range(pivot + 1, i + 1):
                triangle[i, j] = triangle[i, j] - factor * triangle[j, pivot]
    return sq_length


def _covariance(graph: MotifEstimates, first_motif: int) -> np.ndarray:
    """The regularised covariance matrix of the motifs from `first_motif` on."""
    matrix = graph.covariance.reshape(*graph.covariance.shape[:-1], len(MOTIFS), len(MOTIFS))
    return regularise_covariance(matrix[..., first_motif:, first_motif:], graph.chance_variance[..., first_motif:])
