"""A graph's motif estimates with their uncertainty: all that a test between two graphs needs of it."""

import math
from dataclasses import dataclass, fields

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.histogram import degrees
from graphon_dask.kernels.structure.motifs import node_motifs
from graphon_dask.methods.descriptors.histogram import UNWEIGHTED

MOTIFS = ("edge", "wedge", "triangle", "path", "square")
# Each motif's numbers of nodes, edges and automorphisms.
NODES = np.array([2, 3, 3, 4, 4])
EDGES = np.array([1, 2, 3, 3, 4])
SYMMETRIES = np.array([2, 2, 6, 2, 8])
# The jackknife takes this many nodes at a time, so that its temporary arrays stay in the cache.
BATCH_NODES = 2**14


@dataclass(frozen=True)
class MotifEstimates:
    """Motif counts and their uncertainty, for one graph or, with leading axes, for many.

    The last axis runs over `MOTIFS` unless a field says otherwise.
    `log_excess` is the log density for edges, and for each other motif the log of its count over that of a
    random graph of the same size and density. A count of 0 is taken as 1/2 there.
    """

    nodes: np.ndarray  # one column
    count: np.ndarray
    log_excess: np.ndarray
    bias: np.ndarray  # the jackknife's, of `log_excess`
    # The variance that a count would have if its copies were independent. No graph's is less.
    chance_variance: np.ndarray
    # The sum of the squares of the nodes' shares of the jackknife variance: large where a few hubs make it up.
    squared_shares: np.ndarray
    covariance: np.ndarray  # the jackknife's, of `log_excess`, flattened
    freedom: np.ndarray  # the covariance's degrees of freedom: with edges, and without

    @classmethod
    def from_rows(cls, rows: np.ndarray) -> "MotifEstimates":
        """Unpack stored rows, whose columns are `MOTIF_COLUMNS`."""
        starts = np.cumsum([len(suffixes) for suffixes in _COLUMN_SUFFIXES.values()])[:-1]
        return cls(*np.split(rows, starts, axis=-1))

    def row(self) -> np.ndarray:
        """Pack the fields side by side, as `MOTIF_COLUMNS`."""
        return np.concatenate([getattr(self, field.name) for field in fields(self)], axis=-1)

    @property
    def jackknife_variance(self) -> np.ndarray:
        """The diagonal of `covariance`."""
        return self.covariance[..., :: len(MOTIFS) + 1]


_COLUMN_SUFFIXES: dict[str, tuple[str, ...]] = {field.name: MOTIFS for field in fields(MotifEstimates)} | {
    "nodes": ("all",),
    "covariance": tuple(f"{first}_{second}" for first in MOTIFS for second in MOTIFS),
    "freedom": ("all", "shape"),
}
MOTIF_COLUMNS = tuple(f"{name}_{suffix}" for name, suffixes in _COLUMN_SUFFIXES.items() for suffix in suffixes)


def motif_row(graph: Graph) -> tuple[np.ndarray]:
    """A graph's motif estimates as the row that a store keeps, with the columns `MOTIF_COLUMNS`."""
    return (motif_estimates(graph).row(),)


def motif_estimates(graph: Graph) -> MotifEstimates:
    """Estimate each motif's log excess, with its bias and covariance by the leave-one-node-out jackknife.

    Leaving a node out removes just the copies through it, so the motifs are counted only once.
    """
    n_nodes = graph.n_nodes
    if n_nodes == 0:
        raise InputError("a graph with no nodes has no motifs. Leave it out.")
    copies_through_node = node_motifs(graph.edges, degrees(graph.edges, UNWEIGHTED, n_nodes)).T
    count = copies_through_node.sum(axis=0) / NODES
    log_excess = _log_excess(count, n_nodes)
    # One array of shape (nodes, motifs) serves all three steps.
    leave_one_out = copies_through_node
    for copies in _batches(copies_through_node):
        copies[:] = _log_excess(count - copies, n_nodes - 1)
    jackknife_mean = leave_one_out.mean(axis=0)
    influence = np.subtract(leave_one_out, jackknife_mean, out=leave_one_out)
    influence *= math.sqrt((n_nodes - 1) / n_nodes)
    squared_shares = np.sum([np.square(np.square(batch)).sum(axis=0) for batch in _batches(influence)], axis=0)
    chance_variance = _chance_variance(count, n_nodes)
    freedom_with_edges = _freedom(influence, chance_variance)
    freedom_without_edges = _freedom(influence[:, 1:], chance_variance[1:])
    return MotifEstimates(
        nodes=np.array([float(n_nodes)]),
        count=count,
        log_excess=log_excess,
        bias=(n_nodes - 1) * (jackknife_mean - log_excess),
        chance_variance=chance_variance,
        squared_shares=squared_shares,
        covariance=(influence.T @ influence).ravel(),
        freedom=np.array([freedom_with_edges, freedom_without_edges]),
    )


