"""Other ways to turn graphs into rows, from their packages.

karateclub pins a NumPy from 2021 but runs on today's, so it is installed without its pins:

    pip install netlsd gensim pygsp python-louvain Levenshtein decorator && pip install --no-deps karateclub
"""

from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import eigsh

CACHE = Path("out/profile")
WHOLE_SPECTRUM_NODES = 1024


def counts(graphs):
    return np.log([[graph.n_nodes, graph.n_edges + 1] for graph in graphs])


def local_degree_profile(graphs):
    """Cai and Wang (2018). The package counts nodes in each bin, and the paper takes their shares."""
    from karateclub import LDP

    return _embedded(LDP, graphs) / [[graph.n_nodes] for graph in graphs]


def feather(graphs):
    """Rozemberczki and Sarkar (2020)."""
    from karateclub import FeatherGraph

    return _embedded(FeatherGraph, graphs)


def heat_traces(graphs):
    """NetLSD (Tsitsulin et al. 2018), which interpolates a large graph's spectrum between its ends.

    The package solves for 150 eigenvalues at each end to full precision, which is too slow here. It gets 20, roughly.
    """
    import netlsd

    def trace(graph):
        matrix = laplacian(graph.adjacency(), normed=True)
        if graph.n_nodes <= WHOLE_SPECTRUM_NODES:
            return netlsd.heat(np.linalg.eigvalsh(matrix.toarray()))
        start = np.random.default_rng(0).random(graph.n_nodes)
        # Shifted, since the tolerance is relative and the lowest eigenvalues are 0.
        shifted = matrix + eye_array(graph.n_nodes)
        ends = np.sort(eigsh(shifted, 40, which="BE", tol=1e-2, v0=start, return_eigenvectors=False)) - 1
        return netlsd.heat(netlsd.util.updown_linear_approx(ends[:20], ends[20:], graph.n_nodes))

    return np.stack([trace(graph) for graph in graphs])


RIVALS = {
    "node and edge counts": counts,
    "local degree profile": local_degree_profile,
    "FEATHER": feather,
    "NetLSD": heat_traces,
}


def rival_rows(rival, collection, graphs):
    """The rows, kept on disk since they take long, or None if the package is missing."""
    path = CACHE / f"{RIVALS[rival].__name__}-{collection}.npy"
    if not path.exists():
        try:
            rows = RIVALS[rival](graphs)
        except ImportError:
            return None
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, rows)
    return np.load(path)


def _embedded(model, graphs):
    def row(graph):
        fitted = model()
        fitted.fit([nx.from_scipy_sparse_array(graph.adjacency())])
        return fitted.get_embedding()[0]

    return np.stack([row(graph) for graph in graphs])
