"""A clustering: the one result from which the text, the JSON, the report, the store and the estimators all draw."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from graphon_dask.methods.clustering.ssdp import SolverReport
from graphon_dask.methods.explain.descriptions import ClusterDescription
from graphon_dask.methods.explain.features import Feature
from graphon_dask.methods.explain.outliers import Outlier
from graphon_dask.options.clustering import ClusterMethod


@dataclass(frozen=True)
class Separation:
    """Whether clusters are real. `verdict` is "clear", "overlapping" or "none", and `apart` lists those that are."""

    verdict: str
    modularity: float
    apart: list[int]


@dataclass(frozen=True)
class Explanation:
    """What sets each cluster apart, and which graphs are unlike the rest.

    `outlier_scores` and `nearest`, the index of the nearest other graph, have an entry for each graph.
    """

    descriptions: Sequence[ClusterDescription]
    outliers: Sequence[Outlier]
    outlier_scores: np.ndarray
    nearest: np.ndarray
    size_warning: str | None


@dataclass(frozen=True)
class Score:
    """How clusters agree with the known labels of `scored` graphs. `classes` counts the labels in each cluster."""

    error_rate: float
    ari: float
    scored: int
    classes: list[dict[str, int]]


@dataclass(frozen=True, kw_only=True)
class Clustering:
    """The clusters of m graphs, numbered from 0.

    `options` are what was asked for, and `k` is the number of clusters that was then sought. Fewer are found if fewer
    graphs differ. The parts that default to None are there only for some options.
    """

    options: ClusterMethod
    k: int
    labels: np.ndarray
    silhouettes: np.ndarray
    # The index of each cluster's most central graph.
    medoids: list[int]
    # The eigengap scores, under the keys that the JSON has.
    k_evidence: dict[str, Any] | None = None
    separation: Separation | None = None
    solver_report: SolverReport | None = None
    # The size of the sample that was clustered, on the path with no matrix.
    landmarks: int | None = None
    names: Sequence[str] = ()
    explanation: Explanation | None = None
    score: Score | None = None

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels)

    @property
    def mean_silhouettes(self) -> np.ndarray:
        return np.bincount(self.labels, self.silhouettes) / self.sizes

    @property
    def verdict(self) -> str | None:
        return self.separation.verdict if self.separation else None

    @property
    def medoid_names(self) -> list[str]:
        return [self.names[medoid] for medoid in self.medoids]

    def as_json(self) -> dict[str, Any]:
        """Return the keys that `cluster --json` promises."""
        graphs = {"names": list(self.names), "labels": self.labels.tolist(), "silhouettes": self.silhouettes.tolist()}
        summary = self.summary()
        score = summary.pop("score", {})
        return {"method": self.options.used_method} | summary | score | graphs

    def summary(self) -> dict[str, Any]:
        """Return all but the arrays as JSON, as a store keeps it."""
        summary: dict[str, Any] = {"k": self.k, "clusters": self._cluster_summaries()}
        if self.k_evidence is not None:
            summary["k_evidence"] = self.k_evidence
        if self.separation:
            summary |= asdict(self.separation)
        if self.solver_report:
            summary |= asdict(self.solver_report)
        if self.landmarks is not None:
            summary["landmarks"] = self.landmarks
        if self.explanation:
            summary["odd_ones"] = [self._outlier_summary(outlier) for outlier in self.explanation.outliers]
            summary["size_warning"] = self.explanation.size_warning
        if self.score:
            summary["score"] = asdict(self.score)
        return summary

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the arrays under their names in a store."""
        arrays = {"label": self.labels, "silhouette": self.silhouettes}
        if self.explanation:
            arrays |= {"oddness": self.explanation.outlier_scores, "nearest": self.explanation.nearest}
        return arrays

    def _cluster_summaries(self) -> list[dict[str, Any]]:
        columns = zip(self.sizes.tolist(), self.medoid_names, self.mean_silhouettes.tolist(), strict=True)
        clusters = [
            {"label": label, "size": size, "typical": medoid, "silhouette": silhouette}
            for label, (size, medoid, silhouette) in enumerate(columns)
        ]
        if self.explanation:
            for cluster, description in zip(clusters, self.explanation.descriptions, strict=True):
                cluster["description"] = description.sentence
                cluster["statistics"] = description.medians
                cluster["features"] = [asdict(feature) for feature in description.features]
        return clusters

    def _outlier_summary(self, outlier: Outlier) -> dict[str, Any]:
        return {
            "name": self.names[outlier.index],
            "label": int(self.labels[outlier.index]),
            "oddness": outlier.oddness,
            "stands_out": outlier.stands_out,
            "reason": outlier.reason,
        }

    @classmethod
    def from_stored(
        cls, options: ClusterMethod, names: Sequence[str], summary: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
    ) -> Self:
        """Rebuild a clustering from its `summary` and `arrays`."""
        named = {cluster["typical"] for cluster in summary["clusters"]}
        named.update(outlier["name"] for outlier in summary.get("odd_ones", ()))
        index_of = {name: index for index, name in enumerate(names) if name in named}
        return cls(
            options=options,
            k=summary["k"],
            labels=arrays["label"],
            silhouettes=arrays["silhouette"],
            medoids=[index_of[cluster["typical"]] for cluster in summary["clusters"]],
            k_evidence=summary.get("k_evidence"),
            separation=_part_of(summary, Separation),
            solver_report=_part_of(summary, SolverReport),
            landmarks=summary.get("landmarks"),
            names=names,
            explanation=_stored_explanation(summary, arrays, index_of) if "odd_ones" in summary else None,
            score=_part_of(summary.get("score", {}), Score),
        )


def _part_of(summary: Mapping[str, Any], part: type) -> Any:
    """Build a dataclass from the keys of a summary, or return None if the summary lacks them."""
    keys = [entry.name for entry in fields(part)]
    if not summary.keys() >= set(keys):
        return None
    return part(*(summary[key] for key in keys))


def _stored_explanation(
    summary: Mapping[str, Any], arrays: Mapping[str, np.ndarray], index_of: Mapping[str, int]
) -> Explanation:
    descriptions = []
    for cluster in summary["clusters"]:
        features = tuple(Feature(**feature) for feature in cluster["features"])
        descriptions.append(
            ClusterDescription(
                cluster["label"], cluster["size"], cluster["description"], features, cluster["statistics"]
            )
        )
    outliers = [
        Outlier(index_of[outlier["name"]], outlier["oddness"], outlier["stands_out"], outlier["reason"], ())
        for outlier in summary["odd_ones"]
    ]
    return Explanation(descriptions, outliers, arrays["oddness"], arrays["nearest"], summary["size_warning"])
