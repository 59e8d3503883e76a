"""The paper's two-sample test: are two graphs farther apart than two draws from one graphon would be?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.descriptors.histogram import graph_histogram
from graphon_dask.methods.inference.monte_carlo import MonteCarloTest
from graphon_dask.methods.inference.null_model import NullModel, fit_null_model
from graphon_dask.methods.metrics import HistogramMetric
from graphon_dask.methods.runner import INLINE, Future, TaskRunner

# The edges that one task draws at most: a few seconds' work.
TASK_EDGES = 10**8
# The cells of the drawn histograms that are held at once.
BATCH_CELLS = 2**19


@dataclass(frozen=True)
class PairSettings:
    """How two graphs are compared: the bins of their histograms, the metric, and the seed of every draw."""

    n0: int
    metric: HistogramMetric
    seed: int

    @property
    def with_density(self) -> bool:
        """Whether a difference in density alone counts as a difference."""
        return self.metric.normalize is None

    def points(self, histograms: np.ndarray) -> np.ndarray:
        return self.metric.embed({"histogram": histograms})

    def distance(self, histograms: np.ndarray) -> float:
        """Return the distance between two histograms, given as an array of shape (2, n0, n0)."""
        first, second = self.points(histograms)
        return float(np.linalg.norm(first - second))


def bootstrap_test(
    a: Graph | Future, b: Graph | Future, pair_settings: PairSettings, replicates: int, workers: TaskRunner = INLINE
) -> MonteCarloTest:
    """Test whether two graphs come from one graphon, by a parametric bootstrap of their distance.

    1. Measure the distance between the graphs' histograms.
    2. Fit a null model to each graph.
    3. From each model, draw pairs of graphs of the two sizes, and measure their distances.
    4. Each model gives a p-value: the share of its distances that are at least the observed one. Keep the larger.

    Parameters
    ----------
    a, b : Graph, or a future of one on `workers`
    pair_settings : PairSettings
    replicates : int
        The pairs drawn from each model.
    workers : TaskRunner
        They share the draws. The result does not depend on how.

    Notes
    -----
    The null model is ours: see `fit_null_model`.

    References
    ----------
    Sabanayagam, Vankadara and Ghoshdastidar, "Graphon based Clustering and Testing of Networks", ICLR 2022, section 4.
    """
    histograms = workers.map(graph_histogram, [(a, pair_settings.n0), (b, pair_settings.n0)])
    observed = pair_settings.distance(np.stack(histograms))

    model_a, model_b = (workers.submit(fit_null_model, graph, pair_settings.n0, pair_settings.seed) for graph in (a, b))

    (nodes_a, edges_a), (nodes_b, edges_b) = workers.map(_size, [(a,), (b,)])
    spans = workers.spans(replicates, longest=TASK_EDGES // max(edges_a, edges_b, 1))
    calls = [(model_a, [nodes_b], span, pair_settings, workers.device) for span in spans]
    calls += [(model_b, [nodes_a], span, pair_settings, workers.device) for span in spans]
    batches = workers.map(null_distances, calls, "Replicates", "batches")
    nulls = np.concatenate(batches, axis=1).reshape(2, replicates)

    return max((MonteCarloTest(observed, null) for null in nulls), key=lambda test: test.pvalue)


def _size(graph: Graph) -> tuple[int, int]:
    return graph.n_nodes, graph.n_edges


def null_distances(
    model: NullModel, partner_sizes: list[int], replicates: range, pair_settings: PairSettings, device: str = "cpu"
) -> np.ndarray:
    """Draw pairs of graphs from a model, and return their distances, of shape (partner sizes, replicates).

    One graph of each pair has the model's own size, and serves all the partners.
    """

    def draw_points(n_nodes: int, side: int, batch: range) -> np.ndarray:
        draw = partial(model.draw, n_nodes, side, batch, pair_settings.seed)
        return pair_settings.points(on_device(device, draw, "a null draw"))

    distances = np.empty((len(partner_sizes), len(replicates)))
    step = max(BATCH_CELLS // pair_settings.n0**2, 1)
    for start in range(0, len(replicates), step):
        batch = replicates[start : start + step]
        first = draw_points(model.n_nodes, 0, batch)
        for row, n_nodes in enumerate(partner_sizes):
            second = draw_points(n_nodes, 1, batch)
            distances[row, start : start + step] = np.linalg.norm(first - second, axis=1)
    return distances
