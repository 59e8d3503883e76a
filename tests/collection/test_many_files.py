"""The driver does no work for each of many files, and still notices every change."""

import os
import threading
from collections import Counter
from pathlib import Path

import pytest
from samples import assert_matches_files, opened

import graphon_dask as gd
from graphon_dask.collection import file_stats
from graphon_dask.collection.ingest import read_order
from graphon_dask.readers.sources.files import Source
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.record import Record

N_FILES = 600
OUTPUTS = [Path("out/graphs.csv"), Path("out/report.html")]


def write_path(name, n_edges):
    Path("nets", f"{name}.txt").write_text("".join(f"{i} {i + 1}\n" for i in range(n_edges)))


@pytest.fixture
def many():
    os.mkdir("nets")
    for number in range(N_FILES):
        write_path(number, 5 + number % 9)
    return "nets"


@pytest.fixture
def made_by_driver(monkeypatch):
    """Counts the sources and records that the driver makes."""
    counts = Counter()

    def counted(make):
        def call(instance, *arguments, **options):
            counts[type(instance)] += threading.current_thread() is threading.main_thread()
            make(instance, *arguments, **options)

        return call

    for kind in (Source, Record):
        monkeypatch.setattr(kind, "__init__", counted(kind.__init__))
    return counts


@pytest.fixture
def tasks(monkeypatch):
    """Counts the tasks that are submitted, by name."""
    counts = Counter()
    submit_all = Workers.submit_all

    def counted(workers, task, calls, urgent=False):
        counts[getattr(task, "__name__", "partial")] += len(calls)
        return submit_all(workers, task, calls, urgent)

    monkeypatch.setattr(Workers, "submit_all", counted)
    return counts


def test_the_driver_makes_no_object_for_each_file(run, many, made_by_driver):
    assert run("histograms", many)["computed"] == N_FILES
    write_path(7, 30)
    write_path("7b", 30)
    assert run("histograms", many)["computed"] == 2
    assert made_by_driver[Record] < 10
    # These are the samples for n0, for the layout and for the check of the workers.
    assert made_by_driver[Source] < N_FILES / 4


def test_quick_files_are_read_in_few_batches(run, many, tasks, monkeypatch):
    # However slow the machine is, the first batches are waited for, and count as quick.
    for name in ("TIMING_SECONDS", "LEAST_BATCH_SECONDS", "MOST_BATCH_SECONDS"):
        monkeypatch.setattr(read_order, name, 10**6)
    run("histograms", many)
    # One to be timed and two more for each of the two threads.
    assert tasks["read_batch"] == 6


def test_new_changed_and_bad_files_among_unchanged_ones_keep_their_order(run, many):
    run("histograms", "nets/*[05].txt", chunk_size=16)
    before = opened()["name"].values.tolist()
    write_path(100, 40)
    Path("nets/301.txt").write_text("1 2\n3\n4 5 6 7 8\n\0")
    report = run("distances", many, on_error="skip")
    assert [entry["name"] for entry in report["skipped_graphs"]] == ["301"]
    added = [str(number) for number in range(N_FILES) if number % 5 and number != 301]
    assert opened()["name"].values.tolist() == before + added
    write_path(301, 9)
    assert run("distances", many)["skipped"] == 0
    assert_matches_files(many)


def test_the_workers_look_up_many_files_as_the_driver_does(run, many, tasks, monkeypatch):
    run("histograms", many)
    monkeypatch.setattr(file_stats, "LEAST_FILES_A_TASK", 100)
    tasks.clear()
    assert run("histograms", many)["computed"] == 0
    assert tasks == {"_stat_joined": 2}
    write_path(599, 30)
    assert run("histograms", many)["computed"] == 1


def test_a_worker_that_does_not_see_the_files_is_not_believed(run, many, monkeypatch):
    run("histograms", many)
    monkeypatch.setattr(file_stats, "LEAST_FILES_A_TASK", 100)
    look_up = file_stats._stat_joined
    monkeypatch.setattr(file_stats, "_stat_joined", lambda paths: look_up(paths.replace("nets/", "absent/")))
    monkeypatch.setattr(read_order, "read_batch", None)
    assert run("histograms", many)["reused"] == N_FILES


@pytest.mark.parametrize("harm", [lambda content: content[:-1], lambda content: content.replace(b"W1-1", b"W9-9")])
def test_damage_to_the_kept_columns_costs_only_a_check(run, nets, harm):
    names = run("cluster", nets, k=2)["names"]
    seal = Path("s.zarr/name/seal")
    seal.write_bytes(harm(seal.read_bytes()))
    again = run("cluster", nets, k=2)
    assert again["names"] == names
    assert again["computed"] == 0


def analyze(**options):
    return gd.run("analyze", "nets", out="out", **options)


def outputs():
    return [path.read_bytes() for path in OUTPUTS]


def test_a_rerun_with_nothing_new_runs_no_task_and_writes_no_output(nets, tasks):
    first = analyze()
    stamps = [path.stat().st_mtime_ns for path in OUTPUTS]
    tasks.clear()
    again = analyze()
    assert tasks.total() == 0
    assert [path.stat().st_mtime_ns for path in OUTPUTS] == stamps
    assert again == first | {"computed": 0, "reused": 12, "distances_computed": 0}


@pytest.mark.parametrize("path", OUTPUTS, ids=str)
def test_an_output_that_was_deleted_or_edited_is_written_again(nets, path):
    analyze()
    expected = outputs()
    path.unlink()
    analyze()
    assert outputs() == expected
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(b"W1-1", b"W9-9"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    analyze()
    assert outputs() == expected


def test_the_outputs_follow_the_files_the_options_and_the_stored_tests(nets):
    analyze()
    seen = [outputs()]

    def assert_new(*which):
        assert all(outputs()[index] != seen[-1][index] for index in which)
        seen.append(outputs())

    write_path("added", 70)
    analyze()
    assert_new(0, 1)
    write_path("added", 80)
    analyze()
    assert_new(0, 1)
    os.remove("nets/added.txt")
    analyze(prune=True)
    assert_new(0, 1)
    analyze(k=3)
    assert_new(0, 1)
    analyze(k=3, truth="nets/labels.csv")
    assert_new(0, 1)
    analyze(k=3)
    assert_new(0)
    gd.run("test", ["W1-1", "W4-1"], store="out/store.zarr", replicates=9)
    analyze(k=3)
    assert_new(1)


def test_the_report_names_the_seed_even_where_two_stored_results_agree(nets):
    for seed in (1234, 5678, 1234):
        analyze(seed=seed)
    assert "--seed 1234" in Path("out/report.html").read_text()
