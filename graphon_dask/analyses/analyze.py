"""`analyze`: clusters and their explanation, with every setting that was not given picked from the data."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from graphon_dask.analyses.clusters import cluster, warn_about
from graphon_dask.analyses.known_labels import match_truth
from graphon_dask.collection.base import Collection
from graphon_dask.collection.selection import select
from graphon_dask.collection.space import MATRIX_GRAPHS, MetricSpace, metric_space
from graphon_dask.errors import InputError
from graphon_dask.graphs.weights import MissingWeightsError
from graphon_dask.methods.clustering.landmarks import LANDMARKS
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.density import choose_keep_density
from graphon_dask.methods.metrics import Metric, metric_named
from graphon_dask.options.clustering import AnalyzeOptions
from graphon_dask.options.descriptors import DistanceChoice
from graphon_dask.readers.labels import LabelTable
from graphon_dask.readers.sources.files import FileError

# The clusters are explained by the graphs' statistics, whatever the metric.
DESCRIPTORS = ("profile",)
COUNTS = ("nodes", "edges", "components")


@dataclass(frozen=True)
class Analysis:
    """The clustering of a space, with the settings that were `chosen`, and `why` for each that was picked."""

    space: MetricSpace
    clustering: Clustering
    chosen: dict[str, Any]
    why: list[str]
    known_labels: list[str | None] | None

    @cached_property
    def table(self) -> dict[str, Any]:
        """The columns of a table with a row for each graph. The first use reads their statistics on the workers."""
        statistics = self.space.collection.read("statistics", self.space.graphs.rows)
        return _table(self.clustering, statistics, self.known_labels)


def analyze(
    collection: Collection, options: AnalyzeOptions, truth: LabelTable | None, picked_density: float | None = None
) -> Analysis:
    """Cluster a collection that has the `DESCRIPTORS`. `picked_density` is what `pick_density` gave for it."""
    graphs = select(collection.records, options.only)
    space = metric_space(collection, pick_metric(options.distance), graphs, DESCRIPTORS)
    space = replace(space, with_matrix=not options.distance.no_matrix and len(space.graphs) <= MATRIX_GRAPHS)
    known_labels = match_truth(collection, space.graphs, truth)
    clustering = cluster(space, options.clustering, known_labels, explain=True)
    warn_about(clustering)
    chosen = {
        "metric": space.metric.name,
        "normalize": space.metric.normalize,
        "method": clustering.options.used_method,
        "k": clustering.k,
        "no_matrix": not space.with_matrix,
        **collection.histogram_settings,
    }
    return Analysis(space, clustering, chosen, _reasons(options, chosen, picked_density), known_labels)


def pick_metric(choice: DistanceChoice) -> Metric:
    """Return the metric that was asked for, or else the profile; or Hellinger with --normalize density."""
    default = "hellinger" if choice.normalize == "density" else "profile"
    return metric_named(choice.metric or default, choice.normalize)


def pick_density(options: AnalyzeOptions, sample_densities: Callable[[], list[float]]) -> float | None:
    """Pick --keep-density for a new collection of weighted graphs that are nearly complete, unless the user has."""
    reads_weights = options.collection.reading.reads_weights
    check_ignore_weights(options, reads_weights)
    if options.ignore_weights or reads_weights:
        return None
    return choose_keep_density(sample_densities())


def check_ignore_weights(options: AnalyzeOptions, reads_weights: bool) -> None:
    if options.ignore_weights and reads_weights:
        raise InputError(
            "--ignore-weights conflicts with --weighted and --keep-density, whether given or kept by the store. "
            "Leave one out, or give a new --out."
        )


def with_density(options: AnalyzeOptions, density: float | None) -> AnalyzeOptions:
    """Return the options with a picked --keep-density. Negative weights are then dropped, unless the user has said."""
    if density is None:
        return options
    reading = options.collection.reading
    negative_weights = reading.weight_options.negative_weights or "drop"
    weights = replace(reading.weight_options, keep_density=density, negative_weights=negative_weights)
    return replace(options, collection=replace(options.collection, reading=replace(reading, weight_options=weights)))


@contextmanager
def blaming_picked_density(density: float | None) -> Iterator[None]:
    """If a graph has no weights, say that the option which needs them was picked and not given."""
    try:
        yield
    except FileError as error:
        if density is None or error.cause_type is not MissingWeightsError:
            raise
        raise InputError(
            f"{error}\nanalyze picked {_density_reason(density)}. Pass --ignore-weights, with a new --out."
        ) from None


def _density_reason(density: float) -> str:
    return f"--keep-density {density:g}, as the graphs are weighted and nearly complete, so only strong edges differ"


def _reasons(options: AnalyzeOptions, chosen: dict[str, Any], picked_density: float | None) -> list[str]:
    """Give a phrase for each setting that the user did not choose."""
    reasons = []
    if picked_density is not None:
        reasons.append(_density_reason(picked_density))
    elif chosen["keep_density"] and options.collection.reading.weight_options.keep_density is None:
        reasons.append(f"--keep-density {chosen['keep_density']:g}, as the store has it")
    if not options.distance.metric and not chosen["normalize"]:
        reasons.append("the profile distance, which sees degrees, triangles and communities")
    if options.clustering.k == "best" and chosen["k"] > 1:
        reasons.append(f"k = {chosen['k']}, the division that keeps most neighbours together (by modularity)")
    if chosen["no_matrix"] and not options.distance.no_matrix:
        reasons.append(f"--no-matrix, with {LANDMARKS:,} landmarks, as there are over {MATRIX_GRAPHS:,} graphs")
    return reasons


def _table(clustering: Clustering, statistics: np.ndarray, truth: list[str | None] | None) -> dict[str, Any]:
    names = clustering.names
    explanation = clustering.explanation
    assert explanation is not None
    columns: dict[str, Any] = {"name": names, "label": clustering.labels, "silhouette": clustering.silhouettes}
    if truth:
        columns["truth"] = truth
    columns["oddness"] = explanation.outlier_scores
    columns["nearest"] = [names[index] for index in explanation.nearest] if len(names) > 1 else [None]
    for name, values in zip(STATISTICS, statistics.T, strict=True):
        columns[name] = values.astype(np.int64) if name in COUNTS else values
    return columns
