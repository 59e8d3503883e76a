"""The one canonical graph, and conversion from matrices and graph objects."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xxhash

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.dense import DenseEdges, dense_edges, is_dense
from graphon_dask.graphs.edge_index import IndexedEdges, is_edge_index, read_data, read_edge_index, to_numpy
from graphon_dask.kernels.edges import simplify
from graphon_dask.kernels.reading.ids import unsigned_max

# Edges are stored as int32.
MOST_NODES = 2**31 - 1

# In `Graph.notes`, the count of a note that is about the graph as a whole.
UNCOUNTED = 0
# Keys of `Graph.notes`.
IGNORED_WEIGHTS = "weights ignored; --weighted or --keep-density would use them"
MUCH_ALIKE = (
    "weights ignored, which leaves the graphs nearly complete and much alike; pass --weighted, or --keep-density 0.1"
)
REPEATS_MERGED = "repeated edges merged"
_BOTH_DIRECTIONS = "edges listed in both directions merged"
_SELF_LOOPS = "self-loops dropped"
_UNEQUAL_WEIGHTS = "merged edges had unequal weights, and the largest was kept; --repeats sum adds them up"
_NO_MIRROR_IMAGE = "matrix entries with no mirror image read as undirected edges"
# In the order of the counts that `simplify` returns.
_SIMPLIFY_NOTES = (_SELF_LOOPS, REPEATS_MERGED, _BOTH_DIRECTIONS, _UNEQUAL_WEIGHTS)
# What `--repeats` did, by its value.
REPEATS_NOTES = {
    "sum": "the weights of repeated edges added up",
    "count": "each edge weighted by how often it is listed",
}


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected simple graph. `read_graphs`, `as_graph` and `sample_graph` make them.

    Parameters
    ----------
    name : str
    n_nodes : int
    edges : array of shape (n_edges, 2)
        Node numbers from 0. A self-loop, or a pair listed twice, is refused.
    weights : array of shape (n_edges,), optional
        Finite and not negative.
    notes : dict
        Each thing that reading assumed or dropped, with how often, or 0 if uncounted.
    origin : dict
        The format and the columns that it was read from.

    Examples
    --------
    >>> Graph("path", 3, [[0, 1], [2, 1]])
    Graph(name='path', n_nodes=3, n_edges=2)
    """

    name: str
    n_nodes: int
    edges: np.ndarray
    weights: np.ndarray | None = None
    notes: dict[str, int] = field(default_factory=dict)
    origin: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The kernels index without bounds checks, so a bad edge would corrupt memory.
        edges = _checked_edges(self.edges, self.n_nodes)
        weights = None if self.weights is None else _checked_weights(self.weights, len(edges))
        vars(self).update(n_nodes=int(self.n_nodes), edges=edges, weights=weights)

    def changed(self, **fields: Any) -> "Graph":
        """A copy with some fields replaced. It is for use inside the package, and does not check the edges again."""
        return _unchecked_graph(**(vars(self) | fields))

    @property
    def n_edges(self) -> int:
        return len(self.edges)

    def __repr__(self) -> str:
        return f"Graph(name={self.name!r}, n_nodes={self.n_nodes}, n_edges={self.n_edges})"

    def adjacency(self) -> Any:
        """The symmetric adjacency matrix, as a SciPy CSR array."""
        from scipy import sparse

        values = np.ones(self.n_edges) if self.weights is None else self.weights
        upper = sparse.csr_array((values, tuple(self.edges.T)), shape=(self.n_nodes, self.n_nodes))
        return upper + upper.T


def _unchecked_graph(**fields: Any) -> Graph:
    """Make a `Graph` without the checks in `__post_init__`."""
    graph = object.__new__(Graph)
    vars(graph).update(fields)
    return graph


