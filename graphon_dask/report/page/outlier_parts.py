"""The page's list of outliers, which it calls the odd ones out."""

from dataclasses import dataclass

import numpy as np

from graphon_dask.methods.explain.outliers import OUTLIER_THRESHOLD
from graphon_dask.report.findings import Findings

MOST_OUTLIERS = 10


@dataclass(frozen=True)
class OutlierEntry:
    """A graph that is unlike the rest, with its cluster's `label` and its outlier `score`, if it has one."""

    name: str
    label: int
    score: float | None
    reason: str


def outlier_mask(findings: Findings) -> np.ndarray:
    """Mark the outliers. Without scores, they are the graphs beyond Tukey's outer fence around their cluster's mean."""
    labels = findings.labels
    if findings.outlier_scores is not None:
        # Of two graphs, neither is the outlier.
        return (findings.outlier_scores >= OUTLIER_THRESHOLD) & (len(labels) >= 3)
    distances = findings.geometry.distances_from_mean
    is_outlier = np.zeros(len(labels), bool)
    for label in range(findings.n_clusters):
        is_member = labels == label
        low, high = np.quantile(distances[is_member], [0.25, 0.75])
        # The last two terms keep rounding errors from making outliers of equal graphs.
        fence = high + 3 * (high - low) + 1e-9 * high + 1e-12
        is_outlier |= is_member & (distances > fence)
    return is_outlier


def outlier_entries(findings: Findings, is_outlier: np.ndarray) -> list[OutlierEntry]:
    """List the farthest few outliers. If the graphs have scores and none stands out, list the least usual one."""
    explanation = findings.clustering.explanation
    if explanation:
        standing_out = [outlier for outlier in explanation.outliers if outlier.stands_out]
        return [
            _entry(findings, outlier.index, outlier.oddness, outlier.reason)
            for outlier in standing_out or explanation.outliers[:1]
        ]
    distances = findings.geometry.distances_from_mean
    farthest = sorted(np.flatnonzero(is_outlier).tolist(), key=lambda index: -distances[index])[:MOST_OUTLIERS]
    return [_entry(findings, index, None, _reason_from_counts(findings, index)) for index in farthest]


def _entry(findings: Findings, index: int, score: float | None, reason: str) -> OutlierEntry:
    return OutlierEntry(findings.names[index], int(findings.labels[index]), score, reason)


def _reason_from_counts(findings: Findings, index: int) -> str:
    is_member = findings.labels == findings.labels[index]
    nodes = findings.statistics["nodes"]
    edges = findings.statistics["edges"]
    return (
        f"far from its cluster's mean histogram. It has {nodes[index]:,.0f} nodes and {edges[index]:,.0f} edges, "
        f"where {np.median(nodes[is_member]):,.0f} and {np.median(edges[is_member]):,.0f} are usual there"
    )
