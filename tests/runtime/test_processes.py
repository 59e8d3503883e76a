"""Real processes: a Dask cluster, kills and Ctrl-C."""

import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client
from samples import PATIENCE_SECONDS, PROGRAM, DaskProcesses, Pause, opened, started, wait_until

import graphon_dask as gd
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime.connect import connect


@pytest.mark.slow
def test_a_real_scheduler_with_two_workers_gives_the_local_labels(cli, nets, patient_connection):
    local = cli("cluster", nets, "--store", "local.zarr", "-k", 3, "--json").json
    with DaskProcesses() as cluster:
        address = cluster.address
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        remote = cli("cluster", nets, "--store", "s.zarr", "-k", 3, "--scheduler", address, "--chunk-size", 4, "--json")
    assert remote.json["labels"] == local["labels"]
    np.testing.assert_array_equal(opened()["histogram"], opened("local.zarr")["histogram"])


@pytest.mark.slow
@pytest.mark.parametrize("processes", [False, True])
def test_the_local_cluster_listens_on_loopback_only(processes):
    with connect(Runtime(workers=3), processes) as client:
        assert sum(client.nthreads().values()) == 3
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        hosts = {link.laddr.ip for process in family for link in process.net_connections() if link.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


@pytest.mark.slow
def test_a_job_stopped_at_any_stage_resumes_to_the_same_matrix(run):
    gd.run("simulate", out="nets", per_graphon=12, nodes=[30, 40])
    expected = run("cluster", "nets", store="whole.zarr", k=4, chunk_size=4)
    arguments = ["cluster", "nets", "--store", "s.zarr", "-k", "4", "--chunk-size", "4", "--workers", "2"]
    stops = [
        ("lock/owner", signal.SIGKILL),
        ("histogram/c/3", signal.SIGKILL),
        ("distance/c/0/3", signal.SIGINT),
        ("distance/c/2/4", signal.SIGTERM),
        ("distance/c/5/6", signal.SIGKILL),
    ]
    for mark, how in stops:
        pause = Pause(".", f"s.zarr/{mark}")
        with started([*pause.program, *arguments], stderr=subprocess.PIPE, text=True) as job:
            wait_until(pause.has_begun)
            job.send_signal(how)
            # However slowly this run stops, it must leave the next stage to the next run.
            pause.end_and_refuse_writes()
            message = job.communicate(timeout=PATIENCE_SECONDS)[1]
        assert job.returncode == (-how if how == signal.SIGKILL else 1)
        assert "Traceback" not in message
    report = run("cluster", "nets", k=4)
    assert report["labels"] == expected["labels"]
    assert report["computed"] == 0
    assert 0 < report["distances_computed"] < expected["distances_computed"]
    np.testing.assert_array_equal(opened()["distance"], opened("whole.zarr")["distance"])


def large_job(store, program=PROGRAM):
    """An empty file of 300 MB takes no disk, and makes the job large enough for worker processes."""
    with open("nets/blank.gml", "wb") as stream:
        stream.truncate(300 * 10**6)
    return [*program, "cluster", "nets", "--store", store, "-k", "2", "--workers", "2", "--on-error", "skip", "--json"]


@pytest.mark.slow
def test_forked_workers_give_the_same_labels_and_import_nothing_from_the_current_folder(run, nets):
    expected = run("cluster", nets, k=2)["labels"]
    Path("numba.py").write_text("open('imported', 'w')")
    python, *arguments = large_job("forked.zarr")
    # -P keeps the current folder off the driver's path, as the installed program does.
    done = subprocess.run([python, "-P", *arguments], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["labels"] == expected
    assert not Path("imported").exists()


def count_grandchildren(process):
    try:
        return sum(len(child.children()) for child in process.children())
    except psutil.NoSuchProcess:
        # Some libraries run a brief program as they are imported.
        return 0


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_forked_worker_outlives_its_job(nets, how):
    # The job cannot end before the signal, since it stops short of storing its result.
    pause = Pause(".", "s.zarr/distance/c")
    with started(large_job("s.zarr", pause.program), stderr=subprocess.PIPE, text=True) as job:
        driver = psutil.Process(job.pid)
        wait_until(lambda: count_grandchildren(driver) == 2)
        family = driver.children(recursive=True)
        job.send_signal(how)
        assert "Traceback" not in job.communicate(timeout=PATIENCE_SECONDS)[1]
    wait_until(lambda: not any(map(is_alive, family)))