def _checked_edges(edges: Any, n_nodes: Any) -> np.ndarray:
    """Check a caller's edges, and return them as int32 of shape (n_edges, 2) with the smaller node first."""
    is_integer = isinstance(n_nodes, int | np.integer) and not isinstance(n_nodes, bool)
    if not is_integer or not 0 <= n_nodes <= MOST_NODES:
        raise InputError(f"n_nodes must be a whole number from 0 to {MOST_NODES:,}, but got {n_nodes!r}.")
    pairs = np.asarray(edges)
    if not pairs.size:
        return np.empty((0, 2), np.int32)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise InputError(
            f"edges must be whole numbers of shape (n_edges, 2), but got {pairs.dtype} of shape {pairs.shape}. "
            "For a matrix or a networkx graph, use as_graph."
        )
    if pairs.min() < 0 or pairs.max() >= n_nodes:
        row = int(((pairs < 0) | (pairs >= n_nodes)).any(axis=1).argmax())
        raise InputError(
            f"edge {row}, {pairs[row].tolist()}, names a node outside 0 to {n_nodes - 1}. Fix it, or n_nodes."
        )
    pairs = np.ascontiguousarray(np.sort(pairs, axis=1), np.int32)
    n_distinct, n_loops, *_ = simplify(pairs.copy(), None, int(n_nodes))
    if n_distinct < len(pairs):
        n_repeats = len(pairs) - n_distinct - n_loops
        raise InputError(
            f"edges has {pluralize(n_loops, 'self-loop')} and {pluralize(n_repeats, 'repeated pair')}. "
            "List each edge once, or use as_graph, which drops them."
        )
    return pairs


def _checked_weights(values: Any, n_edges: int) -> np.ndarray:
    weights = np.asarray(values, float)
    if weights.shape != (n_edges,) or not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError(f"weights must be {n_edges:,} finite numbers, one for each edge, and none may be negative.")
    return weights


def content_hash(graph: Graph) -> str:
    """A hash of the graph's node count, edges and weights."""
    state = xxhash.xxh3_128(f"{graph.n_nodes} {graph.n_edges} ".encode())
    for values in (graph.edges, graph.weights):
        if values is not None:
            state.update(np.ascontiguousarray(values).reshape(-1).data)
    return state.hexdigest()


def has_ignored_weights(graph: Graph) -> bool:
    """Whether the graph's source had weights that were not used."""
    return IGNORED_WEIGHTS in graph.notes or MUCH_ALIKE in graph.notes


def weights_matter(graph: Graph) -> bool:
    """Whether weights were ignored in a graph that is nearly complete without them.

    Nearly complete means more than five nodes, with over half of all pairs joined.
    """
    n_pairs = graph.n_nodes * (graph.n_nodes - 1) // 2
    return graph.n_nodes > 5 and 2 * graph.n_edges > n_pairs and has_ignored_weights(graph)


def from_pairs(
    pairs: np.ndarray,
    n_nodes: int,
    weights: np.ndarray | None = None,
    notes: dict[str, int] | None = None,
    repeats: str = "max",
) -> Graph:
    """Build a simple graph from pairs of node numbers, dropping self-loops and merging repeats.

    `pairs` has shape (n_pairs, 2). It may be overwritten, and the graph may share its memory. The weight of a
    pair that is listed several times, in either direction, is the "max" or the "sum" of its weights, or their "count".
    """
    if n_nodes > MOST_NODES:
        raise InputError(f"{n_nodes:,} nodes are more than the {MOST_NODES:,} that a graph can have.")
    if len(pairs) and _lie_outside(pairs, n_nodes):
        raise InputError(f"an edge names a node outside the {n_nodes:,} that are declared. Fix the count.")
    pairs = np.require(pairs.reshape(-1, 2), np.int32, ("C", "W"))
    if repeats == "count":
        weights = np.ones(len(pairs))
    if weights is not None:
        weights = np.array(weights, np.float64)
        if not np.isfinite(weights).all():
            raise InputError("has a weight that is missing, NaN or infinite. Remove that edge, or give it a number.")
    notes = dict(notes or {})
    adds = repeats != "max"
    if adds and weights is not None:
        notes[REPEATS_NOTES[repeats]] = UNCOUNTED
        # A sum of floats would otherwise depend on the order of the rows.
        order = np.argsort(weights, kind="stable")
        pairs = pairs.take(order, axis=0)
        weights = weights[order]
    n_edges, *counts = simplify(pairs, weights, n_nodes, adds)
    notes.update({note: count for note, count in zip(_SIMPLIFY_NOTES, counts, strict=True) if count})
    if weights is not None:
        weights = weights[:n_edges]
    return _unchecked_graph(
        name="", n_nodes=int(n_nodes), edges=pairs[:n_edges], weights=weights, notes=notes, origin={}
    )


