"""The one canonical graph, and conversion from matrices and graph objects."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xxhash

from graphon_dask.errors import InputError, pluralize
from graphon_dask.kernels.edges import simplify

MOST_NODES = 2**31 - 1
IGNORED_WEIGHTS = "weights ignored; --weighted or --keep-density would use them"
MUCH_ALIKE = (
    "weights ignored, which leaves the graphs nearly complete and much alike; pass --weighted, or --keep-density 0.1"
)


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
        """A copy with other fields, for the package's own use. Its edges are not checked again."""
        return _unchecked(**(vars(self) | fields))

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


def _unchecked(**fields: Any) -> Graph:
    graph = object.__new__(Graph)
    vars(graph).update(fields)
    return graph


def _checked_edges(listed: Any, n: Any) -> np.ndarray:
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or not 0 <= n <= MOST_NODES:
        raise InputError(f"n_nodes must be a whole number from 0 to {MOST_NODES:,}, but got {n!r}.")
    pairs = np.asarray(listed)
    if not pairs.size:
        return np.empty((0, 2), np.int32)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise InputError(
            f"edges must be whole numbers of shape (n_edges, 2), but got {pairs.dtype} of shape {pairs.shape}. "
            "For a matrix or a networkx graph, use as_graph."
        )
    if pairs.min() < 0 or pairs.max() >= n:
        row = int(((pairs < 0) | (pairs >= n)).any(axis=1).argmax())
        raise InputError(f"edge {row}, {pairs[row].tolist()}, names a node outside 0 to {n - 1}. Fix it, or n_nodes.")
    edges = np.ascontiguousarray(np.sort(pairs, axis=1), np.int32)
    distinct, loops, *_ = simplify(edges.copy(), np.empty(0), int(n))
    if distinct < len(edges):
        raise InputError(
            f"edges has {pluralize(loops, 'self-loop')} and {pluralize(len(edges) - distinct - loops, 'repeated pair')}. "
            "List each edge once, or use as_graph, which drops them."
        )
    return edges


def _checked_weights(listed: Any, n_edges: int) -> np.ndarray:
    weights = np.asarray(listed, float)
    if weights.shape != (n_edges,) or not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError(f"weights must be {n_edges:,} finite numbers, one for each edge, and none may be negative.")
    return weights


def content_hash(graph: Graph) -> str:
    """Changes with any node count, edge or weight."""
    state = xxhash.xxh3_128(f"{graph.n_nodes} {graph.n_edges} ".encode())
    for values in (graph.edges, graph.weights):
        if values is not None:
            state.update(np.ascontiguousarray(values).reshape(-1).data)
    return state.hexdigest()


def weights_matter(graph: Graph) -> bool:
    """Whether weights were ignored in a graph that is nearly complete without them."""
    pairs = graph.n_nodes * (graph.n_nodes - 1) // 2
    return pairs > 10 and 2 * graph.n_edges > pairs and not graph.notes.keys().isdisjoint((IGNORED_WEIGHTS, MUCH_ALIKE))


def from_pairs(
    pairs: np.ndarray, n_nodes: int, weights: np.ndarray | None = None, notes: dict[str, int] | None = None
) -> Graph:
    """The simple graph on listed pairs of node numbers. Takes over `pairs` and may overwrite it."""
    if n_nodes > MOST_NODES:
        raise InputError(f"{n_nodes:,} nodes are more than the {MOST_NODES:,} that a graph can have.")
    if len(pairs) and (pairs.min() < 0 or pairs.max() >= n_nodes):
        raise InputError(f"an edge names a node outside the {n_nodes:,} that are declared. Fix the count.")
    pairs = np.require(pairs.reshape(-1, 2), np.int32, ("C", "W"))
    values = np.empty(0) if weights is None else np.array(weights, np.float64)
    if not np.isfinite(values).all():
        raise InputError("has a weight that is missing, NaN or infinite. Remove that edge, or give it a number.")
    notes = dict(notes or {})
    edges, *dropped = simplify(pairs, values, n_nodes)
    kinds = (
        "self-loops dropped",
        "repeated edges merged",
        "edges listed in both directions merged",
        "merged edges had unequal weights, and the largest was kept",
    )
    notes.update({kind: count for kind, count in zip(kinds, dropped, strict=True) if count})
    kept = None if weights is None else values[:edges]
    return _unchecked(name="", n_nodes=int(n_nodes), edges=pairs[:edges], weights=kept, notes=notes, origin={})


