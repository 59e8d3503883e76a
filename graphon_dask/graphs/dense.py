"""The edges of a dense matrix, or only its strongest, without a list of all its entries."""

import math
from typing import Any, NamedTuple

import numpy as np

from graphon_dask.kernels.jit import read_only
from graphon_dask.kernels.reading import matrices

# The edges that are listed in one call, besides one node's.
EDGES_AT_ONCE = 2**16
# So many pairs are sampled to guess the weakest weight that is kept.
SAMPLED_PAIRS = 2**11
# With fewer nodes than this, it is quicker to list all edges.
MIN_SAMPLED_NODES = 150
# The guess is lower than the sample's by so many standard errors. One that is still too high costs a second pass.
STANDARD_ERRORS = 4
# Multiples of the plastic number's inverse powers fill a square evenly (Roberts' R2 sequence).
SAMPLE_POINTS = np.outer([0.7548776662466927, 0.5698402909980532], np.arange(1, SAMPLED_PAIRS + 1)) % 1


class DenseEdges(NamedTuple):
    """Edges of a matrix, with the larger of their two entries. The counts are of all its edges, listed or not."""

    edges: np.ndarray
    weights: np.ndarray
    # Edges with one entry, and with two that differ.
    n_one_way: int
    n_unequal: int
    n_negative: int


def is_dense(matrix: Any) -> bool:
    """Whether this is a square NumPy array, with no mask, of a type that the kernel takes."""
    if type(matrix) is not np.ndarray or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        return False
    return matrix.dtype.isnative and (matrix.dtype.kind in "biu" or matrix.dtype in (np.float32, np.float64))


def dense_edges(matrix: np.ndarray, n_strongest: int = 0, by_magnitude: bool = False) -> DenseEdges | None:
    """List a matrix's edges. Returns None if an entry off the diagonal is NaN or infinite.

    With `n_strongest`, edges that are weaker than so many others may be left out. Strength is the weight, or with
    `by_magnitude` its absolute value.
    """
    matrix = read_only(np.require(matrix, requirements=("C", "A")))
    if n_strongest and (least := _guess_cut(matrix, n_strongest, by_magnitude)) > 0:
        found = _edges_outside(matrix, least, -least if by_magnitude else -math.inf)
        if found is None or len(found.edges) >= n_strongest:
            return found
    return _edges_outside(matrix, 0.0, 0.0)


def _guess_cut(matrix: np.ndarray, n_strongest: int, by_magnitude: bool) -> float:
    """A strength that somewhat more than `n_strongest` pairs are likely to reach, or 0 if there is no telling."""
    n_pairs = len(matrix) * (len(matrix) - 1) // 2
    if len(matrix) < MIN_SAMPLED_NODES:
        return 0.0
    rows, columns = (len(matrix) * SAMPLE_POINTS).astype(np.int64)
    weights = np.maximum(matrix[rows, columns], matrix[columns, rows])[rows != columns].astype(np.float64)
    expected = len(weights) * n_strongest / n_pairs
    rank = math.ceil(expected + STANDARD_ERRORS * math.sqrt(expected + 1))
    if rank > len(weights):
        return 0.0
    return float(np.partition(np.abs(weights) if by_magnitude else weights, -rank)[-rank])


def _edges_outside(matrix: np.ndarray, least: float, most: float) -> DenseEdges | None:
    """The edges whose weights are at least `least`, or at most `most`."""
    n_nodes = len(matrix)
    room = min(n_nodes**2 // 2, EDGES_AT_ONCE) + n_nodes
    edges = np.empty((room, 2), np.int32)
    weights = np.empty(room)
    strip = np.empty((matrices.STRIP, n_nodes))
    kept = np.empty(n_nodes, np.uint64)
    counts = np.zeros(4, np.int64)
    node = 0
    n_edges = 0
    while node < n_nodes:
        if n_edges + n_nodes > len(weights):
            edges.resize((2 * len(weights), 2), refcheck=False)
            weights.resize(2 * len(weights), refcheck=False)
        node, n_new = matrices.list_edges(
            matrix.reshape(-1), node, least, most, strip, kept, edges[n_edges:], weights[n_edges:], counts
        )
        n_edges += n_new
        if counts[matrices.NOT_FINITE]:
            return None
    edges.resize((n_edges, 2), refcheck=False)
    weights.resize(n_edges, refcheck=False)
    return DenseEdges(edges, weights, *counts[[matrices.ONE_WAY, matrices.UNEQUAL, matrices.NEGATIVE]].tolist())
