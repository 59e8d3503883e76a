"""The product beside plain scripts, on the same data, with their answers compared."""

import itertools
import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import (
    ENVIRONMENTS,
    PROGRAM,
    best_time,
    header,
    measured,
    row,
    run_chosen,
    side_by_side,
    write_pairs,
)
from graphon_dask.methods.descriptors.distance import euclidean_tile, histogram_points
from graphon_dask.methods.inference.bootstrap import PairSettings, null_distances
from graphon_dask.methods.inference.null_model import fit_null_model
from graphon_dask.methods.metrics import HistogramMetric
from tests import reference


def compare(work, ours, theirs):
    row(work, f"{1000 * ours:,.2f} ms", f"{1000 * theirs:,.1f} ms", f"{theirs / ours:.1f}")


@threadpool_limits.wrap(1)
def ingestion():
    header("file to histogram, one thread", "graphon-dask", "`script_histogram`", "ratio")
    with TemporaryDirectory() as folder:
        path = Path(folder, "g.txt")
        for ids, prefix in (("numeric", ""), ("text", "node")):
            write_pairs(path, np.random.default_rng(0).integers(0, 100_000, (10**6, 2)), prefix)
            (ours, found), (theirs, expected) = side_by_side(
                lambda: gd.histogram(next(gd.read_graphs(path)), 32, binning="floor"),
                lambda: reference.script_histogram(path, 32),
                rounds=1 if prefix else 8,
            )
            # The script breaks ties between names alphabetically, and the product by first appearance.
            np.testing.assert_allclose(found.sum(axis=0), expected.sum(axis=0), rtol=1e-3 if prefix else 1e-9)
            assert prefix or np.allclose(found, expected)
            compare(f"a million edges, {ids} ids", ours, theirs)


@threadpool_limits.wrap(1)
def distances():
    header("distances, one thread", "graphon-dask", "`pdist`", "ratio")
    stack = np.random.default_rng(0).random((3000, 32, 32))
    stack += stack.transpose(0, 2, 1)
    (ours, found), (theirs, expected) = side_by_side(
        lambda: euclidean_tile(histogram_points(stack)), lambda: pdist(stack.reshape(3000, -1)), rounds=2
    )
    np.testing.assert_allclose(squareform(found), expected / 32, rtol=1e-6)
    compare("3,000 graphs at n0 = 32, in memory", ours, theirs)
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "g.npy"), stack > 1)
        options = {"store": Path(folder, "s.zarr"), "workers": 1}
        gd.run("histograms", Path(folder, "g.npy"), n0=32, **options)
        metrics = itertools.cycle(["hellinger", "l2"])
        compare(
            "the same from a store to a store",
            best_time(lambda: gd.run("distances", metric=next(metrics), **options), 3)[0],
            theirs,
        )


@threadpool_limits.wrap(1)
def replicate():
    header("one null distance, one thread", "graphon-dask", "`script_replicate`", "ratio")
    rng = np.random.default_rng(0)
    for name in ("W1", "W2", "two-blocks"):
        model = fit_null_model(gd.sample_graph(name, 1000, seed=0), 18, 0)
        script = partial(reference.script_replicate, model.histogram, 1000, 1000, rng)
        draws = partial(null_distances, model, [1000], range(50), PairSettings(18, HistogramMetric("l2"), 0))
        (ours, found), (theirs, _) = side_by_side(draws, script, rounds=20)
        # The two null models differ, so only the scale of their distances can agree.
        assert 1 / 3 < np.median(found) / np.median([script() for _ in range(9)]) < 3
        compare(f"{name}, sizes (1000, 1000)", ours / 50, theirs)


RIVAL = """
import sys, time, numpy as np
from graspologic.inference import latent_distribution_test
graphs = np.load(sys.argv[1])
latent_distribution_test(graphs[0, :60, :60], graphs[1, :60, :60], n_bootstraps=3)
start = time.perf_counter()
pvalue = latent_distribution_test(*graphs, n_bootstraps=199).pvalue
print(time.perf_counter() - start, pvalue)
"""


@threadpool_limits.wrap(1)
def whole_test():
    header("a whole test, one core", "graphon-dask", "graspologic", "ratio")
    graphs = [reference.sample(name, 1000, np.random.default_rng(i)) for i, name in enumerate(("W2", "W3"))]
    ours, result = best_time(lambda: gd.two_sample_test(*graphs, replicates=199, seed=0), 3)
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "g.npy"), graphs)
        rival = measured(
            "taskset", "-c", 0, ENVIRONMENTS / "graspologic/bin/python", "-c", RIVAL, Path(folder, "g.npy")
        )
    theirs, pvalue = map(float, rival.out.split())
    assert max(pvalue, result.pvalue) <= 0.05
    compare("W2 against W3, n = 1,000, 199 replicates", ours, theirs)


def start_up():
    header("start-up", "time", "over the imports")
    with TemporaryDirectory() as folder:
        graphs, stores = gd.run("simulate", out=Path(folder, "graphs"))["out"], itertools.count()
        commands = {
            "importing dask.distributed, zarr and sklearn": lambda: [
                sys.executable,
                "-c",
                "import dask.distributed, zarr, sklearn",
            ],
            "`--help`": lambda: [*PROGRAM, "--help"],
            "`cluster`, 40 graphs": lambda: [
                *PROGRAM,
                "cluster",
                graphs,
                "--quiet",
                "--store",
                Path(folder, str(next(stores))),
            ],
        }
        times = [min(measured(*command()).seconds for _ in range(3)) for command in commands.values()]
    for name, seconds in zip(commands, times, strict=True):
        row(name, f"{seconds:.2f} s", f"{seconds / times[0]:.2f}")


def memory():
    header("command", "time", "peak memory")
    with TemporaryDirectory() as folder:
        path = Path(folder, "path.txt")
        write_pairs(path, np.arange(10**6 - 1)[:, None] + [0, 1])
        used = measured(*PROGRAM, "histograms", path, "--store", Path(folder, "s.zarr"), "--json", "--quiet")
        assert json.loads(used.out)["computed"] == 1
        row("`histograms`, a path of a million nodes", f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB")


if __name__ == "__main__":
    run_chosen(ingestion, distances, replicate, whole_test, start_up, memory)
