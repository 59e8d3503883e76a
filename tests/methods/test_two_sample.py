import numpy as np
import pytest
import reference
from samples import random_adjacency, write_edges, write_tu
from scipy import stats

import graphon_dask as gd
from graphon_dask.kernels.draws import dense_draws
from graphon_dask.kernels.sparse_draws import _hazard, _minus_log, sparse_draws
from graphon_dask.methods.inference.bootstrap import _replicate_spans
from graphon_dask.methods.inference.communities import community_cells
from graphon_dask.methods.inference.monte_carlo import monte_carlo_interval
from graphon_dask.methods.inference.null_model import fit_null_model
from graphon_dask.methods.runner import InlineRunner
from graphon_dask.methods.seeds import random_keys

METHODS = ("bootstrap", "split")


def pvalues(first, second, method, trials):
    rng = np.random.default_rng(1)
    pairs = [(reference.sample(first, 100, rng), reference.sample(second, 200, rng)) for _ in range(trials)]
    return np.array([gd.two_sample_test(*p, method=method, replicates=99, seed=i).pvalue for i, p in enumerate(pairs)])


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["W2", "two-blocks", "power-law"])
def test_the_level_holds(model, method):
    trials = 80 if method == "bootstrap" else 300
    assert (pvalues(model, model, method, trials) <= 0.05).sum() <= stats.binom.ppf(0.99, trials, 0.05)


@pytest.mark.slow
def test_close_graphons_are_told_apart():
    assert (pvalues("W2", "W3", "bootstrap", 60) <= 0.05).mean() >= 0.75
    assert (pvalues("W1", "two-blocks", "split", 20) <= 0.05).mean() >= 0.75


@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_draws_follow_the_model(kind):
    """Against plain NumPy draws, on a model with blocks, unequal weights and capped chances."""
    block, weight = np.repeat([0, 1], 4).astype(np.int32), np.array([3, 1.2, 1, 0.9, 2, 0.5, 0.4, 0])
    density, rng = np.array([[0.2, 0.02], [0.02, 0.3]]), np.random.default_rng(0)
    plain = []
    for _ in range(1500):
        nodes = rng.integers(0, 8, 40)
        chance = np.outer(weight[nodes], weight[nodes]) * density[np.ix_(block[nodes], block[nodes])]
        upper = np.triu(rng.random((40, 40)) < chance, 1)
        plain.append(reference.histogram((upper | upper.T) * 1.0, 3))
    arguments = (random_keys(0, "", range(1500)), 40, 3, block, weight, density)
    drawn = dense_draws(*arguments) if kind == "dense" else sparse_draws(*arguments, 0)
    assert stats.ks_2samp(drawn.reshape(-1, 9).round(9), np.reshape(plain, (-1, 9)).round(9)).pvalue.min() > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "chance"), [("dense", 0.3), ("sparse", 0.3), ("sparse", 0.002), ("sparse", 0.97)])