def from_matrix(matrix: Any, weighted: bool = False) -> Graph:
    """The graph whose edges are a square matrix's non-zero entries, in either direction."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, but this has shape {matrix.shape}.")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix must hold real numbers, but this holds {matrix.dtype}.")
    if isinstance(matrix, np.ndarray):
        matrix = np.asarray(np.ma.filled(matrix, 0))
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        # Widened first, since adding up repeated entries could overflow a narrow integer.
        entries = matrix.tocoo().astype(np.float64)
        entries.sum_duplicates()
        stored = entries.data != 0
        rows, columns, values = entries.row[stored], entries.col[stored], entries.data[stored]
    # The diagonal is dropped anyway, and correlation matrices often have NaN or infinity there.
    values = np.where((rows == columns) & ~np.isfinite(values), 1, values)
    uncovered = _uncovered(rows, columns, values, matrix.shape[0])
    if uncovered.any():
        kept = ~(uncovered[rows] | uncovered[columns])
        rows, columns, values = rows[kept], columns[kept], values[kept]
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise InputError(
            f"the matrix has {values[bad[0]]} in row {rows[bad[0]] + 1}, column {columns[bad[0]] + 1}. "
            "Write 0 where there is no edge."
        )
    graph = from_pairs(np.column_stack([rows, columns]), matrix.shape[0], values if weighted else None)
    if not weighted and len(values) and (values != values[0]).any():
        graph.notes[IGNORED_WEIGHTS] = 0
    if uncovered.any():
        graph.notes["nodes whose whole row and column are NaN kept, with no edges"] = int(uncovered.sum())
    mirrored = graph.notes.pop("edges listed in both directions merged", 0)
    if mirrored < graph.n_edges:
        graph.notes["matrix entries with no mirror image read as undirected edges"] = graph.n_edges - mirrored
    return graph


def _uncovered(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """Which nodes have NaN against every other, as a region outside a scan does. Some must be left."""
    missing = np.isnan(values)
    if not missing.any():
        return np.zeros(0, bool)
    whole = np.bincount(np.concatenate([rows[missing], columns[missing]]), minlength=n) == 2 * (n - 1)
    return whole & (whole.sum() < n)


def from_incidence(matrix: Any, weighted: bool = False) -> Graph:
    """The graph that joins a matrix's rows to its columns, as two sets of nodes, at its non-zero entries."""
    from scipy import sparse

    if len(matrix.shape) != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"expected a matrix of real numbers, but got {matrix.dtype} of shape {matrix.shape}.")
    entries = sparse.coo_array(matrix.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if len(bad := np.flatnonzero(~np.isfinite(entries.data))):
        place = f"row {entries.row[bad[0]] + 1}, column {entries.col[bad[0]] + 1}"
        raise InputError(f"the matrix has {entries.data[bad[0]]} in {place}. Write 0 where there is no edge.")
    pairs = np.column_stack([entries.row, entries.col.astype(np.int64) + matrix.shape[0]])
    notes = {IGNORED_WEIGHTS: 0} if not weighted and (entries.data != entries.data[:1]).any() else {}
    return from_pairs(pairs, sum(matrix.shape), entries.data if weighted else None, notes)


def convert(graph: Any, weighted: bool = False) -> Graph:
    """A `Graph` from a `Graph`, a NumPy or SciPy matrix, or a networkx or igraph graph."""
    if isinstance(graph, Graph):
        return graph
    if isinstance(graph, np.ndarray) or hasattr(graph, "tocoo"):
        return from_matrix(graph, weighted)
    if hasattr(graph, "get_edgelist"):
        pairs, n = graph.get_edgelist(), graph.vcount()
        weights = graph.es["weight"] if graph.is_weighted() else []
    elif hasattr(graph, "adj") and hasattr(graph, "edges"):
        number = {node: i for i, node in enumerate(graph)}
        pairs, n = [(number[u], number[v]) for u, v in graph.edges()], len(number)
        weights = [weight for *_, weight in graph.edges(data="weight")]
    else:
        raise InputError(
            "expected a Graph, a NumPy or SciPy sparse matrix, a DataFrame, or a networkx or igraph graph, "
            f"but got {type(graph).__name__}. Files are read with read_graphs."
        )
    has_weights = any(weight is not None for weight in weights)
    values = np.array(weights, float) if has_weights and weighted else None
    return from_pairs(
        np.array(pairs, np.int64), n, values, {IGNORED_WEIGHTS: 0} if has_weights and not weighted else {}
    )
