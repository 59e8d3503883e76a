"""How the profile and the motifs slow down from 2 million edges to 20 million, with ten times the nodes.

The two sizes take turns, and times are of the CPU. The last column leaves out the system's share, which is nearly all
the first touch of fresh memory. A virtual machine that hands its free memory back pays many times more for that.
"""

import os
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import header, row
from graphon_dask.graphs.graph import from_pairs
from graphon_dask.methods.descriptors.motifs import motif_estimates
from graphon_dask.methods.descriptors.profile import features_and_statistics

SIZES = (2 * 10**6, 20 * 10**6)
TURNS = 3
DESCRIPTORS = {"profile": features_and_statistics, "motifs": motif_estimates}


def random_graph(n_edges, rng, mean_degree):
    n_nodes = 2 * n_edges // mean_degree
    return from_pairs(rng.integers(0, n_nodes, (n_edges, 2), np.int32), n_nodes)


def heavy_tailed(n_edges, rng):
    """Mean degree 10, and a tail of exponent 2.7."""
    n_nodes = n_edges // 5
    return from_pairs(_skewed_nodes(n_nodes, (n_edges, 2), 2.5, rng), n_nodes)


def hubs_and_triangles(n_edges, rng):
    """A union of triangles, with mean degree 10 and a tail of exponent 3."""
    n_nodes = n_edges // 5
    corners = _skewed_nodes(n_nodes, (n_edges // 3, 3), 2, rng)
    return from_pairs(corners[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), n_nodes)


def _skewed_nodes(n_nodes, shape, skew, rng):
    """Draw nodes unevenly. They are numbered at random, so that the hubs do not lie together in memory."""
    ranks = (n_nodes * rng.random(shape) ** skew).astype(np.int32)
    return rng.permutation(n_nodes).astype(np.int32)[ranks]


GRAPHS = {
    **{f"random, mean degree {degree}": partial(random_graph, mean_degree=degree) for degree in (4, 10, 20)},
    "heavy-tailed": heavy_tailed,
    "hubs and triangles": hubs_and_triangles,
}


def _seconds(describe, graph):
    """The CPU time in all, and without the system's."""
    before = os.times()
    describe(graph)
    after = os.times()
    user = after.user - before.user
    return user + after.system - before.system, user


def growth():
    header("graph", "of", "2 million edges", "20 million", "times as long", "without the system's time")
    for title, make in GRAPHS.items():
        graphs = [make(n_edges, np.random.default_rng(0)) for n_edges in SIZES]
        for name, describe in DESCRIPTORS.items():
            describe(graphs[0])
            with threadpool_limits(1):
                turns = [[_seconds(describe, graph) for graph in graphs] for _ in range(TURNS)]
            (small, small_user), (large, large_user) = np.median(turns, axis=0)
            ratios = f"{large / small:.1f}", f"{large_user / small_user:.1f}"
            row(title, name, f"{small:.2f} s", f"{large:.1f} s", *ratios)
