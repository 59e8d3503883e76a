from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
import reference
from samples import counts, opened, random_case, read_one, relabelled, seeded

import graphon_dask as gd


def weigh(adjacency, seed=0, levels=None):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(1, levels + 1, adjacency.shape) if levels else rng.lognormal(0, 3, adjacency.shape))
    return adjacency * (upper + upper.T)


@seeded
@pytest.mark.parametrize("levels", [None, 3])
def test_weighted_histograms_equal_the_reference_and_ignore_order(seed, levels):
    adjacency, n0 = random_case(seed, least=12)
    matrix = weigh(adjacency, levels=levels)
    graph = gd.as_graph(matrix, weighted=True)
    np.testing.assert_allclose(gd.histogram(graph, n0), reference.histogram(matrix, n0), atol=1e-9)
    np.testing.assert_allclose(
        gd.histogram(graph, n0, binning="floor"), reference.floor_histogram(matrix, n0), atol=1e-9
    )
    assert gd.distance(graph, gd.as_graph(relabelled(matrix), weighted=True), n0) == 0


@pytest.mark.parametrize("convert", [nx.from_numpy_array, lambda a: igraph.Graph.Weighted_Adjacency(a.tolist())])
def test_graph_objects_give_their_weights(convert):
    matrix = weigh(1 - np.eye(6))
    np.testing.assert_array_equal(gd.as_graph(convert(matrix), weighted=True).adjacency().toarray(), matrix)


def test_keep_density_keeps_the_strongest_share_of_all_pairs():
    matrix = weigh(1 - np.eye(21))
    kept = gd.as_graph(matrix, keep_density=0.1)
    assert counts(kept) == (21, 21)
    assert kept.weights is None
    np.testing.assert_array_equal(kept.adjacency().toarray(), matrix >= np.sort(matrix, axis=None)[-42])
    assert gd.as_graph(matrix, keep_density=0.1, weighted=True).weights.min() == np.sort(matrix, axis=None)[-42]


@pytest.mark.parametrize("order", [1, -1])
def test_ties_at_the_cut_all_stay(order):
    graph = read_one("".join(["a b 5\n", "b c 2.0\n", "c d 2e0\n", "d e 1\n"][::order]), keep_density=0.2)
    assert counts(graph) == (5, 3)
    assert graph.notes == {"edges kept beyond --keep-density, being tied at the cut": 1}


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"negative_weights": "drop"}, [0.5, 2]),
        ({"negative_weights": "absolute"}, [0.5, 2, 3]),
        ({"negative_weights": "absolute", "keep_density": 0.33}, [3]),
        ({"keep_density": 0.66}, [0.5, 2]),
    ],
)
def test_negative_weights_follow_the_stated_rule(options, weights):
    assert sorted(read_one("a;b;0,5\nb;c;-3\na;c;2\nc;a;1\n", weighted=True, **options).weights) == weights


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 1\n2 3 -1\n", "--negative-weights"),
        ("1 2 1\n2 3 nan\n3 4 1\n4 5 1\n", "line 2: expected a weight, found 'nan'"),
        ("1 2 1\n2 3\n3 4 1\n", "line 2: expected a weight"),
        ("1 2\n2 3\n", "has no weights"),
        ("source,target,x,y\n1,2,3,4\n", "--weight-column"),
    ],
)
def test_bad_weights_are_refused(content, message):
    with pytest.raises(gd.InputError, match=message):
        read_one(content, weighted=True)


def write_weighted(count=4):
    Path("nets").mkdir()
    for i in range(count):
        nx.write_weighted_edgelist(nx.from_numpy_array(weigh(1 - np.eye(30), i)), f"nets/{i}.txt")


def test_ignored_weights_on_complete_graphs_are_pointed_out(run, caplog):
    write_weighted()
    run("histograms", "nets")
    assert "nearly complete and much alike. Pass --keep-density 0.1 or --weighted" in caplog.text
    with pytest.raises(gd.InputError, match="weighted = False"):
        run("histograms", weighted=True)


def test_a_weighted_store_and_the_tests(run):
    write_weighted()
    run("histograms", "nets", weighted=True, n0=3)
    np.testing.assert_allclose(opened()["histogram"][2], reference.histogram(weigh(1 - np.eye(30), 2), 3))
    assert run("test", ["0", "1"], method="split")["pvalue"] > 0.05
    for command, inputs in (("test", ["0", "1"]), ("test-pairs", None)):
        with pytest.raises(gd.InputError, match="does not support weights"):
            run(command, inputs)


@pytest.mark.slow
def test_the_mice_cluster_by_genotype(run, data):
    options = {"k": 4, "keep_density": 0.1, "metric": "hellinger", "method": "ssdp"}
    assert run("cluster", data / "mice", truth=data / "mice-participants.csv", **options)["error_rate"] <= 3 / 32
