import itertools
import json
import math
import shutil
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from samples import random_adjacency, write_edges
from scipy import stats

import graphon_dask as gd
from graphon_dask.analyses import bootstrap_pairs, motif_pairs
from graphon_dask.graphs.graph import from_pairs
from graphon_dask.kernels.structure.motifs import node_motifs
from graphon_dask.methods.descriptors.motifs import MotifEstimates, motif_estimates
from graphon_dask.methods.inference.motif_comparison import motif_pvalue
from graphon_dask.report.pair_table import write_pair_table

SHAPES = {
    "edge": [(0, 1)],
    "wedge": [(0, 1), (1, 2)],
    "triangle": [(0, 1), (1, 2), (0, 2)],
    "path": [(0, 1), (1, 2), (2, 3)],
    "square": [(0, 1), (1, 2), (2, 3), (0, 3)],
}
MODELS = {
    "flat": "flat",
    "W2": "W2",
    "no triangles": lambda u, v: np.where((u < 0.3) != (v < 0.3), 0.3, 0.0),
    "few edges": lambda u, v: 0.01,
    "rare core": lambda u, v: np.where((u < 0.08) & (v < 0.08), 0.9, 0.03),
    "nearly complete": lambda u, v: 0.998,
}


def copies(adjacency, shape):
    """By trying every placing of the shape."""
    placings = itertools.permutations(range(len(adjacency)), max(map(max, shape)) + 1)
    found = (placing for placing in placings if all(adjacency[placing[a], placing[b]] for a, b in shape))
    return {frozenset(frozenset((placing[a], placing[b])) for a, b in shape) for placing in found}


def motifs_through_nodes(edges, n_nodes):
    return node_motifs(edges, np.bincount(edges.ravel(), minlength=n_nodes))


def log_excess(adjacency):
    n, density = len(adjacency), adjacency.sum() / (len(adjacency) * (len(adjacency) - 1))
    possible = [math.comb(n, 2), 3 * math.comb(n, 3), math.comb(n, 3), 12 * math.comb(n, 4), 3 * math.comb(n, 4)]
    powers = [0, 2, 3, 3, 4]
    return np.log(
        [len(copies(adjacency, s)) / p / density**e for s, p, e in zip(SHAPES.values(), possible, powers, strict=True)]
    )


@pytest.mark.parametrize(("n", "density"), [(1, 0), (4, 1), (9, 0.2), (10, 0.5), (11, 0.9)])
def test_counts_equal_brute_force(n, density):
    adjacency = random_adjacency(n, density, n)
    expected = [
        [sum(any(node in edge for edge in copy) for copy in found) for node in range(n)]
        for found in (copies(adjacency, shape) for shape in SHAPES.values())
    ]
    edges = gd.as_graph(adjacency).edges
    assert motifs_through_nodes(edges, n).tolist() == expected
    # Among many isolated nodes, the lists are used and not the bits.
    assert motifs_through_nodes(edges, 500)[:, :n].tolist() == expected


@pytest.mark.parametrize("model", ["W2", "power-law"])
def test_squares_equal_the_closed_walks(model):
    graph = gd.sample_graph(model, 200, seed=0)
    adjacency = graph.adjacency().toarray()
    degree = adjacency.sum(axis=1)
    closed = np.diag(np.linalg.matrix_power(adjacency, 4)) - degree * (degree - 1) - adjacency @ degree
    np.testing.assert_array_equal(motifs_through_nodes(graph.edges, 200)[4], closed / 2)


