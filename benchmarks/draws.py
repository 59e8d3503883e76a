"""What the null model's fit and one sparse draw cost, in histograms of the same graph. Times are of the CPU."""

import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import best_time, header, row, run_chosen
from benchmarks.models import has_published_networks, million_edges, network
from graphon_dask.graphs.graph import from_pairs
from graphon_dask.methods.descriptors.histogram import default_n0, graph_histogram
from graphon_dask.methods.inference.null_model import fit_null_model

PUBLISHED = {"a web graph": "web/11", "another": "web/10", "autonomous systems": "autonomous_systems/8"}
DRAWS_A_TURN = 10
TURNS = 7


def _graphs():
    graphs = {}
    if has_published_networks("the web graphs and the autonomous systems"):
        graphs = {title: network(name) for title, name in PUBLISHED.items()}
    for title, communities in (("ten communities", 10), ("random", 1)):
        graphs[title] = from_pairs(million_edges(communities, np.random.default_rng(0)), 100_000)
    return graphs


def _seconds(call):
    return best_time(call, 1, time.process_time)[0]


@threadpool_limits.wrap(1)
def speed():
    graphs = _graphs()
    header("graph", "edges", "fit", "a histogram", "a draw", "histograms a draw")
    for title, graph in graphs.items():
        n0 = default_n0([graph.n_nodes])
        model = fit_null_model(graph, n0, 0)
        calls = (
            partial(fit_null_model, graph, n0, 0),
            partial(graph_histogram, graph, n0),
            partial(model.draw, graph.n_nodes, 0, range(DRAWS_A_TURN), 0),
        )
        fit, histogram, draws = 1000 * np.min([[_seconds(call) for call in calls] for _ in range(TURNS)], axis=0)
        draw = draws / DRAWS_A_TURN
        times = f"{fit:.0f} ms", f"{histogram:.2f} ms", f"{draw:.1f} ms"
        row(title, f"{graph.n_edges:,}", *times, f"{draw / histogram:.1f}")


if __name__ == "__main__":
    run_chosen(speed)
