import asyncio
import errno
import itertools
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import Client
from distributed.comm import CommClosedError
from faults import Trials
from samples import PATIENCE_SECONDS, DaskProcesses, assert_matches_files, opened

import graphon_dask as gd
from graphon_dask.collection.ingest import read_tasks
from graphon_dask.errors import JobError
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime import checks
from graphon_dask.runtime.connect import LOOPBACK
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.storage.objects import LocalObjects


@pytest.mark.slow
def test_a_killed_worker_scheduler_or_driver_changes_no_result(tmp_path):
    with DaskProcesses() as cluster:
        trials = Trials(tmp_path, cluster, analyze=False)
        assert [trials.kill(number)[0] for number in (25, 32, 31)] == ["worker", "driver", "scheduler"]


def fail_writes(monkeypatch, number, should_fail):
    write, count = LocalObjects.put, itertools.count()

    def faulty(store, key, value):
        if should_fail(next(count), key):
            raise OSError(number, "No space left on device")
        write(store, key, value)

    monkeypatch.setattr(LocalObjects, "put", faulty)


@pytest.mark.slow
@pytest.mark.parametrize("writes", [1, 5, 14, 25, 33, 45, 50])
def test_a_full_disk_leaves_a_valid_store(run, nets, monkeypatch, writes):
    with monkeypatch.context() as patch:
        fail_writes(patch, errno.ENOSPC, lambda count, _: count >= writes)
        with pytest.raises(OSError, match="No space"):
            run("cluster", nets, k=2, chunk_size=5)
    if Path("s.zarr").exists():
        assert opened().sizes["graph"] == run("info")["graphs"]
        assert not run("info")["damaged"]
    assert run("cluster", nets, k=2, chunk_size=5)["labels"] == [0] * 6 + [1] * 6
    assert_matches_files(nets)


def test_a_passing_storage_error_costs_only_a_retry(run, nets, monkeypatch):
    pending, digest = {"histogram/c/1/0/0", "distance/c/1/0", "input"}, read_tasks.hash_source

    def once(key):
        # One step, since two workers may ask at the same moment.
        try:
            pending.remove(key)
        except KeyError:
            return False
        return True

    def faulty_digest(*arguments):
        if once("input"):
            raise OSError(errno.EIO, "Input/output error")
        return digest(*arguments)

    fail_writes(monkeypatch, errno.EIO, lambda _, key: once(key))
    monkeypatch.setattr(read_tasks, "hash_source", faulty_digest)
    assert run("distances", nets, chunk_size=5, on_error="skip")["skipped"] == 0
    assert pending == set()
    assert_matches_files(nets)


def test_a_job_that_cannot_fit_the_disk_is_refused(run, nets, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(gd.InputError, match="the histograms and distances of 12 graphs need"):
        run("cluster", nets)
    assert not Path("s.zarr").exists()
    # Where files may be skipped, the number of graphs is known only once they are read.
    with pytest.raises(gd.InputError, match=": the distances of 12 graphs need"):
        run("cluster", nets, on_error="skip")
    assert not Path("s.zarr/distance/c").exists()


@pytest.mark.slow
@pytest.mark.parametrize("content", [b"1 2\n" * 10**7, b"# Nodes: 9000000 Edges: 1\n1 2\n"], ids=["edges", "nodes"])
def test_a_graph_too_large_for_a_worker_is_named(run, nets, client, monkeypatch, content):
    (nets / "huge.txt").write_bytes(content)
    for worker in client.cluster.workers.values():
        monkeypatch.setattr(worker, "memory_manager", SimpleNamespace(memory_limit=300 * 10**6, data=worker.data))
    with pytest.raises(gd.InputError, match=r"huge.txt: needs at least 0\.[3-5]\d GB .* has 0.30 GB"):
        run("histograms", nets)
    assert run("histograms", nets, on_error="skip")["graphs"] == 12


@pytest.mark.slow
def test_a_cluster_without_workers_is_not_waited_on_for_ever(cli, nets, patient_connection):
    with Client(processes=False, n_workers=1, set_as_default=False, **LOOPBACK) as client:
        with Workers(Runtime(wait=0.5), client, False) as workers:
            assert workers.map(abs, [(-1,)]) == [1]
            client.sync(client.cluster.workers[0].close)
            with pytest.raises(JobError, match="no worker for"):
                workers.map(abs, [(-1,)])
        done = cli("histograms", nets, "--store", "s.zarr", "--scheduler", client.scheduler.address, "--wait", 0.5)
    assert done.status == 2
    assert "no worker joined" in done.err
    assert not Path("s.zarr").exists()


def test_a_worker_that_dies_during_the_checks_is_no_fault(run, nets, client, monkeypatch):
    ask = client.run
    monkeypatch.setattr(client, "run", lambda *a, **k: ask(*a, **k) | {"tcp://127.0.0.1:1": CommClosedError()})
    assert run("histograms", nets)["devices"] == {"cpu": 2}


def test_a_worker_of_another_version_is_refused(run, nets, monkeypatch):
    monkeypatch.setattr(checks, "__version__", "9.9")
    with pytest.raises(gd.InputError, match=r"and the driver 9\.9"):
        run("histograms", nets)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs a path that differs between processes")
def test_a_path_that_only_the_driver_sees_fails_at_once(cli, nets, patient_connection):
    with DaskProcesses(workers=1) as cluster:
        for inputs, store, cause in [
            ("/proc/self/cwd/nets", "s.zarr", "cannot read"),
            (nets, "/proc/self/cwd/s.zarr", "does not see"),
        ]:
            options = ["--store", store, "--scheduler", cluster.address, "--wait", PATIENCE_SECONDS]
            done = cli("histograms", inputs, *options)
            assert done.status == 2, done.err
            assert cause in done.err, done.err
            assert "all workers share" in done.err, done.err
            assert not Path("s.zarr").exists()
            assert not Path("/s.zarr").exists()


def test_a_new_file_tested_against_a_stored_graph_is_checked_on_the_workers(run, nets, monkeypatch):
    run("histograms", nets)
    monkeypatch.setattr("graphon_dask.collection.preflight.stat_file", lambda url: Path("absent").stat())
    with pytest.raises(gd.InputError, match="a worker cannot read this input"):
        run("test", ["W1-1", nets / "W4-1.edges"])


def test_a_result_that_is_slow_to_arrive_is_waited_for(client, monkeypatch):
    gather = client._gather
    turns = 0

    async def slow(*arguments, **options):
        """Each request outlasts a whole turn of the driver's loop, so one that is made anew each turn never ends."""
        last_turn = turns + 2
        while turns < last_turn:
            await asyncio.sleep(0.01)
        return await gather(*arguments, **options)

    def count_turn():
        nonlocal turns
        turns += 1
        assert turns < PATIENCE_SECONDS

    monkeypatch.setattr(client, "_gather", slow)
    with Workers(Runtime(), client, may_spawn=False) as workers:
        assert workers.result(workers.submit(abs, -3), count_turn) == 3
