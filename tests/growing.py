"""A cluster of one thread, which 32 more join while a stage's first task runs.

python tests/growing.py [WORKERS] slows every task by a second, and prints the most that ran at once in each stage.
The 32 threads come as that many workers.
"""

import asyncio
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
from graphon_dask.methods.inference import bootstrap
from graphon_dask.runtime import packing
from graphon_dask.runtime.connect import LOOPBACK

# Each stage's task, and a job that has it.
STAGES = {
    "reading": ("read_batch", "histograms", "nets", {"n0": 4}),
    "distances": ("fill_tiles", "distances", "nets/W?-[12]?.edges", {"chunk_size": 7, "n0": 4}),
    "bootstrap": ("null_distances", "test", ["nets/W1-1.edges", "nets/W2-1.edges"], {"replicates": 199}),
    "test-pairs": ("count_exceedances", "test-pairs", "nets/W?-[12]?.edges", {"replicates": 19}),
}


def write_graphs():
    gd.run("simulate", out="nets", per_graphon=100, nodes=[20, 30])


@contextmanager
def one_thread():
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, silence_logs=50, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def joined(client, threads, count=1):
    options = {"nthreads": threads, "host": "127.0.0.1", "dashboard": False, "dashboard_address": None}

    async def start():
        return await asyncio.gather(*(Worker(client.scheduler.address, **options).start() for _ in range(count)))

    async def stop():
        await asyncio.gather(*(worker.close() for worker in workers))

    workers = client.sync(start)
    try:
        yield workers
    finally:
        client.sync(stop)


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


def job(stage, client, store):
    _, command, inputs, options = STAGES[stage]
    # These tasks are slowed to stand for those of large graphs, so none is too short to be a task of its own.
    with mock.patch.object(bootstrap, "LEAST_TASK_SIZE", 1):
        return gd.run(command, inputs, client=client, **options, **({} if command == "test" else {"store": store}))


def most_at_once(stage, workers, linger):
    """The most tasks of the stage that ran at once, and the job's answer.

    Every task begins with `linger(is_of_the_stage, most)`, where `most()` is the record so far.
    """
    lock, counts = threading.Lock(), Counter()

    @contextmanager
    def slowed(name):
        own = name == STAGES[stage][0]
        with lock:
            counts.update(begun=own, running=own)
            counts["most"] = max(counts["most"], counts["running"])
            is_first = own and counts["begun"] == 1
        if is_first:
            late.enter_context(joined(client, 32 // workers, workers))
        linger(own, lambda: counts["most"])
        yield
        with lock:
            counts["running"] -= own

    with one_thread() as client, ExitStack() as late, around_tasks(slowed):
        answer = job(stage, client, f"{stage}.zarr")
    return counts["most"], answer


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_graphs()
        for name in STAGES:
            most, _ = most_at_once(name, int(sys.argv[1]) if sys.argv[1:] else 32, lambda *_: time.sleep(1))
            print(name, f"{most} at once", sep="\t", flush=True)
