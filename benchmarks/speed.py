"""The product beside plain scripts, on the same data, with their answers compared."""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import PROGRAM, best_time, header, measured, row, run_chosen, write_pairs
from graphon_dask.methods.null_model import fit_null_model
from graphon_dask.methods.two_sample import null_distances
from graphon_dask.settings import Settings
from tests import reference


def compare(work, ours, theirs):
    row(work, f"{1000 * ours:,.2f} ms", f"{1000 * theirs:,.1f} ms", f"{theirs / ours:.1f}")


@threadpool_limits.wrap(1)
def ingestion():
    header("file to histogram, one thread", "graphon-dask", "`script_histogram`", "ratio")
    with TemporaryDirectory() as folder:
        path = Path(folder, "g.txt")
        write_pairs(path, np.random.default_rng(0).integers(0, 100_000, (10**6, 2)))
        ours, found = best_time(lambda: gd.histogram(next(gd.read_graphs(path)), 32, binning="floor"))
        theirs, expected = best_time(lambda: reference.script_histogram(path, 32), 3)
        np.testing.assert_allclose(found, expected)
        compare("a million edges, numeric ids", ours, theirs)


@threadpool_limits.wrap(1)
def replicate():
    header("one null distance, one thread", "graphon-dask", "`script_replicate`", "ratio")
    rng = np.random.default_rng(0)
    for name in ("W1", "W2", "two-blocks"):
        model = fit_null_model(gd.sample_graph(name, 1000, seed=0), 18, 0)
        ours, _ = best_time(partial(null_distances, model, [1000], range(100), Settings()))
        theirs, _ = best_time(partial(reference.script_replicate, model.histogram, 1000, 1000, rng), 10)
        compare(f"{name}, sizes (1000, 1000)", ours / 100, theirs)


def memory():
    header("command", "time", "peak memory")
    with TemporaryDirectory() as folder:
        path = Path(folder, "path.txt")
        write_pairs(path, np.arange(10**6 - 1)[:, None] + [0, 1])
        used = measured(*PROGRAM, "histograms", path, "--store", Path(folder, "s.zarr"), "--json", "--quiet")
        assert json.loads(used.out)["computed"] == 1
        row("`histograms`, a path of a million nodes", f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB")


if __name__ == "__main__":
    run_chosen(ingestion, replicate, memory)
