import igraph
import networkx as nx
import numpy as np
import pytest
import reference
import scipy.sparse as sp
from samples import random_adjacency, random_case, relabelled, seeded

import graphon_dask as gd
from graphon_dask.methods.descriptors.histogram import default_n0


@seeded
def test_fractional_equals_the_reference(seed):
    adjacency, n0 = random_case(seed)
    np.testing.assert_allclose(gd.histogram(adjacency, n0), reference.histogram(adjacency, n0), atol=1e-12)


@seeded
def test_floor_equals_the_reference(seed):
    adjacency, n0 = random_case(seed, least=12)
    np.testing.assert_allclose(gd.histogram(adjacency, n0, binning="floor"), reference.floor_histogram(adjacency, n0))


@seeded
def test_relabelling_changes_no_bit(seed):
    adjacency, n0 = random_case(seed)
    np.testing.assert_array_equal(gd.histogram(adjacency, n0), gd.histogram(relabelled(adjacency), n0))


@seeded
def test_histogram_is_symmetric_and_its_mean_is_the_density(seed):
    adjacency, n0 = random_case(seed)
    histogram = gd.histogram(adjacency, n0)
    np.testing.assert_array_equal(histogram, histogram.T)
    assert histogram.mean() == pytest.approx(adjacency.sum() / len(adjacency) ** 2)


@pytest.mark.parametrize(("sizes", "n0"), [([1], 2), ([50], 5), ([1000], 18), ([10**7], 128), ([4, 100, 100], 7)])
def test_default_n0(sizes, n0):
    assert default_n0(sizes) == n0


@pytest.mark.parametrize(
    "convert",
    [
        sp.csr_array,
        sp.coo_matrix,
        np.triu,
        lambda a: a.astype(bool),
        lambda a: (100 * a).astype(np.int8),
        lambda a: a + np.eye(len(a)),
        nx.from_numpy_array,
        lambda a: nx.MultiDiGraph(nx.from_numpy_array(a)),
        lambda a: igraph.Graph.Adjacency(a.astype(int).tolist()),
    ],
)
def test_every_kind_of_graph_object_gives_the_same_histogram(convert):
    adjacency = random_adjacency(30, 0.08, 1)
    np.testing.assert_allclose(gd.histogram(convert(adjacency), 4), reference.histogram(adjacency, 4), atol=1e-12)


def test_stored_zeros_are_no_edges_and_the_matrix_is_left_alone():
    matrix = sp.coo_array(([0.0, 1.0, 1.0, 1.0], ([0, 2, 1, 1], [1, 1, 2, 2])), shape=(3, 3))
    assert gd.histogram(matrix, 1) == pytest.approx(2 / 9)
    assert matrix.data.tolist() == [0, 1, 1, 1]
    assert matrix.row.tolist() == [0, 2, 1, 1]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (np.ones((2, 3)), {}, "square"),
        (np.array([[0, np.nan], [1, 0]]), {}, "row 1, column 2"),
        (np.zeros((0, 0)), {}, "no nodes"),
        ("g.txt", {}, "read_graphs"),
        (np.ones((3, 3)), {"n0": 0}, "n0 must be"),
        (np.ones((3, 3)), {"binning": "round"}, "'fractional' or 'floor'"),
        (np.ones((3, 3)), {"n0": 4, "binning": "floor"}, "at least n0 = 4"),
    ],
)
def test_bad_arguments_are_refused(graph, options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.histogram(graph, **options)


def test_sampled_graphs_have_their_graphons_density():
    graph = gd.sample_graph("W1", 1500, seed=0)
    assert 2 * graph.n_edges / 1500**2 == pytest.approx(0.25, abs=0.02)
    np.testing.assert_array_equal(graph.edges, gd.sample_graph(reference.GRAPHONS["W1"], 1500, seed=0).edges)
    with pytest.raises(gd.InputError, match=r"\[0, 1\]"):
        gd.sample_graph(lambda u, v: u + v, 50, seed=0)
