"""The paper's clustering experiments."""

import itertools
import time
from functools import cache

import numpy as np
from scipy.sparse.csgraph import laplacian
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import laplacian_kernel
from sklearn.neighbors import kneighbors_graph

import graphon_dask as gd
from benchmarks.clustering import PAPER, task_sets
from benchmarks.measure import header, row
from benchmarks.paper import charts
from benchmarks.paper.limited import TIMED_OUT, limited, on_cores
from benchmarks.paper.rivals import RIVALS
from tests.reference import error_rate

RUNS = 5
SECONDS, SCALING_SECONDS = 300, 60
OURS = {
    "DSC": (gd.DSC, {}),
    "SSDP": (gd.SSDP, {}),
    "DSC, floor": (gd.DSC, {"binning": "floor"}),
    "SSDP, hellinger": (gd.SSDP, {"metric": "hellinger"}),
}
SHORT = {"PROTEINS": "Pr", "KKI": "KK", "OHSU": "OH", "Peking_1": "Pe"}


def _matrix(method, graphs, n0):
    if method in RIVALS:
        return RIVALS[method]([graph.adjacency() for graph in graphs])
    return squareform(pdist(gd.GraphonHistogram(n0, **OURS[method][1]).fit_transform(graphs)))


def _labels(method, matrix, k):
    """A rival's last step is the authors': DSC's for a distance, and for a kernel the graph of 8 nearest rows."""
    if method not in ("WWL", "GNTK"):
        return OURS.get(method, [gd.DSC])[0](k, metric="precomputed").fit_predict(matrix)
    joined = kneighbors_graph(laplacian_kernel(matrix) if method == "WWL" else matrix, 8).toarray()
    vectors = np.linalg.eigh(laplacian(joined + joined.T))[1][:, :k]
    return KMeans(k, n_init=10, random_state=0).fit_predict(vectors)


def _timed(method, graphs, n0, k):
    """The matrix, and the seconds from graphs to labels once everything is loaded."""
    _labels(method, _matrix(method, _sample(10, 20, 0, 3)[0], 2), 2)
    start = time.perf_counter()
    matrix = _matrix(method, graphs, n0)
    _labels(method, matrix, k)
    return matrix, time.perf_counter() - start


def _scores(method, graphs, truth, n0, subsets):
    """The error and ARI on each subset of the classes; the error if SSDP were the last step; and the time."""
    matrix, seconds = _timed(method, graphs, n0, len(set(truth)))
    distances = matrix
    if method == "GNTK":
        distances = np.sqrt(np.maximum(np.add.outer(matrix.diagonal(), matrix.diagonal()) - 2 * matrix, 0))
    scores = []
    for subset in subsets:
        kept = np.flatnonzero(np.isin(truth, subset))
        labels = _labels(method, matrix[np.ix_(kept, kept)], len(subset))
        by_ssdp = _labels("SSDP", distances[np.ix_(kept, kept)], len(subset))
        found = error_rate(truth[kept], labels), adjusted_rand_score(truth[kept], labels)
        scores.append([*found, error_rate(truth[kept], by_ssdp), seconds])
    return np.array(scores)


def _compare(title, methods, runs, n0):
    """A table over every three of the classes and all of them. `runs` has each run's graphs and labels."""
    classes = list(dict.fromkeys(runs[0][1]))
    subsets = list(dict.fromkeys([*itertools.combinations(classes, 3), tuple(classes)]))
    calls = itertools.product(methods, range(len(runs)))
    results = on_cores(lambda method, run: limited(SECONDS, _scores, method, *runs[run], n0, subsets), calls)
    names = [" ".join(SHORT.get(name, name) for name in subset) for subset in subsets] if len(subsets) > 1 else []
    header(title, *names, "mean error", "mean ARI", "error by SSDP", "seconds")
    for method in methods:
        found = [results[method, run] for run in range(len(runs))]
        if any(result is TIMED_OUT for result in found):
            row(method, *[""] * (len(names) + 3), f"{TIMED_OUT} at {SECONDS}")
            continue
        scores = np.mean(found, axis=0)
        errors, means = scores[: len(names), 0], scores.mean(axis=0)
        row(
            method,
            *(f"{value:.2f}" for value in errors),
            *means[:3],
            f"{means[3]:.2g}" if means[3] < 10 else round(means[3]),
        )


