"""Whole commands beside serial scripts, on one core and on two. For Linux."""

import itertools
import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import graphon_dask as gd
from benchmarks.measure import PROGRAM, header, measured, row, run_chosen, write_large_graphs
from tests import reference

SCRIPT = """
import pathlib, sys
from tests import reference
paths = sorted(pathlib.Path(sys.argv[1]).iterdir())
print(reference.dsc(reference.distances([reference.script_histogram(path, 36) for path in paths]), 2).tolist())
"""
# The same program, with workers that each import the libraries for themselves.
SPAWNING = """
from graphon_dask.cli.main import run
from graphon_dask.runtime import forks
forks.start_method = lambda: "spawn"
run()
"""


def on_cores(cores, *command):
    return measured("taskset", "-c", cores, *command)


def cluster(rounds=3):
    """The runs take turns, and each one's best counts. The job on 8 files shows the fixed cost."""
    stores = itertools.count()
    with TemporaryDirectory() as folder:
        graphs = write_large_graphs(Path(folder, "graphs"), 2000, 5000, 50_000)

        def ours(cores, inputs, program=PROGRAM, store=None):
            store = store or Path(folder, str(next(stores)))
            return on_cores(cores, *program, "cluster", inputs, "-k", 2, "--json", "--quiet", "--store", store)

        runs = {
            "serial script": partial(on_cores, "0", sys.executable, "-c", SCRIPT, graphs),
            "one core": partial(ours, "0", graphs),
            "two cores": partial(ours, "0,1", graphs),
            "two cores, without the fork server": partial(ours, "0,1", graphs, [sys.executable, "-c", SPAWNING]),
            "again, with nothing new": partial(ours, "0", graphs, store=Path(folder, "0")),
            "8 of the files": partial(ours, "0", graphs / "000[0-7].txt"),
        }
        turns = zip(*([run() for run in runs.values()] for _ in range(rounds)), strict=True)
        script, *whole, few = best = [min(usages, key=lambda used: used.seconds) for usages in turns]
    assert all(reference.error_rate(json.loads(script.out), json.loads(used.out)["labels"]) == 0 for used in whole)
    header("`cluster`, 2,000 files of 50,000 edges", "time", "peak memory", "ratio to the script")
    for name, used in zip(runs, best, strict=True):
        ratio = "" if used is few else f"{script.seconds / used.seconds:.1f}"
        row(name, f"{used.seconds:.1f} s", f"{used.megabytes:.0f} MB", ratio)


def analyze():
    """The script stops at the profiles, where `analyze` goes on to the clusters, the reasons and the report."""
    with TemporaryDirectory() as folder:
        graphs, out = write_large_graphs(Path(folder, "graphs"), 1000), Path(folder, "out")
        ours = on_cores("0", *PROGRAM, "analyze", graphs, "--out", out, "--quiet")
        stored, saved = gd.open_store(out / "store.zarr"), Path(folder, "script.npz")
        script = on_cores("0", sys.executable, "-m", "benchmarks.script_profile", graphs, stored.n0, saved)
        # The product's spectrum stops after a fixed number of passes, so it differs most.
        np.testing.assert_allclose(stored["views"], np.load(saved)["arr_1"], atol=0.1)
        np.testing.assert_allclose(stored["views"][:, :66], np.load(saved)["arr_1"][:, :66], atol=1e-4)
    header("1,000 graphs of 100,000 edges, one core", "`analyze`", "serial script", "ratio")
    row("", f"{ours.seconds:.1f} s", f"{script.seconds:.0f} s", f"{script.seconds / ours.seconds:.1f}")


def two_cores(copies=4):
    """A job of over a minute. The same files are linked into several folders."""
    with TemporaryDirectory() as folder:
        graphs, linked = write_large_graphs(Path(folder, "graphs"), 1000), Path(folder, "linked")
        for copy in range(copies):
            (linked / str(copy)).mkdir(parents=True)
            for path in graphs.iterdir():
                (linked / str(copy) / path.name).hardlink_to(path)
        one, two = (
            on_cores(cores, *PROGRAM, "analyze", linked, "--out", Path(folder, cores), "--quiet").seconds
            for cores in ("0", "0,1")
        )
    header(f"`analyze`, {1000 * copies:,} graphs of 100,000 edges", "one core", "two cores", "ratio")
    row("", f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}")


if __name__ == "__main__":
    run_chosen(cluster, analyze, two_cores)
