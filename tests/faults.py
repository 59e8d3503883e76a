"""Kills a worker, the scheduler or the driver in each stage of a job, and compares with an undisturbed run.

python tests/faults.py KILLS
"""

import json
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from distributed import Client
from samples import PROGRAM, DaskProcesses, opened, started, wait_until

import graphon_dask as gd

VICTIMS = ("worker", "scheduler", "driver")
# What appears in the store when each stage is under way, or about to be.
STAGES = {
    "histograms": "lock/owner",
    "histogram writes": "histogram/c/0",
    "distances": "distance/c/0/1",
    "clustering": "distance/c/7/7",
    "pairs": "results/unfinished-test-pairs-*/after_199/c/*",
    "groups": "results/test-pairs-*",
}
JOB = """
inputs = "{graphs}"
store = "s.zarr"
chunk_size = 4
steps = [
    {{ command = "cluster", k = 4, method = "ssdp", solver = "lowrank" }},
    {{ command = "test-pairs", out = "pairs.csv" }},
    {{ command = "test-groups", groups = "{graphs}/labels.csv" }},
]
"""


class Trials:
    def __init__(self, folder, cluster):
        self.folder, self.cluster = Path(folder), cluster
        gd.run("simulate", out=self.folder / "graphs", per_graphon=8, nodes=[40, 60])
        job = self.job("undisturbed")
        self.expected = self.results(job, subprocess.run(self.command(job), capture_output=True, text=True).stdout)

    def job(self, name):
        self.cluster.revive()
        with Client(self.cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        (self.folder / name).mkdir()
        (self.folder / name / "job.toml").write_text(JOB.format(graphs=self.folder / "graphs"))
        return self.folder / name

    def command(self, job):
        return [*PROGRAM, "run", job / "job.toml", "--scheduler", self.cluster.address, "--json", "--quiet"]

    def results(self, job, printed):
        clusters, _, groups = json.loads(printed)["steps"]
        store = opened(job / "s.zarr")
        arrays = [store[name].values for name in ("name", "histogram", "distance")]
        return [clusters["labels"], groups["statistic"], groups["pvalue"], (job / "pairs.csv").read_text(), *arrays]

    def kill(self, number):
        """Returns the victim, the stage, and the first run's exit status."""
        rng, job = random.Random(number), self.job(str(number))
        victim, stage = VICTIMS[number % 3], list(STAGES)[(number + number // 6) % 6]
        with started(self.command(job), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as driver:
            wait_until(lambda: any((job / "s.zarr").glob(STAGES[stage])))
            time.sleep(rng.uniform(0, 0.1))
            process = {
                "worker": rng.choice(self.cluster.workers),
                "scheduler": self.cluster.scheduler,
                "driver": driver,
            }
            assert driver.poll() is None, "the job ended before the kill"
            process[victim].kill()
            process[victim].wait()
            printed, message = driver.communicate(timeout=180)
        # A scheduler that dies between two steps is found unreachable, which is status 2.
        assert "Traceback" not in message, message
        assert driver.returncode in {"worker": [0], "scheduler": [1, 2], "driver": [-9]}[victim], message
        assert victim != "scheduler" or "scheduler" in message
        if driver.returncode:
            self.cluster.revive()
            printed = subprocess.run(self.command(job), stdout=subprocess.PIPE, text=True, check=True).stdout
        np.testing.assert_equal(self.results(job, printed), self.expected)
        return victim, stage, driver.returncode


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, DaskProcesses() as processes:
        trials = Trials(scratch, processes)
        for seed in range(int(sys.argv[1])):
            print(seed, *trials.kill(seed), "same results", sep="\t", flush=True)
