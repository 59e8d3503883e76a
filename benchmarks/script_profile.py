"""The serial script that `analyze` is timed against: the same profile, from pandas, igraph and SciPy.

python -m benchmarks.script_profile FOLDER N0 OUT.npz
"""

import sys
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
from scipy.sparse import diags_array
from scipy.sparse.linalg import eigsh

from tests import reference


def slices(values, mass):
    order = np.argsort(values)
    share = (mass[order] + 1e-12) / (mass + 1e-12).sum()
    area = np.interp(np.linspace(0, 1, 17), np.r_[0, share.cumsum()], np.r_[0, (share * values[order]).cumsum()])
    return 16 * np.diff(area)


def spectral_views(adjacency, degree):
    scale = diags_array((degree + degree.mean()) ** -0.5)
    matrix = scale @ adjacency @ scale
    # The tolerance is as loose as the product's own error.
    values = np.sort(eigsh(matrix, 12, which="BE", tol=1e-2, return_eigenvectors=False))
    first, *others = np.r_[values[:5:-1], -values[:6]].clip(0)
    squared_edge = 4 * max((matrix.data**2).sum() - first**2, 0) / len(degree)
    return np.r_[others, np.sqrt(np.maximum(np.square(others) - squared_edge, 0))] / first


def profile(path, n0):
    ids, pairs = np.unique(pd.read_csv(path, sep="\t", header=None).to_numpy(), return_inverse=True)
    adjacency = reference.simple_graph(pairs.reshape(-1, 2), len(ids)).astype(float)
    degree = adjacency.sum(axis=1)
    network = igraph.Graph(len(ids), pairs.reshape(-1, 2)).simplify()
    closed = np.array(network.transitivity_local_undirected(mode="zero"))
    logs, counted = np.log(np.maximum(degree, 1)), np.maximum(degree, 1)
    near, near_squared = adjacency @ logs / counted, adjacency @ logs**2 / counted
    centred = logs - degree @ logs / degree.sum()
    covariance, variance = centred @ (adjacency @ centred) / degree.sum(), degree @ centred**2 / degree.sum()
    shape = slices(np.log1p(degree), degree)
    views = np.r_[
        shape.mean(),
        shape - shape.mean(),
        np.exp(shape / 2) / len(ids) ** 0.5,
        slices(np.sqrt(np.maximum(near_squared - near**2, 0)), degree),
        covariance / (variance + 0.01),
        slices(closed, np.ones(len(ids))),
        spectral_views(adjacency, degree),
    ]
    statistics = [closed.mean(), network.assortativity_degree(), len(network.connected_components())]
    return reference.floor_histogram(adjacency, n0), views, statistics


if __name__ == "__main__":
    folder, n0, out = sys.argv[1:]
    np.savez(out, *zip(*(profile(path, int(n0)) for path in sorted(Path(folder).iterdir())), strict=True))
