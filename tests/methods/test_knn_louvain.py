"""Clusters by modularity, their verdict, and the path with no matrix."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from kinds import COMMUNITIES, EQUAL_DEGREES, GENERATORS, PAPER, collection
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score, silhouette_samples

import graphon_dask as gd
from graphon_dask.methods.clustering import landmarks
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.modularity import group_links, louvain, modularity
from graphon_dask.methods.clustering.neighbours import nearest_graphs
from graphon_dask.methods.clustering.separation import squares_to_centres
from graphon_dask.options.clustering import ClusterMethod


@dataclass
class Tiled:
    """A matrix that is seen only in tiles of 7, as a store's is."""

    matrix: np.ndarray

    @property
    def m(self):
        return len(self.matrix)

    def by_strips(self, function, *arguments):
        cuts = [slice(top, min(top + 7, self.m)) for top in range(0, self.m, 7)]
        strips = (((rows, columns, self.matrix[rows, columns]) for columns in cuts) for rows in cuts)
        return np.concatenate([function(strip, *arguments) for strip in strips])


def blobs(sizes, gap, seed=0):
    """Normal clouds in 20 dimensions, each on an axis of its own."""
    truth = np.repeat(np.arange(len(sizes)), sizes)
    return gap * np.eye(20)[truth] + np.random.default_rng(seed).standard_normal((len(truth), 20)), truth


def held(points):
    return InMemoryDistances(cdist(points, points))


def clusters_of(distances, k, n_nodes=None, **options):
    return find_clusters(distances, ClusterMethod(k=k, **options), n_nodes)


