"""Arrays whose row i lists the nearest neighbours of node i."""

import networkx as nx
import numpy as np
import pytest
import scipy.io
from samples import counts
from scipy.spatial import KDTree

import graphon_dask as gd
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.formats.matlab import read_matlab
from graphon_dask.readers.formats.numpy_files import read_npy, read_npz
from graphon_dask.readers.notes import is_doubt
from graphon_dask.readers.sources.files import stat_file

POINTS = np.random.default_rng(0).normal(size=(40, 3))
# Each point is its own nearest neighbour.
DISTANCES, INDICES = KDTree(POINTS).query(POINTS, 6)
PADDED = np.where(DISTANCES < 0.8, INDICES, -1)
AS_LISTS = ReadOptions().with_parsing(format="adjlist")


def edges_of(table):
    return {frozenset((i, j)) for i, row in enumerate(table.tolist()) for j in row if j not in (i, -1)}


def read_table(table):
    np.save("g.npy", table)
    (graph,) = read_npy(stat_file("g.npy"), AS_LISTS)
    return graph


def refusal_of(path):
    with pytest.raises(gd.InputError) as caught:
        list(gd.read_graphs(path))
    return str(caught.value)


@pytest.mark.parametrize(
    "table",
    [INDICES, INDICES[:, 1:], PADDED, INDICES[:, :3], INDICES[:, 1:3], INDICES[:, 1:4], PADDED[:, :2], PADDED[:, 1:3]],
)
def test_an_index_table_is_refused_with_the_flag_that_reads_it(table):
    expected = edges_of(table)
    assert set(map(frozenset, read_table(table).edges.tolist())) == expected
    assert f"--format adjlist   (40 nodes, {len(expected)} edges)" in refusal_of("g.npy")


def test_indices_are_found_beside_their_distances():
    np.savez("g.npz", distances=DISTANCES, indices=INDICES)
    (graph,) = read_npz(stat_file("g.npz"), AS_LISTS)
    assert counts(graph) == (40, len(edges_of(INDICES)))
    assert "--format adjlist" in refusal_of("g.npz")


def test_matlab_counts_from_one():
    scipy.io.savemat("g.mat", {"idx": INDICES[:, 1:] + 1.0})
    (graph,) = read_matlab(stat_file("g.mat"), AS_LISTS)
    assert set(map(frozenset, graph.edges.tolist())) == edges_of(INDICES)


def test_a_table_that_could_count_from_zero_or_one_is_in_doubt():
    graph = read_table(np.array([[1], [2], [1], [2]]))
    assert graph.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert any(map(is_doubt, graph.notes))


def test_a_table_whose_rows_may_be_shuffled_is_in_doubt():
    assert any(map(is_doubt, read_table(INDICES[::-1]).notes))


@pytest.mark.parametrize("table", [DISTANCES, INDICES + 2, np.eye(8), np.where(PADDED < 0, 40, PADDED)])
def test_other_arrays_are_no_index_tables(table):
    with pytest.raises(gd.InputError, match="do not list neighbours"):
        read_table(table)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(30), nx.cycle_graph(30), nx.star_graph(30), nx.karate_club_graph(), nx.lollipop_graph(3, 30)],
)
def test_narrow_arrays_of_edges_are_still_edges(graph, weighted):
    edges = np.array(graph.edges)
    if weighted:
        edges = np.column_stack([edges, 1 + np.arange(len(edges)) % 4])
    np.save("g.npy", edges)
    assert [counts(read) for read in gd.read_graphs("g.npy")] == [(len(graph), len(edges))]


def test_a_narrow_table_is_edges_if_the_user_says_so():
    np.save("g.npy", INDICES[:, 1:3])
    (graph,) = gd.read_graphs("g.npy", format="edgelist")
    assert graph.n_edges == len(set(map(frozenset, INDICES[:, 1:3].tolist())))
