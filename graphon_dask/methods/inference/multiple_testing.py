"""Corrections for testing many pairs, and which pairs need more replicates."""

import math

import numpy as np

from graphon_dask.methods.inference.two_sample import monte_carlo_interval


def adjusted_pvalues(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """Benjamini-Hochberg ("bh") or Holm ("holm")."""
    order, tests = np.argsort(pvalues, kind="stable"), len(pvalues)
    ranks = np.arange(1, tests + 1)
    if correction == "holm":
        ascending = np.maximum.accumulate(pvalues[order] * ranks[::-1])
    else:
        ascending = np.minimum.accumulate((pvalues[order] * tests / ranks)[::-1])[::-1]
    adjusted = np.empty(tests)
    adjusted[order] = np.minimum(ascending, 1)
    return adjusted


def cutoff(pvalues: np.ndarray, correction: str, alpha: float) -> float:
    """The level to which the correction holds each of these p-values."""
    rejected = int((adjusted_pvalues(pvalues, correction) <= alpha).sum())
    if correction == "holm":
        return alpha / max(len(pvalues) - rejected, 1)
    return alpha * max(rejected, 1) / len(pvalues)


def undecided(counts: np.ndarray, replicates: np.ndarray, most: int, correction: str, alpha: float) -> np.ndarray:
    """Which of each pair's two one-model p-values, (pairs, 2), could change a decision if given `most` replicates."""
    # Few combinations occur, and the interval is slow to compute.
    distinct, inverse = np.unique(counts * (most + 1) + replicates, return_inverse=True)
    low, high = (end[inverse] for end in monte_carlo_interval(*np.divmod(distinct, most + 1), confidence=0.99))
    low, high = np.maximum(low, 1 / (most + 1)), np.maximum(high, (1 + counts) / (1 + replicates))
    hopeful, wary = (cutoff(end.max(axis=1), correction, alpha) for end in (low, high))
    return (low.max(axis=1, keepdims=True) <= hopeful) & (high > wary)


def replicates_needed(at_floor: int, pairs: int, correction: str, alpha: float) -> int:
    """The replicates with which `at_floor` pairs that no replicate reaches would be rejected."""
    return math.ceil(pairs / (alpha * (1 if correction == "holm" else at_floor))) - 1


def size_grid(sizes: np.ndarray, ratio: float = 1.2) -> np.ndarray:
    """Some of the sizes, such that each of the others lies between two that are within `ratio`."""
    distinct, kept = np.unique(sizes), [0]
    while kept[-1] < len(distinct) - 1:
        reach = int(np.searchsorted(distinct, distinct[kept[-1]] * ratio, side="right")) - 1
        kept.append(max(reach, kept[-1] + 1))
    return distinct[kept]
