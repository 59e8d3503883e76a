"""The null model's fit and its sparse draws, beside version 0.1.0's.

RELEASED_PYTHON names the interpreter of an environment that has that version. Both draw from one fitted model.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

from benchmarks.measure import header, row, run_chosen
from benchmarks.models import million_edges, network
from graphon_dask.graphs.graph import from_pairs
from graphon_dask.methods.descriptors.histogram import default_n0
from graphon_dask.methods.inference.null_model import fit_null_model

SCRIPT = """
import importlib, sys, time, numpy as np
import graphon_dask as gd
from_pairs = sys.modules[gd.Graph.__module__].from_pairs
models, given = importlib.import_module(sys.argv[1]), dict(np.load(sys.argv[2]))
n, n0, count = len(given["block"]), len(given["histogram"]), int(given["count"])
graph = from_pairs(given["edges"], n)
model = models.NullModel(given["block"], given["weight"], given["density"], given["histogram"], sys.argv[1])
def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start
fit = min(timed(models.fit_null_model, graph, n0, 0)[1] for _ in range(4))
batches = [timed(model.draw, n, 0, range(start, start + 10), 0) for start in range(0, count, 10)]
drawn = np.concatenate([batch for batch, _ in batches])
np.savez(sys.argv[3], times=[fit, np.median([seconds for _, seconds in batches]) / 10], drawn=drawn)
"""


def _run(python, module, folder):
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [python, *([] if python == sys.executable else ["-I"]), "-c", SCRIPT, module]
    subprocess.run([*command, folder / "given.npz", folder / "found.npz"], env=os.environ | threads, check=True)
    return dict(np.load(folder / "found.npz"))


def _in_turns(folder, rounds=4):
    """Each version's draws and least times. They take turns, so that a drifting machine favours neither."""
    versions = (
        (sys.executable, "graphon_dask.methods.inference.null_model"),
        (os.environ["RELEASED_PYTHON"], "graphon_dask.methods.null_model"),
    )
    turns = [[_run(python, module, folder) for python, module in versions] for _ in range(rounds)]
    return [
        {"drawn": runs[0]["drawn"], "times": np.min([run["times"] for run in runs], axis=0)}
        for runs in zip(*turns, strict=True)
    ]


def _summaries(drawn):
    """Each draw's density, its hubs' density among themselves, and its distance from the next draw."""
    apart = np.linalg.norm(drawn[::2] - drawn[1::2], axis=(1, 2))
    return drawn.mean(axis=(1, 2)), drawn[:, -1, -1], apart


def speed():
    header("graph", "edges", "fit", "times as fast", "a draw", "times as fast", "least of 3 KS p-values")
    graphs = {name: network(name) for name in ("web/11", "web/10", "autonomous_systems/8")}
    for title, communities in (("ten communities", 10), ("random", 1)):
        graphs[title] = from_pairs(million_edges(communities, np.random.default_rng(0)), 100_000)
    with TemporaryDirectory() as name:
        folder = Path(name)
        for title, graph in graphs.items():
            model = fit_null_model(graph, default_n0([graph.n_nodes]), 0)
            parts = {key: getattr(model, key) for key in ("block", "weight", "density", "histogram")}
            np.savez(folder / "given.npz", edges=graph.edges, count=400 if graph.n_edges < 500_000 else 100, **parts)
            ours, theirs = _in_turns(folder)
            pairs = zip(_summaries(ours["drawn"]), _summaries(theirs["drawn"]), strict=True)
            agreement = min(stats.ks_2samp(*both).pvalue for both in pairs)
            (fit, draw), (fit_gain, draw_gain) = 1000 * ours["times"], theirs["times"] / ours["times"]
            cells = f"{fit:.0f} ms", f"{fit_gain:.1f}", f"{draw:.1f} ms", f"{draw_gain:.1f}", f"{agreement:.2f}"
            row(title, f"{graph.n_edges:,}", *cells)


if __name__ == "__main__":
    run_chosen(speed)
