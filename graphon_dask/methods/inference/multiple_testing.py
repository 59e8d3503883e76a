"""Corrections for testing many pairs, and which pairs need more replicates."""

import math

import numpy as np

from graphon_dask.methods.inference.monte_carlo import bonferroni, monte_carlo_interval


def adjusted_pvalues(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """Adjust p-values for multiple testing, by Benjamini and Hochberg's method ("bh") or Holm's ("holm").

    Of T sorted p-values, Holm multiplies the i-th by T - i + 1 and takes running maxima from the least.
    Benjamini and Hochberg multiply it by T / i and take running minima from the greatest.
    """
    n_tests = len(pvalues)
    order = np.argsort(pvalues)
    # In place, since there may be many millions.
    ascending = pvalues[order].astype(float, copy=False)
    if correction == "holm":
        ascending *= np.arange(n_tests, 0, -1, dtype=np.uint32)
        np.maximum.accumulate(ascending, out=ascending)
    else:
        ascending *= n_tests
        ascending /= np.arange(1, n_tests + 1, dtype=np.uint32)
        np.minimum.accumulate(ascending[::-1], out=ascending[::-1])
    adjusted = np.empty(n_tests)
    adjusted[order] = np.minimum(ascending, 1, out=ascending)
    return adjusted


def _cutoff(pvalues: np.ndarray, correction: str, alpha: float) -> float:
    """The threshold on these unadjusted p-values at or below which the correction rejects."""
    n_rejected = int((adjusted_pvalues(pvalues, correction) <= alpha).sum())
    if correction == "holm":
        return alpha / max(len(pvalues) - n_rejected, 1)
    return alpha * max(n_rejected, 1) / len(pvalues)


def needs_more_replicates(
    counts: np.ndarray,
    replicates: np.ndarray,
    max_replicates: int,
    correction: str,
    alpha: float,
    motif_pvalues: np.ndarray | None,
) -> np.ndarray:
    """Mark the bootstrap p-values that could change a decision if they were given `max_replicates`.

    A pair has one p-value from each graph's null model, and the larger decides. So the mask is (pairs, 2), as are
    `replicates`, the draws so far, and `counts`, those of them that reached the observed distance. `motif_pvalues`
    has one for each pair, if the decision rests on both tests.
    """
    # The interval is slow and few combinations of count and replicates occur, so each is computed once.
    base = max_replicates + 1
    combinations, inverse = np.unique(counts * base + replicates, return_inverse=True)
    low, high = monte_carlo_interval(*np.divmod(combinations, base), confidence=0.99)
    # Bounds on the final p-values. The upper one is at least the present p-value.
    low = np.maximum(low[inverse], 1 / (max_replicates + 1))
    high = np.maximum(high[inverse], (1 + counts) / (1 + replicates))
    if motif_pvalues is not None:
        low = bonferroni(low, motif_pvalues[:, None])
        high = bonferroni(high, motif_pvalues[:, None])
    loosest_cutoff = _cutoff(low.max(axis=1), correction, alpha)
    strictest_cutoff = _cutoff(high.max(axis=1), correction, alpha)
    may_be_rejected = low.max(axis=1, keepdims=True) <= loosest_cutoff
    may_be_retained = high > strictest_cutoff
    return may_be_rejected & may_be_retained & (low < high)


def replicates_needed(n_at_floor: int, n_pairs: int, correction: str, alpha: float) -> int:
    """The fewest replicates that let the correction reject, if `n_at_floor` pairs have the least possible p-value."""
    if correction == "holm":
        return math.ceil(n_pairs / alpha) - 1
    return math.ceil(n_pairs / (alpha * n_at_floor)) - 1


def size_grid(sizes: np.ndarray, ratio: float = 1.2) -> np.ndarray:
    """Choose some of the sizes, such that each of the others lies between two that are within `ratio`."""
    distinct = np.unique(sizes)
    kept = [0]
    while kept[-1] < len(distinct) - 1:
        last_within_ratio = int(np.searchsorted(distinct, distinct[kept[-1]] * ratio, side="right")) - 1
        kept.append(max(last_within_ratio, kept[-1] + 1))
    return distinct[kept]