def best_of(graphs):
    distances = InMemoryDistances(gd.pairwise_distances(graphs, metric="profile"))
    return clusters_of(distances, "best", np.array([graph.n_nodes for graph in graphs]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kinds", "each", "sizes", "runs", "least"),
    [
        (GENERATORS, 10, (150, 300), 1, 0.95),
        (EQUAL_DEGREES, 10, (200, 400), 1, 0.95),
        (PAPER, 10, (50, 100), 8, 0.85),
        (COMMUNITIES, 15, (100, 300), 4, 0.6),
    ],
)
def test_simulated_kinds_are_found(kinds, each, sizes, runs, least):
    drawn = [collection(kinds, each, sizes, np.random.default_rng(run)) for run in range(runs)]
    assert np.mean([adjusted_rand_score(truth, best_of(graphs).labels) for graphs, truth in drawn]) >= least


@pytest.mark.parametrize("each", [[15, 15], [40, 8]])
def test_two_kinds_are_not_cut_by_size(each):
    graphs, truth = collection(["attachment", "small-world"], each, (60, 400), np.random.default_rng(0))
    found = best_of(graphs)
    assert adjusted_rand_score(truth, found.labels) == 1
    assert found.verdict == "clear"


def test_one_graphon_is_divided_but_never_called_clear():
    found = [best_of(collection([kind], 30, (40, 80), np.random.default_rng(0))[0]) for kind in PAPER | EQUAL_DEGREES]
    verdicts = [each.verdict for each in found]
    assert min(each.k for each in found) >= 2
    assert "clear" not in verdicts
    assert verdicts.count("none") >= 5


@pytest.mark.parametrize(("gap", "verdict"), [(12, "clear"), (3, "overlapping"), (0, "none")])
def test_the_verdict_follows_the_gap(gap, verdict):
    assert clusters_of(held(blobs([200] * 3, gap)[0]), "best").verdict == verdict


@pytest.mark.parametrize("sizes", [[3, 3], [4, 4, 4], [300, 40, 15, 6], [150, 150, 3], [12] * 12])
@pytest.mark.parametrize("given", [False, True])
def test_far_groups_of_any_sizes_are_found(sizes, given):
    points, truth = blobs(sizes, 40)
    found = clusters_of(held(points), len(sizes) if given else "best", method="modularity")
    assert found.labels.tolist() == truth.tolist()
    assert found.verdict == "clear"


def test_a_long_thin_kind_is_not_sliced():
    points, truth = blobs([200, 200], 60)
    points[:, 5] = np.random.default_rng(1).uniform(0, 60, 400)
    assert clusters_of(held(points), "best").labels.tolist() == truth.tolist()


def test_groups_beyond_the_most_allowed_are_joined_to_their_nearest():
    points, truth = blobs([30] * 4, 40)
    points[truth % 2 == 1, 10] += 200
    assert clusters_of(held(points), "best", max_k=2).labels.tolist() == (truth % 2).tolist()


@pytest.mark.parametrize("k", [1, 2, 7, 29, 30])
def test_a_given_k_is_met(k):
    assert len(set(clusters_of(held(blobs([15, 15], 9)[0]), k, method="modularity").labels)) == k


def test_copies_stay_together():
    points = blobs([1] * 3, 1)[0]
    found = clusters_of(held(np.tile(points, (15, 1))), "best")
    assert found.labels.tolist() == [0, 1, 2] * 15
    assert found.verdict == "clear"
    assert clusters_of(held(np.tile(points, (15, 1))), 5, method="modularity").labels.tolist() == [0, 1, 2] * 15


def test_tiles_change_nothing_even_with_ties():
    points = blobs([20, 25], 4)[0][:, :3].round()
    whole, tiled = held(points), Tiled(cdist(points, points))
    expected = np.argsort(whole.matrix + np.diag([np.inf] * 45), axis=1, kind="stable")[:, :10]
    assert nearest_graphs(tiled, 10)[0].tolist() == nearest_graphs(whole, 10)[0].tolist() == expected.tolist()
    first, second = clusters_of(whole, "best"), clusters_of(tiled, "best")
    assert first.labels.tolist() == second.labels.tolist()
    assert first.separation == second.separation


def test_distances_alone_give_the_distances_to_the_centres():
    points, truth = blobs([5, 9], 3)
    centres = [points[truth == cluster].mean(axis=0) for cluster in (0, 1)]
    np.testing.assert_allclose(squares_to_centres(held(points), truth), cdist(points, centres, "sqeuclidean"))


def test_the_karate_club_reaches_its_known_highest_modularity():
    links = nx.to_scipy_sparse_array(nx.karate_club_graph(), weight=None, dtype=float)
    labels = louvain(links, 1, 1, np.random.default_rng(0))
    assert modularity(group_links(links, labels).toarray()) == pytest.approx(0.4198, abs=1e-4)


def without_matrix(points, k, block, **method):
    rows = landmarks.landmark_indices(len(points))
    marks = landmarks.fit_landmarks(rows, points[rows], ClusterMethod(k=k, **method))
    blocks = np.array_split(np.arange(len(points)), -(-len(points) // block))
    placed = landmarks.concatenate(landmarks.assign_to_landmarks(numbers, points[numbers], marks) for numbers in blocks)
    return landmarks.extend_clustering(marks, placed), placed


@pytest.mark.parametrize("m", [1, 2, 3, 60])
def test_with_every_graph_a_landmark_nothing_is_approximate(m):
    points = blobs([20, 20, 20], 4)[0][:m]
    (found, placed), whole = without_matrix(points, "best", 17), clusters_of(held(points), "best")
    assert found.labels.tolist() == whole.labels.tolist()
    assert found.medoids == whole.medoids
    np.testing.assert_allclose(found.silhouettes, whole.silhouettes, atol=1e-6)
    assert placed.neighbours.tolist() == nearest_graphs(held(points), placed.knn_distances.shape[1])[0].tolist()


@pytest.mark.parametrize(("k", "method"), [("best", "modularity"), (3, "dsc"), ("auto", "ssdp")])
def test_a_sample_of_landmarks_places_every_graph(monkeypatch, k, method):
    monkeypatch.setattr(landmarks, "LANDMARKS", 150)
    points, truth = blobs([500, 300, 200], 14)
    found, _ = without_matrix(points, k, 600, method=method)
    assert found.labels.tolist() == truth.tolist()
    assert truth[found.medoids].tolist() == [0, 1, 2]
    np.testing.assert_allclose(found.silhouettes, silhouette_samples(points, truth), atol=0.03)
