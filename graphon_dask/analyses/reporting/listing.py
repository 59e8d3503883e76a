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
LISTING_BYTES = 6_000_000
# A row's cluster, statistics and places on the maps, in JSON.
NUMBER_BYTES = 110
LEAST_A_CLUSTER = 20


def listed_graphs(clustering: Clustering, table: UserTable) -> np.ndarray:
    """Ascending places: all; or a fixed sample, the odd ones, some of each cluster, and those that the page names."""
    names = clustering.names
    labels = clustering.labels
    oddness = clustering.explanation.outlier_scores if clustering.explanation else None
    room = int(min(MOST_LISTED, max(LISTING_BYTES / _row_bytes(names, table), 100)))
    if len(names) <= room:
        return np.arange(len(names))
    odd = (
        np.empty(0, int)
        if oddness is None
        else np.argsort(-oddness, kind="stable")[: (oddness >= OUTLIER_THRESHOLD).sum()]
    )
    # The oddest come first, should there be more than the page can hold.
    odd = odd[: 3 * room // 4]
    members = (np.flatnonzero(labels == label) for label in shown_clusters(labels))
    of_clusters = [each[fixed_sample(len(each), min(LEAST_A_CLUSTER, room // 50))] for each in members]
    by_name = list(clustering.medoids)
    if clustering.explanation:
        by_name += [outlier.index for outlier in clustering.explanation.outliers]
    return np.unique(np.concatenate([fixed_sample(len(names), room - len(odd)), odd, by_name, *of_clusters]))


def _row_bytes(names: Sequence[str], table: UserTable) -> float:
    sample = fixed_sample(len(names), 500)
    texts = [[names[place] for place in sample], *(column.take(sample).levels for column in table.columns.values())]
    written = json.dumps(texts, ensure_ascii=False)
    # The page writes each of these as an escape of six characters.
    size = len(written.encode()) + 5 * sum(map(written.count, "<>&'"))
    codes = sum(len(str(len(column.levels))) + 2 for column in table.columns.values())
    return size / len(sample) + codes + NUMBER_BYTES
