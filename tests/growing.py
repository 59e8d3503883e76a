"""A cluster of one thread that 32 more join once a stage's first task has begun, with every task slowed.

python tests/growing.py [SECONDS [WORKERS]] prints the most tasks that ran at once in each stage.
"""

import os
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from unittest import mock

from distributed import Client, LocalCluster, Worker

import graphon_dask as gd
from graphon_dask.runtime import packing
from graphon_dask.runtime.connect import LOOPBACK

# Each stage's task, and a job that has it.
STAGES = {
    "reading": ("read_batch", "histograms", "nets", {"n0": 4}),
    "distances": ("fill_tiles", "distances", "nets/W1-*", {"chunk_size": 10}),
    "bootstrap": ("null_distances", "test", ["nets/W1-1.edges", "nets/W2-1.edges"], {"replicates": 199}),
    "test-pairs": ("count_exceedances", "test-pairs", "nets/W?-1?.edges", {"replicates": 19}),
}


def write_graphs():
    gd.run("simulate", out="nets", per_graphon=100, nodes=[20, 30])


@contextmanager
def one_thread():
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def joined(client, threads):
    async def start():
        return await Worker(client.scheduler.address, nthreads=threads, host="127.0.0.1", dashboard_address=None)

    worker = client.sync(start)
    try:
        yield worker
    finally:
        client.sync(worker.close)


@contextmanager
def around_tasks(wrapper):
    """Every task runs inside `wrapper(name)`. The workers must be in this process."""
    load = packing._Unpacker.load

    def wrapped(unpacker):
        task, arguments = load(unpacker)

        def call(*values):
            with wrapper(task.__name__):
                return task(*values)

        return call, arguments

    with mock.patch.object(packing._Unpacker, "load", wrapped, create=True):
        yield


def most_at_once(stage, seconds, workers, slow_all=False):
    """The most tasks of the stage that ran at once, and the job's answer."""
    task, command, inputs, options = STAGES[stage]
    begun, lock, counts = threading.Event(), threading.Lock(), Counter()

    @contextmanager
    def slowed(name):
        if name == task:
            begun.set()
        with lock:
            counts[name] += 1
            counts["most"] = max(counts["most"], counts[task])
        time.sleep(seconds if slow_all or name == task else 0)
        yield
        with lock:
            counts[name] -= 1

    with one_thread() as client, ExitStack() as late, around_tasks(slowed):

        def grow():
            if begun.wait(120):
                for _ in range(workers):
                    late.enter_context(joined(client, 32 // workers))

        grower = threading.Thread(target=grow, daemon=True)
        grower.start()
        store = {} if command == "test" else {"store": f"{stage}.zarr"}
        answer = gd.run(command, inputs, client=client, **store, **options)
        grower.join()
    return counts["most"], answer


if __name__ == "__main__":
    delay, count = (float(sys.argv[1]) if sys.argv[1:] else 1), (int(sys.argv[2]) if sys.argv[2:] else 32)
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_graphs()
        for name in STAGES:
            print(name, most_at_once(name, delay, count, slow_all=True)[0], "at once", sep="\t", flush=True)
