"""The metrics. Each turns a graph's arrays into a point, and two graphs are as far apart as their points."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.descriptors.distance import histogram_points
from graphon_dask.methods.descriptors.profile_scales import Scales, fit_scales, profile_points, within_scales
from graphon_dask.methods.versions import METRIC_RECIPES, current_versions, metric_key
from graphon_dask.options.declaration import check_options
from graphon_dask.options.descriptors import DistanceChoice

# The arrays of some graphs by name, each with a row for each graph.
Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Metric(ABC):
    """A Euclidean distance between graphs. `scales` are what `fit` has learnt from a collection, if anything."""

    name: str
    normalize: str | None = None
    scales: Scales = field(default_factory=dict, repr=False)

    # The arrays that `embed` reads, and the descriptors that must be computed for them.
    arrays: ClassVar[tuple[str, ...]] = ("histogram",)
    descriptors: ClassVar[tuple[str, ...]] = ()
    # Whether it takes its units from a collection, and so has no points until it is fitted.
    needs_fit: ClassVar[bool] = False
    # How `report` chooses the number of clusters, if the store has no clustering.
    default_k: ClassVar[str] = "auto"

    def __str__(self) -> str:
        return f"{self.name}, normalised by density" if self.normalize else self.name

    def fit(self, sample: Arrays) -> Self:
        """Return the metric in the units that a sample of the collection sets."""
        return self

    def fit_within_subjects(self, sample: Arrays, subjects: np.ndarray) -> Self:
        """Return the metric in the units that the differences between a subject's visits set."""
        return self

    @abstractmethod
    def embed(self, arrays: Arrays) -> np.ndarray:
        """Return a point for each graph, of shape (m, n_features)."""

    @abstractmethod
    def for_bootstrap(self) -> "HistogramMetric":
        """Return the closest metric for which the bootstrap has a null model."""

    @abstractmethod
    def description(self) -> str:
        """Say how graphs were compared, for the methods section of a paper, after a sentence on the histogram."""

    def key(self) -> dict[str, Any]:
        """Return all that the distances depend on. Tiles and results are reused only under the key that made them."""
        return metric_key(self.name, self.normalize, self.scales, current_versions(METRIC_RECIPES[self.name]))


class HistogramMetric(Metric):
    """The paper's distance between histograms ("l2"), or that between their square roots ("hellinger")."""

    def transform(self, histograms: np.ndarray) -> np.ndarray:
        """Return histograms, of shape (..., n0, n0), as this metric sees them."""
        if self.normalize == "density":
            mean = histograms.mean(axis=(-2, -1), keepdims=True)
            histograms = histograms / np.where(mean > 0, mean, 1)
        return np.sqrt(histograms) if self.name == "hellinger" else histograms

    def embed(self, arrays: Arrays) -> np.ndarray:
        return histogram_points(self.transform(arrays["histogram"]))

    def for_bootstrap(self) -> "HistogramMetric":
        return self

    def description(self) -> str:
        cells = "the square roots of their histograms" if self.name == "hellinger" else "their histograms"
        division = ", after dividing each histogram by its mean" if self.normalize else ""
        return f"Networks were compared by the root mean square difference of {cells}{division}."


class ProfileMetric(Metric):
    """The distance between the histogram and the feature blocks together, each in units set by the collection."""

    # The store calls the profile's features "views".
    arrays = ("histogram", "views")
    descriptors = ("profile",)
    needs_fit = True
    default_k = "best"

    def __init__(self, name: str = "profile", normalize: str | None = None, scales: Scales | None = None) -> None:
        if normalize:
            raise InputError("the profile cannot be normalised. Leave out --normalize, or give --metric hellinger.")
        super().__init__(name, None, scales or {})

    def fit(self, sample: Arrays) -> Self:
        return replace(self, scales=fit_scales(sample["histogram"], sample["views"]))

    def fit_within_subjects(self, sample: Arrays, subjects: np.ndarray) -> Self:
        return replace(self, scales=within_scales(sample["histogram"], sample["views"], subjects))

    def embed(self, arrays: Arrays) -> np.ndarray:
        return profile_points(arrays["histogram"], arrays["views"], self.scales)

    def for_bootstrap(self) -> HistogramMetric:
        # The profile's own block for the histogram takes square roots too.
        return HistogramMetric("hellinger")

    def description(self) -> str:
        return (
            "To it were added the distributions of degrees, of the spread of neighbours' degrees and of clustering "
            "coefficients, the degree correlation, and the outer eigenvalues of the regularised adjacency matrix. Each "
            "part was scaled by the usual distance between similar networks in the collection, and networks were "
            "compared by the Euclidean distance between the resulting profiles."
        )


METRICS: dict[str, type[Metric]] = {"l2": HistogramMetric, "hellinger": HistogramMetric, "profile": ProfileMetric}


def metric_named(name: str | None, normalize: str | None = None) -> Metric:
    """Return the metric that the options `metric` and `normalize` ask for, not yet fitted."""
    check_options(DistanceChoice, metric=name, normalize=normalize)
    name = name or "l2"
    return METRICS[name](name, "density" if normalize == "density" else None)


def histogram_metric_named(name: str | None, normalize: str | None = None) -> HistogramMetric:
    """As `metric_named`, for a caller that has only histograms, or only two graphs."""
    metric = metric_named(name, normalize)
    if not isinstance(metric, HistogramMetric):
        raise InputError(
            f"the {name} is scaled to a whole collection, and is more than a histogram. "
            f'Use pairwise_distances(graphs, metric="{name}") or GraphProfile, or the metric l2 or hellinger here.'
        )
    return metric