def regularise_covariance(covariance: np.ndarray, chance_variance: np.ndarray) -> np.ndarray:
    """Enlarge a covariance's diagonal, so that no combination of motifs looks surer than the jackknife can tell.

    The estimates vary along a curved surface. The jackknife sees only its tangent, and the error of that is of the
    order of the variance itself. A little of the chance variance keeps a regular graph's matrix invertible.
    """
    regularised = covariance.copy(order="K")
    variance = np.einsum("...ii->...i", regularised)  # a writable view of the diagonal
    variance += variance**2 + 0.1 * chance_variance + 1e-9 * variance
    return regularised


def _batches(rows: np.ndarray) -> list[np.ndarray]:
    """Cut an array with a row for each node into views of `BATCH_NODES` rows."""
    return [rows[start : start + BATCH_NODES] for start in range(0, len(rows), BATCH_NODES)]


def _log_frequency(count: np.ndarray, n_nodes: int) -> np.ndarray:
    """The log of the share of each motif's possible copies that are present."""
    possible = np.array([float(math.perm(n_nodes, motif_nodes)) for motif_nodes in NODES.tolist()]) / SYMMETRIES
    return np.log(np.maximum(count, 0.5) / np.maximum(possible, 1))


def _log_excess(count: np.ndarray, n_nodes: int) -> np.ndarray:
    """The log density, then the log of each other motif's frequency over density ** (its number of edges)."""
    logs = _log_frequency(count, n_nodes)
    logs[..., 1:] -= EDGES[1:] * logs[..., :1]
    return logs


def _chance_variance(count: np.ndarray, n_nodes: int) -> np.ndarray:
    """The variance of each log count if copies were independent: about 1 / count, and less in a dense graph."""
    # The jackknife's step for the loss of one copy, so that the two agree on small counts.
    step = np.log1p(np.minimum(1 / np.maximum(count - 1, 0.5), 1))
    poisson_variance = np.where(count > 0, count * step**2, 2)
    share_absent = -np.expm1(_log_frequency(count, n_nodes) / EDGES)
    # Two more absent pairs than were seen, since a complete graph does not show that no edge could be absent.
    share_absent = np.minimum(share_absent + 4 / max(n_nodes * (n_nodes - 1), 1), 1)
    return poisson_variance * share_absent**EDGES


def _freedom(influence: np.ndarray, chance_variance: np.ndarray) -> float:
    """The covariance's degrees of freedom: in effect, the number of nodes on which each of its directions rests."""
    n_nodes, n_motifs = influence.shape
    covariance = regularise_covariance(influence.T @ influence, chance_variance)
    scale = np.diag(covariance) ** -0.5
    correlation = covariance * np.outer(scale, scale)
    precision = np.linalg.inv(correlation)
    leverage = np.empty(n_nodes)
    for batch, out in zip(_batches(influence), _batches(leverage), strict=True):
        standardised = batch * scale
        np.einsum("ij,ij->i", standardised @ precision, standardised, out=out)
    sum_of_squares = leverage @ leverage
    if sum_of_squares > 0:
        return float(leverage.sum() ** 2 / sum_of_squares / n_motifs)
    return n_nodes / n_motifs
