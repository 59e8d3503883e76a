"""scikit-learn estimators over graphs. Pickles name this module, so an estimator holds only plain data."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import smallest_per_row
from graphon_dask.methods.clustering.result import Clustering
from graphon_dask.methods.descriptors.distance import euclidean_tile, histogram_points
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0
from graphon_dask.methods.descriptors.profile_scales import point_names
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.metrics import Arrays, Metric, ProfileMetric, histogram_metric_named, metric_named
from graphon_dask.methods.placement import VOTERS, vote
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.declaration import build_options, check_options
from graphon_dask.options.descriptors import DistanceChoice, HistogramSettings


class GraphonHistogram(TransformerMixin, BaseEstimator):
    """Turns m graphs into an (m, n0 * n0) array. The Euclidean distance between rows is the graphon distance.

    Parameters
    ----------
    n0 : int, optional
        Bins a side. `fit` sets `n0_`, from the median graph size unless this is given.
    binning : {"fractional", "floor"}
    metric : {"l2", "hellinger"}
        "hellinger" takes the square root of each cell first.
    normalize : {None, "density"}
        "density" divides each histogram by its mean first.

    Examples
    --------
    >>> GraphonHistogram(2).fit_transform([1 - np.eye(4), np.zeros((6, 6))]).shape
    (2, 4)
    """

    def __init__(
        self, n0: int | None = None, *, binning: str = "fractional", metric: str = "l2", normalize: str | None = None
    ) -> None:
        self.n0 = n0
        self.binning = binning
        self.metric = metric
        self.normalize = normalize

    def fit(self, X: Iterable[Any], y: Any = None) -> Self:
        check_options(HistogramSettings, n0=self.n0, binning=self.binning)
        check_options(DistanceChoice, metric=self.metric, normalize=self.normalize)
        self.n0_ = self.n0 or default_n0(graph.n_nodes for graph in as_graphs(X))
        return self

    def transform(self, X: Iterable[Any]) -> np.ndarray:
        check_is_fitted(self)
        metric = histogram_metric_named(self.metric, self.normalize)
        histograms = metric.transform(describe_graphs(as_graphs(X), self.n0_, self.binning)["histogram"])
        return histograms.reshape(len(histograms), -1) / self.n0_

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> np.ndarray:
        # Converted first, since X may be an iterator that can be read only once.
        graphs = as_graphs(X)
        return self.fit(graphs).transform(graphs)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each column for its two bins, counted from 1 at the lowest degrees."""
        check_is_fitted(self)
        bins = range(1, self.n0_ + 1)
        return np.array([f"bin_{row}_{column}" for row in bins for column in bins], object)


