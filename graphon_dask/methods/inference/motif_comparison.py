"""The motif test. Everything here broadcasts, so that a block of pairs costs one call."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtr, ndtri, stdtr, stdtrit

from graphon_dask.methods.descriptors.motifs import MOTIFS, NODES, MotifEstimates, steadied

# The share of the level that goes to the motifs taken together. Single motifs, which can be named, get the rest.
JOINT_SHARE = 0.1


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


def motif_pvalue(a: MotifEstimates, b: MotifEstimates, with_density: bool) -> np.ndarray:
    """The p-value of all the motifs: a weighted Bonferroni bound over each alone and all together."""
    first = 0 if with_density else 1
    single = _corrected(_least_pvalue(*(scores[..., first:] for scores in _scores(a, b))), with_density)
    return np.minimum(np.minimum(single, _joint_pvalue(a, b, first) / JOINT_SHARE), 1)


def motif_ratios(a: MotifEstimates, b: MotifEstimates, with_density: bool) -> list[MotifRatio]:
    """Each motif of one pair. Edges are listed even where the test leaves them out."""
    first, second = excess(a), excess(b)
    difference, pvalues, comparable = b.log_excess - a.log_excess, _pvalues(*_scores(a, b)), _comparable(a, b)
    with np.errstate(all="ignore"):
        ratios = second / first
        low = np.where(comparable & (b.count > 0), np.exp(difference - _margin(a, b)), 0)
        high = np.where(comparable & (a.count > 0), np.exp(difference + _margin(b, a)), np.inf)
    differs = _corrected(pvalues, with_density) <= 0.05
    columns = (first, second, ratios, low, high, pvalues, differs)
    return [
        MotifRatio(name, x, y, ratio, (least, most), pvalue, clear)
        for name, x, y, ratio, least, most, pvalue, clear in zip(MOTIFS, *(c.tolist() for c in columns), strict=True)
    ]


def _corrected(pvalues: np.ndarray, with_density: bool) -> np.ndarray:
    return pvalues * (len(MOTIFS) if with_density else len(MOTIFS) - 1) / (1 - JOINT_SHARE)


def excess(graph: MotifEstimates) -> np.ndarray:
    """The density, and each other motif's count over that of a random graph. NaN if there could be no copy."""
    defined = (graph.nodes >= NODES) & ((graph.count[..., :1] > 0) | (NODES == 2))
    return np.where(defined, np.where(graph.count > 0, np.exp(graph.log_excess), 0), np.nan)


def _comparable(a: MotifEstimates, b: MotifEstimates) -> np.ndarray:
    """The jackknife needs a node to spare, and an excess needs some edge."""
    have_edges = (a.count[..., :1] > 0) & (b.count[..., :1] > 0)
    return (np.minimum(a.nodes, b.nodes) > NODES) & (have_edges | (NODES == 2))


def _beyond_chance(graph: MotifEstimates) -> np.ndarray:
    """The variance from unequal nodes and overlapping copies.

    The jackknife counts the chance variance of a motif once for each of its nodes (Efron and Stein 1981). Left in,
    that would make the test far too cautious on graphs of nearly equal degrees.
    """
    return np.maximum(graph.jackknife_variance - NODES * graph.chance_variance, 0)


class _Doubt(NamedTuple):
    """What a difference of logs must exceed: the allowance, and then both errors at their own quantiles."""

    allowance: np.ndarray
    error: np.ndarray
    freedom: np.ndarray
    pooled_error: np.ndarray


def _doubt(lower: MotifEstimates, higher: MotifEstimates) -> _Doubt:
    """Against the claim that `higher` has more of each motif. Counts are skewed, so the claim is not symmetric."""
    low, high = _beyond_chance(lower), _beyond_chance(higher)
    chance = lower.chance_variance + higher.chance_variance
    variance = chance + low + high
    # Satterthwaite's degrees of freedom. A small count is known to be small, however few nodes carry it.
    unsure = lower.squared_shares * (low / np.maximum(lower.jackknife_variance, 1e-300)) + higher.squared_shares
    freedom = np.maximum(variance**2 / np.maximum(unsure, 1e-7 * variance**2), 1)
    # A sample that misses rare hubs and cliques shows both too few copies and too little variance. The other graph
    # has them, and tells what the variance would be at this size.
    times = np.maximum(higher.nodes / lower.nodes, 1)
    predicted = np.log1p(high * times)
    # The log of a skewed count usually falls short of the log of its mean, by an amount of the order of its variance.
    allowance = np.maximum(low, predicted)
    return _Doubt(allowance, np.sqrt(variance), freedom, np.sqrt(chance + low / times + predicted))


