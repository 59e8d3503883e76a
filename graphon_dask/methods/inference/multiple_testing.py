"""Corrections for testing many pairs, and which pairs need more replicates."""

import math

import numpy as np

from graphon_dask.methods.inference.two_sample import bonferroni, monte_carlo_interval


def adjusted_pvalues(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """Benjamini-Hochberg ("bh") or Holm ("holm")."""
    order, tests = np.argsort(pvalues), len(pvalues)
    # In place, since there may be many millions.
    ascending = pvalues[order].astype(float, copy=False)
    if correction == "holm":
        ascending *= np.arange(tests, 0, -1, dtype=np.uint32)
        np.maximum.accumulate(ascending, out=ascending)
    else:
        ascending *= tests
        ascending /= np.arange(1, tests + 1, dtype=np.uint32)
        np.minimum.accumulate(ascending[::-1], out=ascending[::-1])
    adjusted = np.empty(tests)
    adjusted[order] = np.minimum(ascending, 1, out=ascending)
    return adjusted


def cutoff(pvalues: np.ndarray, correction: str, alpha: float) -> float:
    """The level to which the correction holds each of these p-values."""
    rejected = int((adjusted_pvalues(pvalues, correction) <= alpha).sum())
    if correction == "holm":
        return alpha / max(len(pvalues) - rejected, 1)
    return alpha * max(rejected, 1) / len(pvalues)


def undecided(
    counts: np.ndarray, replicates: np.ndarray, most: int, correction: str, alpha: float, motifs: np.ndarray | None
) -> np.ndarray:
    """Which of each pair's two one-model p-values, (pairs, 2), could change a decision if given `most` replicates.

    `motifs` has each pair's motif p-value, if the decision rests on both tests.
    """
    # Few combinations occur, and the interval is slow to compute.
    distinct, inverse = np.unique(counts * (most + 1) + replicates, return_inverse=True)
    low, high = (end[inverse] for end in monte_carlo_interval(*np.divmod(distinct, most + 1), confidence=0.99))
    low, high = np.maximum(low, 1 / (most + 1)), np.maximum(high, (1 + counts) / (1 + replicates))
    if motifs is not None:
        low, high = bonferroni(low, motifs[:, None]), bonferroni(high, motifs[:, None])
    hopeful, wary = (cutoff(end.max(axis=1), correction, alpha) for end in (low, high))
    return (low.max(axis=1, keepdims=True) <= hopeful) & (high > wary) & (low < high)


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
