"""Following a cluster that grows, starts empty, or takes in a worker that is unfit."""

import contextlib
import os
import threading
from dataclasses import dataclass

import growing
import pytest
from distributed import Client, LocalCluster, get_worker
from samples import DASK, ON_LOOPBACK, PATIENCE_SECONDS, started, wait_until

import graphon_dask as gd
from graphon_dask.methods.inference.bootstrap import _replicate_spans
from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime import checks
from graphon_dask.runtime.connect import LOOPBACK, connect
from graphon_dask.runtime.workers import Workers


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("many")):
        growing.write_graphs()
    return folder / "nets"


@pytest.mark.slow
@pytest.mark.parametrize("stage", growing.STAGES)
def test_workers_that_join_late_get_work_and_change_no_result(client, many, stage):
    os.symlink(many, "nets")
    released = threading.Event()

    def until_many_run(is_of_the_stage, most):
        if not is_of_the_stage:
            return
        if most() < 24:
            released.wait(PATIENCE_SECONDS)
        released.set()

    most, answer = growing.most_at_once(stage, 4, until_many_run)
    assert most >= 24
    if stage == "bootstrap":
        assert answer | {"devices": None} == growing.job(stage, client, None) | {"devices": None}


def test_an_adaptive_cluster_with_no_workers_runs_the_job(nets):
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **LOOPBACK) as cluster:
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        with Client(cluster, set_as_default=False) as client:
            assert gd.run("cluster", nets, store="s.zarr", k=2, client=client)["labels"] == [0] * 6 + [1] * 6


def close_only_worker(client):
    client.sync(client.cluster.workers[0].close)
    wait_until(lambda: not client.nthreads())


def refuse():
    raise gd.InputError("sees another disk.")


def address():
    return get_worker().address


def test_a_late_worker_does_no_task_before_it_has_passed_the_checks(monkeypatch):
    with growing.one_thread() as client, Workers(Runtime(), client) as workers:
        assert workers.map(abs, [(-1,)]) == [1]
        close_only_worker(client)
        withdraw = workers.require(refuse)
        with growing.joined(client, 1) as (late,):
            with pytest.raises(gd.InputError, match=f"another disk.*joined late: {late.address}"):
                workers.map(address, [()])
            withdraw()
            assert workers.map(address, [()]) == [late.address]
            monkeypatch.setattr(checks, "__version__", "9.9")
            with pytest.raises(gd.InputError, match=r"has graphon-dask 9\.9, and the driver"):
                workers.map(address, [()])


@pytest.mark.slow
def test_a_late_worker_without_the_package_is_named(tmp_path):
    (tmp_path / "graphon_dask.py").write_text("raise ImportError('it is not installed')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with growing.one_thread() as client, Workers(Runtime(wait=PATIENCE_SECONDS), client) as workers:
        assert workers.map(abs, [(-1,)]) == [1]
        close_only_worker(client)
        command = [*DASK, "worker", client.scheduler.address, *ON_LOOPBACK, "--no-nanny"]
        with started(command, env=environment), pytest.raises(gd.InputError, match="cannot load graphon-dask"):
            workers.map(abs, [(-1,)])


@dataclass
class Box:
    content: dict


def opened_box(box, again):
    return box.content["parts"], again


def test_a_future_anywhere_in_the_arguments_arrives_as_its_result(client):
    with Workers(Runtime(), client) as workers:
        one, two = workers.share([1]), workers.submit(abs, -2)
        assert workers.map(opened_box, [(Box({"parts": (one, two, "x")}), two)]) == [(([1], 2, "x"), 2)]


@pytest.mark.parametrize(("count", "longest", "pieces"), [(0, None, 0), (5, None, 5), (999, None, 64), (999, 0, 999)])
def test_spans_cover_the_count_once(client, count, longest, pieces):
    with Workers(Runtime(), client) as workers:
        spans = workers.spans(count, longest)
    assert [place for span in spans for place in span] == list(range(count))
    assert len(spans) == pieces


@pytest.mark.parametrize(
    ("replicates", "graph_size", "n_tasks"), [(199, 300, 1), (999, 110_000, 2), (999, 10**7, 100), (10**6, 300, 64)]
)
def test_a_long_bootstrap_is_cut_for_late_workers_and_a_short_one_is_not(client, replicates, graph_size, n_tasks):
    with Workers(Runtime(), client) as workers:
        spans = _replicate_spans(replicates, graph_size, workers)
    assert len(spans) == n_tasks
    assert [replicate for span in spans for replicate in span] == list(range(replicates))


def test_a_scheduler_that_listens_but_is_slow_to_answer_is_waited_for(client, monkeypatch):
    timeouts = []

    def slow_at_first(address, timeout, **options):
        timeouts.append(timeout)
        if len(timeouts) == 1:
            raise OSError("Timed out during handshake")
        return Client(address, timeout=timeout, **options)

    monkeypatch.setattr("graphon_dask.runtime.connect.Client", slow_at_first)
    with connect(Runtime(scheduler=client.scheduler.address, wait=400), False) as joined:
        assert len(joined.nthreads()) == 2
    assert timeouts[1] == 400