def _margin(lower: MotifEstimates, higher: MotifEstimates) -> np.ndarray:
    doubt = _doubt(lower, higher)
    return doubt.allowance + np.maximum(doubt.error * stdtrit(doubt.freedom, 0.975), doubt.pooled_error * ndtri(0.975))


def _scores(a: MotifEstimates, b: MotifEstimates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each motif's t with its degrees of freedom, and its z by the pooled error."""
    difference = b.log_excess - a.log_excess
    rises = difference > 0
    doubt = _Doubt(*(np.where(rises, up, down) for up, down in zip(_doubt(a, b), _doubt(b, a), strict=True)))
    # The half copy that stands in for none is no evidence of more.
    telling = _comparable(a, b) & (np.where(rises, b.count, a.count) > 0)
    gap = np.maximum(np.abs(difference) - doubt.allowance, 0) * telling
    return gap / doubt.error, doubt.freedom, gap / doubt.pooled_error


def _pvalues(t: np.ndarray, freedom: np.ndarray, z: np.ndarray) -> np.ndarray:
    return 2 * np.maximum(stdtr(freedom, -t), ndtr(-z))


def _least_pvalue(t: np.ndarray, freedom: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Student's tail is slow, so Wallace's (1959) bounds on its normal score first rule out most motifs."""
    bound = np.sqrt(freedom * np.log1p(t * t / freedom))
    surely = np.minimum(bound * np.sqrt(1 - 0.5 / freedom), z).max(axis=-1, keepdims=True)
    possible = (np.minimum(bound, z) >= surely) & (t > 0)
    pvalues = np.ones_like(t)
    pvalues[possible] = _pvalues(t[possible], freedom[possible], z[possible])
    return pvalues.min(axis=-1)


def _joint_pvalue(a: MotifEstimates, b: MotifEstimates, first: int) -> np.ndarray:
    """Hotelling's test, on the motifs from `first` on. They vary together, so a mix can be far surer than any one."""
    size = len(MOTIFS) - first
    freedom = np.minimum(a.freedom[..., first], b.freedom[..., first])
    usable = (freedom > size) & (a.count.min(axis=-1) > 0) & (b.count.min(axis=-1) > 0)
    difference = ((b.log_excess - b.bias) - (a.log_excess - a.bias))[..., first:]
    square = _mahalanobis(difference, _covariance(a, first), _covariance(b, first))[usable]
    left = freedom[usable] - size + 1
    pvalues = np.ones(usable.shape)
    pvalues[usable] = fdtrc(size, left, np.maximum(square, 0) * left / (freedom[usable] * size))
    return pvalues


def _mahalanobis(difference: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Its square, under the sum of two covariances. By elimination on whole arrays: LAPACK takes a matrix at a time."""
    size = difference.shape[-1]
    matrix = {(i, j): first[..., i, j] + second[..., i, j] for i in range(size) for j in range(i + 1)}
    left, square = [difference[..., i] for i in range(size)], np.zeros(difference.shape[:-1])
    for pivot in range(size):
        square = square + left[pivot] ** 2 / matrix[pivot, pivot]
        for i in range(pivot + 1, size):
            factor = matrix[i, pivot] / matrix[pivot, pivot]
            left[i] = left[i] - factor * left[pivot]
            for j in range(pivot + 1, i + 1):
                matrix[i, j] = matrix[i, j] - factor * matrix[j, pivot]
    return square


def _covariance(graph: MotifEstimates, first: int) -> np.ndarray:
    matrix = graph.covariance.reshape(*graph.covariance.shape[:-1], len(MOTIFS), len(MOTIFS))
    return steadied(matrix[..., first:, first:], graph.chance_variance[..., first:])
