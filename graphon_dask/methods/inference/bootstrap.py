"""The paper's two-sample test: are two graphs farther apart than two draws from one graphon would be?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.inference.monte_carlo import MonteCarloTest
from graphon_dask.methods.inference.null_model import NullModel, fit_null_model
from graphon_dask.methods.metrics import HistogramMetric
from graphon_dask.methods.runner import INLINE, Future, TaskRunner

# A task's size is its replicates times a graph's edges and nodes. The largest is a few seconds' work. The smallest is
# about half a second's, which is a hundred times what a task costs the driver and the scheduler.
MOST_TASK_SIZE = 10**8
LEAST_TASK_SIZE = 5 * 10**7
# A replicate of the smallest graph still takes about as long as this many edges.
LEAST_GRAPH_SIZE = 5000
# The cells of the drawn histograms that are held at once.
BATCH_CELLS = 2**19


@dataclass(frozen=True)
class GraphSummary:
    """What the driver needs to know of a graph that is tested."""

    name: str
    n_nodes: int
    n_edges: int
    is_weighted: bool
    notes: dict[str, int] = field(default_factory=dict)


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
    graphs: Sequence[Graph | Future],
    pair: Sequence[GraphSummary],
    histograms: np.ndarray,
    pair_settings: PairSettings,
    replicates: int,
    workers: TaskRunner = INLINE,
) -> MonteCarloTest:
    """Test whether two graphs come from one graphon, by a parametric bootstrap of their distance.

    1. Measure the distance between the graphs' histograms.
    2. Fit a null model to each graph.
    3. From each model, draw pairs of graphs of the two sizes, and measure their distances.
    4. Each model gives a p-value: the share of its distances that are at least the observed one. Keep the larger.

    Parameters
    ----------
    graphs : two Graphs, or futures of them on `workers`
    pair : their summaries
    histograms : array of shape (2, n0, n0)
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
    observed = pair_settings.distance(histograms)

    model_a, model_b = workers.submit_all(
        fit_null_model, [(graph, pair_settings.n0, pair_settings.seed) for graph in graphs]
    )

    spans = _replicate_spans(replicates, max(summary.n_edges + summary.n_nodes for summary in pair), workers)
    calls = [(model_a, [pair[1].n_nodes], span, pair_settings, workers.device) for span in spans]
    calls += [(model_b, [pair[0].n_nodes], span, pair_settings, workers.device) for span in spans]
    batches = workers.map(null_distances, calls, "Replicates", "batches")
    nulls = np.concatenate(batches, axis=1).reshape(2, replicates)

    return max((MonteCarloTest(observed, null) for null in nulls), key=lambda test: test.pvalue)


def _replicate_spans(replicates: int, graph_size: int, workers: TaskRunner) -> list[range]:
    """Cut the replicates into a few tasks a thread, or into fewer if those would be too short to pay."""
    graph_size = max(graph_size, LEAST_GRAPH_SIZE)
    n_wanted = len(workers.spans(replicates, longest=MOST_TASK_SIZE // graph_size))
    n_worthwhile = max(replicates * graph_size // LEAST_TASK_SIZE, 1)
    n_spans = min(n_wanted, n_worthwhile)
    return [range(replicates * i // n_spans, replicates * (i + 1) // n_spans) for i in range(n_spans)]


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
