"""The page's table of the clusters against the user's labels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphon_dask.methods.clustering.result import Score
from graphon_dask.report.findings import Findings, shown_clusters
from graphon_dask.store.user_table import Column

MOST_LABELS = 30


class LabelRow(NamedTuple):
    """A label, with its count in each cluster that has a card and in all the clusters."""

    level: str
    counts: list[int]
    total: int


@dataclass(frozen=True)
class LabelCounts:
    """How the commonest labels fall into clusters. `n_hidden` rarer labels have no row."""

    title: str
    rows: list[LabelRow]
    n_hidden: int
    n_labelled: int
    n_misplaced: int
    ari: float


def label_counts(findings: Findings) -> LabelCounts | None:
    """Count the user's labels by cluster, unless there are none, or one cluster, or the labels are measurements."""
    table = findings.table
    score = findings.clustering.score
    if table.label is not None:
        column = table.columns[table.label]
        if _is_measurement(column):
            return None
        score = _score_against(findings, column)
    if score is None or findings.n_clusters < 2:
        return None
    rows = _label_rows(score.classes, shown_clusters(findings.labels))
    commonest = sorted(rows, key=lambda row: -row.total)[:MOST_LABELS]
    # In the order of their main clusters, so that agreement shows as a diagonal.
    commonest.sort(key=lambda row: int(np.argmax(row.counts)))
    n_labelled = sum(row.total for row in rows)
    return LabelCounts(
        title=table.label or "label",
        rows=commonest,
        n_hidden=len(rows) - len(commonest),
        n_labelled=n_labelled,
        n_misplaced=round(score.error_rate * n_labelled),
        # Adding 0.0 turns -0.0 into 0.0.
        ari=round(score.ari, 2) + 0.0,
    )


def _is_measurement(column: Column) -> bool:
    """Say whether a column has too many distinct values for them to be classes."""
    n_labelled = (column.codes >= 0).sum()
    return len(column.levels) > max(MOST_LABELS, n_labelled / 3)


def _score_against(findings: Findings, column: Column) -> Score:
    """Score the clusters against a column. The clustering's own score serves if it has the same counts."""
    is_labelled = column.codes >= 0
    clusters = findings.labels[is_labelled]
    codes = column.codes[is_labelled]
    classes: list[dict[str, int]] = [{} for _ in range(findings.n_clusters)]
    cells, counts = np.unique(clusters * len(column.levels) + codes, return_counts=True)
    for cell, count in zip(cells.tolist(), counts.tolist(), strict=True):
        cluster, code = divmod(cell, len(column.levels))
        classes[cluster][column.levels[code]] = count
    score = findings.clustering.score
    if score and score.classes == classes:
        return score
    from graphon_dask.methods.clustering.agreement import agreement

    measures = agreement(codes.tolist(), clusters.tolist())
    return Score(error_rate=measures["error_rate"], ari=measures["ari"], scored=len(codes), classes=classes)


def _label_rows(classes: list[dict[str, int]], shown: list[int]) -> list[LabelRow]:
    rows = []
    for level in sorted(set().union(*classes)):
        counts = [cluster_counts.get(level, 0) for cluster_counts in classes]
        rows.append(LabelRow(level, [counts[label] for label in shown], sum(counts)))
    return rows
