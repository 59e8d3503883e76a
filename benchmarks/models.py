"""Random graphs for the statistical benchmarks. Each model is a function of a size and a generator."""

from functools import cache

import numpy as np

import graphon_dask as gd
from benchmarks.measure import data_folder
from tests import reference

GRAPHONS = reference.GRAPHONS | {
    "six communities": lambda u, v: np.where((6 * u).astype(int) == (6 * v).astype(int), 0.4, 0.02),
    "two-sided": lambda u, v: np.where((u < 0.3) != (v < 0.3), 0.3, 0.0),
    "geometric": lambda u, v: 0.9 * np.exp(-((np.abs(u - v) / 0.15) ** 2)),
    "ring": lambda u, v: 1.0 * (np.minimum(np.abs(u - v), 1 - np.abs(u - v)) < 0.05),
    "dense core": lambda u, v: np.where((u < 0.08) & (v < 0.08), 0.9, 0.03),
    "very sparse": lambda u, v: 0.008 + 0 * u * v,
    "weak blocks": lambda u, v: np.where((u < 0.5) == (v < 0.5), 0.37, 0.23),
    "skewed blocks": lambda u, v: (
        np.where((4 * u).astype(int) == (4 * v).astype(int), 0.04, 0.004)
        / ((4 * u % 1 + 0.02) * (4 * v % 1 + 0.02)) ** 0.4
    ),
}
NETWORKS = {
    "Northwestern": "socfb-Northwestern25.edges.gz",
    "hamsterster": "edited_soc-hamsterster.edges",
    "chameleon": "chameleon_edges.csv",
    "UC messages": "edited_out.opsahl-ucsocial",
    "GrQc": "CA-GrQc.txt",
    "Enron": "email-Enron.txt.gz",
    "DBLP": "cit-DBLP.edges",
}


@cache
def network(name):
    return next(gd.read_graphs(data_folder() / "wild" / NETWORKS[name])).adjacency()


def pair(first, second, sizes, rng):
    """Two independent graphs from graphons, or two node samples of networks, disjoint if it is the same one."""
    if first in GRAPHONS:
        return [gd.sample_graph(GRAPHONS[name], n, seed=rng) for name, n in zip((first, second), sizes, strict=True)]
    a, b = network(first), network(second)
    order = rng.permutation(a.shape[0])
    rest = order[sizes[0] :] if first == second else rng.permutation(b.shape[0])
    return [matrix[nodes][:, nodes] for matrix, nodes in ((a, order[: sizes[0]]), (b, rest[: sizes[1]]))]
