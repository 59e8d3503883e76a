"""The words and figures that explain clusters, odd graphs and queries."""

import networkx as nx
import numpy as np
import pytest
from kinds import KINDS, collection
from scipy.stats import mannwhitneyu

import graphon_dask as gd
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import nearest_graphs, outlier_neighbour_count
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.explain.density import choose_keep_density
from graphon_dask.methods.explain.descriptions import describe_clusters, size_explains
from graphon_dask.methods.explain.outliers import find_outliers, outlier_scores
from graphon_dask.methods.placement import judge_query
from graphon_dask.options.clustering import ClusterMethod


def table(m, **columns):
    usual = dict(zip(STATISTICS, [100, 500, 10, 0.3, 0.05, 0, 1, 0.5], strict=True)) | columns
    return np.column_stack([np.broadcast_to(usual[name], m) for name in STATISTICS]).astype(float)


def analysed(graphs):
    graphs = [gd.as_graph(graph) for graph in graphs]
    distances = InMemoryDistances(gd.pairwise_distances(graphs, metric="profile"))
    statistics = np.stack([features_and_statistics(graph)[1] for graph in graphs])
    return (
        statistics,
        find_clusters(distances, ClusterMethod(k="best")),
        nearest_graphs(distances, outlier_neighbour_count(len(graphs))),
    )


def test_a_cluster_is_described_by_what_sets_it_apart():
    labels = np.repeat([0, 1], 5)
    statistics = table(10, clustering_coefficient=np.where(labels, 0.05, 0.41), degree_spread=np.where(labels, 1, 0.3))
    assert [each.sentence for each in describe_clusters(statistics, labels)] == [
        "many triangles (clustering 0.41 against 0.05 elsewhere) and few hubs (degree spread 0.30 against 1.00)",
        "few triangles (clustering 0.05 against 0.41 elsewhere) and strong hubs (degree spread 1.00 against 0.30)",
    ]


def test_the_effect_is_cliffs_delta():
    labels = np.repeat([0, 1], [12, 30])
    values = (np.random.default_rng(0).random(42) + 0.5 * labels).round(1)
    (feature,) = describe_clusters(table(42, assortativity=values), labels)[0].features
    assert feature.effect == pytest.approx(2 * mannwhitneyu(values[:12], values[12:]).statistic / 360 - 1)


def test_a_middling_cluster_is_set_against_its_like_and_small_differences_keep_their_digits():
    labels = np.repeat([0, 1, 2], [5, 5, 6])
    statistics = table(16, community_strength=np.array([0.501, 0.504, 0.9])[labels])
    assert describe_clusters(statistics, labels)[1].sentence.endswith(
        "; next to cluster 0, the most like it, stronger communities (0.504 against 0.501 there)"
    )


@pytest.mark.parametrize(
    ("nodes", "labels", "explains"),
    [
        ([10, 11, 12, 13, 14, 15, 16, 17], [0, 0, 0, 2, 2, 1, 1, 1], True),
        ([10, 11, 12, 13, 90, 91, 92, 93], [0, 1, 0, 1, 2, 3, 2, 3], True),
        ([10, 11, 12, 13, 90, 91, 92, 93], [0, 1, 0, 1, 0, 1, 0, 1], False),
        ([50] * 8, [0, 0, 0, 0, 1, 1, 1, 1], False),
        ([10, 11, 12, 13, 90, 91, 92, 93], [0] * 8, False),
    ],
)
def test_size_explains_only_clusters_that_follow_it(nodes, labels, explains):
    check = size_explains(table(8, nodes=nodes, edges=np.multiply(nodes, 5) + labels), np.array(labels))
    assert check.explains == explains
    assert ("Size alone" in check.sentence) == explains


def test_one_generator_at_two_far_sizes_draws_the_warning():
    rng = np.random.default_rng(0)
    graphs = [graph for sizes in ((50, 70), (500, 600)) for graph in collection(["random"], 20, sizes, rng)[0]]
    statistics, found, _ = analysed(graphs)
    assert size_explains(statistics, found.labels).explains


@pytest.mark.slow
def test_a_rare_kind_is_oddest_for_its_triangles():
    graphs, _ = collection(["random", "attachment", "small-world"], [40, 40, 3], (100, 200), np.random.default_rng(0))
    statistics, _, neighbours = analysed(graphs)
    odd = find_outliers(statistics, *neighbours, count=4)
    assert {each.index for each in odd[:3]} == {80, 81, 82}
    assert [each.stands_out for each in odd] == [True, True, True, False]
    assert all("many triangles" in each.reason for each in odd[:3])


def test_a_query_gets_its_kind_or_is_unlike_all():
    rng = np.random.default_rng(0)
    graphs, truth = collection(["random", "attachment"], 15, (100, 200), rng)
    profile = gd.GraphProfile()
    stored = profile.fit_transform(graphs)
    queries = profile.transform([KINDS[kind](150, rng) for kind in ("attachment", "random", "small-world")])
    verdicts = [judge_query(query, stored, truth) for query in queries]
    assert [(each.label, each.unlike) for each in verdicts] == [("attachment", False), ("random", False), (None, True)]
    # A label is not borrowed from far away when the graphs near the query have none.
    unlabelled = judge_query(queries[0], stored, ["random"] * 15 + [None] * 15)
    assert unlabelled.label is None
    assert unlabelled.unlike is False


def test_a_store_of_copies_knows_only_that_graph():
    stored = np.ones((4, 3))
    assert judge_query(stored[0], stored, "aaaa").label == "a"
    assert judge_query(stored[0] + 1, stored, "aaaa").unlike


@pytest.mark.parametrize(
    ("densities", "kept"), [([1, 1], 0.25), ([0.123, 0.8, 0.9], 0.12), ([0, 1, 1], 0.05), ([0.5], None), ([], None)]
)
def test_edges_are_dropped_only_from_nearly_complete_graphs(densities, kept):
    assert choose_keep_density(densities) == kept


DEGENERATE = {
    "one graph": ([nx.path_graph(5)], 1),
    "two": ([nx.path_graph(5), nx.complete_graph(6)], 2),
    "three": ([nx.path_graph(5), nx.path_graph(6), nx.complete_graph(6)], 2),
    "edgeless": ([nx.empty_graph(n) for n in range(1, 25)], 1),
    "identical": ([nx.karate_club_graph()] * 20, 1),
    "identical but one": ([nx.karate_club_graph()] * 20 + [nx.empty_graph(3)], 2),
    "trees": ([make(n) for make in (nx.path_graph, nx.star_graph) for n in range(20, 30)], 2),
}


@pytest.mark.parametrize(("graphs", "k"), DEGENERATE.values(), ids=DEGENERATE)
def test_degenerate_collections_give_a_result(graphs, k):
    statistics, found, (neighbours, gaps) = analysed(graphs)
    assert found.k == k
    assert all(np.isfinite(values).all() for values in (statistics, found.silhouettes, outlier_scores(gaps)))
    said = describe_clusters(statistics, found.labels), size_explains(statistics, found.labels), found.separation
    assert "nan" not in repr((said, find_outliers(statistics, neighbours, gaps)))