def _lie_outside(pairs: np.ndarray, n_nodes: int) -> bool:
    """Whether any node number is negative, or too large."""
    if pairs.dtype == np.int32:
        return unsigned_max(pairs) >= n_nodes
    return bool(pairs.min() < 0 or pairs.max() >= n_nodes)


def from_matrix(matrix: Any, weighted: bool = False) -> Graph:
    """The graph whose edges are a square matrix's non-zero entries, in either direction."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this has shape {matrix.shape}.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, but this holds {matrix.dtype}.")
    if is_dense(matrix) and (found := dense_edges(matrix)):
        return from_dense_edges(matrix, found, weighted)
    n_nodes = matrix.shape[0]
    rows, columns, values = _nonzero_entries(matrix)
    # The diagonal is dropped anyway, and correlation matrices often have NaN or infinity there.
    values = np.where((rows == columns) & ~np.isfinite(values), 1, values)
    is_all_nan = _all_nan_nodes(rows, columns, values, n_nodes)
    if is_all_nan.any():
        keep = ~(is_all_nan[rows] | is_all_nan[columns])
        rows, columns, values = rows[keep], columns[keep], values[keep]
    _check_finite(rows, columns, values)

    graph = from_pairs(np.column_stack([rows, columns]), n_nodes, values if weighted else None)
    if not weighted and _values_differ(values):
        graph.notes[IGNORED_WEIGHTS] = UNCOUNTED
    if is_all_nan.any():
        graph.notes["nodes whose whole row and column are NaN kept, with no edges"] = int(is_all_nan.sum())
    # A matrix is expected to list an edge in both directions, so the note is about those that it does not.
    n_mirrored = graph.notes.pop(_BOTH_DIRECTIONS, 0)
    if n_mirrored < graph.n_edges:
        graph.notes[_NO_MIRROR_IMAGE] = graph.n_edges - n_mirrored
    return graph


def from_dense_edges(matrix: np.ndarray, found: DenseEdges, weighted: bool) -> Graph:
    """The graph of the edges that were found in a matrix, with the notes that its entries call for."""
    loops = matrix.diagonal()[matrix.diagonal() != 0]
    counts = {_SELF_LOOPS: len(loops), _UNEQUAL_WEIGHTS: found.n_unequal if weighted else 0}
    notes = {note: count for note, count in counts.items() if count}
    if not weighted:
        values = np.concatenate([found.weights[:1], np.where(np.isfinite(loops), loops, 1)])
        if found.n_unequal or _values_differ(values) or _values_differ(found.weights):
            notes[IGNORED_WEIGHTS] = UNCOUNTED
    if found.n_one_way:
        notes[_NO_MIRROR_IMAGE] = found.n_one_way
    weights = found.weights if weighted else None
    return _unchecked_graph(name="", n_nodes=len(matrix), edges=found.edges, weights=weights, notes=notes, origin={})


def _nonzero_entries(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and values of the non-zero entries of a dense, masked or sparse matrix."""
    if isinstance(matrix, np.ndarray):
        dense = np.asarray(np.ma.filled(matrix, 0))
        rows, columns = np.nonzero(dense)
        return rows, columns, dense[rows, columns]
    # Widened first, since adding up repeated entries could overflow a narrow integer.
    entries = matrix.tocoo().astype(np.float64)
    entries.sum_duplicates()
    is_nonzero = entries.data != 0
    return entries.row[is_nonzero], entries.col[is_nonzero], entries.data[is_nonzero]