@pytest.mark.parametrize("n_shared", [254, 255, 256, 257, 600])
def test_cycles_by_lists_equal_the_closed_walks_when_routes_fill_a_byte(n_shared):
    """Three hubs, two of them joined, share their neighbours in a sparse graph."""
    n_nodes = 3000
    among_others = np.random.default_rng(0).integers(3, n_nodes, (4 * n_nodes, 2))
    spokes = [(hub, 3 + leaf) for hub in range(3) for leaf in range(n_shared)]
    graph = from_pairs(np.concatenate([among_others, spokes, [(0, 1)]]), n_nodes)
    adjacency = graph.adjacency()
    degree = adjacency.sum(axis=1)
    routes = adjacency @ adjacency
    _, _, triangles, _, squares = motifs_through_nodes(graph.edges, n_nodes)
    np.testing.assert_array_equal(2 * triangles, (routes * adjacency).sum(axis=1))
    np.testing.assert_array_equal(
        2 * squares, (routes * routes).sum(axis=1) - degree * (degree - 1) - adjacency @ degree
    )


def test_the_jackknife_equals_deleting_each_node():
    adjacency = random_adjacency(9, 0.7, 0)
    left_out = np.array([log_excess(np.delete(np.delete(adjacency, node, 0), node, 1)) for node in range(9)])
    found = MotifEstimates.from_rows(motif_estimates(gd.as_graph(adjacency)).row())
    np.testing.assert_allclose(found.log_excess, log_excess(adjacency))
    np.testing.assert_allclose(found.covariance.reshape(5, 5), 8 * np.cov(left_out.T, ddof=0))


def test_the_jackknife_is_the_same_in_batches_of_nodes(monkeypatch):
    graph = gd.sample_graph("power-law", 200, seed=0)
    at_once = motif_estimates(graph).row()
    monkeypatch.setattr("graphon_dask.methods.descriptors.motifs.BATCH_NODES", 7)
    np.testing.assert_allclose(motif_estimates(graph).row(), at_once, rtol=1e-11)


def share_rejected(first, second, sizes, count=60, with_density=True):
    """Of all pairs of `count` graphs from each."""
    rng = np.random.default_rng(0)
    a, b = (
        np.array([motif_estimates(gd.sample_graph(model, n, seed=rng)).row() for _ in range(count)])
        for model, n in zip((first, second), sizes, strict=True)
    )
    pvalues = motif_pvalue(MotifEstimates.from_rows(a[:, None]), MotifEstimates.from_rows(b[None]), with_density)
    return (pvalues <= 0.05).mean()


@pytest.mark.parametrize("sizes", [(8, 20), (60, 200)])
@pytest.mark.parametrize("model", MODELS)
def test_the_level_holds(model, sizes):
    assert share_rejected(MODELS[model], MODELS[model], sizes) <= 0.075


def test_differences_among_equal_degrees_are_seen():
    assert share_rejected("flat", "two-blocks", (100, 200), 15) >= 0.95
    three = np.full((3, 3), 0.14125) + np.eye(3) * 0.47625
    assert share_rejected("two-blocks", three, (300, 400), 6) >= 0.9


def test_by_shape_density_is_left_out():
    assert share_rejected([[0.2]], [[0.05]], (100, 400), 25, with_density=False) <= 0.075
    assert share_rejected([[0.2]], [[0.05]], (100, 400), 5) == 1


def test_the_ratios_are_those_of_the_graphons_and_are_put_in_words():
    result = gd.two_sample_test(
        gd.sample_graph("flat", 400, seed=0), gd.sample_graph("two-blocks", 400, seed=1), method="motifs"
    )
    table = result.motifs.set_index("name")
    # The second eigenvalue is 2/3 of the first.
    for name, truth in {"edge": 1, "wedge": 1, "triangle": 1 + (2 / 3) ** 3, "square": 1 + (2 / 3) ** 4}.items():
        low, high = table.interval[name]
        assert 0.9 * truth < low < truth < high < 1.1 * truth
    np.testing.assert_allclose(table.ratio, table.b / table.a)
    assert result.finding.startswith("For its density, B has 1.")
    assert "times the triangles (1.2" in result.finding
    assert result.finding.endswith("the hubs are alike.")
    assert "triangle" in result._repr_html_()


