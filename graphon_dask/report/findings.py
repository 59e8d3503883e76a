"""Everything that a report shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.inference.group_result import GroupTestResult
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.methods.layout.drawing import Drawing
from graphon_dask.methods.metrics import Metric
from graphon_dask.store.user_table import Column, UserTable

# The most clusters that get a card, a drawing and a place in the tree.
MOST_CLUSTERS = 24


def shown_clusters(labels: np.ndarray) -> list[int]:
    """The largest clusters, in the order of their numbers."""
    return sorted(np.argsort(-np.bincount(labels), kind="stable")[:MOST_CLUSTERS].tolist())


@dataclass(frozen=True)
class Geometry:
    """`positions` are every graph's principal coordinates, which hold the share `explained` of the variation.

    `places` are on the map of neighbourhoods, for the listed graphs, of which t-SNE laid out `anchors`. Too few
    graphs, or equal ones, have no such map. `means` are the clusters' mean histograms.
    """

    means: np.ndarray
    centres: dict[int, np.ndarray]
    positions: np.ndarray
    explained: float
    from_centre: np.ndarray
    places: np.ndarray | None
    anchors: int


def tested_groups(test: GroupTestResult) -> Column:
    """Give the group of each graph of a test. The groups of a numeric predictor are its values, or their quartiles."""
    values = test.tested.values
    if test.groups:
        return Column(list(test.groups), values)
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) > 5:
        codes = np.unique(np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values), return_inverse=True)[1]
    ranges = [(values[codes == code].min(), values[codes == code].max()) for code in range(codes.max() + 1)]
    ends = set(np.ravel(ranges).tolist())
    digits = next(digits for digits in range(4, 18) if len({f"{end:.{digits}g}" for end in ends}) == len(ends))
    levels = [" to ".join(f"{end:.{digits}g}" for end in sorted(set(pair))) for pair in ranges]
    return Column(levels, codes)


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
    def outlier_scores(self) -> np.ndarray | None:
        explanation = self.clustering.explanation
        return explanation.outlier_scores if explanation else None

    @property
    def is_weighted(self) -> bool:
        return self.histogram_settings["weighted"]
