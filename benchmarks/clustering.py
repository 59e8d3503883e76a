"""How often clustering is wrong."""

import itertools
import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd
import xarray
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import PROGRAM, best_time, data_folder, header, measured, row, run_chosen
from benchmarks.models import has_published_networks, mouse_graphs
from tests import reference

PAPER = ("W1", "W2", "W3", "W4")


def simulation(runs=200):
    """The paper's: 10 graphs of 50 to 100 nodes from each graphon."""
    methods = {"DSC": gd.DSC, "SSDP": gd.SSDP}
    header("graphons", *methods)
    means = []
    for number, names in enumerate([*itertools.combinations(PAPER, 3), PAPER]):
        errors = []
        for run in range(runs):
            rng = np.random.default_rng([number, run])
            truth = np.repeat(names, 10)
            graphs = [reference.sample(name, rng.integers(50, 101), rng) for name in truth]
            errors.append([reference.error_rate(truth, m(len(names)).fit_predict(graphs)) for m in methods.values()])
        means.append(np.mean(errors, axis=0))
        row(" ".join(names), *means[-1])
    row("mean", *np.mean(means, axis=0))


def collections():
    """Whole published collections through the command line, checked against the reference."""
    header("collection", "graphs", "nodes", "edges", "time", "peak memory")
    for name in ("REDDIT-BINARY", "deezer_ego_nets"):
        path = data_folder() / "tu" / f"{name}.zip"
        with TemporaryDirectory() as folder:
            used = measured(*PROGRAM, "cluster", path, "--store", Path(folder, "s.zarr"), "-k", 2, "--quiet")
            store = xarray.open_zarr(Path(folder, "s.zarr"), chunks=None)
            expected = np.array([reference.histogram(graph, store.n0) for graph in reference.read_tu_zip(path)])
            np.testing.assert_allclose(store["histogram"], expected, atol=1e-12)
            flat = expected.reshape(len(expected), -1) / store.n0
            for top in range(0, len(flat), 1024):
                strip = slice(top, top + 1024)
                np.testing.assert_allclose(store["distance"][strip], cdist(flat[strip], flat), rtol=1e-6, atol=1e-14)
            totals = (f"{int(value):,}" for value in (len(flat), store["n_nodes"].sum(), store["n_edges"].sum()))
            row(name, *totals, f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB")


def task_sets():
    """Each task of `tasks.csv`: its graphs and their labels."""
    table = pd.read_csv(data_folder() / "tasks.csv")
    graphs = {graph.name: graph for graph in gd.read_graphs(data_folder() / "tu")}
    return {
        task: ([graphs[f"{name}/{i}"] for name, i in zip(rows.dataset, rows.graph, strict=True)], rows.label.to_numpy())
        for task, rows in table.groupby("task")
    }


def tasks():
    sets = task_sets()
    header("setting", *sets, "mean")
    for method, metric, normalize in itertools.product((gd.DSC, gd.SSDP), ("l2", "hellinger"), (None, "density")):
        errors = [
            reference.error_rate(truth, method(len(set(truth)), metric=metric, normalize=normalize).fit_predict(graphs))
            for graphs, truth in sets.values()
        ]
        row(f"{method.__name__}, {metric}{', normalised' * bool(normalize)}", *errors, np.mean(errors))


def mice():
    settings = list(itertools.product((gd.DSC, gd.SSDP), ("l2", "hellinger")))
    header("mice wrong of 32", *(f"{method.__name__}, {metric}" for method, metric in settings))
    for options in ({}, {"weighted": True}, {"keep_density": 0.2}, {"keep_density": 0.1}):
        graphs, truth = mouse_graphs(**options)
        errors = [reference.error_rate(truth, method(4, metric=m).fit_predict(graphs)) for method, m in settings]
        row(options, *(round(32 * error) for error in errors))


def cluster_count(trials=100):
    header("nodes", *(f"K = {k}" for k in range(1, 5)))
    for least, most in ((300, 600), (50, 100)):
        found = np.zeros(4)
        for k, trial in itertools.product(range(1, 5), range(trials)):
            rng = np.random.default_rng([k, trial])
            names = np.repeat(rng.choice(PAPER, k, replace=False), 10)
            graphs = [gd.sample_graph(name, rng.integers(least, most + 1), seed=rng) for name in names]
            found[k - 1] += gd.DSC().fit(graphs).n_clusters_ == k
        row(f"{least} to {most}", *found / trials)


def _simulated_distances(m):
    rng, truth = np.random.default_rng(0), np.repeat(PAPER, m // 4)
    return gd.pairwise_distances(gd.sample_graph(name, rng.integers(50, 101), seed=rng) for name in truth), truth


@threadpool_limits.wrap(1)
def solvers():
    header("400 graphs, solver", "time", "objective", "residual", "error")
    distances, truth = _simulated_distances(400)
    for solver in ("cvxpy", "lowrank"):
        seconds, fitted = best_time(partial(gd.SSDP(4, metric="precomputed", solver=solver).fit, distances), 1)
        error = reference.error_rate(truth, fitted.labels_)
        row(solver, f"{seconds:.2f} s", fitted.objective_, f"{fitted.residual_:.0e}", error)


def sketch():
    """What replacing S by its leading eigenpairs costs, at a size where both can run."""
    cases = [("2,000 simulated", _simulated_distances(2000)[0], 4)]
    if has_published_networks("REDDIT-BINARY"):
        reddit = gd.read_graphs(data_folder() / "tu" / "REDDIT-BINARY.zip")
        cases.append(("REDDIT-BINARY", gd.pairwise_distances(reddit, metric="hellinger"), 2))
    header("collection", "objective, whole S", "objective, sketch", "labels that differ")
    for name, distances, k in cases:
        whole = gd.SSDP(k, metric="precomputed").fit(distances)
        with mock.patch("graphon_dask.methods.clustering.ssdp.DENSE_GRAPHS", 0):
            sketched = gd.SSDP(k, metric="precomputed").fit(distances)
        row(name, whole.objective_, sketched.objective_, reference.error_rate(whole.labels_, sketched.labels_))


def large():
    header("5,000 graphs by SSDP, from files", "time", "peak memory", "error")
    with TemporaryDirectory() as folder:
        made = gd.run("simulate", out=Path(folder, "graphs"), per_graphon=1250, nodes=[50, 100])
        options = ["--method", "ssdp", "-k", 4, "--truth", made["truth"], "--json", "--quiet"]
        used = measured(*PROGRAM, "cluster", made["out"], "--store", Path(folder, "s.zarr"), *options)
        report = json.loads(used.out)
        row(
            f"converged: {report['converged']}",
            f"{used.seconds:.0f} s",
            f"{used.megabytes:.0f} MB",
            report["error_rate"],
        )


if __name__ == "__main__":
    run_chosen(simulation, collections, tasks, mice, cluster_count, solvers, sketch, large)
