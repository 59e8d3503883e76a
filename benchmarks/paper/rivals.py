"""The paper's five rivals with its parameters, and NetLSD. Graphs are SciPy sparse adjacency arrays.

Each rival turns a list of graphs into a matrix of distances, except GNTK, whose matrix is a kernel.
"""

import itertools

import netlsd
import numpy as np
import ot
from scipy.optimize import quadratic_assignment
from scipy.sparse import eye_array
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist, pdist, squareform


def _all_pairs(function, items, diagonal=False):
    matrix = np.zeros((len(items), len(items)))
    pairs = itertools.combinations_with_replacement if diagonal else itertools.combinations
    for i, j in pairs(range(len(items)), 2):
        matrix[i, j] = matrix[j, i] = function(items[i], items[j])
    return matrix


def _quickest(graph):
    return graph.toarray() if graph.nnz > 0.05 * graph.shape[0] ** 2 else graph


def log_moments(graph, count=8):
    """log tr (A/n)^k for k = 2, 3, ... A trace of 0, as odd powers of a tree have, gives 0."""
    scaled = _quickest(graph) / graph.shape[0]
    power, traces = graph.toarray() / graph.shape[0], []
    while len(traces) < count:
        lower, power = power, scaled @ power
        traces += [np.vdot(lower, lower), np.vdot(lower, power)]
    return np.log(np.where(np.array(traces) > 0, traces, 1))[:count]


def nclm(graphs):
    """Mukherjee, Sarkar and Lin (2017)."""
    return squareform(pdist([log_moments(graph) for graph in graphs]))


def wwl(graphs, iterations=1):
    """Togninalli et al. (2019): transport between clouds of standardised degrees, averaged over neighbours.

    Their package cannot take unlabelled graphs of unequal sizes under NumPy 2.
    """
    degrees = [graph.sum(axis=1) for graph in graphs]
    pooled, clouds = np.concatenate(degrees), []
    for graph, degree in zip(graphs, degrees, strict=True):
        features = [(degree - pooled.mean()) / pooled.std()]
        for _ in range(iterations):
            features.append((features[-1] + graph @ features[-1] / np.maximum(degree, 1)) / 2)
        points, counts = np.unique(np.column_stack(features), axis=0, return_counts=True)
        clouds.append((points, counts / counts.sum()))
    return _all_pairs(lambda a, b: ot.emd2(a[1], b[1], cdist(a[0], b[0]), numItermax=10**8), clouds)


def gntk(graphs, dense_layers=2):
    """Du et al. (2019), with constant node features. Two layers are the input and one block."""
    summed = [(graph + eye_array(graph.shape[0])) @ np.ones((graph.shape[0], 1)) for graph in graphs]

    def kernel(a, b):
        tangent = covariance = a @ b.T
        # With the factor 2 that ReLU is given, each node keeps its variance from layer to layer.
        scale = np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1))
        for _ in range(dense_layers):
            cosine = np.clip(covariance / scale, -1, 1)
            slope = 1 - np.arccos(cosine) / np.pi
            covariance = scale * (cosine * slope + np.sqrt(1 - cosine**2) / np.pi)
            tangent = tangent * slope + covariance
        return tangent.sum()

    return _all_pairs(kernel, summed, diagonal=True)


def _mean_kernel(x, y):
    """The Gaussian kernel of width 1. Two more columns let one product give the whole exponent."""
    left = np.column_stack([x, -(x**2).sum(axis=1) / 2, np.ones(len(x))]).astype(np.float32)
    right = np.column_stack([y, np.ones(len(y)), -(y**2).sum(axis=1) / 2]).astype(np.float32)
    return float(np.exp(left @ right.T).mean())


def embedding(graph, rank=3):
    """The adjacency spectral embedding over the root of the density, and its points' mean kernel value."""
    n = graph.shape[0]
    if not graph.nnz:
        return np.zeros((n, rank)), 1.0
    values, vectors = eigsh(_quickest(graph), rank, v0=np.random.default_rng(0).random(n), tol=1e-3)
    points = (vectors * np.sqrt(np.abs(values) * n * (n - 1) / graph.nnz))[:, np.argsort(-np.abs(values))]
    return points, (n * _mean_kernel(points, points) - 1) / (n - 1)


def mmd(a, b):
    """The unbiased squared MMD of two embeddings, under the signs of the axes that make it least."""
    (x, within_x), (y, within_y) = a, b
    across = max(_mean_kernel(x, y * signs) for signs in itertools.product((1, -1), repeat=x.shape[1]))
    return within_x + within_y - 2 * across


def ncmmd(graphs):
    """After Agterberg, Tang and Priebe (2020). The estimate can be negative, and is then taken as nearly 0."""
    return _all_pairs(lambda a, b: max(mmd(a, b), 1e-12), [embedding(graph) for graph in graphs])


def ncgmm(graphs):
    """Guo, Srivastava and Sarkar (2019): pad the smaller graph, match by SciPy's FAQ, take the Frobenius norm."""

    def distance(a, b):
        a, b = (np.pad(graph, (0, max(len(a), len(b)) - len(graph))) for graph in (a, b))
        order = quadratic_assignment(a, b, options={"maximize": True}).col_ind
        return np.linalg.norm(a - b[order][:, order])

    return _all_pairs(distance, [graph.toarray() for graph in graphs])


def heat_traces(graphs):
    """NetLSD (Tsitsulin et al. 2018), from its package, with whole spectra."""
    return squareform(pdist([netlsd.heat(graph.toarray(), eigenvalues="full") for graph in graphs]))


RIVALS = {"NCLM": nclm, "WWL": wwl, "GNTK": gntk, "NCMMD": ncmmd, "NCGMM": ncgmm, "NetLSD": heat_traces}
