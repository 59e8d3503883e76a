"""The paper's testing experiments. All three statistics get the package's null model, so only they differ."""

import itertools

import numpy as np
from scipy.sparse import csr_array

import graphon_dask as gd
from benchmarks.clustering import PAPER, task_sets
from benchmarks.measure import header, row
from benchmarks.paper import charts, rivals
from benchmarks.paper.limited import TIMED_OUT, limited, on_cores
from graphon_dask.methods.inference.null_model import fit_null_model

N0, REPLICATES, LEVEL = 10, 99, 0.05
# A rival's replicate costs about a hundred of ours, so the rivals get a tenth of the paper's trials.
TRIALS = {"graphon distance": 500, "log moments": 50, "MMD": 50}
SECONDS = 60
STATISTICS = {
    "log moments": (rivals.log_moments, lambda a, b: np.linalg.norm(a - b)),
    "MMD": (rivals.embedding, rivals.mmd),
}


def _draw(model, n, rng):
    nodes = rng.integers(0, model.n_nodes, n)
    block, weight = model.block[nodes], model.weight[nodes]
    upper = np.triu(rng.random((n, n)) < model.density[block][:, block] * weight * weight[:, None], 1)
    return csr_array(upper | upper.T, dtype=float)


def pvalues(statistic, first, second, seed):
    """Each graph of `first` against each of `second`. The graphs in a list have one size, and so share nulls."""
    if statistic not in STATISTICS:
        options = {"n0": N0, "replicates": REPLICATES, "seed": seed}
        return np.array([[gd.two_sample_test(a, b, **options).pvalue for b in second] for a in first])
    (describe, compare), rng = STATISTICS[statistic], np.random.default_rng(seed)
    sizes = first[0].n_nodes, second[0].n_nodes

    def null(graph):
        model = fit_null_model(graph, N0, seed)
        return [compare(*(describe(_draw(model, n, rng)) for n in sizes)) for _ in range(REPLICATES)]

    left, right = ([describe(graph.adjacency()) for graph in side] for side in (first, second))
    observed = np.array([[compare(a, b) for b in right] for a in left])[:, :, None]
    nulls = np.array([null(graph) for graph in first])[:, None], np.array([null(graph) for graph in second])[None]
    return (1 + np.maximum(*((values >= observed).sum(axis=2) for values in nulls))) / (1 + REPLICATES)


def _rejections(statistic, n, trials):
    rejected = np.zeros((4, 4))
    for trial in trials:
        rng = np.random.default_rng([n, trial])
        first, second = ([gd.sample_graph(name, size, seed=rng) for name in PAPER] for size in (n, 2 * n))
        rejected += pvalues(statistic, first, second, trial) <= LEVEL
    return rejected


def power():
    sizes, shares = (50, 100, 150), 2
    calls = [(name, n, range(i, TRIALS[name], shares)) for n in sizes for name in TRIALS for i in range(shares)]
    found = on_cores(lambda *call: limited(0, _rejections, *call), calls)
    rates = {f"n = {n}": dict.fromkeys(TRIALS, 0) for n in sizes}
    for (name, n, _), rejected in found.items():
        rates[f"n = {n}"][name] += rejected / TRIALS[name]
    header("share rejected", "trials", "same graphon, mean", "different, mean", "different, least")
    for title, panels in rates.items():
        for name, matrix in panels.items():
            different = matrix[~np.eye(4, dtype=bool)]
            row(f"{name}, {title}", TRIALS[name], matrix.diagonal().mean(), different.mean(), different.min())
    charts.matrices("power", rates, PAPER)


def _median_pvalue(statistic, pairs):
    return float(np.median([pvalues(statistic, [a], [b], 0) for a, b in pairs]))


def real_pairs(each=3):
    """For two sets, or one set twice, the median p-value of three disjoint pairs of their smallest graphs."""
    sets, pairs = task_sets(), {}
    for graphs, labels in (sets["paper-bio4"], sets["paper-social3"]):
        order = np.argsort([graph.n_nodes for graph in graphs], kind="stable")
        members = {name: [graphs[i] for i in order if labels[i] == name] for name in dict.fromkeys(labels)}
        for a, b in itertools.combinations_with_replacement(members, 2):
            pairs[a, b] = list(zip(members[a][:each], members[b][each * (a == b) :], strict=False))
    calls = itertools.product(pairs, TRIALS)
    found = on_cores(lambda cell, name: limited(SECONDS, _median_pvalue, name, pairs[cell]), calls)
    header("median p", *TRIALS)
    for a, b in sorted(pairs, key=lambda cell: cell[0] != cell[1]):
        cells = (found[(a, b), name] for name in TRIALS)
        row(f"within {a}" if a == b else f"{a}, {b}", *(p if p is TIMED_OUT else f"{p:.2f}" for p in cells))