class GraphProfile(TransformerMixin, BaseEstimator):
    """Turns m graphs into rows of about 200 numbers at most. The Euclidean distance between rows is the profile's.

    Parameters
    ----------
    n0 : int, optional
        The histogram's bins a side. `fit` sets `n0_`, from the median graph size unless this is given.
    binning : {"fractional", "floor"}

    Attributes
    ----------
    n0_ : int
    scales_ : dict
        The units of the feature blocks and the directions that are shrunk, from the graphs given to `fit`.

    Examples
    --------
    >>> profile = GraphProfile(2).fit([1 - np.eye(4), np.eye(6, k=1), np.zeros((6, 6))])
    >>> profile.transform([np.eye(9, k=1)]).shape
    (1, 91)
    >>> profile.get_feature_names_out()[:4].tolist()
    ['mixing_1_1', 'mixing_1_2', 'mixing_2_2', 'degree_level']
    """

    def __init__(self, n0: int | None = None, *, binning: str = "fractional") -> None:
        self.n0 = n0
        self.binning = binning

    def fit(self, X: Iterable[Any], y: Any = None) -> Self:
        self.fit_transform(X)
        return self

    def transform(self, X: Iterable[Any]) -> np.ndarray:
        check_is_fitted(self)
        metric = ProfileMetric(scales=self.scales_)
        return metric.embed(describe_graphs(as_graphs(X), self.n0_, self.binning, metric.descriptors))

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> np.ndarray:
        arrays = describe_graphs(as_graphs(X), self.n0, self.binning, ProfileMetric.descriptors)
        metric = ProfileMetric().fit(arrays)
        self.n0_: int = arrays["histogram"].shape[1]
        self.scales_: dict[str, list[float]] = metric.scales
        return metric.embed(arrays)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each column for the feature block that it mostly holds. Shrinking mixes in a little of the others."""
        check_is_fitted(self)
        return np.array(point_names(self.n0_), object)


class GraphClusterer(ClusterMixin, BaseEstimator):
    """What the clusterers share. X is a list of graphs, rows from `GraphonHistogram`, or precomputed distances."""

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        n0: int | None = None,
        binning: str = "fractional",
        metric: str = "l2",
        normalize: str | None = None,
        random_state: Any = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.n0 = n0
        self.binning = binning
        self.metric = metric
        self.normalize = normalize
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. Versions 0.1 and 0.2 kept `_stack`, of histograms or of points, and a fitted `_profile`."""
        if "_stack" in state:
            state = dict(state)
            stack = state.pop("_stack")
            profile = state.pop("_profile", None)
            state["_points"] = histogram_points(stack) if np.ndim(stack) == 3 else stack
            state["_scales"] = profile.scales_ if profile else {}
        super().__setstate__(state)

    def predict(self, X: Any) -> np.ndarray:
        """Give each graph the label of the nearest fitted graph. Precomputed distances have shape (new, fitted)."""
        nearest = self._distances_to_fitted(X).argmin(axis=1)
        return self.labels_[nearest]

    def _fit(self, X: Any, **method: Any) -> Clustering:
        """Cluster X by the method that these options of `ClusterMethod` name, and set the fitted attributes."""
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        options = build_options(ClusterMethod, {"k": self.n_clusters, "seed": seed, **method}, type(self).__name__)
        n_nodes = None
        self._points: np.ndarray | None = None
        self.n0_: int | None = None
        if self.metric == "precomputed":
            distances = _checked_distances(X)
        else:
            if not _is_table(X):
                X = as_graphs(X)
                n_nodes = np.array([graph.n_nodes for graph in X])
            metric = metric_named(self.metric, self.normalize)
            arrays = self._describe(X, self.n0, metric)
            metric = metric.fit(arrays)
            self.n0_ = arrays["histogram"].shape[1]
            self._scales = metric.scales
            self._points = metric.embed(arrays)
            distances = euclidean_tile(self._points)
        clustering = find_clusters(InMemoryDistances(distances), options, n_nodes)
        self.labels_ = clustering.labels
        self.silhouettes_ = clustering.silhouettes
        self.medoid_indices_ = np.array(clustering.medoids)
        self.n_clusters_ = len(clustering.medoids)
        self.verdict_ = clustering.verdict
        return clustering

    def _distances_to_fitted(self, X: Any) -> np.ndarray:
        """Return the distances from new graphs to the fitted ones, of shape (new, fitted)."""
        check_is_fitted(self)
        if self._points is not None:
            metric = replace(metric_named(self.metric, self.normalize), scales=self._scales)
            return euclidean_tile(metric.embed(self._describe(X, self.n0_, metric)), self._points)
        distances = np.asarray(X, float)
        if distances.shape[1:] != self.labels_.shape:
            raise InputError(
                f"expected distances to the {len(self.labels_)} fitted graphs, but got shape {distances.shape}."
            )
        if np.isnan(distances).any():
            row, column = np.argwhere(np.isnan(distances))[0]
            raise InputError(
                f"the precomputed distance in row {row}, column {column} is NaN. Give a number, or infinity for a "
                "fitted graph that is not to be chosen."
            )
        return distances

    def _describe(self, X: Any, n0: int | None, metric: Metric) -> Arrays:
        """Compute the arrays that the metric reads, from graphs or from the rows of `GraphonHistogram`."""
        if not _is_table(X):
            return describe_graphs(as_graphs(X), n0, self.binning, metric.descriptors)
        if metric.descriptors:
            raise InputError(
                f'metric="{metric.name}" takes a list of graphs. For distances, pass metric="precomputed".'
            )
        return {"histogram": _histograms_of_rows(np.asarray(X), n0)}


