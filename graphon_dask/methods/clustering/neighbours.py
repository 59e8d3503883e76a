"""Each graph's nearest graphs, and the links that join it to them."""

import numpy as np
from scipy import sparse

from graphon_dask.methods.clustering.matrix import DistanceMatrix, Tiles


def nearest_graphs(
    distances: DistanceMatrix, count: int, among: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of each graph's `count` nearest others, and the distances to them, nearest first.

    `among` is a mask of the graphs that may be chosen. It must leave each graph `count` others.
    """
    if count == 0:
        return np.empty((distances.m, 0), np.int64), np.empty((distances.m, 0))
    found = distances.by_strips(nearest_in_strip, count, among)
    return found[:, :count].astype(np.int64), found[:, count:]


def nearest_in_strip(tiles: Tiles, count: int, among: np.ndarray | None) -> np.ndarray:
    numbers, gaps = [], []
    for rows, columns, tile in tiles:
        # In small blocks, since selection makes copies.
        blocks = []
        for top in range(0, len(tile), 256):
            block = tile[top : top + 256].astype(float)
            own = np.arange(len(block)) + rows.start + top
            inside = (own >= columns.start) & (own < columns.start + block.shape[1])
            block[inside, own[inside] - columns.start] = np.inf
            if among is not None:
                block[:, ~among[columns]] = np.inf
            blocks.append(smallest_per_row(block, count))
        numbers.append(np.vstack([places for places, _ in blocks]) + columns.start)
        gaps.append(np.vstack([values for _, values in blocks]))
        if len(numbers) > 1:
            all_numbers, all_gaps = np.hstack(numbers), np.hstack(gaps)
            order = np.lexsort((all_numbers, all_gaps))[:, :count]
            numbers, gaps = [np.take_along_axis(all_numbers, order, 1)], [np.take_along_axis(all_gaps, order, 1)]
    return np.hstack([numbers[0], gaps[0]])


def smallest_per_row(block: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The places and values of each row's least entries, ascending. Of equal ones the first wins, in any tiling."""
    count = min(count, block.shape[1])
    cut = np.partition(block, count - 1, axis=1)[:, count - 1 : count]
    chosen = block <= cut
    for row in np.flatnonzero(chosen.sum(axis=1) > count):
        surplus = chosen[row].sum() - count
        chosen[row, np.flatnonzero(block[row] == cut[row])[-surplus:]] = False
    places = (np.flatnonzero(chosen) % block.shape[1]).reshape(len(block), count)
    values = np.take_along_axis(block, places, 1)
    order = np.argsort(values, axis=1, kind="stable")
    return np.take_along_axis(places, order, 1), np.take_along_axis(values, order, 1)


def neighbour_count(m: int) -> int:
    """About 0.65 sqrt(m), from 5 to 20. Past 4,000 a 200th, so that a sample shows what the whole would."""
    if m <= 20:
        return max(2, (m - 1) // 4)
    return max(5, min(round(0.65 * m**0.5), 20), min(m // 200, 100))


def listed_neighbours(m: int) -> int:
    """How many neighbours to list for each graph, to judge how odd it is. A kind with fewer members is rare."""
    return min(neighbour_count(m), 10, m - 1)


def neighbour_links(distances: DistanceMatrix) -> tuple[sparse.csr_array, np.ndarray]:
    """Symmetric weights between distinct graphs, and each graph's node among those.

    A weight falls from 1 at the nearest graph to 1/e at the `neighbour_count`-th, and ends at twice that rank.
    """
    m = distances.m
    if m == 1:
        return sparse.csr_array(np.ones((1, 1))), np.zeros(1, np.int64)
    numbers, gaps = nearest_graphs(distances, min(2 * neighbour_count(m), m - 1))
    first = np.where(gaps[:, 0] == 0, np.minimum(numbers[:, 0], np.arange(m)), np.arange(m))
    originals, node, copies = np.unique(first, return_inverse=True, return_counts=True)
    n = len(originals)
    if n == 1:
        return sparse.csr_array(np.ones((1, 1))), node
    rank = min(neighbour_count(n), n - 1)
    if n < m:
        numbers, gaps = nearest_graphs(distances, min(2 * rank, n - 1), np.isin(np.arange(m), originals))
        numbers, gaps = node[numbers[originals]], gaps[originals]
    nearest = gaps[:, 0]
    width = np.maximum(gaps[:, rank - 1] - 0.95 * nearest, 1e-12 * gaps.max())
    outward = (gaps - nearest[:, None]) / width[:, None]
    inward = (gaps - nearest[numbers]) / width[numbers]
    # A small kind must reach into others for its neighbours. Such a link is far beyond the other end's own.
    weights = np.exp(-np.minimum(outward + np.maximum(inward - 3, 0) / 4, 15))
    links = sparse.csr_array((weights.ravel(), numbers.ravel(), np.arange(n + 1) * gaps.shape[1]), shape=(n, n))
    links = links + links.T
    # Tiny graphs often repeat by chance. Only copies that are a good part of the collection weigh as a kind.
    loops = np.where(copies >= max(4, m / 20), copies - 1, 0) * links.sum() / n
    return sparse.csr_array(links + sparse.diags_array(loops)), node
