import numpy as np
import pytest
import reference
from samples import opened, random_adjacency
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

import graphon_dask as gd
from graphon_dask.collection import tiling
from graphon_dask.methods.clustering.eigen import block_eigenpairs
from graphon_dask.methods.clustering.kmeans import kmeans_labels


def test_dsc_equals_the_reference():
    rng = np.random.default_rng(0)
    graphs = [reference.sample(name, 100, rng) for name in ("W1", "W2", "W3", "W4") for _ in range(8)]
    expected = reference.dsc(reference.distances([reference.histogram(graph, 7) for graph in graphs]), 4)
    assert reference.error_rate(expected, gd.DSC(4).fit_predict(graphs)) == 0


@pytest.mark.parametrize(("m", "k", "distinct"), [(600, 4, 600), (600, 25, 600), (300, 5, 3), (20, 3, 20), (50, 2, 1)])
def test_block_solver_finds_the_eigenvalues_largest_in_magnitude(m, k, distinct):
    d = squareform(pdist(np.random.default_rng(m).random((distinct, 30))[np.arange(m) % distinct]))
    values, vectors = block_eigenpairs(lambda block: d @ block, m, k)
    np.testing.assert_allclose(np.abs(values), np.sort(np.abs(np.linalg.eigvalsh(d)))[::-1][:k], atol=1e-7)
    np.testing.assert_allclose(d @ vectors, vectors * values, atol=1e-5)


def test_block_solver_warns_when_it_stops_early():
    d = squareform(pdist(np.random.default_rng(0).random((200, 50))))
    with pytest.warns(ConvergenceWarning):
        block_eigenpairs(lambda block: d @ block, 200, 5, passes=2)


def test_products_on_workers_give_the_dense_clusters(run, monkeypatch):
    gd.run("simulate", out="nets", per_graphon=12, nodes=[40, 60])
    monkeypatch.setattr(tiling, "DRIVER_GRAPHS", 0)
    monkeypatch.delattr(tiling.Tiling, "whole")
    labels = run("cluster", "nets", k=4, chunk_size=20)["labels"]
    assert labels == gd.DSC(4, metric="precomputed").fit_predict(opened()["distance"].values).tolist()


def test_identical_graphs_are_never_split():
    a, b = random_adjacency(20, 0.2, 0), random_adjacency(20, 0.7, 0)
    assert gd.DSC(3).fit_predict([a] * 4).tolist() == [0] * 4
    assert gd.DSC(4).fit_predict([a, b] * 3).tolist() == [0, 1] * 3


def test_similarities_are_not_taken_for_distances():
    with pytest.raises(gd.InputError, match="zero diagonal"):
        gd.DSC(2, metric="precomputed").fit(np.eye(3))


@pytest.mark.parametrize("seed", range(20))
def test_kmeans_gives_the_labels_of_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    k = int(rng.integers(2, 9))
    points = rng.normal(size=(k, k))[rng.integers(0, k, 150)] + rng.normal(size=(150, k))
    expected = KMeans(k, n_init=10, random_state=seed).fit_predict(points)
    assert reference.error_rate(expected, kmeans_labels(points, k, seed)) == 0


def test_kmeans_never_splits_equal_points():
    assert kmeans_labels(np.array([[0.3, 1], [0.1, 2], [0.3, 1], [0.1, 2], [0.3, 1]]), 4, 0).tolist() == [0, 1, 0, 1, 0]
