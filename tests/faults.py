"""Kills or terminates a worker, the scheduler or the driver in each stage of a job, which must change no result.

python tests/faults.py [FIRST] KILLS
"""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from distributed import Client
from samples import PATIENCE_SECONDS, PROGRAM, DaskProcesses, Pause, opened, started, wait_until

import graphon_dask as gd

# Who gets which signal, and the exit statuses that the job may then have. A scheduler that dies between two steps
# is found unreachable, which is status 2.
BLOWS = [
    ("worker", signal.SIGKILL, [0]),
    ("scheduler", signal.SIGKILL, [1, 2]),
    ("driver", signal.SIGKILL, [-signal.SIGKILL]),
    ("driver", signal.SIGTERM, [1]),
    ("worker", signal.SIGTERM, [0]),
]
# What appears in the job's folder when each stage is under way, or about to be.
STAGES = {
    "analyze: reading": "analysis/store.zarr/lock/owner",
    "analyze: profiles": "analysis/store.zarr/views/c/1",
    "analyze: report": "analysis/graphs.csv",
    "histograms": "s.zarr/lock/owner",
    "histogram writes": "s.zarr/histogram/c/0",
    "distances": "s.zarr/distance/c/0/1",
    "clustering": "s.zarr/distance/c/7/7",
    "pairs": "s.zarr/results/unfinished-test-pairs-*/after_199/c/*",
    "groups": "s.zarr/results/test-pairs-*",
}
ANALYZE = '{ command = "analyze", out = "analysis", store = "analysis/store.zarr" },'
JOB = """
inputs = "{graphs}"
store = "s.zarr"
chunk_size = 4
steps = [
    {analyze}
    {{ command = "cluster", k = 4, method = "ssdp", solver = "lowrank" }},
    {{ command = "test-pairs", out = "pairs.csv" }},
    {{ command = "test-groups", groups = "{graphs}/labels.csv" }},
]
"""


class Trials:
    def __init__(self, folder, cluster, analyze=True):
        self.folder, self.cluster, self.analyze = Path(folder), cluster, analyze
        gd.run("simulate", out=self.folder / "graphs", per_graphon=8, nodes=[40, 60])
        job = self.job("undisturbed")
        self.expected = self.results(job, subprocess.run(self.command(job), capture_output=True, text=True).stdout)

    def job(self, name):
        self.cluster.revive()
        with Client(self.cluster.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        (self.folder / name).mkdir()
        text = JOB.format(graphs=self.folder / "graphs", analyze=ANALYZE if self.analyze else "")
        (self.folder / name / "job.toml").write_text(text)
        return self.folder / name

    def command(self, job, program=PROGRAM):
        return [*program, "run", job / "job.toml", "--scheduler", self.cluster.address, "--json", "--quiet"]

    def results(self, job, printed):
        *analysis, clusters, _, groups = json.loads(printed)["steps"]
        store = opened(job / "s.zarr")
        arrays = [store[name].values for name in ("name", "histogram", "distance")]
        if self.analyze:
            store = opened(job / "analysis/store.zarr")
            arrays += [store[name].values for name in ("name", "histogram", "views", "statistics", "distance")]
            arrays += [analysis[0][key] for key in ("labels", "verdict", "chosen", "clusters", "odd_ones")]
            arrays += [(job / "analysis/graphs.csv").read_text()]
            assert (job / "analysis/report.html").read_text().rstrip().endswith("</html>")
        return [clusters["labels"], groups["statistic"], groups["pvalue"], (job / "pairs.csv").read_text(), *arrays]

    def kill(self, number):
        """Returns the victim, the signal, the stage, and the first run's exit status. Each of 45 numbers differs."""
        rng, job = random.Random(number), self.job(str(number))
        (victim, how, statuses), stage = BLOWS[number % len(BLOWS)], list(STAGES)[number % len(STAGES)]
        # Without the pause, the stage or the whole job could be over before the signal is sent.
        pause = Pause(job, STAGES[stage])
        command = self.command(job, pause.program)
        with started(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as driver:
            wait_until(lambda: any(job.glob(STAGES[stage])))
            time.sleep(rng.uniform(0, 0.1))
            process = {
                "worker": rng.choice(self.cluster.workers),
                "scheduler": self.cluster.scheduler,
                "driver": driver,
            }
            assert driver.poll() is None, "the job ended before the kill"
            process[victim].send_signal(how)
            pause.end()
            printed, message = driver.communicate(timeout=600)
            process[victim].wait(timeout=PATIENCE_SECONDS)
        assert "Traceback" not in message, message
        assert driver.returncode in statuses, message
        assert victim != "scheduler" or "scheduler" in message
        assert (victim, how) != ("driver", signal.SIGTERM) or "Stopped." in message
        if driver.returncode:
            self.cluster.revive()
            printed = subprocess.run(self.command(job), stdout=subprocess.PIPE, text=True, check=True).stdout
        np.testing.assert_equal(self.results(job, printed), self.expected)
        return victim, how.name, stage, driver.returncode


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, DaskProcesses() as processes:
        trials = Trials(scratch, processes)
        for seed in range(*map(int, sys.argv[1:])):
            print(seed, *trials.kill(seed), "same results", sep="\t", flush=True)
