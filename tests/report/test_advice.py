"""Settings that do not suit the graphs are pointed out, on every run and in the report."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from samples import random_adjacency, write_edges

import graphon_dask as gd


def correlations(seed):
    return np.corrcoef(np.random.default_rng(seed).random((20, 30)))


@pytest.fixture
def sparse():
    """Mean degree 8 at every size."""
    for n in range(40, 240, 20):
        write_edges(f"nets/site/net{n}.txt", random_adjacency(n, 8 / n, n))


@pytest.mark.slow
def test_ignored_weights_are_pointed_out_on_later_runs_too(run, caplog):
    np.save("g.npy", [correlations(seed) for seed in range(6)])
    for command, inputs, options in (("histograms", "g.npy", {}), ("cluster", None, {"k": 2})):
        caplog.clear()
        run(command, inputs, **options)
        assert caplog.text.count("nearly complete") == 1
    run("report", out="r.html")
    assert "leaves 6 graphs nearly complete" in Path("r.html").read_text()
    caplog.clear()
    run("cluster", "g.npy", store="kept.zarr", weighted=True, negative_weights="absolute")
    assert "nearly complete" not in caplog.text


@pytest.mark.parametrize("make", [np.asarray, nx.from_numpy_array])
def test_ignored_weights_are_pointed_out_once_in_python(make, caplog):
    gd.DSC(2).fit([make(correlations(seed)) for seed in range(6)])
    assert caplog.text.count("nearly complete") == 1
    caplog.clear()
    gd.histogram(gd.as_graph(make(correlations(0)), keep_density=0.1))
    gd.histogram(1 - np.eye(20))
    assert not caplog.text


@pytest.mark.slow
def test_graphs_that_thin_as_they_grow_get_the_advice_to_normalise(run, sparse, caplog):
    run("cluster", "nets", k=2)
    assert "Try --normalize density" in caplog.text
    caplog.clear()
    run("cluster", k=2, normalize="density")
    assert "Try" not in caplog.text
    run("report", out="r.html")
    assert "(l2, normalised by density)" in Path("r.html").read_text()
    run("cluster", k=2, metric="hellinger")
    assert "To keep the store's, add --normalize density" in caplog.text


@pytest.mark.slow
def test_a_test_takes_short_names_and_says_what_unequal_density_does(run, sparse, caplog):
    run("histograms", "nets")
    assert run("test", ["net40", "net200"], replicates=19)["names"] == ["site/net40", "site/net200"]
    assert "That alone is a difference" in caplog.text
    with pytest.raises(gd.InputError, match="could mean"):
        run("test", ["site", "net40"])


def test_known_labels_are_counted_by_cluster_and_reach_the_report(run, nets):
    assert run("cluster", nets, k=2, truth=nets / "labels.csv")["classes"] == [{"W1": 6}, {"W4": 6}]
    assert not {"score", "classes"} & set(run("cluster", k=2))
    run("report", out="r.html")
    assert "<td>W4 (6)</td>" in Path("r.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("columns", [["source", "target"], ["caller", "callee"], [0, 1]])
@pytest.mark.parametrize("prefix", ["", "n"])
def test_the_index_that_pandas_writes_is_neither_nodes_nor_weights(columns, prefix):
    pd.DataFrame([(f"{prefix}{i}", f"{prefix}{i + 5}") for i in range(20, 40)], columns=columns).to_csv("g.csv")
    (graph,) = gd.read_graphs("g.csv")
    assert graph.n_nodes == 25
    assert graph.n_edges == 20
    assert "weight" not in graph.origin["columns"]
    with pytest.raises(gd.InputError, match="has no weights"):
        list(gd.read_graphs("g.csv", weighted=True))


def test_an_unclear_data_frame_is_refused_with_a_way_on():
    with pytest.raises(gd.InputError, match="Name the ends' columns"):
        gd.histogram(pd.DataFrame([[1, 2, 5], [2, 3, 1], [3, 4, 2]]))
