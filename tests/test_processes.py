"""Real processes: a Dask cluster, kills and Ctrl-C."""

import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client
from samples import PROGRAM, DaskProcesses, opened, started, wait_until

import graphon_dask as gd
from graphon_dask.pipeline.connect import connect
from graphon_dask.settings import Settings


def test_a_real_scheduler_with_two_workers_gives_the_local_labels(cli, nets):
    local = cli("cluster", nets, "--store", "local.zarr", "-k", 3, "--json").json
    with DaskProcesses() as cluster:
        address = cluster.address
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        remote = cli("cluster", nets, "--store", "s.zarr", "-k", 3, "--scheduler", address, "--chunk-size", 4, "--json")
    assert remote.json["labels"] == local["labels"]
    np.testing.assert_array_equal(opened()["histogram"], opened("local.zarr")["histogram"])


@pytest.mark.parametrize("processes", [False, True])
def test_the_local_cluster_listens_on_loopback_only(processes):
    with connect(Settings(workers=3), processes) as client:
        assert sum(client.nthreads().values()) == 3
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        hosts = {link.laddr.ip for process in family for link in process.net_connections() if link.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


def test_a_job_stopped_at_any_stage_resumes_to_the_same_matrix(run):
    gd.run("simulate", out="nets", per_graphon=16, nodes=[30, 40])
    expected = run("cluster", "nets", store="whole.zarr", k=4, chunk_size=4)
    command = [*PROGRAM, "cluster", "nets", "--store", "s.zarr", "-k", "4", "--chunk-size", "4"]
    stops = [
        ("lock/owner", signal.SIGKILL),
        ("histogram/c/5", signal.SIGKILL),
        ("distance/c/0/3", signal.SIGINT),
        ("distance/c/6/8", signal.SIGKILL),
    ]
    for mark, how in stops:
        with started(command, stderr=subprocess.PIPE, text=True) as job:
            wait_until(Path("s.zarr", mark).exists)
            job.send_signal(how)
            message = job.communicate(timeout=60)[1]
        assert job.returncode == (1 if how == signal.SIGINT else -how)
        assert "Traceback" not in message
    report = run("cluster", "nets", k=4)
    assert (report["labels"], report["computed"]) == (expected["labels"], 0)
    assert 0 < report["distances_computed"] < expected["distances_computed"]
    np.testing.assert_array_equal(opened()["distance"], opened("whole.zarr")["distance"])
