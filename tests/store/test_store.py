import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import zarr
from samples import assert_matches_files, opened, random_adjacency, write_edges, write_tu

import graphon_dask as gd
from graphon_dask.store.snapshot import find_store
from graphon_dask.store.storage import lock
from graphon_dask.store.storage.objects import objects_at


def snapshot(folder="s.zarr"):
    return {
        path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.parent.name != "lock"
    }


@pytest.mark.slow
@pytest.mark.parametrize(("chunk_size", "workers"), [(None, 1), (1, 2), (5, 1), (4, 3)])
def test_the_store_is_the_same_whatever_the_chunks_and_workers(nets, chunk_size, workers):
    gd.run("distances", nets, store="s.zarr", chunk_size=chunk_size, workers=workers)
    assert_matches_files(nets)
    graphs = list(gd.read_graphs(nets))
    assert opened()["name"].values.tolist() == [graph.name for graph in graphs]
    np.testing.assert_array_equal(opened()["histogram"], [gd.histogram(graph, opened().n0) for graph in graphs])


def test_a_rerun_changes_nothing(run, nets):
    first = run("cluster", nets, k=2, chunk_size=5)
    before = snapshot()
    again = run("cluster", nets, k=2)
    assert again["computed"] == 0
    assert again["reused"] == 12
    assert again["distances_computed"] == 0
    assert again["labels"] == first["labels"] == run("cluster", k=2)["labels"]
    assert snapshot() == before


@pytest.mark.slow
@pytest.mark.parametrize("chunk_size", [None, 4, 5])
def test_new_graphs_cost_only_their_own_rows(run, nets, chunk_size):
    run("distances", nets, chunk_size=chunk_size)
    old = opened()
    for i in range(10):
        write_edges(nets / f"A{i}.txt", random_adjacency(300, 0.1, i))
    assert run("histograms", nets)["computed"] == 10
    assert np.isnan(opened()["distance"][12:]).all()
    report = run("distances")
    assert report["n0"] == old.n0
    assert report["distances_computed"] == 10 * 12 + 45
    np.testing.assert_array_equal(opened()["distance"][:12, :12], old["distance"])
    assert_matches_files(nets)


@pytest.mark.slow
def test_a_changed_file_is_read_again_even_with_its_old_size_and_time(run, nets):
    path = nets / "path.txt"
    path.write_text("1 2\n2 3\n3 4\n")
    run("cluster", nets, k=2, chunk_size=4)
    status = path.stat()
    path.write_text("1 2\n1 3\n1 4\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert run("histograms", nets)["computed"] == 1
    assert np.isnan(opened()["distance"][0]).all()
    assert [result["current"] for result in run("info")["results"]] == [False]
    run("distances")
    assert_matches_files(nets)


def test_moved_files_are_not_read_again(run, nets):
    run("distances", nets)
    shutil.copytree(nets, "top/copy")
    assert run("distances", "top/copy")["computed"] == 0
    assert run("distances", "top")["graphs"] == 12


def test_another_file_cannot_take_a_stored_name(run, nets):
    run("distances", nets)
    write_edges("other/W1-1.txt", random_adjacency(9, 0.5, 0))
    with pytest.raises(gd.InputError, match="'W1-1' is taken"):
        run("distances", "other")
    assert_matches_files(nets)


@pytest.mark.slow
def test_a_tu_collection_shrinks_only_when_pruned(run):
    graphs = [random_adjacency(10 + i, 0.3, i) for i in range(9)]
    write_tu("SET", "SET", graphs[:6])
    run("distances", "SET", chunk_size=4)
    write_tu("SET", "SET", [graphs[8], *graphs[1:]])
    run("distances", "SET")
    assert_matches_files("SET")
    write_tu("SET", "SET", graphs[:8])
    with pytest.raises(gd.InputError, match="no longer gives 'SET/9'"):
        run("distances", "SET")
    assert run("distances", "SET", prune=True)["removed"] == ["SET/9"]
    assert_matches_files("SET")


@pytest.mark.slow
@pytest.mark.parametrize("harm", ["flip", "cut", "delete"])
@pytest.mark.parametrize(
    "chunk", ["histogram/c/1/0/0", "distance/c/0/1", "distance/c/2/1", "name/c/0", "source/record/c/2"]
)
def test_a_damaged_chunk_is_noticed_and_rebuilt(run, nets, chunk, harm):
    run("distances", nets, chunk_size=5)
    path = Path("s.zarr", chunk)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.unlink() if harm == "delete" else path.write_bytes(content if harm == "flip" else b"")
    report = run("info")
    assert report["damaged"] or report["distance_tiles_done"] == 8
    run("distances", nets if "record" in chunk else None)
    assert_matches_files(nets)
    assert not run("info")["damaged"]


def test_damage_that_cannot_be_rebuilt_is_an_error(run, nets):
    run("distances", nets)
    Path("s.zarr/histogram/c/0/0/0").write_bytes(b"junk")
    shutil.rmtree(nets)
    with pytest.raises(gd.InputError, match="damaged"):
        run("cluster", k=2)


@pytest.mark.slow
@pytest.mark.parametrize("setting", [{"n0": 9}, {"binning": "floor"}, {"min_nodes": 3}])
def test_a_conflicting_setting_is_refused_by_name(run, nets, setting):
    run("distances", nets)
    before = snapshot()
    with pytest.raises(gd.InputError, match=f"made with {next(iter(setting))} ="):
        run("distances", nets, **setting)
    assert snapshot() == before


@pytest.mark.slow
def test_a_change_of_metric_never_mixes_two(run, nets):
    run("distances", nets, chunk_size=5)
    report = run("distances", metric="hellinger", normalize="density")
    expected = gd.pairwise_distances(gd.read_graphs(nets), report["n0"], metric="hellinger", normalize="density")
    np.testing.assert_allclose(opened()["distance"], expected)
    assert report["computed"] == 0
    assert run("distances")["metric"] == "hellinger"
    assert opened().normalize == "density"
    run("distances", metric="l2")
    assert_matches_files(nets)


@pytest.mark.parametrize("kind", ["folder", "zarr", "lock"])
def test_a_folder_that_is_not_a_store_is_never_written_to(run, nets, kind):
    zarr.create_group("s.zarr") if kind == "zarr" else write_edges(f"s.zarr/{kind}/g.txt", np.ones((2, 2)))
    before = sorted(Path("s.zarr").rglob("*"))
    with pytest.raises(gd.InputError, match="not a graphon-dask store"):
        run("histograms", nets)
    assert sorted(Path("s.zarr").rglob("*")) == before


def test_a_newer_format_is_refused(run, nets):
    run("histograms", nets)
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    root["attributes"]["format_version"] = 99
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    with pytest.raises(gd.InputError, match="format version 99"):
        run("info")


@pytest.mark.slow
@pytest.mark.parametrize("remote", [False, True])
def test_a_second_writer_is_refused_and_an_old_one_cannot_write(run, nets, tmp_path, monkeypatch, slow_clock, remote):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.1)
    # No two jobs claim the store at once here.
    monkeypatch.setattr("graphon_dask.store.storage.remote_objects.SETTLE_SECONDS", 0)
    url = f"memory://{tmp_path.name}" if remote else str(tmp_path / "s.zarr")
    run("histograms", nets, store=url)
    with lock.write_lock(objects_at(url)) as token, monkeypatch.context() as patch:
        # An owner who is late with a heartbeat must not be taken for dead.
        patch.setattr(lock, "time", slow_clock)
        with pytest.raises(gd.InputError, match="another job is writing"):
            run("distances", store=url)
        assert run("info", store=url)["graphs"] == 12
    objects_at(url).put(lock.OWNER, b"a dead job")
    assert run("distances", store=url)["distances_computed"] == 66
    with pytest.raises(gd.InputError, match="does not hold the store"):
        find_store(url, token).write_chunk("distance", np.zeros((1, 1)))


