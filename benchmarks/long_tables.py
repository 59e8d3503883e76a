"""Long tables in Parquet: beside a polars script, on two workers, and at 200 million rows in no order.

python -m benchmarks.long_tables [rival] [two_workers] [unordered]
"""

import json
import os
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import PROGRAM, header, measured, row, run_chosen

NODES = 10_000
EDGES = 100_000
ONE_CORE = ["taskset", "-c", "0"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def random_rows(graph_of_row, n_graphs, rng, named=False):
    """An edge for each of these graphs. Graphs are of two kinds in turn, with weaker and stronger hubs."""
    skew = 1.5 + graph_of_row % 2
    node_of = np.random.default_rng(0).permutation(NODES)
    names = pa.array([f"n{node}" for node in range(NODES)])
    columns = {"graph": pa.array([f"g{graph}" for graph in range(n_graphs)]).take(graph_of_row)}
    for end in ("source", "target"):
        nodes = node_of[(NODES * rng.random(len(graph_of_row)) ** skew).astype(int)]
        columns[end] = names.take(nodes) if named else nodes
    return pa.table(columns)


def write_table(path, n_graphs, n_parts=1, is_ordered=True, named=False):
    """A table with about EDGES rows for each graph, as one file or as a folder of parts."""
    rng = np.random.default_rng(0)
    n_rows = n_graphs * EDGES // n_parts
    for part in range(n_parts):
        graph_of_row = (
            (part * n_rows + np.arange(n_rows)) // EDGES if is_ordered else rng.integers(n_graphs, size=n_rows)
        )
        file = path if n_parts == 1 else path / f"part.{part}.parquet"
        file.parent.mkdir(exist_ok=True)
        pq.write_table(random_rows(graph_of_row, n_graphs, rng, named), file)
    return path


def histograms(table, *flags, launcher=()):
    store = table.with_name("store.zarr")
    shutil.rmtree(store, ignore_errors=True)
    return measured(*launcher, *PROGRAM, "histograms", table, "--store", store, "--quiet", *flags)


def rival():
    """The whole command on 200 graphs and 20 million rows, on one core, beside the script without its imports."""
    os.environ["POLARS_MAX_THREADS"] = "1"
    script = [*ONE_CORE, sys.executable, Path(__file__).with_name("polars_script.py")]
    header("rows", "nodes", "`histograms`, s", "script, s", "times as fast", "peak MB", "script's peak MB")
    for is_ordered in (True, False):
        for named in (False, True):
            with TemporaryDirectory() as scratch:
                table = write_table(Path(scratch, "table.parquet"), 200, is_ordered=is_ordered, named=named)
                histograms(table)
                runs = [(histograms(table, launcher=ONE_CORE), measured(*script, table)) for _ in range(5)]
            ours = statistics.median(usage.seconds for usage, _ in runs)
            theirs = statistics.median(float(usage.out) for _, usage in runs)
            kind = "by graph" if is_ordered else "no order", "names" if named else "integers"
            row(*kind, ours, theirs, theirs / ours, *(round(usage.megabytes) for usage in runs[-1]))


def two_workers():
    """`histograms` on jobs of about a minute: one worker on one core, and two on two."""
    header("rows", "graphs", "one worker, s", "two workers, s", "times as fast")
    for is_ordered, n_graphs in ((True, 20_000), (False, 5000)):
        with TemporaryDirectory() as scratch:
            table = write_table(Path(scratch, "table"), n_graphs, n_graphs // 40, is_ordered)
            runs = [(histograms(table, launcher=ONE_CORE), histograms(table, "--workers", 2)) for _ in range(3)]
        one, two = (statistics.median(usage.seconds for usage in of_side) for of_side in zip(*runs, strict=True))
        row("by graph" if is_ordered else "no order", n_graphs, one, two, one / two)


@contextmanager
def cluster(folder, memory):
    """A scheduler and two workers, each of which Dask would kill at this much memory. Yields its address and log."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    worker = [*dask, "worker", address, *LOOPBACK, "--nworkers", "2", "--nthreads", "1", "--memory-limit", memory]
    with ExitStack() as stack, open(folder / "cluster.log", "w") as log:
        for command in ([*dask, "scheduler", *LOOPBACK, "--port", str(port)], worker):
            process = stack.enter_context(subprocess.Popen(command, stderr=log, cwd=folder))
            stack.callback(process.terminate)
        yield address, folder / "cluster.log"


def worker_peaks(address):
    from distributed import Client

    def peak_megabytes():
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000

    with Client(address) as client:
        return sorted(client.run(peak_megabytes).values())


def stored_graphs(out):
    try:
        return json.loads((out / "store.zarr" / "zarr.json").read_text())["attributes"]["graphs"]
    except FileNotFoundError:
        return 0


def unordered():
    """`analyze` on 2,000 graphs and 200 million rows, on two workers of 3 GB: whole, and killed halfway."""
    n_graphs = 2000
    with TemporaryDirectory() as scratch, cluster(Path(scratch), "3GB") as (address, log):
        folder = Path(scratch)
        table = write_table(folder / "table", n_graphs, n_parts=50, is_ordered=False)
        analyze = [*PROGRAM, "analyze", str(table), "--scheduler", address, "--quiet", "--json", "--out"]
        whole = measured(*analyze, folder / "whole")
        with subprocess.Popen([*analyze, folder / "killed"]) as job:
            while stored_graphs(folder / "killed") < n_graphs // 2 and job.poll() is None:
                time.sleep(0.1)
            job.send_signal(signal.SIGKILL)
        resumed = measured(*analyze, folder / "killed")

        header("run", "seconds", "driver's peak MB", "graphs computed", "clusters")
        for name, usage in {"whole": whole, "after a kill": resumed}.items():
            result = json.loads(usage.out)
            row(name, usage.seconds, round(usage.driver_megabytes), result["computed"], result["k"])
        tables = [pd.read_csv(folder / name / "graphs.csv") for name in ("whole", "killed")]
        print("The two tables of results are equal:", tables[0].equals(tables[1]))
        print("Workers' peak MB:", worker_peaks(address), "Restarts:", log.read_text().count("Restarting worker"))


if __name__ == "__main__":
    run_chosen(rival, two_workers, unordered)
