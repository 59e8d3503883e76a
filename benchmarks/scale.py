"""Growth, and the largest runs. They need about 15 GB of temporary disk, which they free again."""

import itertools
import json
import statistics
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import (
    PROGRAM,
    RELEASED_PROGRAM,
    header,
    measured,
    row,
    run_chosen,
    side_by_side,
    write_pairs,
    write_small_graphs,
)


def _histogram_of(path):
    return gd.histogram(next(gd.read_graphs(path)), 32)


def _header(title):
    header(title, "time", "driver's CPU", "driver's peak", "largest process", "read by workers", "")


def _report(name, *command, remark=lambda used, report: ""):
    used = measured(*PROGRAM, *command, "--json", "--quiet")
    report = json.loads(used.out)
    times = (f"{seconds:.0f} s" for seconds in (used.seconds, used.driver_seconds))
    peaks = (f"{megabytes:,.0f} MB" for megabytes in (used.driver_megabytes, used.megabytes))
    row(name, *times, *peaks, f"{used.workers_read / 1e9:.1f} GB", remark(used, report))
    return report


@threadpool_limits.wrap(1)
def growth():
    header("ten times the", "before", "after", "ratio")
    pair, stores = [gd.sample_graph("W2", 300, seed=seed) for seed in range(2)], itertools.count()
    with TemporaryDirectory() as folder:

        def edges(nodes, count):
            path = Path(folder, f"{nodes}-{count}.txt")
            write_pairs(path, np.random.default_rng(0).integers(0, nodes, (count, 2)))
            return partial(_histogram_of, path)

        def graphs(count):
            files = write_small_graphs(Path(folder, f"graphs-{count}"), count)
            return lambda: gd.run("histograms", files, store=Path(folder, str(next(stores))), workers=1)

        def replicates(count):
            return partial(gd.two_sample_test, *pair, replicates=count)

        for name, small, large, rounds in (
            ("edges, from a million on 100,000 nodes", edges(10**5, 10**6), edges(10**5, 10**7), 5),
            ("edges and nodes", edges(10**5, 10**6), edges(10**6, 10**7), 5),
            ("graphs, from 1,000", graphs(1000), graphs(10_000), 1),
            ("replicates, from 1,000", replicates(1000), replicates(10_000), 2),
        ):
            (before, _), (after, _) = side_by_side(small, large, rounds=rounds)
            row(name, f"{before:.3f} s", f"{after:.2f} s", f"{after / before:.1f}")


def one_graph():
    """With one worker, a thread of the driver, the driver's peak covers everything."""
    _header("one graph")
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        path, store = Path(folder, "g.txt"), Path(folder, "s.zarr")
        for _ in range(20):
            write_pairs(path, rng.integers(0, 10**7, (5 * 10**6, 2)), mode="ab")

        def bytes_an_edge(used, _):
            return f"{1e6 * used.megabytes / gd.run('info', store=store)['edges']:.1f} bytes an edge"

        _report(
            "`histograms`, 100 million edges",
            "histograms",
            path,
            "--store",
            store,
            "--workers",
            1,
            remark=bytes_an_edge,
        )


def _agreement(_, report):
    return f"ARI {adjusted_rand_score([int(name) % 3 for name in report['names']], report['labels']):.3f}"


def many_graphs():
    for count in (25_000, 250_000):
        _header(f"{count:,} graphs")
        with TemporaryDirectory() as folder:
            files, out = write_small_graphs(Path(folder, "graphs"), count), Path(folder, "out")
            _report("`analyze`", "analyze", files, "--out", out, remark=_agreement)
            assert _report("again, with nothing new", "analyze", files, "--out", out)["computed"] == 0
            found = _report("`nearest`", "nearest", files / "7777.txt", "--store", out / "store.zarr")
            assert found["matches"][0]["name"] == "7777"


def rerun(count=250_000, rounds=3):
    """`analyze` with nothing new, in turns with version 0.2.0. Each has an output folder of its own."""
    header("again, with nothing new", "time", "in 0.2.0", "ratio", "driver's peak", "in 0.2.0")
    with TemporaryDirectory() as folder:
        files = write_small_graphs(Path(folder, "graphs"), count)
        commands = [
            [*program, "analyze", files, "--out", Path(folder, out), "--json", "--quiet"]
            for program, out in ((PROGRAM, "ours"), (RELEASED_PROGRAM, "released"))
        ]
        _, *turns = [[measured(*command) for command in commands] for _ in range(1 + rounds)]
    assert all(json.loads(used.out)["computed"] == 0 for turn in turns for used in turn)
    ours, released = (statistics.median(turn[side].seconds for turn in turns) for side in (0, 1))
    peaks = (f"{used.driver_megabytes:,.0f} MB" for used in turns[-1])
    row(f"{count:,} graphs", f"{ours:.1f} s", f"{released:.1f} s", f"{ours / released:.2f}", *peaks)


def clustering():
    _header("30,000 graphs")
    with TemporaryDirectory() as folder:
        files, store = write_small_graphs(Path(folder, "graphs"), 30_000), Path(folder, "s.zarr")
        _report("`histograms`", "histograms", files, "--store", store)
        _report("`cluster --no-matrix`", "cluster", "--store", store, "-k", 3, "--no-matrix", remark=_agreement)
        _report("`distances`", "distances", "--store", store)
        for method in ("dsc", "ssdp"):
            options = ["--store", store, "-k", 3, "--method", method]
            _report(f"`cluster --method {method}`", "cluster", *options, remark=_agreement)


if __name__ == "__main__":
    run_chosen(growth, one_graph, many_graphs, rerun, clustering)
