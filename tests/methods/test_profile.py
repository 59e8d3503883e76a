"""The profile's views and statistics against igraph, NumPy and plain statements, and the distance made of them."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import igraph
import networkx as nx
import numpy as np
import pytest
from kinds import collection
from scipy.spatial.distance import pdist, squareform
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

import graphon_dask as gd
from graphon_dask.kernels.jit import one_blas_thread
from graphon_dask.kernels.structure import lanczos
from graphon_dask.kernels.structure.adjacency import adjacency_lists
from graphon_dask.kernels.structure.blocks import block_product
from graphon_dask.kernels.structure.neighbourhoods import count_components
from graphon_dask.kernels.structure.spectrum import spectrum_ends
from graphon_dask.kernels.structure.triangles import node_triangles
from graphon_dask.kernels.structure.vector_rows import BLOCK
from graphon_dask.methods.descriptors.histogram import as_graphs
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import FEATURE_COLUMNS, STATISTICS
from graphon_dask.methods.descriptors.profile_scales import fit_scales, point_names, profile_points
from graphon_dask.methods.descriptors.registry import describe_graphs

GRAPHS = {
    "karate": nx.karate_club_graph(),
    "dense": nx.gnp_random_graph(300, 0.4, 1),
    "hubs and triangles": nx.powerlaw_cluster_graph(700, 3, 0.6, 1),
    "isolated nodes": nx.gnm_random_graph(400, 250, 1),
    "equal components": nx.disjoint_union_all([nx.karate_club_graph()] * 12),
    "star": nx.star_graph(500),
    "complete": nx.complete_graph(200),
    "two complete sides": nx.complete_bipartite_graph(90, 150),
    "one edge": nx.path_graph(2),
}
each_graph = pytest.mark.parametrize("network", GRAPHS.values(), ids=GRAPHS)


def shuffled(graph, rng):
    return gd.Graph("", graph.n_nodes, rng.permutation(graph.n_nodes)[rng.permutation(graph.edges)])


def degrees(graph):
    return np.bincount(graph.edges.ravel(), minlength=graph.n_nodes)


def regularised_spectrum(graph):
    scale = (degrees(graph) + degrees(graph).mean()) ** -0.5
    return scale, np.linalg.eigvalsh(scale[:, None] * graph.adjacency().toarray() * scale)


def view(views, name):
    return views[[column.startswith(name) for column in FEATURE_COLUMNS]]


@pytest.fixture(scope="module")
def mixed():
    return collection(["random", "attachment", "small-world"], 10, (60, 120), np.random.default_rng(0))


@each_graph
def test_statistics_equal_igraphs(network):
    graph, theirs = gd.as_graph(network), igraph.Graph.from_networkx(network)
    spectrum = regularised_spectrum(graph)[1]
    found = dict(zip(STATISTICS, features_and_statistics(graph)[1], strict=True))
    assert found.pop("community_strength") == pytest.approx(max(spectrum[-2], 0) / spectrum[-1], abs=2e-3)
    assert found == pytest.approx(
        {
            "nodes": theirs.vcount(),
            "edges": theirs.ecount(),
            "mean_degree": np.mean(theirs.degree()),
            "degree_spread": np.std(theirs.degree()) / np.mean(theirs.degree()),
            "clustering_coefficient": theirs.transitivity_avglocal_undirected(mode="zero"),
            "assortativity": np.nan_to_num(theirs.assortativity_degree()),
            "components": len(theirs.connected_components()),
        },
        abs=1e-9,
    )


@each_graph
def test_triangles_equal_those_of_networkx(network):
    graph = gd.as_graph(network)
    assert node_triangles(graph.edges, degrees(graph)).tolist() == list(nx.triangles(network).values())


def test_hubs_beyond_sixteen_bits_of_degree_get_their_triangles():
    """Two joined hubs share every other node."""
    n_leaves = 2**16 + 5
    spokes = [(hub, 2 + leaf) for hub in (0, 1) for leaf in range(n_leaves)]
    graph = gd.Graph("", n_leaves + 2, [(0, 1), *spokes])
    assert node_triangles(graph.edges, degrees(graph)).tolist() == [n_leaves] * 2 + [1] * n_leaves


@each_graph
def test_edges_in_any_order_give_the_same_triangles_and_components(network):
    graph = gd.as_graph(network)
    edges = np.random.default_rng(0).permutation(graph.edges)
    assert node_triangles(edges, degrees(graph)).tolist() == list(nx.triangles(network).values())
    assert count_components(edges, graph.n_nodes) == nx.number_connected_components(network)


@each_graph
def test_the_spectrums_ends_have_each_repeated_eigenvalue_and_no_ghost(network):
    graph = gd.as_graph(network)
    scale, values = regularised_spectrum(graph)
    expected = [np.r_[end, np.zeros(6)][:6].clip(0) for end in (values[::-1], -values)]
    np.testing.assert_allclose(spectrum_ends(graph.edges, degrees(graph), scale, 6), expected, atol=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("mean_degree", [16, 20, 45])
def test_no_ghost_is_taken_for_an_eigenvalue_beyond_the_bulk(mean_degree):
    """At these degrees a copy of a community's eigenvalue is leaving the bulk during the last passes."""
    for seed in range(12):
        graph = gd.sample_graph((0.9 * np.eye(3) + 0.1 / 3) * mean_degree / 200, 600, seed=seed)
        scale, values = regularised_spectrum(graph)
        found = spectrum_ends(graph.edges, degrees(graph), scale, 6)
        assert (found - [values[::-1][:6], -values[:6]]).max() < 1e-3


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_block_product_equals_scipys(dtype):
    graph, rng = gd.as_graph(GRAPHS["isolated nodes"]), np.random.default_rng(0)
    scale, block, out = rng.random(400, dtype), rng.random((400, BLOCK), dtype), np.ones((400, BLOCK), dtype)
    block_product(*adjacency_lists(graph.edges, degrees(graph)), scale, block, out)
    np.testing.assert_allclose(out, scale[:, None] * (graph.adjacency() @ block), rtol=4 * np.finfo(dtype).eps)


