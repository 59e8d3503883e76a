"""Random graphs for the statistical benchmarks. Each model is a function of a size and a generator."""

import io
import os
import zipfile
from functools import cache

import numpy as np
import pandas as pd

import graphon_dask as gd
from benchmarks.measure import data_folder
from graphon_dask.graphs.graph import convert, from_pairs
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
# Every node's expected degree is 0.3 n in these, as in "flat" and "two-blocks".
EQUAL_DEGREES = {
    "cosine ring": lambda u, v: 0.3 + 0.3 * np.cos(2 * np.pi * (u - v)),
    "two sides": lambda u, v: np.where((u < 0.5) == (v < 0.5), 0.05, 0.55),
    # With the triangles of "two-blocks".
    "three blocks": lambda u, v: np.where((3 * u).astype(int) == (3 * v).astype(int), 0.6175, 0.14125),
}
MODELS = GRAPHONS | EQUAL_DEGREES
# In collections/families.zip. A few hubs hold most of their motifs.
HUB_NETWORKS = ("web/11", "autonomous_systems/8")
NETWORKS = {
    "Northwestern": "socfb-Northwestern25.edges.gz",
    "hamsterster": "edited_soc-hamsterster.edges",
    "chameleon": "chameleon_edges.csv",
    "UC messages": "edited_out.opsahl-ucsocial",
    "GrQc": "CA-GrQc.txt",
    "Enron": "email-Enron.txt.gz",
    "DBLP": "cit-DBLP.edges",
}


def has_published_networks(rows):
    """Whether the published networks are at hand. If not, say that these rows of a table are skipped."""
    if os.environ.get("GRAPHON_DASK_DATA"):
        return True
    print(f"\nSkipping {rows}: GRAPHON_DASK_DATA does not name the folder of published networks.")
    return False


@cache
def network(name):
    if name in NETWORKS:
        return next(gd.read_graphs(data_folder() / "wild" / NETWORKS[name]))
    with zipfile.ZipFile(data_folder() / "collections" / "families.zip") as archive:
        listed = np.loadtxt(io.BytesIO(archive.read(f"{name}.edges")), int)
    names, numbers = np.unique(listed, return_inverse=True)
    return from_pairs(numbers.reshape(-1, 2), len(names))


def mouse_graphs(**options):
    """The connectomes, read with these options, and their genotypes."""
    genotype = pd.read_csv(data_folder() / "mice-participants.csv", index_col=0).genotype
    graphs = list(gd.read_graphs(data_folder() / "mice", **options))
    return graphs, genotype[[graph.name.split("_")[0] for graph in graphs]].to_numpy()


@cache
def _adjacency(name):
    return network(name).adjacency()


@cache
def true_excess(name, steps=2400):
    """The density, and each other motif's density over the edges' to the power of its edges, by the midpoint rule."""
    u = (np.arange(steps) + 0.5) / steps
    chance = np.broadcast_to(MODELS[name](u[:, None], u[None, :]), (steps, steps))
    degree, common = chance.mean(axis=1), chance @ chance / steps
    densities = [(degree**2).mean(), (common * chance).mean(), degree @ chance @ degree / steps**2, (common**2).mean()]
    return np.array([degree.mean(), *(densities / degree.mean() ** np.array([2, 3, 3, 4]))])


def thinned(name, n, degree, rng):
    """A graph from the model, scaled down to this mean degree if it has more, in time that follows the edges."""
    pairs, share = n * (n - 1) // 2, min(degree / (n - 1) / true_excess(name)[0], 1)
    chosen = rng.choice(pairs, rng.binomial(pairs, share), replace=False, shuffle=False)
    v = ((1 + np.sqrt(1 + 8 * chosen)) // 2).astype(int)
    u, position = chosen - v * (v - 1) // 2, rng.random(n)
    kept = rng.random(len(u)) < MODELS[name](position[u], position[v])
    return from_pairs(np.column_stack([u[kept], v[kept]]), n)


def million_edges(communities, rng):
    """Pairs among 100,000 nodes, four fifths of them within communities."""
    edges = rng.integers(0, 100_000, (10**6, 2))
    edges[:800_000, 1] += edges[:800_000, 0] % communities - edges[:800_000, 1] % communities
    return edges


def pair(first, second, sizes, rng, degree=None):
    """Two independent graphs from graphons, or two node samples of networks, disjoint if it is the same one."""
    both = list(zip((first, second), sizes, strict=True))
    if degree:
        return [thinned(name, n, degree, rng) for name, n in both]
    if first in MODELS:
        return [gd.sample_graph(MODELS[name], n, seed=rng) for name, n in both]
    a, b = _adjacency(first), _adjacency(second)
    order = rng.permutation(a.shape[0])
    rest = order[sizes[0] :] if first == second else rng.permutation(b.shape[0])
    return [convert(matrix[nodes][:, nodes]) for matrix, nodes in ((a, order[: sizes[0]]), (b, rest[: sizes[1]]))]