def test_a_difference_of_density_alone_is_said_to_be():
    a, b = gd.sample_graph([[0.2]], 200, seed=0), gd.sample_graph([[0.4]], 200, seed=1)
    assert "Density accounts for the whole difference" in gd.two_sample_test(a, b, method="motifs").finding


def test_one_triangle_is_fewer_than_hundreds():
    ring = np.roll(np.eye(300), 1, 1)
    clustered, plain = ring + np.roll(ring, 1, 1), ring + np.roll(ring, 6, 1)
    plain[0, 2] = 1
    result = gd.two_sample_test(plain, clustered, method="motifs")
    assert result.motifs.set_index("name").pvalue["triangle"] < 1e-3


def test_a_miss_is_warned_of_and_both_mends_it(caplog):
    graphs = gd.sample_graph("flat", 100, seed=0), gd.sample_graph("two-blocks", 200, seed=1)
    alone = gd.two_sample_test(*graphs, replicates=99, seed=0)
    assert alone.pvalue > 0.05
    assert "missed a difference that the motifs show" in caplog.text
    both = gd.two_sample_test(*graphs, method="both", replicates=99, seed=0)
    assert both.pvalue == 2 * alone.motif_pvalue
    assert both.bootstrap_pvalue == alone.pvalue
    assert both.warning is None


def star(n):
    adjacency = np.zeros((n, n))
    adjacency[0, 1:] = 1
    return adjacency


ODD = [
    np.zeros((1, 1)),
    1 - np.eye(2),
    1 - np.eye(4),
    np.zeros((30, 30)),
    1 - np.eye(30),
    star(30),
    np.roll(np.eye(40), 1, 1),
]


@pytest.mark.filterwarnings("error")
def test_odd_graphs_get_valid_results_whichever_comes_first():
    for a, b in itertools.combinations_with_replacement(ODD, 2):
        forth, back = (gd.two_sample_test(*pair, method="motifs") for pair in ((a, b), (b, a)))
        assert forth.pvalue == pytest.approx(back.pvalue)
        assert forth.pvalue == 1 if a is b else 0 <= forth.pvalue <= 1
        assert not {"nan", "inf"} & set(forth.finding.replace(")", " ").split())
        json.dumps(forth.evidence.records(), allow_nan=False)


@pytest.mark.parametrize("method", ["bootstrap", "split", "motifs", "both"])
def test_a_graph_with_no_nodes_is_refused(method):
    with pytest.raises(gd.InputError, match="second graph has no nodes"):
        gd.two_sample_test(1 - np.eye(30), np.zeros((0, 0)), method=method)


@pytest.mark.parametrize("method", ["motifs", "both"])
def test_weights_are_not_dropped_in_silence(method):
    graph = gd.as_graph(np.add.outer(np.arange(20), np.arange(20)), weighted=True)
    with pytest.raises(gd.InputError, match="does not support weights"):
        gd.two_sample_test(graph, graph, method=method)


def test_the_command_shows_the_motifs_of_a_graph_with_no_triangles(cli):
    write_edges("a.txt", np.kron([[0, 1], [1, 0]], random_adjacency(30, 0.6, 0)))
    write_edges("b.txt", random_adjacency(60, 0.3, 1))
    found = cli("test", "a.txt", "b.txt", "--method", "both", "--replicates", 19, "--json").json
    triangles = found["motifs"][2]
    assert triangles["name"] == "triangle"
    assert triangles["a"] == 0
    assert triangles["ratio"] is None
    assert triangles["interval"][1] is None
    assert found["pvalue"] == 2 * found["motif_pvalue"] < 1e-4
    assert "triangles where A has none" in cli("test", "a.txt", "b.txt", "--method", "motifs").out


