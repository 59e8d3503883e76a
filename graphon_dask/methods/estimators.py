"""scikit-learn estimators over graphs."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from graphon_dask.errors import InputError
from graphon_dask.methods.distance import distance_tile, transformed
from graphon_dask.methods.dsc import check_cluster_count, dsc_labels
from graphon_dask.methods.eigen import leading_eigenpairs
from graphon_dask.methods.histogram import as_graphs, default_n0, histograms
from graphon_dask.settings import check


class GraphonHistogram(TransformerMixin, BaseEstimator):
    """Turns m graphs into an (m, n0 * n0) array. The Euclidean distance between rows is the graphon distance.

    `fit` sets `n0_`, from the median graph size unless n0 is given.
    """

    def __init__(
        self, n0: int | None = None, *, binning: str = "fractional", metric: str = "l2", normalize: str | None = None
    ) -> None:
        self.n0 = n0
        self.binning = binning
        self.metric = metric
        self.normalize = normalize

    def fit(self, X: Iterable[Any], y: Any = None) -> Self:
        check(**self.get_params())
        self.n0_ = self.n0 or default_n0(graph.n_nodes for graph in as_graphs(X))
        return self

    def transform(self, X: Iterable[Any]) -> np.ndarray:
        check_is_fitted(self)
        stack = transformed(histograms(X, self.n0_, self.binning), self.metric, self.normalize)
        return stack.reshape(len(stack), -1) / self.n0_

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> np.ndarray:
        # Converted first, since X may be an iterator that can be read only once.
        graphs = as_graphs(X)
        return self.fit(graphs).transform(graphs)


class GraphClusterer(ClusterMixin, BaseEstimator):
    """What the clusterers share: their parameters, and the way from graphs to distances."""

    def __init__(
        self,
        n_clusters: int,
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

    def _distances(self, X: Any) -> np.ndarray:
        check(k=self.n_clusters)
        if self.metric == "precomputed":
            self.n0_ = None
            return _checked_distances(X)
        stack = histograms(X, self.n0, self.binning)
        self.n0_ = stack.shape[1]
        return distance_tile(transformed(stack, self.metric, self.normalize))

    def _seed(self) -> int:
        if isinstance(self.random_state, int | np.integer):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


class DSC(GraphClusterer):
    """Distance-based spectral clustering of graphs, or of a distance matrix with metric="precomputed".

    `fit` sets `labels_`, of shape (m,), and `n0_`.

    >>> DSC(2).fit_predict([np.zeros((5, 5)), np.zeros((7, 7)), 1 - np.eye(6), 1 - np.eye(8)])
    array([0, 0, 1, 1])
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        distances = self._distances(X)
        check_cluster_count(self.n_clusters, len(distances))
        self.labels_ = dsc_labels(*leading_eigenpairs(distances, self.n_clusters), self._seed())
        return self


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
