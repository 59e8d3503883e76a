import numpy as np
import pytest
import reference
from samples import random_adjacency, random_case, relabelled, seeded
from scipy.spatial.distance import cdist, pdist, squareform

import graphon_dask as gd
from graphon_dask.methods.descriptors.distance import euclidean_tile, histogram_points


@seeded
def test_distances_equal_the_reference_and_are_a_metric(seed):
    graphs, n0 = [random_case(7 * seed + i)[0] for i in range(1 + seed % 8)], random_case(seed)[1]
    d = gd.pairwise_distances(graphs, n0)
    expected = reference.distances([reference.histogram(graph, n0) for graph in graphs])
    np.testing.assert_allclose(d, expected, rtol=1e-6, atol=1e-14)
    np.testing.assert_array_equal(d, d.T)
    assert (d[:, None, :] <= (d[:, :, None] + d[None, :, :]) * (1 + 2e-6)).all()


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-5, 1e-7, 1e-10, 1e-14])
def test_near_equal_rows_keep_their_relative_accuracy(gap):
    rng = np.random.default_rng(0)
    stack = np.repeat(rng.random((5, 32, 32)), 8, axis=0) + gap * rng.random((40, 32, 32))
    stack += stack.transpose(0, 2, 1)
    points = histogram_points(stack)
    expected = cdist(points, points)
    # A point is its histogram to the last bit of each cell, which is the floor that a store has too.
    np.testing.assert_allclose(expected, reference.distances(stack), rtol=1e-6, atol=1e-16)
    np.testing.assert_allclose(euclidean_tile(points), expected, rtol=1e-6)
    np.testing.assert_allclose(euclidean_tile(points[:20], points[10:]), expected[:20, 10:], rtol=1e-6)


def test_a_relabelled_copy_is_at_exactly_zero():
    a, b = random_adjacency(80, 0.2, 0), random_adjacency(50, 0.6, 1)
    assert gd.pairwise_distances([a, b, relabelled(a)])[0, 2] == 0
    assert gd.distance(a, relabelled(a)) == 0


def test_a_pair_takes_n0_from_its_smaller_graph():
    a, b = random_adjacency(50, 0.2, 0), random_adjacency(400, 0.3, 1)
    assert gd.distance(a, b) == pytest.approx(reference.distances([reference.histogram(g, 5) for g in (a, b)])[0, 1])


@pytest.mark.parametrize("metric", ["l2", "hellinger"])
@pytest.mark.parametrize("normalize", [None, "density"])
def test_metrics_follow_their_definitions(metric, normalize):
    graphs = [random_adjacency(30 + i, i / 10, i) for i in range(5)]
    stack = [reference.histogram(graph, 4) for graph in graphs]
    stack = [h / h.mean() if normalize and h.any() else h for h in stack]
    expected = reference.distances(np.sqrt(stack) if metric == "hellinger" else stack)
    options = {"metric": metric, "normalize": normalize}
    np.testing.assert_allclose(gd.pairwise_distances(graphs, 4, **options), expected, rtol=1e-6)
    assert gd.distance(graphs[1], graphs[2], 4, **options) == pytest.approx(expected[1, 2])
    rows = gd.GraphonHistogram(4, **options).fit_transform(iter(graphs))
    np.testing.assert_allclose(squareform(pdist(rows)), expected)
