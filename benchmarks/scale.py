"""Growth, and the largest runs. They need about 15 GB of temporary disk, which they free again."""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import PROGRAM, best_time, header, measured, row, run_chosen, write_pairs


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


def _report(name, *command):
    used = measured(*PROGRAM, *command, "--json", "--quiet")
    report = json.loads(used.out)
    row(name, f"{used.seconds:.0f} s", f"{used.megabytes:,.0f} MB", report.get("error_rate", ""))
    return used, report


@threadpool_limits.wrap(1)
def growth():
    header("ten times the", "before", "after", "ratio")
    pair = [gd.sample_graph("W2", 300, seed=seed) for seed in range(2)]
    times = {"edges, from a million": [], "graphs, from 1,000": [], "replicates, from 999": []}
    edges, graphs, replicates = times.values()
    for factor in (1, 10):
        with TemporaryDirectory() as folder:
            path = Path(folder, "g.txt")
            write_pairs(path, np.random.default_rng(0).integers(0, 100_000 * factor, (10**6 * factor, 2)))
            edges.append(best_time(partial(_histogram_of, path), 3)[0])
            files, stores = _write_graphs(Path(folder, "graphs"), 1000 * factor), iter("ab")
            graphs.append(best_time(lambda: gd.run("histograms", files, store=Path(folder, next(stores))), 1)[0])  # noqa: B023
        replicates.append(best_time(partial(gd.two_sample_test, *pair, replicates=1000 * factor - 1), 1)[0])
    for name, (before, after) in times.items():
        row(name, f"{before:.3f} s", f"{after:.2f} s", f"{after / before:.1f}")


def one_graph():
    header("one graph", "time", "peak memory", "")
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        path, store = Path(folder, "g.txt"), Path(folder, "s.zarr")
        for _ in range(20):
            write_pairs(path, rng.integers(0, 10**7, (5 * 10**6, 2)), mode="ab")
        used, _ = _report("`histograms`, 100 million edges", "histograms", path, "--store", store)
        row(
            "bytes an edge, start-up included",
            "",
            f"{1e6 * used.megabytes / gd.run('info', store=store)['edges']:.1f}",
            "",
        )


def many_graphs():
    header("100,000 graphs", "time", "peak memory", "")
    with TemporaryDirectory() as folder:
        files, store = _write_graphs(Path(folder, "graphs"), 100_000), Path(folder, "s.zarr")
        assert _report("`histograms`", "histograms", files, "--store", store)[1]["computed"] == 100_000
        assert (
            _report("`nearest`", "nearest", files / "77777.txt", "--store", store)[1]["matches"][0]["name"] == "77777"
        )


def clustering():
    """The workers are threads of the driver, so the peak covers them too."""
    header("clustering", "time", "peak memory", "error")
    for count in (30_000, 3_000):
        with TemporaryDirectory() as folder:
            files, store = _write_graphs(Path(folder, "graphs"), count), Path(folder, "s.zarr")
            _report(f"`distances`, {count:,} graphs", "distances", files, "--store", store)
            for method in ("dsc", "ssdp"):
                options = ["--store", store, "-k", 3, "--method", method, "--truth", files / "labels.csv"]
                _report(f"`cluster --method {method}`", "cluster", *options)
            page = Path("out", f"report-{count}.html")
            _report("`report`", "report", "--store", store, "--out", page)
            row(f"the page is {page.stat().st_size / 1e6:.1f} MB", "", "", "")


if __name__ == "__main__":
    run_chosen(growth, one_graph, many_graphs, clustering)
