"""Everything that a report shows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graphon_dask.methods.layout.drawing import Drawing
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


@dataclass(frozen=True)
class GroupTest:
    """`facts` are its settings and summary. `groups` and each of `statistics` have a value for each tested graph.

    A numeric predictor's groups are ranges of it.
    """

    facts: dict[str, Any]
    groups: Column
    statistics: dict[str, np.ndarray]

    @property
    def predictor(self) -> str:
        return self.facts.get("predictor") or self.facts.get("by") or "group"


@dataclass(frozen=True)
class PairTest:
    """`null` has the replicates' distances, and `histograms` the two graphs' own, where those are known."""

    facts: dict[str, Any]
    null: np.ndarray | None
    histograms: np.ndarray | None


@dataclass(frozen=True)
class ManyPairs:
    """`a` and `b` are places among the report's graphs, or -1 for a graph that it leaves out."""

    facts: dict[str, Any]
    a: np.ndarray
    b: np.ndarray
    adjusted_pvalues: np.ndarray


@dataclass(frozen=True)
class Tests:
    """Each list has the oldest first. `outdated` counts the tests from before the graphs last changed."""

    groups: list[GroupTest] = field(default_factory=list)
    many: list[ManyPairs] = field(default_factory=list)
    pairs: list[PairTest] = field(default_factory=list)
    outdated: int = 0


@dataclass(frozen=True)
class Findings:
    """Arrays have an entry for each graph. `clustering` is a result's settings and summary together.

    `listed` are the places of the graphs on the map and in the table, which for a large collection are a sample.
    `statistics` has at least the nodes, the edges, the mean degree and the density.
    """

    names: list[str]
    labels: np.ndarray
    silhouettes: np.ndarray
    oddness: np.ndarray | None
    statistics: dict[str, np.ndarray]
    table: UserTable
    listed: np.ndarray
    geometry: Geometry
    clustering: dict[str, Any]
    drawings: dict[int, tuple[str, Drawing]]
    tests: Tests
    skipped: list[dict[str, str]]
    settings: dict[str, Any]
    command: str | None
    cautions: list[str]
