"""Growth, and the largest runs. They need about 15 GB of temporary disk, which they free again."""

import itertools
import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import PROGRAM, header, measured, row, run_chosen, side_by_side, write_pairs


def _histogram_of(path):
    return gd.histogram(next(gd.read_graphs(path)), 32)


def _write_graphs(folder, count):
    """Graphs of 200 nodes and about 1,000 edges, of three kinds, and their labels."""
    rng, folder = np.random.default_rng(0), Path(folder)
    folder.mkdir()
    for i in range(count):
        write_pairs(folder / f"{i}.txt", (200 * rng.random((1000, 2)) ** (1 + i % 3 / 2)).astype(int))
    (folder / "labels.csv").write_text("name,label\n" + "".join(f"{i},kind-{i % 3}\n" for i in range(count)))
    return folder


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
            files = _write_graphs(Path(folder, f"graphs-{count}"), count)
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


def many_graphs():
    _header("100,000 graphs")
    with TemporaryDirectory() as folder:
        files, store = _write_graphs(Path(folder, "graphs"), 100_000), Path(folder, "s.zarr")
        assert _report("`histograms`", "histograms", files, "--store", store)["computed"] == 100_000
        assert _report("`nearest`", "nearest", files / "77777.txt", "--store", store)["matches"][0]["name"] == "77777"


def clustering():
    for count in (10_000, 30_000):
        _header(f"{count:,} graphs")
        with TemporaryDirectory() as folder:
            files, store = _write_graphs(Path(folder, "graphs"), count), Path(folder, "s.zarr")
            gd.run("histograms", files, store=store, workers=1)
            _report("`distances`", "distances", "--store", store)
            for method in ("dsc", "ssdp"):
                options = ["--store", store, "-k", 3, "--method", method, "--truth", files / "labels.csv"]
                _report(
                    f"`cluster --method {method}`",
                    "cluster",
                    *options,
                    remark=lambda _, report: f"error {report['error_rate']:.4f}",
                )
            page = Path("out", f"report-{count}.html")
            _report(
                "`report`",
                "report",
                "--store",
                store,
                "--out",
                page,
                remark=lambda _, report: f"{Path(report['out']).stat().st_size / 1e6:.1f} MB",
            )


if __name__ == "__main__":
    run_chosen(growth, one_graph, many_graphs, clustering)