def test_stored_estimates_serve_without_the_files(run, nets):
    expected = gd.two_sample_test(*gd.read_graphs([nets / "W1-1.edges", nets / "W4-1.edges"]), method="motifs")
    run("histograms", nets)
    first = run("test", ["W1-1", "W4-1"], method="motifs")
    shutil.move(nets, "elsewhere")
    assert run("test", ["W1-1", "W4-1"], method="motifs") == first
    assert first["pvalue"] == pytest.approx(expected.pvalue)
    assert first["finding"] == expected.finding
    with pytest.raises(gd.InputError, match="files of 10 stored graphs are gone"):
        run("test-pairs", method="motifs")
    run("test-pairs", "elsewhere", method="motifs", against="W1-1")
    shutil.rmtree("elsewhere")
    assert run("test-pairs", method="motifs")["pairs"] == 66
    assert run("info")["distance_tiles_done"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"normalize": "density"}, {"against": "W4-2"}, {"only": "W*-[2-4]"}])
def test_many_pairs_equal_single_tests(run, nets, options, monkeypatch):
    monkeypatch.setattr(motif_pairs, "PAIRS_A_TASK", 14)
    found = run("test-pairs", nets, method="motifs", out="pairs.csv", **options)
    table, graphs = pd.read_csv("pairs.csv"), {graph.name: graph for graph in gd.read_graphs(nets)}
    singles = [
        gd.two_sample_test(graphs[a], graphs[b], method="motifs", normalize=options.get("normalize"))
        for a, b in zip(table.a, table.b, strict=True)
    ]
    assert (
        len(set(zip(table.a, table.b, strict=True)))
        == found["pairs"]
        == {"against": 11, "only": 15}.get(min(options, default=""), 66)
    )
    np.testing.assert_allclose(table.pvalue, [single.pvalue for single in singles])
    np.testing.assert_allclose(table.triangle_ratio, [single.motifs.ratio[2] for single in singles], rtol=1e-6)
    np.testing.assert_allclose(table.adjusted_pvalue, stats.false_discovery_control(table.pvalue))
    assert table.rejected.sum() == found["rejected"] > 0


@pytest.mark.slow
def test_both_joins_the_two_tests_of_each_pair(run, nets):
    tables = {}
    for method in ("bootstrap", "motifs", "both"):
        run("test-pairs", nets, method=method, against="W1-1", replicates=99, out="pairs.csv")
        tables[method] = pd.read_csv("pairs.csv")
    least = np.minimum(tables["bootstrap"].pvalue, tables["motifs"].pvalue)
    np.testing.assert_allclose(tables["both"].pvalue, np.minimum(2 * least, 1))


@pytest.mark.parametrize("pairs", [3, 70_000])
def test_names_stay_text_in_the_table_of_pairs(pairs):
    names, a, values = ['a,"b"', "=1+1", "line\nbreak"], np.arange(pairs) % 3, np.arange(pairs) / 7
    write_pair_table("pairs.csv", names, a, a[::-1], lambda part: {"p": values[part], "low": values[part] < 0.1})
    table = pd.read_csv("pairs.csv")
    assert table.a[:3].tolist() == ['a,"b"', "'=1+1", "line\nbreak"]
    np.testing.assert_allclose(table.p, values, rtol=1e-14)
    assert table.low.tolist() == (values < 0.1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("version", "fitted"), [(bootstrap_pairs.SAMPLER_VERSION, 0), (1, 12)])
def test_only_this_samplers_saved_counts_are_resumed(run, nets, monkeypatch, version, fitted):
    with monkeypatch.context() as patch:
        patch.setattr(bootstrap_pairs, "needs_more_replicates", Mock(side_effect=OSError("stopped")))
        patch.setattr(bootstrap_pairs, "SAMPLER_VERSION", version)
        with pytest.raises(OSError, match="stopped"):
            run("test-pairs", nets, against="W1-1", replicates=19)
    monkeypatch.setattr(bootstrap_pairs, "fit_null_model", fit := Mock(wraps=bootstrap_pairs.fit_null_model))
    run("test-pairs", against="W1-1", replicates=19)
    assert fit.call_count == fitted
    assert [result["kind"] for result in run("info")["results"]] == ["test-pairs"]
