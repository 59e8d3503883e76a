import shutil

import numpy as np
import pytest
from samples import random_adjacency, relabelled, write_edges

import graphon_dask as gd


@pytest.mark.parametrize("metric", ["l2", "hellinger"])
def test_nearest_agrees_with_brute_force_and_needs_no_files(run, nets, metric):
    n0 = run("histograms", nets, chunk_size=5)["n0"]
    graphs, query = list(gd.read_graphs(nets)), random_adjacency(70, 0.3, 0)
    shutil.rmtree(nets)
    write_edges("q.txt", query)
    expected = sorted((gd.distance(query, graph, n0, metric=metric), graph.name) for graph in graphs)[:7]
    matches = run("nearest", "q.txt", n=7, metric=metric)["matches"]
    assert [match["name"] for match in matches] == [name for _, name in expected]
    np.testing.assert_allclose([match["distance"] for match in matches], [d for d, _ in expected], rtol=1e-6)
    assert run("info")["graphs"] == 12
    assert run("info")["metric"] is None


def test_a_relabelled_copy_comes_first_at_zero(cli, nets):
    cli("histograms", nets, "--store", "s.zarr")
    write_edges("q.txt", relabelled(next(gd.read_graphs(nets / "W4-3.edges")).adjacency().toarray()))
    matches = cli("nearest", "q.txt", "--store", "s.zarr", "-n", 99, "--json").json["matches"]
    unclustered = {"label": None, "cluster": None, "verdict": "like stored graphs"}
    assert matches[0] == {"query": "q", "name": "W4-3", "distance": 0} | unclustered
    assert len(matches) == 12