@cache
def _sample(least, most, run, each=10):
    rng, truth = np.random.default_rng([least, most, run]), np.repeat(PAPER, each)
    return [gd.sample_graph(name, rng.integers(least, most + 1), seed=rng) for name in truth], truth


def simulated():
    _compare("50 to 100 nodes", [*OURS, *RIVALS], [_sample(50, 100, run) for run in range(RUNS)], 5)


def large():
    """As in the paper, GNTK and NCGMM are left out."""
    methods = [method for method in [*OURS, *RIVALS] if method not in ("GNTK", "NCGMM")]
    _compare("100 to 1,000 nodes", methods, [_sample(100, 1000, run) for run in range(RUNS)], 7)


def real():
    sets = task_sets()
    for task in ("paper-bio4", "paper-social3"):
        _compare(task, [*OURS, *RIVALS], [sets[task]], 30)


def node_order(orders=100):
    """Floor binning breaks ties by node order, so its result changes with it."""
    sets, rng = task_sets(), np.random.default_rng(0)
    header(f"DSC's error, {orders} node orders", "as published", "least", "median", "most")
    for task, binning in itertools.product(("paper-bio3", "paper-bio4", "paper-social3"), ("floor", "fractional")):
        graphs, truth = sets[task]
        matrices, clusterer = [graph.adjacency() for graph in graphs], gd.DSC(len(set(truth)), n0=30, binning=binning)
        errors = []
        for _ in range(orders):
            shuffled = [matrix[order][:, order] for matrix in matrices for order in [rng.permutation(matrix.shape[0])]]
            errors.append(error_rate(truth, clusterer.fit_predict(shuffled)))
        row(f"{task}, {binning}", error_rate(truth, clusterer.fit_predict(graphs)), *np.quantile(errors, [0, 0.5, 1]))


def _bin_errors(n, n0):
    clusterers = {"DSC": gd.DSC(4, n0=n0), "SSDP": gd.SSDP(4, n0=n0, neighbors=1)}
    clusterers["SSDP, 4 neighbours"] = gd.SSDP(4, n0=n0, neighbors=4)
    clusterers["DSC, floor"] = gd.DSC(4, n0=n0, binning="floor")
    runs = [_sample(n, n, run, 5) for run in range(4 * RUNS)]
    return {
        name: np.mean([error_rate(truth, clusterer.fit_predict(graphs)) for graphs, truth in runs])
        for name, clusterer in clusterers.items()
    }


def bins():
    """The choice of n0, on 5 graphs of each graphon."""
    sizes, choices = (50, 100, 500), range(5, 31, 5)
    errors = on_cores(lambda n, n0: limited(0, _bin_errors, n, n0), itertools.product(sizes, choices))
    panels = {f"n = {n}": {name: {n0: errors[n, n0][name] for n0 in choices} for name in errors[n, 5]} for n in sizes}
    header("error at n0", *choices)
    for title, lines in panels.items():
        for name, points in lines.items():
            row(f"{name}, {title}", *points.values())
    charts.curves("n0", panels, xlabel="n0", ylabel="error")


def _times(method, sizes):
    """The seconds at each size, up to the first that times out."""
    times = {}
    for most in sizes:
        if (result := limited(SCALING_SECONDS, _timed, method, _sample(50, most, 0)[0], 5, 4)) is TIMED_OUT:
            break
        times[most] = result[1]
    return times


def scaling():
    sizes = range(100, 701, 100)
    times = on_cores(lambda method: _times(method, sizes), [(method,) for method in ("DSC", "SSDP", *RIVALS)])
    header("seconds for 40 graphs of 50 nodes to", *sizes)
    for (method,), found in times.items():
        rest = [f"{TIMED_OUT} at {SCALING_SECONDS}", *["not run"] * len(sizes)]
        row(method, *[*found.values(), *rest][: len(sizes)])
    lines = {method + ", then timed out" * (len(found) < len(sizes)): found for (method,), found in times.items()}
    charts.curves("time", {"": lines}, xlabel="nodes in the largest of 40 graphs", ylabel="seconds", yscale="log")
