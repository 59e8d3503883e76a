"""PyTorch Geometric's graphs, and its arrays of edges. PyTorch is never imported."""

from typing import Any, NamedTuple

import numpy as np

from graphon_dask.errors import InputError


class IndexedEdges(NamedTuple):
    """Pairs of node numbers, of shape (n_edges, 2), with the number of nodes and any weights."""

    pairs: np.ndarray
    n_nodes: int
    weights: np.ndarray | None


def to_numpy(value: Any) -> np.ndarray:
    """Convert a tensor, on any device, or anything else that NumPy takes."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().numpy()
    return np.asarray(value)


def is_edge_index(array: np.ndarray) -> bool:
    """Whether an array is a row of sources over a row of targets. With two columns it is a matrix."""
    return array.ndim == 2 and array.shape[0] == 2 != array.shape[1] and array.dtype.kind in "iu"


def read_edge_index(edge_index: Any, n_nodes: int | None = None, weights: Any = None) -> IndexedEdges:
    """Check an `edge_index`. As in PyG, its values index the nodes, which by default end at the largest of them."""
    array = to_numpy(edge_index)
    if array.ndim != 2 or array.shape[0] != 2 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            f"an edge_index has two rows of whole numbers, but this is {array.dtype} of shape {array.shape}."
        )
    if n_nodes is None:
        n_nodes = int(array.max(initial=-1)) + 1
        if n_nodes <= 2 < array.shape[1]:
            raise InputError(f"an adjacency matrix must be square, but this has shape {array.shape}.")
    if weights is not None:
        weights = to_numpy(weights).astype(float).reshape(-1)
        if len(weights) != array.shape[1]:
            raise InputError(f"edge_weight has {len(weights):,} values for {array.shape[1]:,} edges. Fix it.")
    return IndexedEdges(np.array(array.T, np.int64, order="C"), int(n_nodes), weights)


def read_data(data: Any) -> IndexedEdges:
    """Read a PyG `Data`, or any object with an `edge_index`, and perhaps `num_nodes` and `edge_weight`."""
    if getattr(data, "num_graphs", 1) > 1:
        raise InputError(f"this batch holds {data.num_graphs:,} graphs. Pass batch.to_data_list().")
    return read_edge_index(data.edge_index, getattr(data, "num_nodes", None), getattr(data, "edge_weight", None))
