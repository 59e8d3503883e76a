"""Results follow the graphs' content, nothing is lost as a side effect, and a store can be tended."""

import itertools
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from samples import assert_matches_files, killed_after, opened, random_adjacency, write_edges, write_tu

import graphon_dask as gd


def names():
    return opened()["name"].values.tolist()


def pvalue(path):
    return float(Path(path).read_text().splitlines()[1].split(",")[3])


def test_a_test_follows_a_graph_whose_histogram_has_not_changed(run):
    cliques = np.kron(np.eye(6), 1 - np.eye(20))
    write_edges("nets/a.txt", nx.to_numpy_array(nx.random_regular_graph(19, 120, seed=0)))
    write_edges("nets/b.txt", np.kron(np.eye(5), 1 - np.eye(23)))
    run("test-pairs", "nets", replicates=199, out="before.csv")
    histograms = opened()["histogram"].values
    write_edges("nets/a.txt", cliques)
    assert run("test-pairs", "nets", replicates=199, out="after.csv")["computed"] == 1
    run("test-pairs", "nets", store="fresh.zarr", replicates=199, out="fresh.csv")
    np.testing.assert_array_equal(opened()["histogram"], histograms)
    assert pvalue("after.csv") == pvalue("fresh.csv") != pvalue("before.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("test-pairs", {"against": "W1-1", "replicates": 19}),
        ("cluster", {"only": "W1*", "k": 2}),
        ("test-groups", {"only": "*-[123]", "groups": "nets/labels.csv"}),
    ],
)
def test_a_command_that_needs_no_matrix_leaves_the_stored_one_alone(run, nets, command, options):
    run("distances", nets)
    assert run(command, metric="hellinger", **options)["metric"] == "hellinger"
    assert opened().metric == "l2"
    assert_matches_files(nets)


@pytest.mark.slow
def test_only_gives_what_a_store_of_those_graphs_gives(run, nets):
    some = sorted(nets.glob("*-[246].edges"))
    for command, options, keys in [
        ("cluster", {"k": 3}, ("names", "labels", "silhouettes")),
        ("test-groups", {"groups": nets / "labels.csv"}, ("statistic", "pvalue", "groups")),
        ("test-pairs", {"replicates": 199}, ("pairs", "rejected")),
    ]:
        found = run(command, nets, n0=5, chunk_size=4, only="*-[246]", **options)
        expected = run(command, some, n0=5, store="some.zarr", **options)
        for key in keys:
            assert found[key] == pytest.approx(expected[key])
    assert run("report", out="report.html")["graphs"] == 6
    with pytest.raises(gd.InputError, match="matches none of the stored names, such as 'W1-1'"):
        run("cluster", only="*.edges")


def test_a_note_that_puts_a_graph_in_doubt_is_kept_and_repeated(run, nets, caplog):
    path = nets / "W1-1.edges"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-40]))
    run("histograms", nets)
    caplog.clear()
    run("cluster", k=2)
    assert "may be cut short" in caplog.text
    assert any("may be cut short" in note for note in run("info")["notes"]["W1-1"])


def test_a_graph_far_smaller_than_the_rest_is_pointed_out(run, nets, caplog):
    gd.run("simulate", out="kinds", graphons=["flat", "two-blocks", "power-law"], per_graphon=12, nodes=[150, 250])
    run("histograms", "kinds", store="kinds.zarr")
    run("histograms", nets)
    assert "Far smaller" not in caplog.text
    write_edges(nets / "stub.txt", random_adjacency(8, 0.5, 0))
    run("histograms", nets)
    assert "Far smaller than the rest: 'stub'" in caplog.text


def test_a_run_with_no_input_says_how_the_inputs_have_changed(run, nets, caplog):
    run("histograms", nets)
    (nets / "W1-2.edges").touch()
    run("distances")
    assert "Since they were read" not in caplog.text
    (nets / "W1-1.edges").rename(nets / "new.edges")
    shutil.copy(nets / "W4-1.edges", nets / "W4-2.edges")
    run("distances")
    assert "gained 1 file ('new') and lost 1 file ('W1-1') and changed 1 file ('W4-2')" in caplog.text


@pytest.mark.slow
def test_a_removed_graph_stays_out_until_its_file_changes_or_is_named(run, nets):
    run("distances", nets, chunk_size=5)
    assert run("remove", ["W1-2", "W4-[13]"])["removed"] == ["W1-2", "W4-1", "W4-3"]
    (nets / "W1-2.edges").touch()
    assert run("distances", nets)["graphs"] == 9
    assert run("info")["removed"] == ["W1-2", "W4-1", "W4-3"]
    assert_matches_files([nets / f"{name}.edges" for name in names()])
    write_edges(nets / "W4-1.edges", random_adjacency(70, 0.3, 0))
    run("distances", nets)
    run("distances", nets / "W1-2.edges")
    assert names()[-2:] == ["W4-1", "W1-2"]
    assert run("info")["removed"] == ["W4-3"]


