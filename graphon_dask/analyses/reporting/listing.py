"""Which graphs a page lists, so that it stays small enough to send and quick to open."""

import json
from collections.abc import Sequence

import numpy as np

from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.explain.outliers import OUTLIER_THRESHOLD
from graphon_dask.methods.seeds import fixed_sample
from graphon_dask.report.findings import shown_clusters
from graphon_dask.store.user_table import UserTable

MOST_LISTED = 20_000
# Long names or a wide table lower the number listed, to keep within these bytes, but not below `LEAST_LISTED`.
LISTING_BYTES = 6_000_000
LEAST_LISTED = 100
# A row's cluster, statistics and coordinates on the maps, in JSON.
NUMBER_BYTES = 110
# The bytes of a row's text are estimated from this many rows.
SAMPLED_ROWS = 500
LEAST_PER_CLUSTER = 20


def listed_graphs(clustering: Clustering, table: UserTable) -> np.ndarray:
    """Return the ascending indices of the graphs on the page's map and in its table.

    If all would be too many, they are a fixed sample, the outliers, some of each cluster and any that the page names.
    """
    n_graphs = len(clustering.names)
    n_fitting = max(LISTING_BYTES / _row_bytes(clustering.names, table), LEAST_LISTED)
    capacity = int(min(MOST_LISTED, n_fitting))
    if n_graphs <= capacity:
        return np.arange(n_graphs)
    outliers = _outliers_by_score(clustering)[: 3 * capacity // 4]
    sample = fixed_sample(n_graphs, capacity - len(outliers))
    named = list(clustering.medoids)
    if clustering.explanation:
        named += [outlier.index for outlier in clustering.explanation.outliers]
    members = sample_of_clusters(clustering.labels, np.arange(n_graphs), min(LEAST_PER_CLUSTER, capacity // 50))
    return np.unique(np.concatenate([sample, outliers, named, members]))


def sample_of_clusters(labels: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
    """Pick up to `count` of the `candidates`, which are graphs' indices, from each cluster that has a card."""
    samples = []
    for label in shown_clusters(labels):
        members = candidates[labels[candidates] == label]
        samples.append(members[fixed_sample(len(members), count)])
    return np.concatenate(samples)


def _outliers_by_score(clustering: Clustering) -> np.ndarray:
    """Return the indices of all the outliers, the farthest first."""
    if not clustering.explanation:
        return np.empty(0, int)
    scores = clustering.explanation.outlier_scores
    n_outliers = (scores >= OUTLIER_THRESHOLD).sum()
    return np.argsort(-scores, kind="stable")[:n_outliers]


def _row_bytes(names: Sequence[str], table: UserTable) -> float:
    """Estimate how many bytes each listed graph adds to the page."""
    sample = fixed_sample(len(names), SAMPLED_ROWS)
    texts = [[names[index] for index in sample]]
    texts += [column.take(sample).levels for column in table.columns.values()]
    as_json = json.dumps(texts, ensure_ascii=False)
    # The page writes each of these as an escape of six characters.
    n_escaped = sum(as_json.count(character) for character in "<>&'")
    text_bytes = len(as_json.encode()) + 5 * n_escaped
    code_bytes = sum(len(str(len(column.levels))) + 2 for column in table.columns.values())
    return text_bytes / len(sample) + code_bytes + NUMBER_BYTES