def test_views_equal_their_plain_statements():
    network = GRAPHS["hubs and triangles"]
    views, degree = features_and_statistics(gd.as_graph(network))[0], np.array([d for _, d in network.degree])

    def slices(values, mass):
        return np.sort(np.repeat(values, 16 * mass)).reshape(16, -1).mean(axis=1)

    logs = slices(np.log1p(degree), degree)
    ends = np.log(degree[np.array([*network.edges, *(edge[::-1] for edge in network.edges)])])
    expected = {
        "degree_level": logs.mean(),
        "degree_shape": logs - logs.mean(),
        "reach": np.sqrt(np.exp(logs) / 700),
        "neighbour_spread": slices([np.log(degree[list(network[node])]).std() for node in network], degree),
        "degree_correlation": np.cov(ends.T, bias=True)[0, 1] / (ends.var() + 0.01),
        "triangles": slices(list(nx.clustering(network).values()), 1),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(view(views, name), values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_k_communities_put_k_minus_1_eigenvalues_beyond_the_bulk(k):
    graph = gd.sample_graph(0.05 + 0.4 * np.eye(k), 400, seed=0)
    assert (view(features_and_statistics(graph)[0], "beyond_bulk") > 0.1).tolist() == [i < k - 1 for i in range(11)]


@each_graph
def test_node_order_does_not_matter(network):
    graph = gd.as_graph(network)
    copy = shuffled(graph, np.random.default_rng(0))
    for ours, theirs in zip(features_and_statistics(graph), features_and_statistics(copy), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_relabelled_small_graphs_are_at_distance_zero(mixed):
    copies = [shuffled(graph, np.random.default_rng(1)) for graph in mixed[0]]
    assert not gd.pairwise_distances(mixed[0] + copies, metric="profile").diagonal(30).any()


def test_weights_act_through_the_histogram_at_any_scale():
    rng = np.random.default_rng(0)
    matrices = [rng.random((20, 20)) ** power for power in np.repeat([1, 6], 10)]
    small, large = (
        gd.pairwise_distances([gd.as_graph(scale * (w + w.T), weighted=True) for w in matrices], metric="profile")
        for scale in (1e-9, 1e6)
    )
    np.testing.assert_allclose(small, large, rtol=1e-3)
    assert small[:10, 10:].min() > max(small[:10, :10].max(), small[10:, 10:].max())


def test_one_broken_graph_does_not_set_the_scales(mixed):
    graphs = mixed[0] + collection(["geometric"], 10, (60, 120), np.random.default_rng(1))[0]
    clean = gd.pairwise_distances(graphs, 7, metric="profile")
    broken = gd.pairwise_distances([*graphs, nx.star_graph(5000)], 7, metric="profile")[:-1, :-1]
    np.testing.assert_allclose(broken, clean, rtol=0.2)


@pytest.mark.parametrize("n0", [1, 6, 14, 45])
def test_points_are_short_and_each_is_made_alone_from_scales_in_json(mixed, n0):
    arrays = describe_graphs(as_graphs(mixed[0]), n0, descriptors=("profile",))
    histograms, views = arrays["histogram"], arrays["views"]
    scales = fit_scales(histograms, views)
    points, stored = profile_points(histograms, views, scales), json.loads(json.dumps(scales))
    assert points.shape[1] == len(set(point_names(n0))) <= 200
    assert np.array_equal(profile_points(histograms[7:8], views[7:8], stored), points[7:8])


def test_a_fine_histogram_is_averaged_into_the_coarse_one(mixed):
    coarse, fine = (gd.pairwise_distances(mixed[0], n0, metric="profile") for n0 in (14, 42))
    np.testing.assert_allclose(fine, coarse, rtol=1e-3)


def test_the_transformer_gives_the_distance_and_works_in_a_pipeline(mixed):
    graphs, truth = mixed
    profile = clone(gd.GraphProfile()).set_output(transform="pandas")
    table = profile.fit_transform(iter(graphs))
    assert list(table.columns) == list(point_names(profile.n0_))
    np.testing.assert_allclose(squareform(pdist(table)), gd.pairwise_distances(graphs, metric="profile"), rtol=1e-6)
    model = make_pipeline(gd.GraphProfile(), KNeighborsClassifier(1)).fit(graphs[::2], truth[::2])
    assert model.score(graphs[1::2], truth[1::2]) == 1


@pytest.mark.parametrize("estimator", [gd.DSC, gd.SSDP])
def test_the_estimators_take_the_profile_and_best(mixed, estimator):
    graphs, _ = mixed
    model = estimator("best", metric="profile").fit(graphs)
    assert model.labels_.tolist() == np.repeat([0, 1, 2], 10).tolist()
    assert model.verdict_ == "clear"
    new, _ = collection(["small-world", "random"], 1, (90, 90), np.random.default_rng(5))
    assert model.predict(new).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda graphs: gd.distance(*graphs[:2], metric="profile"), "pairwise_distances"),
        (lambda graphs: gd.GraphonHistogram(metric="profile").fit_transform(graphs), "GraphProfile"),
        (lambda graphs: gd.pairwise_distances(graphs, metric="profile", normalize="density"), "cannot be normalised"),
        (lambda graphs: gd.DSC(2, metric="profile").fit(np.ones((4, 9))), "list of graphs"),
        (lambda graphs: gd.GraphProfile().fit([]), "at least one graph"),
        (lambda graphs: gd.GraphProfile().fit([*graphs, np.zeros((0, 0))]), "no nodes"),
    ],
)
def test_what_the_profile_cannot_do_is_refused(mixed, call, message):
    with pytest.raises(gd.InputError, match=message):
        call(mixed[0][:3])


