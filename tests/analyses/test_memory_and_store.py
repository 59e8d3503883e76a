"""Every analysis gives one answer, whether its collection is in memory or in a store."""

import gc
import os
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released.comparison import assert_agrees

import graphon_dask as gd
from graphon_dask.analyses.clusters import cluster
from graphon_dask.analyses.many_pairs import compare_many_pairs
from graphon_dask.analyses.nearest import nearest
from graphon_dask.analyses.pair_test import compare_rows
from graphon_dask.collection import tiling
from graphon_dask.collection.describe import RowSettings
from graphon_dask.collection.memory import InMemoryCollection
from graphon_dask.collection.space import metric_space
from graphon_dask.methods.clustering import landmarks
from graphon_dask.methods.descriptors.registry import describe_graphs
from graphon_dask.methods.metrics import metric_named
from graphon_dask.options.clustering import ClusterMethod
from graphon_dask.options.inference import PairDesign

N0 = 5


@pytest.fixture
def graphs():
    gd.run("simulate", out="nets", graphons=["W1", "W4", "two-blocks"], per_graphon=6, nodes=[50, 70])
    return list(gd.read_graphs("nets"))


def in_memory(graphs, metric, descriptors=(), with_matrix=True):
    metric = metric_named(metric)
    collection = InMemoryCollection(graphs, RowSettings(N0, descriptors=metric.descriptors + descriptors))
    return metric_space(collection, metric, with_matrix=with_matrix)


@pytest.mark.parametrize("metric", ["hellinger", "profile"])
@pytest.mark.parametrize(
    "options", [{"k": 3}, {"k": "auto"}, {"k": "best"}, {"k": 3, "method": "ssdp", "solver": "lowrank"}], ids=str
)
def test_clusters(run, graphs, metric, options):
    stored = run("cluster", "nets", n0=N0, metric=metric, **options)
    assert_agrees(stored, cluster(in_memory(graphs, metric), ClusterMethod(**options)).as_json())


def test_clusters_of_a_matrix_that_is_seen_strip_by_strip(run, graphs, monkeypatch):
    monkeypatch.setattr(tiling, "DRIVER_GRAPHS", 0)
    stored = run("cluster", "nets", n0=N0, k=3, chunk_size=5)
    space = in_memory(graphs, "l2")
    object.__setattr__(space.collection.arrays, "tile_size", 5)
    assert_agrees(stored, cluster(space, ClusterMethod(k=3)).as_json())


def test_clusters_with_no_matrix(run, graphs, monkeypatch):
    monkeypatch.setattr(landmarks, "LANDMARKS", 12)
    stored = run("cluster", "nets", n0=N0, k=3, no_matrix=True)
    assert stored["landmarks"] == 12
    assert_agrees(stored, cluster(in_memory(graphs, "l2", with_matrix=False), ClusterMethod(k=3)).as_json())


def test_nearest(run, graphs):
    gd.run("simulate", out="new", graphons=["W4", "power-law"], per_graphon=1, nodes=60, seed=1)
    queries = list(gd.read_graphs("new"))
    run("cluster", "nets", n0=N0, metric="profile", k=3)
    space = in_memory(graphs, "profile")
    cluster(space, ClusterMethod(k=3))
    arrays = describe_graphs(queries, N0, descriptors=("profile",))
    result = nearest(space, [query.name for query in queries], arrays, 4, None)
    assert [placement.label for placement in result.queries].count(None) == 1
    assert_agrees(run("nearest", "new", n=4), asdict(result))


@pytest.mark.parametrize("method", ["bootstrap", "split", "motifs", "both"])
def test_a_pair(run, graphs, method):
    run("histograms", "nets", n0=N0)
    options = {"method": method, "n0": N0, "replicates": 49, "seed": 3}
    stored = run("test", [graphs[0].name, graphs[1].name], **options)
    expected = gd.two_sample_test(graphs[0], graphs[1], **options)
    assert stored["pvalue"] == pytest.approx(expected.pvalue)
    assert_agrees(stored, expected.as_json())


def test_a_pair_from_its_rows(run, graphs):
    run("histograms", "nets", n0=N0)
    stored = run("test", [graphs[7].name, graphs[0].name], method="motifs")
    assert_agrees(stored, compare_rows(in_memory(graphs, "l2").collection, [7, 0], metric_named("l2"), 0).as_json())


@pytest.mark.parametrize("options", [{"method": "motifs"}, {"method": "both"}, {"against": "W4-2"}], ids=str)
def test_many_pairs(run, graphs, options):
    stored = run("test-pairs", "nets", n0=N0, replicates=39, out="pairs.parquet", **options)
    result = compare_many_pairs(in_memory(graphs, "l2", ("motifs",)), PairDesign(replicates=39, **options))
    assert_agrees(stored, result.as_json())
    np.testing.assert_allclose(pd.read_parquet("pairs.parquet")["pvalue"], result.columns["pvalue"], rtol=1e-9)


