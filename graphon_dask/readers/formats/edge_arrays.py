"""Edges as an array of node numbers, and the records of graph-learning libraries that hold one."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.edges.graphs import simple_graph
from graphon_dask.readers.edges.nodes import NumberedEdges
from graphon_dask.readers.tables.plan import Plan

# The names under which a record keeps its edges, its number of nodes, its nodes' features and its weights.
EDGE_ARRAY_NAME = re.compile(r"edges|edge_?(index|list)", re.I)
NODE_COUNT_KEYS = ("num_nodes", "n_nodes", "number_of_nodes")
FEATURE_KEYS = ("node_feat", "node_features", "x")
WEIGHT_KEYS = ("edge_weight", "edge_weights")
ID_LIMIT = 2**62  # safely within a signed 64-bit integer


def has_edges_in_columns(name: str, shape: tuple[int, ...]) -> bool:
    """Whether an array is a row of sources over a row of targets, as an `edge_index` is."""
    return shape[0] == 2 and (shape[1] not in (2, 3) or "index" in name.lower())


def edge_array_graph(name: str, array: np.ndarray, record: Mapping[str, Any], options: ReadOptions) -> Graph:
    """Build a graph from an array of shape (n_edges, 2), (n_edges, 3) with weights, or (2, n_edges).

    `record` has the values stored beside the array, which may give the number of nodes and the weights.
    """
    if not array.size:
        array = np.empty((0, 2), np.int64)
    table = array
    if array.ndim == 2 and has_edges_in_columns(name, array.shape):
        table = array.T
    if not _is_edge_table(table):
        raise InputError(
            f"holds an array of shape {array.shape}: neither a square matrix nor a list of edges. Check it."
        )
    ids, pairs = np.unique(table[:, :2].astype(np.int64), return_inverse=True)
    plan = Plan(" ", two_mode=bool(options.parsing.two_mode))
    n_nodes = _node_count(record)
    if n_nodes is not None:
        if len(ids) > n_nodes:
            raise InputError(f"declares {n_nodes:,} nodes, and its edges name {len(ids):,}. Fix the count.")
        plan.declared_nodes = (n_nodes,)
    stored_weights = table[:, 2] if table.shape[1] == 3 else _record_weights(record, len(table), options)
    weights = None
    if stored_weights is not None:
        plan.weight = 2
        plan.reads_weights = options.reads_weights
        if options.reads_weights:
            weights = stored_weights.astype(float)
    return simple_graph(NumberedEdges(pairs.reshape(-1, 2), ids, weights), plan, options).changed(origin={})


def _is_edge_table(table: np.ndarray) -> bool:
    """Whether each row has two whole numbers, and perhaps a weight."""
    if table.ndim != 2 or table.shape[1] not in (2, 3) or table.dtype.kind not in "iuf":
        return False
    endpoints = table[:, :2]
    return bool((np.abs(endpoints) < ID_LIMIT).all() and not (endpoints % 1).any())


def _node_count(record: Mapping[str, Any]) -> int | None:
    """The number of nodes that a record states, or else the number of rows of its node features."""
    for key in NODE_COUNT_KEYS:
        value = record.get(key)
        if isinstance(value, list | dict):
            continue
        count = np.asarray(value)
        if count.size == 1 and count.dtype.kind in "iuf" and float(count.item()).is_integer():
            return int(count.item())
    if "edge_index" in record:
        for key in FEATURE_KEYS:
            features: Any = record.get(key)
            if isinstance(features, list) or getattr(features, "ndim", 0) == 2:
                return len(features)
    return None


def _record_weights(record: Mapping[str, Any], n_edges: int, options: ReadOptions) -> np.ndarray | None:
    """The weights that a record keeps beside its edges, of shape (n_edges,)."""
    keys = [options.parsing.weight_column] if options.parsing.weight_column else WEIGHT_KEYS
    key = next((key for key in keys if record.get(key) is not None), None)
    if key is None:
        return None
    try:
        return np.asarray(record[key], float).reshape(n_edges)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{key!r} does not give one number for each of the {n_edges:,} edges. Fix it.") from None
