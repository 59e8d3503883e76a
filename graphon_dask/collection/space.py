"""Some of a collection's graphs under a metric: what every analysis starts from."""

import logging
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Rows, read_points, read_rows_parallel
from graphon_dask.collection.base import Collection
from graphon_dask.collection.selection import Selection, select
from graphon_dask.collection.tiling import Tiling, distance_matrix
from graphon_dask.methods.clustering.matrix import DistanceMatrix
from graphon_dask.methods.descriptors.registry import descriptor_arrays
from graphon_dask.methods.metrics import HistogramMetric, Metric, histogram_metric_named, metric_named
from graphon_dask.methods.versions import with_versions
from graphon_dask.options.descriptors import DistanceChoice

log = logging.getLogger("graphon_dask")

# Above this many graphs the matrix would pass 800 MB, and an analysis that can do without it does.
MATRIX_GRAPHS = 10_000


@dataclass(frozen=True)
class MetricSpace:
    """The chosen `graphs` of a collection, and a fitted metric. `with_matrix` allows all distances to be kept."""

    collection: Collection
    graphs: Selection
    metric: Metric
    with_matrix: bool = True

    @property
    def fills_matrix(self) -> bool:
        """Whether the collection's matrix is to hold these distances. Otherwise what it holds is left alone."""
        return self.with_matrix and self.graphs.is_whole

    @property
    def tiling(self) -> Tiling:
        """The distances tile by tile. They can be read only after `fill_matrix`."""
        return Tiling(self.collection.arrays, self.metric, self.graphs.rows, self.fills_matrix)

    def fill_matrix(self) -> None:
        if self.fills_matrix:
            self.collection.fill_matrix(self.metric)

    def distances(self) -> DistanceMatrix:
        """Return the matrix as the clustering methods see it. Call `fill_matrix` first."""
        return distance_matrix(self.collection.workers, self.tiling)

    def points(self, rows: Rows) -> np.ndarray:
        """Bring the points of some rows of the collection to the driver."""
        reader = self.collection.arrays
        read = partial(read_points, reader, self.metric)
        return read_rows_parallel(self.collection.workers, read, rows, reader.rows_a_task)

    def as_json(self) -> dict[str, Any]:
        """Return the keys that `distances --json` promises."""
        n_computed = self.collection.distances_computed
        return {"metric": self.metric.name, "normalize": self.metric.normalize, "distances_computed": n_computed}

    def result_settings(self, kind: str, options: dict[str, Any]) -> dict[str, Any]:
        """Return all that a result depends on: its options, the graphs, the metric, and the recipes' versions."""
        return with_versions({"kind": kind} | options | self.graphs.settings() | self.metric.key())


def metric_space(
    collection: Collection,
    metric: Metric,
    graphs: Selection | None = None,
    descriptors: tuple[str, ...] = (),
    with_matrix: bool = True,
) -> MetricSpace:
    """Fit a metric to some graphs, by default all. Each must have what the metric needs, and these `descriptors`.

    One whose rows are missing, or are from another version of their recipe, is refused or left out of the space.
    """
    if graphs is None:
        graphs = select(collection.records, None)
    on_error = collection.read_options.on_error
    graphs = graphs.require(~collection.rows_with(["histogram"]), "making their histograms by this version", on_error)
    descriptors = tuple(dict.fromkeys(descriptors + metric.descriptors))
    if descriptors:
        arrays = descriptor_arrays(descriptors)
        need = f"computing their {' and '.join(descriptors)}"
        graphs = graphs.require(~collection.rows_with(arrays), need, on_error)
    return MetricSpace(collection, graphs, collection.fit_metric(metric, graphs.rows), with_matrix)


def choose_metric(choice: DistanceChoice, stored: Metric | None) -> Metric:
    """Return the metric that --metric and --normalize ask for; or, if neither is given, the store's."""
    if stored is not None and not (choice.metric or choice.normalize):
        if stored.needs_fit:
            log.info("Using the store's distance: --metric %s.", stored.name)
        elif stored != metric_named(None):
            normalize = stored.normalize or "none"
            log.warning("Using the store's distance: --metric %s --normalize %s.", stored.name, normalize)
        return stored
    metric = metric_named(choice.metric, choice.normalize)
    # One of the two flags was given. The other takes its default, which may not be what the user expects.
    if type(stored) is type(metric) and stored is not None:
        if not choice.metric and stored.name != metric.name:
            log.warning("Using --metric %s. To keep the store's, add --metric %s.", metric.name, stored.name)
        if not choice.normalize and stored.normalize:
            log.warning("Using --normalize none. To keep the store's, add --normalize %s.", stored.normalize)
    return metric


def lacks_null_model(metric: Metric | None) -> bool:
    """Say whether the bootstrap must take another metric in the place of this one."""
    return metric is not None and metric.for_bootstrap() is not metric


def choose_bootstrap_metric(choice: DistanceChoice, stored: Metric | None, method: str) -> HistogramMetric:
    """As `choose_metric`, but one for which the bootstrap has no null model gives way to the closest that has."""
    wanted = metric_named(choice.metric) if choice.metric else stored
    if wanted is not None and lacks_null_model(wanted):
        metric = histogram_metric_named(wanted.for_bootstrap().name, choice.normalize)
        # The motif test's p-value does not rest on the distance.
        if method != "motifs":
            log.warning("The test has no null model for the %s, so its distance is %s.", wanted, metric.name)
        return metric
    return choose_metric(choice, stored).for_bootstrap()
