import csv
import json
import re
import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
from samples import assert_matches_files, opened, random_adjacency, write_edges

import graphon_dask as gd
from graphon_dask.api.jobfile import ONLY_IN_STEP, read_job
from graphon_dask.options.commands import COMMANDS
from graphon_dask.options.declaration import flag_name
from graphon_dask.runtime import connect

JOBS = Path(__file__).parents[2] / "jobs"
STORE = ("--store", "s.zarr")


def test_the_main_job(cli, nets):
    done = cli("cluster", nets, *STORE, "-k", 2, "--truth", nets / "labels.csv", "--out", "o.csv", "--json", "--quiet")
    assert done.json["labels"] == [0] * 6 + [1] * 6
    assert done.json["error_rate"] == 0
    assert done.json["ari"] == 1
    assert done.json["method"] == "dsc"
    assert done.err == ""
    assert Path("o.csv").read_text().startswith("name,label,silhouette\nW1-1,0,0.")
    assert "Distances (l2): complete" in cli("info", *STORE).out
    assert_matches_files(nets)


@pytest.mark.parametrize("command", [*COMMANDS, "run", "submit"])
def test_help_shows_an_example(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert f"example:\n  graphon-dask {command} " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cluster nowhere -k 2", "nowhere: no such file"),
        ("cluster empty -k 2", "empty: holds no graph files"),
        ("cluster nets -k 13", "Choose k from 1 to 12"),
        ("cluster nets -k 0", "at least 1"),
        ("cluster -k 2", "there is no store here"),
        ("cluster nets bad.txt -k 2", "bad.txt, line 2: expected two node names"),
        ("cluster nets -k 2 --truth none.csv", "none.csv: cannot be read"),
        ("cluster nets -k 2 --truth bad.txt", "no column names any graph"),
        ("cluster nets -k 2 --out empty", "cannot write a file here"),
        ("cluster nets -k 2 --n0 70 --binning floor", "--min-nodes 70"),
        ("histograms nets --min-nodes 999", "every graph was skipped"),
        ("histograms bad.zip", "bad.zip: is truncated or damaged"),
        ("info", "there is no store here"),
    ],
)
def test_a_fault_gives_one_message_and_status_2(cli, nets, arguments, message):
    Path("empty").mkdir()
    Path("bad.txt").write_text("1 2\n3\n4 5\n")
    Path("bad.zip").write_bytes(b"PK\x03\x04")
    done = cli(*arguments.split(), *STORE, "--quiet")
    assert done.status == 2
    assert done.out == ""
    assert done.err.count("Error:") == 1
    assert message in done.err


def test_an_unreachable_scheduler_leaves_no_store(cli, nets, monkeypatch):
    monkeypatch.setattr(connect, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("DASK_SCHEDULER_ADDRESS", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
        done = cli("histograms", nets, *STORE)
    assert done.status == 2
    assert "no Dask scheduler answers" in done.err
    assert not Path("s.zarr").exists()


def test_skipped_files_are_listed_and_read_once_mended(cli, nets):
    (nets / "W1-3.edges").write_text("1 2\n3\n4 5\n")
    done = cli("distances", nets, *STORE, "--on-error", "skip", "--chunk-size", 4, "--json")
    assert done.json["graphs"] == 11
    assert done.json["skipped"] == 1
    assert "W1-3.edges, line 2" in done.err
    assert cli("info", *STORE, "--json").json["skipped_graphs"][0]["name"] == "W1-3"
    (nets / "W1-3.edges").write_text("1 2\n4 5\n")
    report = cli("distances", nets, *STORE, "--json").json
    assert report["graphs"] == 12
    assert report["computed"] == 1
    assert report["skipped"] == 0
    assert_matches_files(nets)


def test_a_run_that_stopped_early_is_not_taken_for_whole(cli, nets):
    (nets / "W4-5.edges").write_text("1 2\n3\n4 5\n")
    assert cli("histograms", nets, *STORE, "--chunk-size", 4).status == 2
    done = cli("distances", *STORE, "--json")
    assert done.json["graphs"] == 8
    assert "stopped before it had read all" in done.err


def test_odd_graphs_are_ordinary_input(run):
    write_edges("odd/empty.txt", np.zeros((5, 5)))
    assert run("cluster", "odd", k=1, n0=6)["labels"] == [0]
    for name in "ab":
        write_edges(f"odd/{name}.txt", 1 - np.eye(2))
    assert run("cluster", "odd", k=2)["labels"] == [0, 1, 1]
    assert opened()["distance"][1, 2] == 0
    assert_matches_files("odd")


def test_names_stay_text_in_csv_and_on_the_terminal(cli):
    names = ["=1+1", 'a,"b"', "x\x1b[2J"]
    for i, name in enumerate(names):
        write_edges(f"nets/{name}.txt", random_adjacency(9, 0.3 * (i + 1), i))
    assert "\x1b" not in cli("cluster", "nets", *STORE, "-k", 3, "--out", "o.csv").out
    with open("o.csv") as stream:
        assert [row["name"] for row in csv.DictReader(stream)] == ["'=1+1", *names[1:]]
    assert cli("cluster", *STORE, "-k", 3, "--truth", "o.csv", "--json").json["scored"] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        "W1-1,a\nW1-2,b\nW4-1,b\nW4-2,b\n",
        "Our labels\n\nLabel;Name\na;W1-1.edges\nb;W1-2.edges\nb;W4-1.edges\nb;W4-2.edges\nb;other\n",
        "name\tage\tclass\nW4-2\t1\tb\nW4-1\t2\tb\nW1-2\t3\tb\nW1-1\t4\ta\nW1-3\t5\t\n",
        "W1-1,a\nW1-2,b\nW1-3,#N/A\nW4-1,b\nW4-2,b\nW4-3,#REF!\n",
        "a\nb\n" + "NA\n" * 4 + "b\nb\n" + "#N/A\n" * 4,
    ],
)
def test_truth_is_matched_by_name(run, nets, table):
    Path("t.csv").write_text(table, "utf-16")
    report = run("cluster", nets, k=2, truth="t.csv")
    assert report["error_rate"] == 0.25
    assert report["scored"] == 4