def test_a_ghost_that_is_still_rising_out_of_the_bulk_is_no_eigenvalue():
    """Ritz values and shares from a random graph of 10,000 nodes, whose second eigenvalue is 0.218 by ARPACK."""
    values, lengths = np.array([0.513, 0.236, 0.216, 0.215]), np.array([2.982, 0.113, 5.673, 6.072])
    assert lanczos._genuine(values, lengths[:, None] * np.eye(4, 8), 3).tolist() == [0.513, 0.216, 0.215]


def blas_threads():
    """SCS brings a BLAS of its own, which the spectrum does not use."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas" and "scs" not in pool["filepath"]]
    return {pool["num_threads"] for pool in pools}


def test_the_spectrum_holds_blas_to_one_thread_and_gives_the_limit_back(monkeypatch):
    seen, project = [], lanczos.block_lanczos
    monkeypatch.setattr(lanczos, "block_lanczos", lambda *given: seen.append(blas_threads()) or project(*given))
    graph = gd.sample_graph("W1", 200, seed=0)
    with threadpool_limits(2, "blas"):
        features_and_statistics(graph)
        assert seen == [{1}]
        assert blas_threads() == {2}


SMALL_THEN_LARGE = """
import graphon_dask as gd
from graphon_dask.kernels.jit import one_blas_thread
from graphon_dask.methods.descriptors.profile import features_and_statistics
from threadpoolctl import threadpool_info, threadpool_limits

for n_nodes in (20, 200):
    features_and_statistics(gd.sample_graph("W1", n_nodes, seed=0))
with threadpool_limits(2, "blas"), one_blas_thread():
    print({pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"})
"""


@pytest.mark.slow
def test_scipys_blas_is_held_too_though_a_small_graph_came_before_it_was_loaded():
    done = subprocess.run([sys.executable, "-c", SMALL_THEN_LARGE], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "{1}"


def test_blas_gets_its_limit_back_when_the_first_thread_in_is_not_the_last_out():
    before, second = blas_threads(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        with one_blas_thread():
            other.submit(second.__enter__).result()
            assert blas_threads() == {1}
        other.submit(second.__exit__, None, None, None).result()
    assert blas_threads() == before