def test_hashed_edges_are_as_variable_as_independent_ones(kind, chance):
    arguments = (random_keys(0, "", range(4000)), 200, 1, np.zeros(1, np.int32), np.ones(1), np.full((1, 1), chance))
    drawn = dense_draws(*arguments) if kind == "dense" else sparse_draws(*arguments, 0)
    edges, expected = drawn.ravel() * 200**2 / 2, stats.binom(200 * 199 // 2, chance)
    assert edges.mean() == pytest.approx(expected.mean(), abs=4 * expected.std() / 4000**0.5)
    assert edges.std() == pytest.approx(expected.std(), rel=0.04)


def test_sparse_draws_over_many_runs_have_the_expected_edges():
    """Most pairs of runs are skipped whole, some have no density, and the hubs' chances are capped."""
    rng = np.random.default_rng(0)
    block = np.repeat(np.arange(20, dtype=np.int32), 30)
    weight = -np.sort(-rng.pareto(1.5, (20, 30)), axis=1).ravel()
    upper = np.triu(rng.random((20, 20)) * (rng.random((20, 20)) < 0.5)) * 0.004
    density = upper + upper.T
    expected = np.minimum(np.outer(weight, weight) * density[np.ix_(block, block)], 1).mean() * 900 * 899 / 2
    edges = sparse_draws(random_keys(0, "", range(4000)), 900, 1, block, weight, density, 10).ravel() * 900**2 / 2
    assert edges.mean() == pytest.approx(expected, abs=3.5 * stats.sem(edges))
    assert stats.sem(edges) < 0.005 * expected


def test_the_samplers_logarithms_are_right_to_single_precision():
    for x in np.float32([2**-32, 1e-9, 1e-4, 0.2499, 0.25, 0.7071, 0.7072, 0.999999]):
        assert _minus_log(x) == pytest.approx(-np.log(float(x)), rel=5e-7)
        assert _hazard(x) == pytest.approx(-np.log1p(-float(x)), rel=5e-7)


@pytest.mark.parametrize(("n", "within"), [(150, 0.6), (900, 0.05), (2500, 0.02), (2500, 0.25)])
def test_the_fit_finds_communities_and_invents_none(n, within):
    rng = np.random.default_rng(0)
    side = rng.integers(0, 3, n)
    upper = np.triu(rng.random((n, n)) < np.where(side[:, None] == side, within, within / 20), 1)
    graph = gd.as_graph(upper | upper.T)
    cells = community_cells(graph, np.bincount(graph.edges.ravel(), minlength=n), rng)
    assert len(set(cells)) > 0.8 * n**0.5
    assert sum(np.bincount(side[cells == cell]).max() for cell in set(cells)) > 0.98 * n
    flat = gd.sample_graph(lambda u, v: within / 3, n, seed=0)
    assert not community_cells(flat, np.bincount(flat.edges.ravel(), minlength=n), rng).any()


class ManyThreads(InlineRunner):
    def spans(self, count, longest=None):
        return super().spans(count, min(max(count // 64, 1), longest))


@pytest.mark.parametrize(("graph_size", "n_tasks"), [(1, 1), (110_000, 2), (10**7, 100), (10**9, 999)])
def test_replicates_are_cut_into_tasks_that_pay_and_each_is_drawn_once(graph_size, n_tasks):
    spans = _replicate_spans(999, graph_size, ManyThreads())
    assert len(spans) == n_tasks
    assert [replicate for span in spans for replicate in span] == list(range(999))


def test_replicates_have_their_own_streams_whatever_the_batches():
    model = fit_null_model(gd.as_graph(random_adjacency(60, 0.3, 0)), 5, 0)
    whole = model.draw(60, 0, range(50), 7)
    np.testing.assert_array_equal(whole[20:], model.draw(60, 0, range(20, 50), 7))
    others = [model.draw(60, 1, range(50), 7), model.draw(60, 0, range(50), 8)]
    assert len(np.unique(np.concatenate([whole, *others]), axis=0)) == 150


@pytest.mark.parametrize("count", [0, 7, 99])
def test_the_interval_is_clopper_pearson(count):
    np.testing.assert_allclose(monte_carlo_interval(count, 99), stats.binomtest(count, 99).proportion_ci())


@pytest.mark.parametrize(
    ("a", "b"),
    [(np.zeros((9, 9)), np.zeros((30, 30))), (1 - np.eye(10), 1 - np.eye(25)), (np.zeros((1, 1)), 1 - np.eye(2))],
)
def test_degenerate_graphs_of_one_graphon_are_not_rejected(a, b):
    assert 0.2 < gd.two_sample_test(a, b, replicates=99, seed=0).pvalue <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"replicates": 0}, "at least 1"), ({"method": "dsc"}, "'split'"), ({"method": "split"}, "nodes in each")],
)
def test_refusals(options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.two_sample_test(np.ones((5, 5)), np.ones((50, 50)), **options)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_one_seed_gives_one_pvalue_on_any_workers(cli, method):
    graphs = [random_adjacency(60, 0.3, 0), random_adjacency(90, 0.3, 1)]
    write_edges("a.txt", graphs[0])
    write_edges("b.txt", graphs[1])
    read = [next(gd.read_graphs(path)) for path in ("a.txt", "b.txt")]
    expected = gd.two_sample_test(*read, method=method, replicates=199, seed=5)
    arguments = ("test", "a.txt", "b.txt", "--method", method, "--replicates", 199, "--seed", 5)
    for workers in (1, 2):
        report = cli(*arguments, "--workers", workers, "--json").json
        assert report["pvalue"] == expected.pvalue
        assert report["statistic"] == gd.distance(*graphs)
    assert "does not show that" in cli(*arguments).out


def test_stored_graphs_are_tested_by_name(run):
    write_tu("SET", "SET", [random_adjacency(40, density, 0) for density in (0.1, 0.2, 0.8)])
    with pytest.raises(gd.InputError, match="several graphs"):
        run("test", ["SET", "SET"], store=None)
    run("distances", "SET", metric="hellinger")
    assert run("test", ["SET/1", "SET/3"], replicates=99)["pvalue"] == 0.01
    (result,) = run("info")["results"]
    assert result["names"] == ["SET/1", "SET/3"]
    assert result["metric"] == "hellinger"