def _check_finite(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
    """Refuse a matrix with a NaN or infinite entry, and name the first."""
    not_finite = np.flatnonzero(~np.isfinite(values))
    if len(not_finite):
        first = not_finite[0]
        raise InputError(
            f"the matrix has {values[first]} in row {rows[first] + 1}, column {columns[first] + 1}. "
            "Write 0 where there is no edge."
        )


def _values_differ(values: np.ndarray) -> bool:
    return len(values) > 0 and bool((values != values[0]).any())


def _all_nan_nodes(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, n_nodes: int) -> np.ndarray:
    """A mask of the nodes that have NaN against every other node, as a brain region outside a scan does.

    If that is true of all nodes, none is marked. If there is no NaN, the mask has length 0.
    """
    is_nan = np.isnan(values)
    if not is_nan.any():
        return np.zeros(0, bool)
    nans_per_node = np.bincount(np.concatenate([rows[is_nan], columns[is_nan]]), minlength=n_nodes)
    is_all_nan = nans_per_node == 2 * (n_nodes - 1)
    if is_all_nan.all():
        return np.zeros(n_nodes, bool)
    return is_all_nan


def from_incidence(matrix: Any, weighted: bool = False) -> Graph:
    """The bipartite graph with a node for each row, a node for each column, and an edge for each non-zero entry."""
    from scipy import sparse

    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"expected a matrix of real numbers, but got {matrix.dtype} of shape {matrix.shape}.")
    entries = sparse.coo_array(matrix.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    _check_finite(entries.row, entries.col, entries.data)
    pairs = np.column_stack([entries.row, entries.col.astype(np.int64) + matrix.shape[0]])
    n_nodes = sum(matrix.shape)
    if weighted:
        return from_pairs(pairs, n_nodes, entries.data)
    notes = {IGNORED_WEIGHTS: UNCOUNTED} if _values_differ(entries.data) else {}
    return from_pairs(pairs, n_nodes, notes=notes)


def convert(graph: Any, weighted: bool = False, repeats: str = "max") -> Graph:
    """A `Graph` from a `Graph`, a matrix, an `edge_index`, or a networkx, igraph or PyG graph."""
    if isinstance(graph, Graph):
        return graph
    if hasattr(graph, "tocoo"):
        return from_matrix(graph, weighted)
    if isinstance(graph, np.ndarray) or hasattr(graph, "detach"):
        array = graph if isinstance(graph, np.ndarray) else to_numpy(graph)
        if not is_edge_index(array):
            return from_matrix(array, weighted)
        edges = read_edge_index(array)
    elif hasattr(graph, "get_edgelist"):  # igraph
        edges = _listed_edges(graph.get_edgelist(), graph.vcount(), graph.es["weight"] if graph.is_weighted() else [])
    elif getattr(graph, "edge_index", None) is not None:
        edges = read_data(graph)
    elif hasattr(graph, "adj") and hasattr(graph, "is_multigraph"):  # networkx
        node_numbers = {node: i for i, node in enumerate(graph)}
        pairs = [(node_numbers[u], node_numbers[v]) for u, v in graph.edges()]
        edges = _listed_edges(pairs, len(node_numbers), [weight for *_, weight in graph.edges(data="weight")])
    else:
        raise InputError(
            "expected a Graph, a NumPy or SciPy sparse matrix, a DataFrame, an edge_index, or a networkx, igraph or "
            f"PyG graph, but got {type(graph).__name__}. Files are read with read_graphs."
        )
    if edges.weights is not None and not weighted:
        return from_pairs(edges.pairs, edges.n_nodes, notes={IGNORED_WEIGHTS: UNCOUNTED})
    try:
        weights = None if edges.weights is None else edges.weights.astype(float)
    except (TypeError, ValueError):
        raise InputError("has a weight that is not a number. Remove that edge, or give it a number.") from None
    return from_pairs(edges.pairs, edges.n_nodes, weights, repeats=repeats)


def _listed_edges(pairs: list[tuple[int, int]], n_nodes: int, weights: list[Any]) -> IndexedEdges:
    has_weights = any(weight is not None for weight in weights)
    values = np.fromiter(weights, object, len(weights)) if has_weights else None
    return IndexedEdges(np.array(pairs, np.int64), n_nodes, values)
