"""Everything that a report shows, and what it concludes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from graphon_dask.errors import counted


@dataclass(frozen=True)
class Findings:
    """Arrays have an entry for each graph, except the matrices, which cover the graphs in `shown`.

    `shown` is in cluster order, and an even sample of a large collection. `clustering` and each of `tests` is a
    result's settings and summary together.
    """

    names: list[str]
    n_nodes: np.ndarray
    n_edges: np.ndarray
    labels: np.ndarray
    silhouettes: np.ndarray
    from_centre: np.ndarray
    positions: np.ndarray
    explained: float
    means: np.ndarray
    shown: np.ndarray
    distances: np.ndarray
    clustering: dict[str, Any]
    tests: list[dict[str, Any]]
    outdated: int
    skipped: list[dict[str, str]]
    settings: dict[str, Any]
    command: str
    caution: str | None

    @property
    def densities(self) -> np.ndarray:
        return 2 * self.n_edges / np.maximum(self.n_nodes * (self.n_nodes - 1), 1)

    def members(self, label: int) -> np.ndarray:
        """A cluster's graphs, from the nearest to its mean histogram to the farthest."""
        rows = np.flatnonzero(self.labels == label)
        return rows[np.argsort(self.from_centre[rows], kind="stable")]


def headline(findings: Findings) -> str:
    sizes, graphs = np.bincount(findings.labels), counted(len(findings.names), "network")
    if len(sizes) == 1:
        unclear = not findings.clustering.get("k_evidence", {"clear": True})["clear"]
        return f"No clear clusters were found among {graphs}." if unclear else f"One cluster was made of {graphs}."
    listed = [f"{size:,}" for size in sizes]
    of = f"{', '.join(listed[:-1])} and {listed[-1]}" if len(sizes) <= 8 else f"{sizes.min():,} to {sizes.max():,}"
    # The mean over all graphs would let one large, tight cluster speak for the rest.
    means = np.bincount(findings.labels, findings.silhouettes) / sizes
    low, high = means[sizes > 1].min(initial=means.max()), means.max()
    verdict = "well" if low > 0.5 else "unevenly" if high > 0.5 > 2 * low else "moderately" if low > 0.25 else "weakly"
    separation = f"They are {verdict} separated (mean silhouettes {low:.2f} to {high:.2f})."
    return f"The {graphs} fall into {len(sizes)} clusters, of {of}. {separation}"


def size_warning(findings: Findings) -> str | None:
    """Whether cutting the node counts into K ranges gives nearly the same clusters."""
    sizes = np.bincount(findings.labels)
    if len(sizes) < 2 or len(findings.labels) < 3 * len(sizes):
        return None
    nodes = findings.n_nodes[:, None]
    tree = DecisionTreeClassifier(max_leaf_nodes=len(sizes), random_state=0).fit(nodes, findings.labels)
    right, chance = tree.score(nodes, findings.labels), sizes.max() / sizes.sum()
    if right - chance < 0.7 * (1 - chance):
        return None
    found = (
        f"Size alone explains these clusters: the number of nodes predicts the cluster of {right:.0%} of the networks."
    )
    cure = " Larger networks are often sparser; --normalize density compares their shapes instead."
    return found if findings.settings["normalize"] else found + cure
