"""The CPU time of the driver and the scheduler, as a share of the workers'. Its inverse is how many workers can help.

A scheduler and two workers run as processes of their own. Start-up is left out, by a first run of each kind, and so
is what the scheduler and the client use while idle.
"""

import itertools
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from distributed import Client

import graphon_dask as gd
from benchmarks.measure import header, row, run_chosen, write_large_graphs, write_small_graphs
from graphon_dask.collection.matrix import fill_matrix
from graphon_dask.methods.metrics import metric_named
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from samples import DaskProcesses


class Meter:
    def __init__(self, processes):
        self.scheduler = psutil.Process(processes.scheduler.pid)
        self.workers = [psutil.Process(worker.pid) for worker in processes.workers]
        self.idle = 0.0
        _, used, seconds = self.of(lambda: time.sleep(10))
        self.idle = used / seconds

    def _now(self):
        working = sum(sum(worker.cpu_times()[:2]) for worker in self.workers)
        return working, time.process_time() + sum(self.scheduler.cpu_times()[:2]), time.perf_counter()

    def of(self, work):
        """The workers' CPU time, the driver's and scheduler's beyond idling, and the time that passed."""
        before = self._now()
        work()
        working, directing, seconds = (end - start for start, end in zip(before, self._now(), strict=True))
        return working, directing - self.idle * seconds, seconds

    def show(self, name, work):
        working, directing, _ = self.of(work)
        row(name, f"{working:.1f} s", f"{directing:.2f} s", f"{directing / working:.1%}")


def shares():
    with TemporaryDirectory() as scratch, DaskProcesses() as processes, Client(processes.address) as client:
        client.wait_for_workers(2)
        folder, numbers = Path(scratch), itertools.count()
        large, small = write_large_graphs(folder / "large", 1000), write_small_graphs(folder / "small", 30_000)

        def run(command, inputs, **options):
            return gd.run(command, inputs, client=client, **{"store": folder / f"{next(numbers)}.zarr", **options})

        def fill():
            with Workers(Runtime(), client) as workers, OpenStore(str(folder / "small.zarr")) as store:
                store.lock()
                fill_matrix(store, workers, metric_named("l2"))

        def bootstrap(replicates):
            gd.run("test", [large / "0000.txt", large / "0001.txt"], client=client, replicates=replicates)

        run("distances", large / "00[0-3]*", metric="profile")
        bootstrap(99)
        meter = Meter(processes)
        header("stage", "workers", "driver and scheduler", "share")
        meter.show("reading 1,000 graphs of 100,000 edges", lambda: run("distances", large, metric="profile"))
        meter.show("the same, histograms only", lambda: run("histograms", large))
        meter.show("reading 30,000 graphs of 300 edges", lambda: run("histograms", small, store=folder / "small.zarr"))
        meter.show("their distances", fill)
        meter.show("the bootstrap, two graphs of 100,000 edges, 999 replicates", lambda: bootstrap(999))


if __name__ == "__main__":
    run_chosen(shares)
