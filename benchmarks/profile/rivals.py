"""Other ways to turn graphs into rows, from their packages.

karateclub pins a NumPy from 2021 but runs on today's, so it is installed without its pins:

    pip install netlsd gensim pygsp python-louvain Levenshtein decorator && pip install --no-deps karateclub
"""

from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

CACHE = Path("out/profile")
WHOLE_SPECTRUM_NODES = 2000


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
    """NetLSD (Tsitsulin et al. 2018). A large graph's spectrum is interpolated from 10 eigenvalues at each end."""
    import netlsd

    def trace(graph):
        if graph.n_nodes <= WHOLE_SPECTRUM_NODES:
            return netlsd.heat(graph.adjacency().toarray(), eigenvalues="full")
        return netlsd.heat(sparse.csr_matrix(graph.adjacency()), eigenvalues=10)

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
