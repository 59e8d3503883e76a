"""Everything that a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.groups.result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.layout.drawing import Drawing
from graphon_dask.methods.metrics import Metric
from graphon_dask.store.user_table import Column, UserTable

# The most clusters that get a card, a drawing and a leaf of the tree.
MOST_CLUSTERS = 24
# A numeric predictor with more values than this is shown by quartile.
MOST_NUMERIC_GROUPS = 5


def largest_groups(codes: np.ndarray, count: int) -> list[int]:
    """Return the `count` commonest codes, in ascending order."""
    return sorted(np.argsort(-np.bincount(codes), kind="stable")[:count].tolist())


def shown_clusters(labels: np.ndarray) -> list[int]:
    """Return the clusters that get a card: the largest, in the order of their numbers."""
    return largest_groups(labels, MOST_CLUSTERS)


@dataclass(frozen=True)
class Geometry:
    """Where m graphs and their k clusters lie under the report's metric."""

    # Of shape (k, n0, n0).
    mean_histograms: np.ndarray
    # The median point of each cluster that has a card.
    centres: dict[int, np.ndarray]
    # Of shape (m, 2): the first two principal coordinates, which hold `explained_share` of the variation.
    principal_xy: np.ndarray
    explained_share: float
    # Of shape (m,): each graph's distance from the mean of its cluster.
    distances_from_mean: np.ndarray
    # Where the listed graphs lie on the map of neighbourhoods. Too few graphs, or equal ones, have no such map.
    tsne_xy: np.ndarray | None
    # How many of the listed graphs t-SNE laid out. The others were placed among them.
    n_anchors: int


def tested_groups(test: GroupTestResult) -> Column:
    """Give the group of each graph of a test. The groups of a numeric predictor are its values, or their quartiles."""
    values = test.tested.values
    if test.groups:
        return Column(list(test.groups), values)
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) > MOST_NUMERIC_GROUPS:
        quartiles = np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values)
        _, codes = np.unique(quartiles, return_inverse=True)
    ranges = [(values[codes == code].min(), values[codes == code].max()) for code in range(codes.max() + 1)]
    return Column(_range_titles(ranges), codes)


def _range_titles(ranges: list[tuple[float, float]]) -> list[str]:
    """Write each range as "1 to 2", or as its one value, with enough digits to tell all the bounds apart."""
    bounds = set(np.ravel(ranges).tolist())
    for digits in range(4, 18):
        if len({f"{bound:.{digits}g}" for bound in bounds}) == len(bounds):
            break
    return [" to ".join(f"{bound:.{digits}g}" for bound in sorted({low, high})) for low, high in ranges]


@dataclass(frozen=True)
class Tests:
    """The tests that a report shows, oldest first. `outdated` counts those from other graphs or another version.

    Here the columns `a` and `b` of `many` are indices among the report's graphs, or -1 for one that it leaves out.
    """

    groups: list[GroupTestResult] = field(default_factory=list)
    many: list[ManyPairsResult] = field(default_factory=list)
    pairs: list[TwoSampleResult] = field(default_factory=list)
    outdated: int = 0


@dataclass(frozen=True)
class Findings:
    """A clustering, with all else that a report shows. Arrays have an entry for each of its graphs.

    `listed` are the indices of the graphs on the map and in the table, which for a large collection are a sample.
    `statistics` has at least the nodes, the edges, the mean degree and the density.
    """

    clustering: Clustering
    metric: Metric
    histogram_settings: dict[str, Any]
    statistics: dict[str, np.ndarray]
    table: UserTable
    listed: np.ndarray
    geometry: Geometry
    drawings: dict[int, tuple[str, Drawing]]
    tests: Tests
    skipped: list[dict[str, str]]
    command: str | None
    cautions: list[str]

    @property
    def names(self) -> Sequence[str]:
        return self.clustering.names

    @property
    def labels(self) -> np.ndarray:
        return self.clustering.labels

    @property
    def n_clusters(self) -> int:
        return len(self.clustering.medoids)

    @property
    def has_real_clusters(self) -> bool:
        """Whether there are several clusters, and no verdict that they are spurious."""
        return self.n_clusters > 1 and self.clustering.verdict != "none"

    @property
    def outlier_scores(self) -> np.ndarray | None:
        explanation = self.clustering.explanation
        return explanation.outlier_scores if explanation else None

    @property
    def is_weighted(self) -> bool:
        return self.histogram_settings["weighted"]
