"""Edges as an array of node numbers, and the records of graph-learning libraries that hold one."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.tables.edgelist import listed_graph
from graphon_dask.readers.tables.listing import Listing
from graphon_dask.readers.tables.plan import Plan

EDGES = re.compile(r"edges|edge_?(index|list)", re.I)
COUNTS = ("num_nodes", "n_nodes", "number_of_nodes")
FEATURES = ("node_feat", "node_features", "x")
WEIGHTS = ("edge_weight", "edge_weights")


def lies_in_rows(name: str, shape: tuple[int, ...]) -> bool:
    """Whether an array is a row of sources over a row of targets, as an `edge_index` is."""
    return shape[0] == 2 and (shape[1] not in (2, 3) or "index" in name.lower())


def edge_array_graph(name: str, array: np.ndarray, record: Mapping[str, Any], options: ReadOptions) -> Graph:
    """`record` has what stands beside the array, which may give the number of nodes and the weights."""
    if not array.size:
        array = np.empty((0, 2), np.int64)
    table = array.T if array.ndim == 2 and lies_in_rows(name, array.shape) else array
    numeric = table.ndim == 2 and table.shape[1] in (2, 3) and table.dtype.kind in "iuf"
    if not numeric or not (np.abs(table[:, :2]) < 2**62).all() or (table[:, :2] % 1).any():
        raise InputError(
            f"holds an array of shape {array.shape}: neither a square matrix nor a list of edges. Check it."
        )
    ids, pairs = np.unique(table[:, :2].astype(np.int64), return_inverse=True)
    plan = Plan(" ", two_mode=bool(options.parsing.two_mode))
    if (count := _node_count(record)) is not None:
        if len(ids) > count:
            raise InputError(f"declares {count:,} nodes, and its edges name {len(ids):,}. Fix the count.")
        plan.declared_nodes = (count,)
    weights = table[:, 2] if table.shape[1] == 3 else _weights(record, len(table), options)
    if weights is not None:
        plan.weight, plan.reads_weights = 2, options.reads_weights
    used = weights.astype(float) if weights is not None and plan.reads_weights else None
    return listed_graph(Listing(pairs.reshape(-1, 2), ids, used), plan, options)


def _node_count(record: Mapping[str, Any]) -> int | None:
    for key in COUNTS:
        count = np.asarray(record.get(key)) if not isinstance(record.get(key), list | dict) else np.empty(0)
        if count.size == 1 and count.dtype.kind in "iuf" and float(count.item()).is_integer():
            return int(count.item())
    if "edge_index" in record:
        for features in (record.get(key) for key in FEATURES):
            if isinstance(features, list) or getattr(features, "ndim", 0) == 2:
                return len(features)  # type: ignore[arg-type]
    return None


def _weights(record: Mapping[str, Any], count: int, options: ReadOptions) -> np.ndarray | None:
    wanted = options.parsing.weight_column
    for key in [key for key in ([wanted] if wanted else WEIGHTS) if record.get(key) is not None][:1]:
        try:
            return np.asarray(record[key], float).reshape(count)
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"{key!r} does not give one number for each of the {count:,} edges. Fix it.") from None
    return None
