"""Simulated collections, whose kinds are known."""

from collections import Counter

import numpy as np
from sklearn.metrics import adjusted_rand_score

import graphon_dask as gd
from benchmarks.measure import header, row
from graphon_dask.methods.clustering.clusters import find_clusters
from graphon_dask.methods.clustering.matrix import InMemoryDistances
from graphon_dask.methods.clustering.neighbours import nearest_graphs, outlier_neighbour_count
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.explain.descriptions import size_explains
from graphon_dask.methods.explain.outliers import outlier_scores
from graphon_dask.methods.placement import judge_query
from graphon_dask.options.clustering import ClusterMethod
from tests.kinds import COMMUNITIES, EQUAL_DEGREES, GENERATORS, KINDS, PAPER, collection

RUNS = 20
VERDICTS = ("clear", "overlapping", "none")
SETS = {
    "seven generators": (GENERATORS, 15, (300, 3000)),
    "four graphons of equal degrees": (EQUAL_DEGREES, 10, (200, 400)),
    "the paper's four graphons": (PAPER, 10, (50, 100)),
    "2, 3 or 5 communities": (COMMUNITIES, 15, (100, 300)),
    "random and attachment": (["random", "attachment"], 15, (100, 600)),
    "the same and small worlds": (["random", "attachment", "small-world"], [40, 15, 8], (100, 600)),
}


def generators(runs=RUNS):
    return (np.random.default_rng([2024, run]) for run in range(runs))


def profile_distances(graphs):
    return InMemoryDistances(gd.pairwise_distances(graphs, metric="profile"))


def best_of(graphs):
    return find_clusters(
        profile_distances(graphs), ClusterMethod(k="best"), np.array([graph.n_nodes for graph in graphs])
    )


def simulations():
    header("kinds", "graphs of each", "nodes", "mean ARI", "least", *VERDICTS)
    for name, (kinds, each, sizes) in SETS.items():
        aris, verdicts = [], Counter()
        for rng in generators():
            graphs, truth = collection(kinds, each, sizes, rng)
            found = best_of(graphs)
            aris.append(adjusted_rand_score(truth, found.labels))
            verdicts[found.verdict] += 1
        row(name, each, f"{sizes[0]} to {sizes[1]}", np.mean(aris), min(aris), *(verdicts[word] for word in VERDICTS))


def one_kind():
    header("graphs of one graphon", "nodes", *VERDICTS)
    graphons = list(PAPER | EQUAL_DEGREES)
    for m, sizes in ((10, (50, 100)), (40, (50, 100)), (40, (100, 400)), (200, (50, 100))):
        verdicts = Counter()
        for run, rng in enumerate(generators(80)):
            graphs, _ = collection([graphons[run % len(graphons)]], m, sizes, rng)
            verdicts[best_of(graphs).verdict] += 1
        row(m, f"{sizes[0]} to {sizes[1]}", *(verdicts[word] for word in VERDICTS))
    header("check", f"runs of {RUNS}")
    for check in (rare_kind_is_oddest, new_kind_is_unlike, same_kind_is_not, two_sizes_draw_the_warning):
        row(check.__doc__, sum(check(run, rng) for run, rng in enumerate(generators())))


def rare_kind_is_oddest(run, rng):
    """Three small worlds among 300 graphs of two other kinds are the three oddest"""
    graphs, _ = collection(["random", "attachment", "small-world"], [150, 150, 3], (200, 600), rng)
    gaps = nearest_graphs(profile_distances(graphs), outlier_neighbour_count(len(graphs)))[1]
    return set(np.argsort(outlier_scores(gaps))[-3:]) == {300, 301, 302}


def new_kind_is_unlike(run, rng):
    """A small world is unlike 30 stored random graphs"""
    return _is_unlike("small-world", rng)


def same_kind_is_not(run, rng):
    """Another random graph is not"""
    return not _is_unlike("random", rng)


def two_sizes_draw_the_warning(run, rng):
    """One generator at about 200 and 2,000 nodes draws the warning about size"""
    kind = [list(GENERATORS)[run % len(GENERATORS)]]
    graphs = collection(kind, 20, (180, 220), rng)[0] + collection(kind, 20, (1800, 2200), rng)[0]
    statistics = np.stack([features_and_statistics(graph)[1] for graph in graphs])
    return size_explains(statistics, best_of(graphs).labels).explains


def _is_unlike(kind, rng):
    graphs, truth = collection(["random"], 30, (200, 600), rng)
    profile = gd.GraphProfile()
    stored = profile.fit_transform(graphs)
    return judge_query(profile.transform([KINDS[kind](400, rng)])[0], stored, truth).unlike
