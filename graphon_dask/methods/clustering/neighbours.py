"""Each graph's nearest graphs, and the links that join it to them."""

import numpy as np
import scipy

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles

# Selection makes copies, so it takes this many rows of a tile at a time.
ROWS_PER_BLOCK = 256

# The shape of the links' weights is tuned, not derived.
# A graph's bandwidth is the distance to its `neighbour_count`-th nearest, less this share of that to its nearest.
NEAREST_DISCOUNT = 0.95
# A small class must reach into others for its neighbours. Such a link is far longer than the other graph's usual
# ones. Beyond this many of that graph's bandwidths it is weakened further, by a factor e for every so many more.
LONG_LINK_FROM = 3
LONG_LINK_DECAY_LENGTH = 4
# No weight is below exp(-MAX_EXPONENT).
MAX_EXPONENT = 15


def nearest_graphs(
    distances: DistanceMatrix, count: int, among: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of each graph's `count` nearest others and the distances to them, both (m, count), nearest first.

    `among` is a mask of the graphs that may be chosen. It must leave each graph `count` others.
    """
    if count == 0:
        return np.empty((distances.m, 0), np.int64), np.empty((distances.m, 0))
    indices_and_distances = distances.by_strips(nearest_in_strip, count, among)
    return indices_and_distances[:, :count].astype(np.int64), indices_and_distances[:, count:]


def nearest_in_strip(tiles: Tiles, count: int, among: np.ndarray | None) -> np.ndarray:
    """`nearest_graphs` for one strip of rows, with the indices and the distances side by side in one array."""
    candidates = (_nearest_in_tile(rows, columns, tile, count, among) for rows, columns, tile in tiles)
    indices, knn_distances = next(candidates)
    for tile_indices, tile_distances in candidates:
        indices = np.hstack([indices, tile_indices])
        knn_distances = np.hstack([knn_distances, tile_distances])
        order = np.lexsort((indices, knn_distances))[:, :count]
        indices = np.take_along_axis(indices, order, 1)
        knn_distances = np.take_along_axis(knn_distances, order, 1)
    return np.hstack([indices, knn_distances])


def _nearest_in_tile(
    rows: slice, columns: slice, tile: np.ndarray, count: int, among: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's nearest graphs within one tile, other than itself: their indices, and the distances to them."""
    indices = []
    knn_distances = []
    for top in range(0, len(tile), ROWS_PER_BLOCK):
        block = tile[top : top + ROWS_PER_BLOCK].astype(float)
        self_column = np.arange(len(block)) + rows.start + top - columns.start
        is_in_tile = (self_column >= 0) & (self_column < block.shape[1])
        block[is_in_tile, self_column[is_in_tile]] = np.inf
        if among is not None:
            block[:, ~among[columns]] = np.inf
        block_columns, block_distances = smallest_per_row(block, count)
        indices.append(block_columns + columns.start)
        knn_distances.append(block_distances)
    return np.vstack(indices), np.vstack(knn_distances)


def smallest_per_row(block: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns and values of each row's `count` least entries, ascending.

    Of equal entries the first wins, so the result does not depend on the tiling.
    """
    count = min(count, block.shape[1])
    threshold = np.partition(block, count - 1, axis=1)[:, count - 1 : count]
    is_chosen = block <= threshold
    for row in np.flatnonzero(is_chosen.sum(axis=1) > count):
        surplus = is_chosen[row].sum() - count
        tied_columns = np.flatnonzero(block[row] == threshold[row])
        is_chosen[row, tied_columns[-surplus:]] = False
    columns = (np.flatnonzero(is_chosen) % block.shape[1]).reshape(len(block), count)
    values = np.take_along_axis(block, columns, 1)
    order = np.argsort(values, axis=1, kind="stable")
    return np.take_along_axis(columns, order, 1), np.take_along_axis(values, order, 1)


def neighbour_count(n_graphs: int) -> int:
    """The size of a graph's neighbourhood among m graphs: about 0.65 sqrt(m), from 5 to 20. The rule is tuned.

    Past 4,000 graphs it is m / 200, up to 100, so that a sample shows what the whole collection would.
    """
    if n_graphs <= 20:
        return max(2, (n_graphs - 1) // 4)
    return max(5, min(round(0.65 * n_graphs**0.5), 20), min(n_graphs // 200, 100))


def outlier_neighbour_count(n_graphs: int) -> int:
    """How many neighbours a graph's outlier score rests on. A class with fewer members counts as rare."""
    return min(neighbour_count(n_graphs), 10, n_graphs - 1)


def neighbour_links(distances: DistanceMatrix) -> tuple["scipy.sparse.csr_array", np.ndarray]:
    """Build the weighted nearest-neighbour graph. Returns its symmetric adjacency, and each graph's vertex in it.

    Equal graphs share one vertex. Each vertex links to its 2 x `neighbour_count` nearest.
    """
    n_graphs = distances.m
    if n_graphs == 1:
        return scipy.sparse.csr_array(np.ones((1, 1))), np.zeros(1, np.int64)
    graphs = np.arange(n_graphs)
    neighbours, knn_distances = nearest_graphs(distances, min(2 * neighbour_count(n_graphs), n_graphs - 1))
    first_equal = np.where(knn_distances[:, 0] == 0, np.minimum(neighbours[:, 0], graphs), graphs)
    originals, vertex_of_graph, n_copies = np.unique(first_equal, return_inverse=True, return_counts=True)
    n_vertices = len(originals)
    if n_vertices == 1:
        return scipy.sparse.csr_array(np.ones((1, 1))), vertex_of_graph

    rank = min(neighbour_count(n_vertices), n_vertices - 1)
    if n_vertices < n_graphs:
        # Search again without the copies.
        neighbours, knn_distances = nearest_graphs(distances, min(2 * rank, n_vertices - 1), np.isin(graphs, originals))
        neighbours = vertex_of_graph[neighbours[originals]]
        knn_distances = knn_distances[originals]
    weights = _link_weights(neighbours, knn_distances, rank)
    row_starts = np.arange(n_vertices + 1) * neighbours.shape[1]
    links = scipy.sparse.csr_array((weights.ravel(), neighbours.ravel(), row_starts), shape=(n_vertices, n_vertices))
    links = links + links.T

    # Tiny graphs often repeat by chance. Only copies that are a good part of the collection weigh as a class.
    is_frequent = n_copies >= max(4, n_graphs / 20)
    self_loops = np.where(is_frequent, n_copies - 1, 0) * links.sum() / n_vertices
    return scipy.sparse.csr_array(links + scipy.sparse.diags_array(self_loops)), vertex_of_graph


def _link_weights(neighbours: np.ndarray, knn_distances: np.ndarray, rank: int) -> np.ndarray:
    """A weight for each link to a neighbour. It falls from 1 at the nearest to about 1/e at the `rank`-th."""
    nearest = knn_distances[:, 0]
    bandwidth = np.maximum(knn_distances[:, rank - 1] - NEAREST_DISCOUNT * nearest, 1e-12 * knn_distances.max())
    length_at_source = (knn_distances - nearest[:, None]) / bandwidth[:, None]
    length_at_target = (knn_distances - nearest[neighbours]) / bandwidth[neighbours]
    long_link_penalty = np.maximum(length_at_target - LONG_LINK_FROM, 0) / LONG_LINK_DECAY_LENGTH
    return np.exp(-np.minimum(length_at_source + long_link_penalty, MAX_EXPONENT))