@pytest.mark.parametrize("metric", ["l2", "profile"])
@pytest.mark.parametrize("design", [{"pairwise": True}, {"adjust": ["age"]}, {"within": "subject"}], ids=str)
def test_groups(run, graphs, metric, design):
    table = pd.DataFrame(
        {"name": [graph.name for graph in graphs], "group": list("abc") * 6, "age": np.arange(18) * 7 % 18 + 0.5}
    )
    table["subject"] = np.repeat(list("pqrstu"), 3)
    options = {"by": "group", "metric": metric, "replicates": 99, "seed": 1, **design}
    stored = run("test-groups", "nets", groups=table, **options)
    assert_agrees(stored, asdict(gd.group_test(graphs, table, **options).details))


def page_without_command(path):
    return re.sub(r"<details><summary>The command.*?</details>", "", Path(path).read_text(), flags=re.S)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"k": 2, "method": "dsc"}, {"min_nodes": 55}, {"only": "W*"}], ids=str)
def test_analyze(client, graphs, flags):
    truth = {graph.name: graph.name[:2] for graph in graphs}
    from_memory = gd.analyze(graphs, truth=truth, client=client, **flags)
    from_files = gd.analyze("nets", truth=truth, client=client, **flags)
    assert from_memory.chosen == from_files.chosen
    assert from_memory.ari == from_files.ari
    for table in ("table", "clusters", "odd_ones"):
        pd.testing.assert_frame_equal(getattr(from_memory, table), getattr(from_files, table), rtol=1e-6)
    from_memory.save_report("memory.html")
    from_files.save_report("files.html")
    assert page_without_command("memory.html") == page_without_command("files.html")


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{}, {"weighted": True, "negative_weights": "absolute"}, {"ignore_weights": True}])
def test_analyze_weighs_matrices_as_it_does_their_files(client, flags):
    Path("matrices").mkdir()
    matrices = {f"m{seed}": np.corrcoef(np.random.default_rng(seed).normal(size=(30, 40))) for seed in range(8)}
    for name, matrix in matrices.items():
        np.save(f"matrices/{name}.npy", matrix)
    from_memory = gd.analyze(matrices, client=client, **flags)
    from_files = gd.analyze("matrices", client=client, **flags)
    assert from_memory.chosen == from_files.chosen
    pd.testing.assert_frame_equal(from_memory.table, from_files.table, rtol=1e-6)
    assert gd.open_store(from_memory.store)["label"].values.tolist() == from_memory.labels.tolist()


def test_analyze_says_what_it_dropped_and_skipped_of_graphs_in_memory(client, caplog):
    matrices = [np.corrcoef(np.random.default_rng(seed).normal(size=(30, 40))) for seed in range(5)]
    gd.analyze(matrices, client=client)
    assert "Negative weights dropped" in caplog.text
    result = gd.analyze([matrices[0], *map(np.abs, matrices[1:])], weighted=True, on_error="skip", client=client)
    result.save_report("page.html")
    assert result.names == ["1", "2", "3", "4"]
    assert "1 input could not be used" in Path("page.html").read_text()


def test_analyze_writes_no_file_until_its_store_is_asked_for(client, graphs, monkeypatch):
    os.mkdir("scratch")
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("scratch"))
    result = gd.analyze(graphs, client=client)
    assert os.listdir("scratch") == []
    pair = gd.run("test", [graphs[6].name, graphs[12].name], store=result.store, replicates=19, client=client)
    assert pair["pvalue"] == gd.two_sample_test(graphs[6], graphs[12], replicates=19, seed=0, metric="hellinger").pvalue
    assert gd.open_store(result.store)["label"].values.tolist() == result.labels.tolist()
    del result
    gc.collect()
    assert list(Path("scratch").glob("graphon-dask-*")) == []


def test_the_estimator_gives_the_clusters_of_analyze_and_places_graphs_as_nearest_does(run, graphs):
    gd.run("simulate", out="new", graphons=["W1", "W4", "two-blocks"], per_graphon=4, nodes=[50, 70], seed=1)
    estimator = gd.ModularityClustering().fit(graphs)
    stored = run("analyze", "nets")
    assert estimator.labels_.tolist() == stored["labels"]
    assert estimator.verdict_ == stored["verdict"]
    placed = np.array([query["label"] for query in run("nearest", "new")["queries"]], float)
    is_placed = ~np.isnan(placed)
    assert is_placed.sum() >= 9
    np.testing.assert_array_equal(estimator.predict(list(gd.read_graphs("new")))[is_placed], placed[is_placed])
