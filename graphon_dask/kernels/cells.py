"""Kernels for cutting a graph into cells: the size of its noise, and k-means on its embedding.

k-means runs on many worker threads at once. scikit-learn's sets process-wide thread limits, and SciPy's seeding
takes time quadratic in the number of cells.
"""

import numpy as np

from graphon_dask.kernels.jit import kernel

# The points that place the centres, for each cell. More hardly move them.
POINTS_A_CELL = 24
# Points are given their cells this many at a time, so that they stay in the first cache for all the centres.
TILE = 256
# Axes are taken this many at a time.
AXES = 4


@kernel
def row_variances(edges: np.ndarray, degree: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The variance of each row of S A S, if each edge had the chance that its ends' degrees give it."""
    variances, least, share = np.zeros(len(degree)), 1 / len(degree), 0.5 / len(edges)
    for row in range(len(edges)):
        u, v = np.uint32(edges[row, 0]), np.uint32(edges[row, 1])
        variance = (scale[u] * scale[v]) ** 2 * max(1 - degree[u] * (degree[v] * share), least)
        variances[u] += variance
        variances[v] += variance
    return variances


def kmeans_cells(columns: np.ndarray, uniforms: np.ndarray, rounds: int) -> np.ndarray:
    """The cell of each point in `columns`, (dimensions, n). k-means++ seeds one cell for each of `uniforms`."""
    columns = np.pad(columns, ((0, -len(columns) % AXES), (0, 0)))
    n, enough = columns.shape[1], max(POINTS_A_CELL * len(uniforms), 2048)
    if n <= enough:
        return _nearest_centres(columns, _centres(columns, uniforms, rounds))
    # Not every so many points: node numbers often follow a pattern.
    some = np.random.default_rng(0).choice(n, enough, replace=False)
    return _nearest_centres(columns, _centres(np.ascontiguousarray(columns[:, some]), uniforms, rounds))


@kernel
def _claim(
    columns: np.ndarray, centre: np.ndarray, label: int, nearest: np.ndarray, cell: np.ndarray, square: np.ndarray
) -> None:
    """Give `label` to the points that are closer to `centre` than to any centre before."""
    for i in range(len(square)):
        square[i] = 0
    for axis in range(0, len(columns), AXES):
        a, b, c, d = centre[axis], centre[axis + 1], centre[axis + 2], centre[axis + 3]
        for i in range(len(square)):
            w, x = columns[axis, i] - a, columns[axis + 1, i] - b
            y, z = columns[axis + 2, i] - c, columns[axis + 3, i] - d
            square[i] += (w * w + x * x) + (y * y + z * z)
    # Labels rise, so a maximum does the work of a conditional store, which is slow.
    for i in range(len(square)):
        cell[i] = max(cell[i], np.int32(label if square[i] < nearest[i] else 0))
        nearest[i] = min(square[i], nearest[i])


@kernel
def _nearest_centres(columns: np.ndarray, centres: np.ndarray) -> np.ndarray:
    dimensions, n = columns.shape
    cell, tile = np.empty(n, np.int32), np.zeros((dimensions, TILE), np.float32)
    labels, nearest, square = np.zeros(TILE, np.int32), np.empty(TILE, np.float32), np.empty(TILE, np.float32)
    for top in range(0, n, TILE):
        size = min(TILE, n - top)
        for axis in range(dimensions):
            for i in range(size):
                tile[axis, i] = columns[axis, np.uint64(top + i)]
        for i in range(TILE):
            labels[i], nearest[i] = 0, 1e30
        for label in range(len(centres)):
            _claim(tile, centres[label], label, nearest, labels, square)
        for i in range(size):
            cell[top + i] = labels[i]
    return cell


@kernel
def _centres(columns: np.ndarray, uniforms: np.ndarray, rounds: int) -> np.ndarray:
    dimensions, n = columns.shape
    cell, nearest, square = np.zeros(n, np.int32), np.full(n, 1e30, np.float32), np.empty(n, np.float32)
    centres = np.zeros((len(uniforms), dimensions), np.float32)
    for label in range(len(uniforms)):
        left = 0.0
        for i in range(n):
            left += nearest[i]
        left *= uniforms[label]
        chosen = 0
        while chosen < n - 1 and left >= nearest[chosen]:
            left -= nearest[chosen]
            chosen += 1
        for axis in range(dimensions):
            centres[label, axis] = columns[axis, chosen]
        _claim(columns, centres[label], label, nearest, cell, square)
    for step in range(rounds):
        if step:
            cell = _nearest_centres(columns, centres)
        sizes = np.zeros(len(uniforms))
        for i in range(n):
            sizes[cell[i]] += 1
        for label in range(len(uniforms)):
            for axis in range(dimensions):
                # An empty cell's centre goes far from every point, and stays empty.
                centres[label, axis] = 0 if sizes[label] else 1e9
        for axis in range(dimensions):
            for i in range(n):
                centres[cell[i], axis] += columns[axis, i] / sizes[cell[i]]
    return centres
