import pickle

import numpy as np
import pytest
import reference
from samples import opened, random_adjacency
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import silhouette_samples
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

import graphon_dask as gd
from graphon_dask.collection import tiling
from graphon_dask.methods.clustering import lowrank, ssdp


def collection(names, each, least, most, seed=0):
    rng, truth = np.random.default_rng(seed), np.repeat(names, each)
    return [gd.sample_graph(name, rng.integers(least, most), seed=rng) for name in truth], truth


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cvxpy", "lowrank"])
def test_both_solvers_reach_the_reference_optimum(solver):
    d = gd.pairwise_distances(collection(["W1", "W2", "W3", "W4"], 12, 50, 100)[0])
    fitted = gd.SSDP(4, metric="precomputed", solver=solver).fit(d)
    assert fitted.objective_ == pytest.approx(reference.sdp(reference.similarity(d), 4)[1], rel=0.005)
    assert fitted.residual_ < 1e-3
    assert reference.error_rate(reference.ssdp(d, 4), fitted.labels_) == 0


@pytest.mark.slow
def test_the_sketch_made_on_workers_gives_the_dense_clusters(run, monkeypatch):
    gd.run("simulate", out="nets", graphons=["W1", "W2", "W4"], per_graphon=40, nodes=[40, 60])
    dense = run("cluster", "nets", method="ssdp", k=3, store="dense.zarr")
    monkeypatch.setattr(tiling, "DRIVER_GRAPHS", 0)
    monkeypatch.setattr(ssdp, "DENSE_GRAPHS", 0)
    sketched = run("cluster", "nets", method="ssdp", chunk_size=50)
    assert sketched["k"] == 3
    assert sketched["solver"] == "lowrank"
    assert sketched["labels"] == dense["labels"]
    assert sketched["objective"] == pytest.approx(dense["objective"], rel=0.01)
    np.testing.assert_allclose(sketched["silhouettes"], dense["silhouettes"])


@pytest.mark.parametrize("solver", ["cvxpy", "lowrank"])
def test_identical_graphs(solver):
    a, b, c = (random_adjacency(20, density, 0) for density in (0.1, 0.2, 0.8))
    assert gd.SSDP(2, solver=solver).fit_predict([a] * 9).tolist() == [0] * 9
    assert gd.SSDP(3, solver=solver).fit_predict([a, b, c] * 8).tolist() == [0, 1, 2] * 8
    assert gd.SSDP(4, solver=solver).fit_predict([a, c] * 8).tolist() == [0, 1] * 8
    assert gd.SSDP(2, solver=solver).fit_predict([a, c]).tolist() == [0, 1]
    assert gd.SSDP(solver=solver).fit_predict([a]).tolist() == [0]


def test_a_solver_that_stops_early_says_so(monkeypatch, cli, nets):
    monkeypatch.setattr(lowrank, "ROUNDS", 1)
    with pytest.warns(ConvergenceWarning):
        gd.SSDP(2, solver="lowrank").fit(gd.read_graphs(nets))
    assert "not converged" in cli("cluster", nets, "--store", "s", "--method", "ssdp", "--solver", "lowrank").err


@pytest.mark.parametrize("names", [["W2"], ["W2", "W3"], ["W1", "W2", "W3"], ["W1", "W2", "W3", "W4"]])
def test_k_is_found(names):
    assert gd.DSC().fit(collection(names, 10, 300, 600)[0]).n_clusters_ == len(names)


def test_the_evidence_for_k_is_shown(cli, nets):
    assert "Chose k = 2; the runner-up is" in cli("cluster", nets, "--store", "s.zarr").out
    gd.run("simulate", out="one", graphons="W2", per_graphon=20, nodes=50)
    assert "No clear structure" in cli("cluster", "one", "--store", "one.zarr").out


def test_a_labelling_comes_with_silhouettes_and_typical_graphs(run, nets):
    report = run("cluster", nets, k=3)
    d, labels = opened()["distance"].values, np.array(report["labels"])
    np.testing.assert_allclose(report["silhouettes"], silhouette_samples(d, labels, metric="precomputed"))
    for cluster in report["clusters"]:
        members = np.flatnonzero(labels == cluster["label"])
        assert cluster["size"] == len(members)
        assert cluster["typical"] == report["names"][members[d[np.ix_(members, members)].sum(axis=1).argmin()]]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [gd.DSC, gd.SSDP])
def test_estimators_work_with_scikit_learn(kind):
    graphs, truth = collection(["W1", "W4"], 10, 80, 100)
    fitted = pickle.loads(pickle.dumps(clone(kind(2, n0=4)).fit(graphs)))
    assert fitted.labels_.tolist() == fitted.predict(graphs).tolist() == [0] * 10 + [1] * 10
    assert make_pipeline(gd.GraphonHistogram(4), kind(2)).fit_predict(graphs).tolist() == fitted.labels_.tolist()
    folds = {"scoring": "adjusted_rand_score", "cv": KFold(2, shuffle=True, random_state=0), "error_score": "raise"}
    assert GridSearchCV(kind(2), {"n0": [1, 4]}, **folds).fit(graphs, truth).best_params_ == {"n0": 4}
    search = GridSearchCV(kind(metric="precomputed"), {"n_clusters": [1, 2]}, **folds)
    assert search.fit(gd.pairwise_distances(graphs), truth).best_params_ == {"n_clusters": 2}
    pipeline = make_pipeline(gd.GraphonHistogram(), KMeans(2, random_state=0))
    assert GridSearchCV(pipeline, {"graphonhistogram__n0": [1, 4]}, **folds).fit(graphs, truth).best_score_ == 1


def test_sparse_graphs_get_a_hint(cli):
    gd.run("simulate", out="nets", graphons="sparse", nodes=60)
    assert "Try --metric hellinger" in cli("cluster", "nets", "--store", "s.zarr", "-k", 2).err
    assert "Try --metric" not in cli("cluster", "--store", "s.zarr", "-k", 2, "--metric", "hellinger").err
