"""Whole commands beside scripts and beside version 0.2.0, on one core and on two. For Linux."""

import itertools
import json
import os
import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import graphon_dask as gd
from benchmarks.measure import PROGRAM, RELEASED_PROGRAM, header, measured, row, run_chosen, write_large_graphs
from tests import reference

POLARS_SCRIPT = [sys.executable, Path(__file__).with_name("polars_script.py")]


def on_cores(cores, *command):
    return measured("taskset", "-c", cores, *command)


def median_seconds(usages):
    return statistics.median(usage.seconds for usage in usages)


def cluster(rounds=5):
    """Both are timed as whole programs, in turns. Each process of the script has one thread."""
    header("`cluster`, 1,000 files of 100,000 edges", "time", "the script", "times as fast", "peak", "the script's")
    stores = itertools.count()
    with TemporaryDirectory() as folder:
        graphs = write_large_graphs(Path(folder, "graphs"), 1000)

        def ours(cores):
            store = Path(folder, str(next(stores)))
            return on_cores(cores, *PROGRAM, "cluster", graphs, "-k", 2, "--json", "--quiet", "--store", store)

        def script(cores, processes):
            return on_cores(cores, "env", "POLARS_MAX_THREADS=1", *POLARS_SCRIPT, graphs, 2, processes)

        ours("0,1")
        for title, cores, processes in (("one core", "0", 1), ("two cores", "0,1", 2)):
            our_runs, its_runs = zip(*((ours(cores), script(cores, processes)) for _ in range(rounds)), strict=True)
            its_labels = json.loads(its_runs[0].out.splitlines()[0])
            assert reference.error_rate(its_labels, json.loads(our_runs[0].out)["labels"]) == 0
            seconds = [median_seconds(runs) for runs in (our_runs, its_runs)]
            peaks = [f"{runs[0].megabytes:.0f} MB" for runs in (our_runs, its_runs)]
            row(title, *(f"{each:.2f} s" for each in seconds), f"{seconds[1] / seconds[0]:.2f}", *peaks)


def small_job(rounds=5):
    """`analyze` on 40 small graphs. A first run has no kernel compiled, and no template."""
    header("`analyze`, 40 small graphs", "time", "version 0.2.0", "share")
    with TemporaryDirectory() as folder:
        graphs = gd.run("simulate", out=Path(folder, "graphs"))["out"]

        def first_and_later(program):
            with TemporaryDirectory() as caches:
                command = ["env", f"NUMBA_CACHE_DIR={caches}", f"TMPDIR={caches}", *program, "analyze", graphs]
                return [measured(*command, "--out", os.path.join(caches, out), "--quiet") for out in ("a", "b")]

        turns = [(first_and_later(PROGRAM), first_and_later(RELEASED_PROGRAM)) for _ in range(rounds)]
    for run, title in enumerate(("the first time", "later")):
        ours, released = (median_seconds(turn[side][run] for turn in turns) for side in (0, 1))
        row(title, f"{ours:.2f} s", f"{released:.2f} s", f"{ours / released:.2f}")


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
    run_chosen(cluster, small_job, analyze, two_cores)
