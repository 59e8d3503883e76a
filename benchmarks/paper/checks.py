"""The rivals that are written here, held against other statements of them before they are compared."""

import contextlib
import io
import itertools

import igraph
import numpy as np
import wwl
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import laplacian_kernel

import graphon_dask as gd
from benchmarks.paper import rivals


def rivals_agree():
    graphs = [gd.sample_graph(name, 40, seed=0).adjacency() for name in ("W1", "W2", "W4")]
    a, b, _ = graphs

    moments = (np.linalg.eigvalsh(a.toarray()) / 40)[:, None] ** np.arange(2, 10)
    np.testing.assert_allclose(rivals.log_moments(a), np.log(moments.sum(axis=0)))

    with contextlib.redirect_stdout(io.StringIO()):
        theirs = wwl.wwl([igraph.Graph.Adjacency(g.toarray().tolist(), "undirected") for g in graphs], num_iterations=1)
    np.testing.assert_allclose(laplacian_kernel(rivals.wwl(graphs)), theirs, rtol=1e-6)

    # Constant features stay perfectly correlated through one block, so only the edge and node counts matter.
    counts = [graph.nnz + 40 for graph in graphs]
    np.testing.assert_allclose(rivals.gntk(graphs), 3 * np.outer(counts, counts))

    x, y = rivals.embedding(a), rivals.embedding(b)
    within = sum(np.exp(-cdist(p, p, "sqeuclidean") / 2)[~np.eye(40, dtype=bool)].mean() for p in (x[0], y[0]))
    across = [np.exp(-cdist(x[0], y[0] * s, "sqeuclidean") / 2).mean() for s in itertools.product((1, -1), repeat=3)]
    np.testing.assert_allclose(rivals.mmd(x, y), within - 2 * max(across), atol=1e-5)

    order = np.random.default_rng(0).permutation(40)
    assert rivals.ncgmm([a, a[order][:, order]])[0, 1] == 0 < rivals.ncgmm([a, b])[0, 1]
    print("The rivals agree with their definitions.")
