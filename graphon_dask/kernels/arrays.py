"""The hot loops as array code. `xp` is CuPy or NumPy; arguments and results are on the host.

Counts are exact integers and random edges are the same hashes as in `draws`, so the Numba kernels and these
give the same histograms and draws, bit for bit.
"""

from typing import Any

import numpy as np

from graphon_dask.kernels.draws import PAIR_A, PAIR_B

CELLS = 2**22


def to_host(array: Any) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else array.get()


class DeviceEdges:
    """Edges, with any fixed-point weights, held on the device between the two passes over them."""

    def __init__(self, xp: Any, edges: Any, weights: np.ndarray) -> None:
        self.xp, self.edges = xp, xp.asarray(edges)
        self.weights = xp.asarray(weights) if len(weights) else None

    def degrees(self, n: int) -> np.ndarray:
        return self._tally(self.edges[:, 0], n) + self._tally(self.edges[:, 1], n)

    def segment_counts(self, segment: np.ndarray, size: int) -> np.ndarray:
        ends = self.xp.asarray(segment)[self.edges]
        return self._tally(ends[:, 0] * size + ends[:, 1], size * size).reshape(size, size)

    def _tally(self, places: Any, size: int) -> np.ndarray:
        if not len(places):
            return np.zeros(size, np.int64)
        if self.weights is None:
            return to_host(self.xp.bincount(places, minlength=size))
        # bincount adds in floating point, which is exact for 21 bits of the weights at a time.
        total = np.zeros(size, np.int64)
        for shift in (0, 21, 42):
            part = ((self.weights >> shift) & (2**21 - 1)).astype(np.float64)
            total += to_host(self.xp.bincount(places, weights=part, minlength=size)).astype(np.int64) << shift
        return total


def drawn_edges(xp: Any, tags: np.ndarray, block: np.ndarray, weight: np.ndarray, density: np.ndarray) -> Any:
    """One draw's edges, left on the device. Pairs are visited a band of rows at a time."""
    n, pieces = len(tags), []
    tags, block, weight, density = (xp.asarray(values) for values in (tags, block, weight, density))
    step = max(CELLS // n, 1)
    for top in range(0, n, step):
        rows, columns = slice(top, top + step), slice(top, None)
        x = (tags[rows, None] ^ tags[None, columns]) * PAIR_A
        x = (x ^ (x >> np.uint32(15))) * PAIR_B
        chances = (density[block[rows, None], block[None, columns]] * weight[columns] * 2.0**24).astype(np.float32)
        joined = (x >> np.uint32(8)).astype(np.float32) < weight[rows, None].astype(np.float32) * chances
        pieces.append(xp.argwhere(xp.triu(joined, 1)) + top)
    return xp.concatenate(pieces)


def distances(
    xp: Any,
    a: np.ndarray,
    b: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    cell_weights: np.ndarray,
    threshold: float,
) -> np.ndarray:
    """As a product of `a` and `b` followed by `finish_distances`."""
    a, b, left, right, cell_weights = (xp.asarray(values) for values in (a, b, left, right, cell_weights))
    norms = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)[None, :]
    squares = norms - 2 * (a @ b.T)
    rows, columns = xp.nonzero(squares <= threshold * norms)
    step = max(CELLS // len(cell_weights), 1)
    for start in range(0, len(rows), step):
        i, j = rows[start : start + step], columns[start : start + step]
        squares[i, j] = (left[i] - right[j]) ** 2 @ cell_weights
    return to_host(xp.sqrt(squares))