def test_one_graph_of_a_collection_can_be_removed(run):
    write_tu("SET", "SET", [random_adjacency(10 + i, 0.3, i) for i in range(4)])
    run("histograms", "SET")
    run("remove", "SET/2")
    assert run("histograms", "SET")["computed"] == 0
    assert names() == ["SET/1", "SET/3", "SET/4"]


def test_a_wrong_name_removes_nothing(run, nets):
    run("histograms", nets)
    with pytest.raises(gd.InputError, match=r"no stored graph 'W1-77'\. Did you mean"):
        run("remove", ["W1-1", "W1-77"])
    assert len(names()) == 12


@pytest.mark.slow
def test_a_deleted_file_is_named_with_its_cures_and_each_works(run, nets):
    run("histograms", nets)
    (nets / "W1-1.edges").unlink()
    with pytest.raises(gd.InputError, match=r"'W1-1'.*`remove` or --prune.*--on-error skip"):
        run("test-pairs", replicates=19)
    assert run("test-pairs", replicates=19, on_error="skip")["pairs"] == 55
    assert len(names()) == 12
    pruned = run("test-pairs", nets, replicates=19, prune=True)
    assert pruned["removed"] == ["W1-1"]
    assert pruned["pairs"] == 55
    assert_matches_files(nets)


@pytest.mark.parametrize("is_emptied", [False, True])
def test_prune_refuses_when_a_whole_input_is_missing(run, nets, is_emptied):
    write_edges("more/g.txt", random_adjacency(70, 0.3, 0))
    run("histograms", [nets, "more"])
    shutil.rmtree(nets)
    if is_emptied:
        nets.mkdir()
    with pytest.raises(gd.InputError, match="is missing or holds no graphs at all"):
        run("histograms", "more", prune=True)
    assert len(names()) == 13


@pytest.mark.slow
def test_a_removal_killed_at_any_point_loses_no_other_graph(run, client):
    for i in range(5):
        write_edges(f"nets/{i}.txt", random_adjacency(12, 0.4, i))
    run("distances", "nets", store="whole.zarr", chunk_size=3)
    whole = opened("whole.zarr")
    for writes in itertools.count(0, 3):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree("whole.zarr", "s.zarr")
        with killed_after(writes, client) as refused:
            run("remove", "1")
        assert not run("info")["damaged"]
        assert run("distances")["computed"] == 0
        kept = [int(name) for name in names()]
        assert kept in ([0, 1, 2, 3, 4], [0, 2, 3, 4])
        np.testing.assert_allclose(opened()["distance"], whole["distance"].values[np.ix_(kept, kept)], atol=1e-12)
        if not refused:
            assert len(kept) == 4
            assert writes > 20
            break


def test_a_test_on_a_store_says_when_its_distance_is_not_the_stored_one(cli, nets):
    cli("distances", nets, "--store", "s.zarr", "--n0", 3)
    pair = ("test", "W1-1", "W4-1", "--store", "s.zarr", "--replicates", 9)
    assert "whose n0 is 3. Pass --n0 3 to use the store's" in cli(*pair).out
    assert cli(*pair, "--n0", 3, "--json").json["statistic"] == pytest.approx(opened()["distance"].values[0, 6])


def test_tests_of_files_with_the_same_names_in_other_folders_are_all_kept(cli, nets):
    cli("distances", nets, "--store", "s.zarr")
    for number, mouse in enumerate(["mouse1", "mouse2"]):
        write_edges(Path(mouse, "pre.txt"), random_adjacency(40, 0.3, seed=number))
        write_edges(Path(mouse, "post.txt"), random_adjacency(40, 0.6, seed=number))
    for mouse in ["mouse1", "mouse2", "./mouse1"]:
        cli("test", f"{mouse}/pre.txt", f"{mouse}/post.txt", "--store", "s.zarr", "--replicates", 9)
    cli("report", "--store", "s.zarr", "--out", "report.html")
    assert Path("report.html").read_text().count("<h2>pre against post</h2>") == 2


def test_a_test_says_when_it_takes_another_distance_than_the_one_asked_for(cli, nets):
    first, second = sorted(nets.glob("W*"))[:2]
    finished = cli("test", first, second, "--metric", "profile", "--replicates", 9)
    assert "no null model for the profile, so its distance is hellinger" in finished.err
