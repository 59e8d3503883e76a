"""Short functions that spare a job the import of scikit-learn or a part of SciPy give those libraries' answers."""

import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.stats import rankdata
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from graphon_dask.methods.clustering.agreement import agreement
from graphon_dask.methods.clustering.kmeans import _lloyd, in_order_of_appearance, kmeans_labels
from graphon_dask.methods.clustering.separation import connected_sets
from graphon_dask.methods.explain.descriptions import _ranks
from graphon_dask.methods.layout.dendrogram import average_linkage, leaf_order
from graphon_dask.methods.layout.maps import _close_pairs


@pytest.fixture(params=range(20))
def rng(request):
    return np.random.default_rng(request.param)


def test_kmeans_gives_scikit_learns_labels_even_where_there_are_no_clusters(rng):
    k = int(rng.integers(2, 9))
    centres = rng.choice([0, 1, 4]) * rng.normal(size=(k, k))
    points = centres[rng.integers(0, k, rng.integers(20, 300))]
    points = (points + rng.normal(size=points.shape)).round(10)
    seed = int(rng.integers(2**32))
    expected = KMeans(k, n_init=10, random_state=seed).fit_predict(points)
    np.testing.assert_array_equal(kmeans_labels(points, k, seed), in_order_of_appearance(expected))


def test_kmeans_refills_an_empty_cluster_as_scikit_learn_does(rng):
    points = rng.normal(size=(60, 2))
    centres = np.vstack([points[:2], [100, 100]])
    expected = KMeans(3, init=centres, n_init=1).fit(points)
    labels, inertia = _lloyd(points, centres)
    np.testing.assert_array_equal(labels, expected.labels_)
    assert inertia == pytest.approx(expected.inertia_)


def test_the_adjusted_rand_index(rng):
    size = rng.integers(1, 40)
    truth = rng.choice(list("abc")[: rng.integers(1, 4)], size).tolist()
    for labels in (rng.integers(0, rng.integers(1, 5), size).tolist(), truth, list(range(size))):
        assert agreement(truth, labels)["ari"] == adjusted_rand_score(truth, labels)


def test_connected_sets(rng):
    size = rng.integers(1, 15)
    is_linked = rng.random((size, size)) < 0.1
    np.testing.assert_array_equal(connected_sets(is_linked), connected_components(is_linked, directed=False)[1])


def test_ranks_with_ties(rng):
    statistics = rng.integers(0, 8, (30, 4)).astype(float)
    np.testing.assert_array_equal(_ranks(statistics), rankdata(statistics, axis=0))


def test_average_linkage(rng):
    points = rng.normal(size=(rng.integers(3, 20), 5))
    expected = hierarchy.linkage(points, "average")
    merges = average_linkage(points)
    np.testing.assert_allclose(merges, expected[:, :3], rtol=1e-6)
    assert leaf_order(merges) == hierarchy.leaves_list(expected).tolist()


def test_close_pairs(rng):
    xy = rng.normal(size=(200, 2))
    found = [tuple(sorted(pair)) for pair in zip(*_close_pairs(xy, 0.2), strict=True)]
    assert sorted(found) == sorted(KDTree(xy).query_pairs(0.2))