class DSC(GraphClusterer):
    """Distance-based spectral clustering.

    Parameters
    ----------
    n_clusters : int, "auto" or "best"
        "auto" gives one cluster when no number is clear. "best" always divides, and sets `verdict_`.
    n0, binning, metric, normalize
        As in `GraphonHistogram`. `metric` may also be "profile", or "precomputed" for a matrix of distances.
    random_state : int, RandomState or None

    Attributes
    ----------
    labels_, silhouettes_ : arrays of shape (m,)
    medoid_indices_ : array, with an entry for each cluster
    n_clusters_, n0_ : int
    verdict_ : {"clear", "overlapping", "none"} or None

    Examples
    --------
    >>> DSC(2).fit_predict([np.zeros((5, 5)), np.zeros((7, 7)), 1 - np.eye(6), 1 - np.eye(8)])
    array([0, 0, 1, 1])
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        self._fit(X, method="dsc")
        return self


class SSDP(GraphClusterer):
    """Clustering by a semidefinite program on the graphs' similarities.

    Parameters
    ----------
    n_clusters : int, "auto" or "best"
        "auto" gives one cluster when no number is clear. "best" always divides, and sets `verdict_`.
    n0, binning, metric, normalize
        As in `GraphonHistogram`. `metric` may also be "profile", or "precomputed" for a matrix of distances.
    neighbors : int, optional
        Which neighbour sets each graph's scale. The default is 5, or m / 20 if that is more.
    solver : {"auto", "cvxpy", "lowrank"}
    random_state : int, RandomState or None

    Attributes
    ----------
    labels_, silhouettes_, medoid_indices_, n_clusters_, n0_, verdict_
        As in `DSC`.
    solver_, objective_, residual_
        The solver used, the objective reached, and the largest error in X1 = 1.

    Examples
    --------
    >>> SSDP(2).fit_predict([np.zeros((5, 5)), np.zeros((7, 7)), 1 - np.eye(6), 1 - np.eye(6)])
    array([0, 0, 1, 1])
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        n0: int | None = None,
        binning: str = "fractional",
        metric: str = "l2",
        normalize: str | None = None,
        neighbors: int | None = None,
        solver: str = "auto",
        random_state: Any = 0,
    ) -> None:
        super().__init__(
            n_clusters, n0=n0, binning=binning, metric=metric, normalize=normalize, random_state=random_state
        )
        self.neighbors = neighbors
        self.solver = solver

    def fit(self, X: Any, y: Any = None) -> Self:
        report = self._fit(X, method="ssdp", neighbors=self.neighbors, solver=self.solver).solver_report
        assert report is not None
        self.solver_ = report.solver
        self.objective_ = report.objective
        self.residual_ = report.residual
        if not report.converged:
            warnings.warn("The SSDP solver has not converged; the clusters may be inexact.", ConvergenceWarning, 2)
        return self


class ModularityClustering(GraphClusterer):
    """The clustering of `analyze`: link each graph to its nearest graphs, and find communities among the links.

    Parameters
    ----------
    n_clusters : int, "best" or "auto"
        "best" takes the division that keeps most neighbours together. Like that of `analyze`, its choice may improve
        in a later version.
    n0, binning, metric, normalize
        As in `DSC`, but the default metric is "profile".
    random_state : int, RandomState or None

    Attributes
    ----------
    labels_, silhouettes_, medoid_indices_, n_clusters_, n0_
        As in `DSC`.
    verdict_ : {"clear", "overlapping", "none"}

    References
    ----------
    Blondel, Guillaume, Lambiotte and Lefebvre, "Fast unfolding of communities in large networks", 2008.

    Examples
    --------
    >>> from graphon_dask import sample_graph
    >>> graphs = [sample_graph(name, 80, seed=seed) for name in ("W1", "two-blocks") for seed in range(6)]
    >>> ModularityClustering().fit(graphs).predict([sample_graph("two-blocks", 80, seed=6)])
    array([1])
    """

    def __init__(
        self,
        n_clusters: int | str = "best",
        *,
        n0: int | None = None,
        binning: str = "fractional",
        metric: str = "profile",
        normalize: str | None = None,
        random_state: Any = 0,
    ) -> None:
        super().__init__(
            n_clusters, n0=n0, binning=binning, metric=metric, normalize=normalize, random_state=random_state
        )

    def fit(self, X: Any, y: Any = None) -> Self:
        self._fit(X, method="modularity")
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Place each graph by a vote of its nearest fitted graphs. Precomputed distances have shape (new, fitted)."""
        nearest, knn_distances = smallest_per_row(self._distances_to_fitted(X), VOTERS)
        labels, _ = vote(self.labels_[nearest], knn_distances)
        return labels


def _is_table(X: Any) -> bool:
    """Tell an array or DataFrame of rows from a list of graphs."""
    return getattr(X, "ndim", None) == 2


def _histograms_of_rows(rows: np.ndarray, n0: int | None) -> np.ndarray:
    """Undo the flattening of `GraphonHistogram`, and refuse rows that cannot have come from it."""
    if rows.ndim == 2 and rows.dtype.kind in "biuf":
        side = math.isqrt(rows.shape[1])
        if side * side == rows.shape[1] and n0 in (None, side):
            histograms = rows.reshape(len(rows), side, side) * float(side)
            if np.allclose(histograms, histograms.transpose(0, 2, 1)):
                return histograms
    raise InputError(
        'expected a list of graphs, or rows from GraphonHistogram. For distances, pass metric="precomputed".'
    )


def _checked_distances(X: Any) -> np.ndarray:
    """Return X as a matrix, if it can be one of distances."""
    matrix = np.asarray(X, float)
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size:
        raise InputError(f"precomputed distances must be a square matrix, but got shape {matrix.shape}.")
    if not np.isfinite(matrix).all() or matrix.min() < 0:
        raise InputError("precomputed distances must be finite and not negative.")
    slack = 1e-6 * matrix.max()
    if np.abs(matrix - matrix.T).max() > slack or matrix.diagonal().max() > slack:
        raise InputError("precomputed distances must be symmetric with a zero diagonal. Are these similarities?")
    return matrix
