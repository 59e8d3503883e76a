"""A graph's motif estimates with their uncertainty: all that a test between two graphs needs of it."""

import math
from dataclasses import dataclass, fields

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.motifs import node_motifs

MOTIFS = ("edge", "wedge", "triangle", "path", "square")
NODES = np.array([2, 3, 3, 4, 4])
EDGES = np.array([1, 2, 3, 3, 4])
SYMMETRIES = np.array([2, 2, 6, 2, 8])


@dataclass(frozen=True)
class MotifEstimates:
    """Of one graph, or with leading axes of many. The last axis runs over `MOTIFS` unless it says otherwise.

    `log_excess` is the log density for edges, and for each other motif the log of its count over that of a
    random graph of the same size and density. A count of 0 is taken as 1/2 there.
    """

    nodes: np.ndarray  # one column
    count: np.ndarray
    log_excess: np.ndarray
    bias: np.ndarray
    # The variance that a count would have if its copies were independent. No graph's is less.
    chance_variance: np.ndarray
    # The sum of the squares of the nodes' shares of the jackknife variance: large where a few hubs make it up.
    squared_shares: np.ndarray
    covariance: np.ndarray  # the jackknife's, flat
    freedom: np.ndarray  # the covariance's degrees of freedom: with edges, and without

    @classmethod
    def from_rows(cls, rows: np.ndarray) -> "MotifEstimates":
        return cls(*np.split(rows, np.cumsum([len(names) for names in _PARTS.values()])[:-1], axis=-1))

    def row(self) -> np.ndarray:
        return np.concatenate([getattr(self, entry.name) for entry in fields(self)], axis=-1)

    @property
    def jackknife_variance(self) -> np.ndarray:
        return self.covariance[..., :: len(MOTIFS) + 1]


_PARTS: dict[str, tuple[str, ...]] = {entry.name: MOTIFS for entry in fields(MotifEstimates)} | {
    "nodes": ("all",),
    "covariance": tuple(f"{first}_{second}" for first in MOTIFS for second in MOTIFS),
    "freedom": ("all", "shape"),
}
MOTIF_COLUMNS = tuple(f"{part}_{name}" for part, names in _PARTS.items() for name in names)


def motif_row(graph: Graph) -> tuple[np.ndarray]:
    """What a store keeps, with the columns `MOTIF_COLUMNS`."""
    return (motif_estimates(graph).row(),)


def motif_estimates(graph: Graph) -> MotifEstimates:
    """By the node jackknife. Leaving a node out removes just the copies through it, so one count serves all."""
    n = graph.n_nodes
    if n == 0:
        raise InputError("a graph with no nodes has no motifs. Leave it out.")
    through = node_motifs(graph.edges, n).T
    count = through.sum(axis=0) / NODES
    estimate, left_out = _log_excess(count, n), _log_excess(count - through, n - 1)
    centre = left_out.mean(axis=0)
    influence = (left_out - centre) * math.sqrt((n - 1) / n)
    covariance, chance = influence.T @ influence, _chance_variance(count, n)
    return MotifEstimates(
        nodes=np.array([float(n)]),
        count=count,
        log_excess=estimate,
        bias=(n - 1) * (centre - estimate),
        chance_variance=chance,
        squared_shares=np.square(np.square(influence)).sum(axis=0),
        covariance=covariance.ravel(),
        freedom=np.array([_freedom(influence[:, first:], chance[first:]) for first in (0, 1)]),
    )


def steadied(covariance: np.ndarray, chance_variance: np.ndarray) -> np.ndarray:
    """A covariance in which no combination of motifs looks more certain than a linear approximation can tell.

    The estimates vary along a curved surface. The jackknife sees only its tangent, and the error of that is of the
    order of the variance itself. A little of the chance variance keeps a regular graph's matrix invertible.
    """
    steady = covariance.copy(order="K")
    variance = np.einsum("...ii->...i", steady)
    variance += variance**2 + 0.1 * chance_variance + 1e-9 * variance
    return steady


def _log_frequency(count: np.ndarray, n: int) -> np.ndarray:
    """The log of the share of each motif's possible copies that are present."""
    possible = np.array([float(math.perm(n, nodes)) for nodes in NODES.tolist()]) / SYMMETRIES
    return np.log(np.maximum(count, 0.5) / np.maximum(possible, 1))


def _log_excess(count: np.ndarray, n: int) -> np.ndarray:
    logs = _log_frequency(count, n)
    logs[..., 1:] -= EDGES[1:] * logs[..., :1]
    return logs


def _chance_variance(count: np.ndarray, n: int) -> np.ndarray:
    """About 1 / count, as for a Poisson count, and less as the graph nears completeness."""
    # The jackknife's own step for the loss of one copy, so that the two agree on small counts.
    step = np.log1p(np.minimum(1 / np.maximum(count - 1, 0.5), 1))
    poisson = np.where(count > 0, count * step**2, 2)
    # Two more absent pairs than were seen, since a complete graph does not show that no edge could be absent.
    absent = np.minimum(-np.expm1(_log_frequency(count, n) / EDGES) + 4 / max(n * (n - 1), 1), 1)
    return poisson * absent**EDGES


def _freedom(influence: np.ndarray, chance_variance: np.ndarray) -> float:
    """In effect, the number of nodes on which each direction of the covariance rests."""
    covariance = steadied(influence.T @ influence, chance_variance)
    scale = np.diag(covariance) ** -0.5
    scaled = influence * scale
    leverage = np.einsum("ij,ij->i", scaled @ np.linalg.inv(covariance * np.outer(scale, scale)), scaled)
    squares = leverage @ leverage
    return float(leverage.sum() ** 2 / squares / len(scale)) if squares > 0 else len(influence) / len(scale)
