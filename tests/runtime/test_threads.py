"""Tasks on this process's own threads, and their passing to Dask."""

import gc
import threading
import weakref

import numpy as np
import pytest
from dask.system import cpu_count
from distributed import get_worker
from distributed.system import memory_limit
from samples import PATIENCE_SECONDS, wait_until

from graphon_dask.options.runtime import Runtime
from graphon_dask.runtime import machine
from graphon_dask.runtime.workers import Workers

# Tasks get copies of their arguments, so what they share with a test lies here.
CALLS = []
GATE = threading.Event()


@pytest.fixture
def workers():
    CALLS.clear()
    GATE.clear()
    with Workers(Runtime(workers=1)) as started:
        yield started
        GATE.set()


def wait_at_gate():
    CALLS.append("gate")
    assert GATE.wait(PATIENCE_SECONDS)


def block(workers):
    future = workers.submit(wait_at_gate)
    wait_until(lambda: CALLS)
    return future


def note(name):
    CALLS.append(name)


def fail(times):
    CALLS.append("try")
    if len(CALLS) <= times:
        raise OSError("passing fault")
    return "done"


def test_a_future_anywhere_among_the_arguments_becomes_its_result(workers):
    two = workers.share(2)
    total = workers.submit(lambda nested: sum(nested["numbers"]), {"numbers": [two, two, workers.submit(abs, -3)]})
    assert workers.result(total) == 7


def test_a_task_cannot_change_the_drivers_argument(workers):
    numbers = [2, 1]
    workers.result(workers.submit(list.sort, numbers))
    assert numbers == [2, 1]


def test_urgent_tasks_go_first_and_dropped_ones_never_run(workers):
    gate = block(workers)
    bulk = workers.submit_all(note, [("first",), ("dropped",), ("second",)])
    urgent = workers.submit(note, "urgent")
    del bulk[1]
    GATE.set()
    for future in (gate, urgent, *bulk):
        workers.result(future)
    assert CALLS == ["gate", "urgent", "first", "second"]


def test_a_passing_fault_costs_a_retry(workers):
    assert workers.result(workers.submit(fail, 2)) == "done"


def test_a_lasting_fault_fails_the_tasks_that_wait_for_it(workers):
    waiting = workers.submit(note, workers.submit(fail, 99))
    with pytest.raises(OSError, match="passing fault"):
        workers.result(waiting)
    assert CALLS == ["try"] * 3


def test_a_result_is_freed_once_its_last_user_has_run(workers):
    array = workers.submit(np.ones, 5)
    alive = weakref.ref(workers.result(array))
    total = workers.submit(np.sum, array)
    del array
    gc.disable()
    try:
        assert workers.result(total) == 5
        wait_until(lambda: alive() is None)
    finally:
        gc.enable()


def test_many_threads_run_every_task_after_its_dependencies():
    rng = np.random.default_rng(0)
    with Workers(Runtime(workers=8)) as workers:
        futures = [workers.share(1)]
        expected = [1]
        for _ in range(500):
            chosen = rng.integers(0, len(futures), 3)
            futures.append(workers.submit(sum, [futures[index] for index in chosen]))
            expected.append(sum(expected[index] for index in chosen))
        assert [workers.result(future) for future in futures] == expected


@pytest.mark.slow
def test_results_from_threads_serve_the_tasks_that_follow_on_dask(workers):
    early = workers.submit(abs, -4)
    assert workers.client.status == "running"
    late = workers.submit(lambda number: (number, bool(get_worker())), early)
    assert workers.result(late) == (4, True)
    assert workers.result(early) == 4


def test_this_machines_cores_and_memory_are_no_more_than_dask_finds():
    assert 1 <= machine.usable_cores() <= cpu_count()
    assert 2**27 < machine.usable_memory() <= 1.01 * memory_limit()


@pytest.mark.parametrize(
    ("files", "is_limited"),
    [
        ({"cpu.max": "50000 100000", "memory.max": "200000000"}, True),
        (
            {"cpu/cpu.cfs_quota_us": "9", "cpu/cpu.cfs_period_us": "9", "memory/memory.limit_in_bytes": "200000000"},
            True,
        ),
        ({"cpu.max": "max 100000", "memory.max": "max"}, False),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, False),
    ],
)
def test_a_containers_limits_count(tmp_path, monkeypatch, files, is_limited):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_own_cgroups", lambda: [tmp_path])
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.usable_cores.__wrapped__() == (1 if is_limited else 64)
    assert (machine.usable_memory.__wrapped__() == 200_000_000) == is_limited
