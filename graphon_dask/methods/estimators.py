"""scikit-learn estimators over graphs."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from graphon_dask.errors import InputError
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.descriptors.distance import distance_tile, euclidean_tile, transform_histograms
from graphon_dask.methods.descriptors.histogram import as_graphs, default_n0, histograms
from graphon_dask.methods.descriptors.profile_scales import (
    check_not_normalized,
    fit_scales,
    point_names,
    profile_points,
    profiles,
)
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
        stack = transform_histograms(histograms(X, self.n0_, self.binning), self.metric, self.normalize)
        return stack.reshape(len(stack), -1) / self.n0_

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> np.ndarray:
        # Converted first, since X may be an iterator that can be read only once.
        graphs = as_graphs(X)
        return self.fit(graphs).transform(graphs)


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
        The views' units and the directions that are shrunk, from the graphs given to `fit`.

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
        return profile_points(*profiles(X, self.n0_, self.binning), self.scales_)

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> np.ndarray:
        check_options(HistogramSettings, n0=self.n0, binning=self.binning)
        stack, views = profiles(X, self.n0, self.binning)
        self.n0_, self.scales_ = stack.shape[1], fit_scales(stack, views)
        return profile_points(stack, views, self.scales_)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Each column is named for the view that it mostly holds. Shrinking mixes in a little of the others."""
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

    def _fit(self, X: Any, **method: Any) -> dict[str, Any]:
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        checked = build_options(ClusterMethod, {"k": self.n_clusters, "seed": seed, **method}, type(self).__name__)
        nodes = None
        if self.n_clusters == "best" and self.metric != "precomputed" and getattr(X, "ndim", None) != 2:
            X = as_graphs(X)
            nodes = np.array([graph.n_nodes for graph in X])
        found = find_clusters(InMemoryDistances(self._fit_distances(X)), **vars(checked), nodes=nodes)
        self.labels_, self.silhouettes_, self.n_clusters_ = found.labels, found.silhouettes, len(found.typical)
        self.medoid_indices_ = np.array(found.typical)
        self.verdict_ = found.details.get("verdict")
        return found.details

    def _fit_distances(self, X: Any) -> np.ndarray:
        self._stack: np.ndarray | None = None
        self.n0_: int | None = None
        if self.metric == "precomputed":
            return _checked_distances(X)
        if self.metric == "profile":
            check_options(DistanceChoice, normalize=self.normalize)
            check_not_normalized(self.normalize)
            self._profile = GraphProfile(self.n0, binning=self.binning).set_output(transform="default")
            self._stack, self.n0_ = self._profile.fit_transform(_not_rows(X)), self._profile.n0_
            return euclidean_tile(self._stack)
        self._stack = self._histograms(X, self.n0)
        self.n0_ = self._stack.shape[1]
        return distance_tile(self._stack)

    def predict(self, X: Any) -> np.ndarray:
        """Each graph's nearest fitted graph's label. Precomputed distances have shape (new, fitted)."""
        check_is_fitted(self)
        if self._stack is None:
            distances = np.asarray(X)
        elif self.metric == "profile":
            distances = euclidean_tile(self._profile.transform(_not_rows(X)), self._stack)
        else:
            distances = distance_tile(self._histograms(X, self.n0_), self._stack)
        if distances.shape[1:] != self.labels_.shape:
            raise InputError(
                f"expected distances to the {len(self.labels_)} fitted graphs, but got shape {distances.shape}."
            )
        return self.labels_[distances.argmin(axis=1)]

    def _histograms(self, X: Any, n0: int | None) -> np.ndarray:
        if not (isinstance(X, np.ndarray) and X.ndim == 2):
            return transform_histograms(histograms(X, n0, self.binning), self.metric, self.normalize)
        side = math.isqrt(X.shape[1])
        stack = X[:, : side * side].reshape(len(X), side, side) * float(side)
        if side * side != X.shape[1] or n0 not in (None, side) or not np.allclose(stack, stack.transpose(0, 2, 1)):
            raise InputError(
                'expected a list of graphs, or rows from GraphonHistogram. For distances, pass metric="precomputed".'
            )
        return transform_histograms(stack, self.metric, self.normalize)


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
        details = self._fit(X, method="ssdp", neighbors=self.neighbors, solver=self.solver)
        self.solver_, self.objective_, self.residual_ = (details[key] for key in ("solver", "objective", "residual"))
        if not details["converged"]:
            warnings.warn("The SSDP solver has not converged; the clusters may be inexact.", ConvergenceWarning, 2)
        return self


def _not_rows(X: Any) -> Any:
    if getattr(X, "ndim", None) == 2:
        raise InputError('metric="profile" takes a list of graphs. For distances, pass metric="precomputed".')
    return X


def _checked_distances(X: Any) -> np.ndarray:
    matrix = np.asarray(X, float)
    if matrix.ndim != 2 or matrix.shape != matrix.T.shape or not matrix.size:
        raise InputError(f"precomputed distances must be a square matrix, but got shape {matrix.shape}.")
    if not np.isfinite(matrix).all() or matrix.min() < 0:
        raise InputError("precomputed distances must be finite and not negative.")
    slack = 1e-6 * matrix.max()
    if np.abs(matrix - matrix.T).max() > slack or matrix.diagonal().max() > slack:
        raise InputError("precomputed distances must be symmetric with a zero diagonal. Are these similarities?")
    return matrix
