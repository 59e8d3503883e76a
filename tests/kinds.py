"""Kinds of random graph, each a function of a size and a generator, and labelled collections of them."""

import networkx as nx
import numpy as np

import graphon_dask as gd


def _graphon(graphon):
    return lambda n, rng: gd.sample_graph(graphon, n, seed=rng)


def _networkx(make):
    return lambda n, rng: gd.as_graph(make(n, int(rng.integers(2**31))))


def _communities(k):
    """Density 0.2, and four times as dense within as between."""
    return _graphon(0.2 * k / (k + 3) * (1 + 3 * np.eye(k)))


PAPER = {name: _graphon(name) for name in ("W1", "W2", "W3", "W4")}
COMMUNITIES = {f"{k} communities": _communities(k) for k in (2, 3, 5)}
# Every node's expected degree is 0.3 n.
EQUAL_DEGREES = {
    "flat": _graphon(np.array([[0.3]])),
    "two blocks": _graphon(np.array([[0.5, 0.1], [0.1, 0.5]])),
    "ring": _graphon(lambda u, v: 0.3 + 0.3 * np.cos(2 * np.pi * (u - v))),
    "two sides": _graphon(np.array([[0.05, 0.55], [0.55, 0.05]])),
}
# The mean degree is about 10.
GENERATORS = {
    "random": _networkx(lambda n, seed: nx.gnm_random_graph(n, 5 * n, seed)),
    "attachment": _networkx(lambda n, seed: nx.barabasi_albert_graph(n, 5, seed)),
    "attachment with triangles": _networkx(lambda n, seed: nx.powerlaw_cluster_graph(n, 5, 0.5, seed)),
    "small-world": _networkx(lambda n, seed: nx.watts_strogatz_graph(n, 10, 0.1, seed)),
    "geometric": _networkx(lambda n, seed: nx.random_geometric_graph(n, (10.5 / np.pi / n) ** 0.5, seed=seed)),
    "four blocks": _networkx(lambda n, seed: nx.planted_partition_graph(4, n // 4, 32 / n, 8 / 3 / n, seed)),
    "two-sided": _networkx(lambda n, seed: nx.bipartite.gnmk_random_graph(n // 2, n - n // 2, 5 * n, seed)),
}
KINDS = PAPER | COMMUNITIES | EQUAL_DEGREES | GENERATORS


def collection(kinds, each, sizes, rng):
    """`each` graphs of each kind, with sizes drawn evenly between two bounds, and their kinds."""
    truth = np.repeat(list(kinds), each)
    return [KINDS[kind](int(rng.integers(sizes[0], sizes[1] + 1)), rng) for kind in truth], truth