def test_simulate_keeps_isolated_nodes_and_other_peoples_files(cli):
    assert cli("simulate", "out", "--graphons", "sparse", "--nodes", 20, "--json").json["graphs"] == 10
    assert {graph.n_nodes for graph in gd.read_graphs("out")} == {20}
    Path("out/sparse-1.edges").write_text("1 2\n")
    assert "already holds" in cli("simulate", "out", "--graphons", "sparse").err


@pytest.mark.slow
def test_the_demo_job_runs_as_it_is(cli):
    shutil.copytree(JOBS, "jobs")
    assert cli("run", "jobs/demo.toml", "--json").json["steps"][1]["error_rate"] == 0
    assert gd.run_job("jobs/demo.toml")["steps"][1]["computed"] == 0
    assert "fall into 4 clusters" in Path("out/demo/report.html").read_text()
    assert all(read_job(str(path), {}) for path in JOBS.glob("*.toml"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('binnig = "floor"', "Did you mean 'binning'?"),
        ('n0 = "five"', "n0 must be a whole number"),
        ("n0 = true", "n0 must be a whole number"),
        ('command = "clutser"', "Did you mean 'cluster'?"),
        ("n0 = = 3", "line 4"),
    ],
)
def test_a_bad_job_file_is_refused_before_any_work(cli, nets, line, message):
    Path("job.toml").write_text(f'inputs = "nets"\nstore = "s.zarr"\nk = 2\n{line}\n')
    done = cli("run", "job.toml")
    assert done.status == 2
    assert not Path("s.zarr").exists()
    assert "job.toml" in done.err
    assert message in done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [["--by", "label"], ["--max-k", 5], ["--chunk-size", 3], ["--negative-weights", "drop"]],
    ids=lambda o: o[0],
)
def test_an_option_with_no_effect_says_so(cli, nets, options):
    if options[0] == "--chunk-size":
        cli("histograms", nets, "--store", "s.zarr")
    assert re.search(f"{options[0]} .*no effect", cli("cluster", nets, "--store", "s.zarr", "-k", 2, *options).err)


def test_no_released_key_goes_from_the_top_of_a_job_to_a_released_command_that_did_not_take_it():
    released = json.loads((JOBS.parent / "tests/released/interface.json").read_text())["flags"]
    taken = {name for flags in released.values() for name in flags}
    for name in released.keys() & COMMANDS.keys():
        options = [option for option in COMMANDS[name].options if option != COMMANDS[name].positional]
        gained = {option for option in options if flag_name(option) in taken - set(released[name])}
        assert gained <= set(ONLY_IN_STEP.get(name, ())), name


def test_a_repeated_flag_is_never_dropped_in_silence(cli):
    twice = ("--graphons", "W1", "--graphons", "W4", "--per-graphon", 5, "--per-graphon", 1)
    done = cli("simulate", "nets", *twice, "--json")
    assert done.json["graphs"] == 2
    assert "--per-graphon is given twice" in done.err


def test_help_opens_with_one_line_of_usage_and_the_main_options(cli, capsys):
    with pytest.raises(SystemExit):
        cli("test-groups", "--help")
    usage, _, _, main, *rest = capsys.readouterr().out.split("\n\n")
    assert usage.startswith("usage: graphon-dask test-groups [INPUT...] --store STORE --groups FILE")
    assert "\n" not in usage
    assert "--by" in main
    assert "--scheduler" not in main
    assert "--scheduler" in "".join(rest)


def test_a_job_says_a_notice_once(cli, nets):
    write_edges(nets / "stub.txt", random_adjacency(8, 0.5, 0))
    Path("job.toml").write_text('store = "s.zarr"\ninputs = "nets"\nsteps = [{command = "histograms"}, {k = 2}]')
    assert cli("run", "job.toml").err.count("Far smaller") == 1