@pytest.mark.parametrize(("version", "results"), [(1, 1), (2, 3)])
def test_a_store_of_each_format_opens_whole(run, version, results):
    shutil.copytree(Path(__file__).parents[1] / "stores" / f"v{version}.zarr", "s.zarr")
    report = run("info")
    assert report["graphs"] == 3
    assert report["damaged"] == []
    assert report["distance_tiles_done"] == 4
    assert [result["current"] for result in report["results"]] == [True] * results
    stored = opened()
    assert stored["name"].values.tolist() == ["complete", "empty", "path"]
    assert stored["distance"].values[0, 1] == pytest.approx(0.75)
    np.testing.assert_array_equal(stored["histogram"][2], [[0, 0.5], [0.5, 0.5]])
    write_edges("new.txt", np.zeros((9, 9)))
    assert run("cluster", "new.txt", k=3)["labels"] == [0, 1, 2, 1]


def test_a_store_of_format_2_serves_its_profiles_motifs_and_labels_with_no_files(run):
    shutil.copytree(Path(__file__).parents[1] / "stores" / "v2.zarr", "s.zarr")
    assert gd.open_store("s.zarr")["components"].values.tolist() == [1, 4, 1]
    assert run("cluster", metric="profile", k=3)["labels"] == [0, 1, 2]
    edges = run("test", ["complete", "path"], method="motifs")["motifs"][0]
    assert edges["a"] == pytest.approx(1)
    assert edges["b"] == pytest.approx(0.5)
    run("report", out="page.html")
    assert "adjusted rand index" in Path("page.html").read_text().lower()


def test_a_rerun_with_nothing_to_do_starts_no_task_and_damage_is_still_found(run, nets, client, monkeypatch):
    run("cluster", nets, k=2, chunk_size=5)
    with monkeypatch.context() as patch:
        patch.setattr(client, "map", None)
        assert run("cluster", nets, k=2)["labels"] == [0] * 6 + [1] * 6
    for chunk in ("histogram/c/1/0/0", "distance/c/0/1"):
        path = Path("s.zarr", chunk)
        status = path.stat()
        path.write_bytes(bytes(status.st_size))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        run("cluster", k=2)
        assert_matches_files(nets)
