"""`analyze` and what rests on the stored profile, as a user meets them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from kinds import KINDS, collection
from samples import opened, random_adjacency, write_edges
from sklearn.metrics import adjusted_rand_score

import graphon_dask as gd
from graphon_dask.analyses import analyze
from graphon_dask.methods.clustering import landmarks

THREE = ("random", "attachment", "geometric")


def write_kinds(folder, kinds=THREE, each=8, seed=0):
    graphs, truth = collection(kinds, each, (150, 200), np.random.default_rng(seed))
    for place, (graph, kind) in enumerate(zip(graphs, truth, strict=True)):
        write_edges(f"{folder}/{kind}/{seed}-{place}.txt", graph.adjacency().toarray())


@pytest.fixture
def analysis(client):
    return lambda inputs="nets", **options: gd.run("analyze", inputs, client=client, **options)


@pytest.mark.slow
def test_one_command_gives_the_groups_the_reasons_and_the_files(cli):
    write_kinds("nets")
    done = cli("analyze", "nets", "--truth", "folders")
    assert done.status == 0, done.out
    assert "ARI 1.000" in done.out, done.out
    assert "The groups are clear" in done.out, done.out
    assert "many triangles" in done.out
    assert sorted(os.listdir("graphon-analysis")) == ["graphs.csv", "report.html", "store.zarr"]
    table = pd.read_csv("graphon-analysis/graphs.csv", index_col="name")
    network = nx.read_edgelist("nets/geometric/0-16.txt")
    assert table.loc["geometric/0-16", "assortativity"] == pytest.approx(nx.degree_assortativity_coefficient(network))
    assert table.groupby("truth")["label"].nunique().tolist() == [1, 1, 1]


@pytest.mark.slow
def test_the_stored_distances_are_those_of_the_function_and_one_seed_gives_one_answer(analysis):
    write_kinds("nets")
    found = analysis(chunk_size=5)
    expected = gd.pairwise_distances(gd.read_graphs("nets"), found["n0"], metric="profile")
    np.testing.assert_allclose(opened(found["store"])["distance"], expected, rtol=1e-6)
    alone = gd.run("analyze", "nets", out="alone", workers=1)
    assert alone["labels"] == found["labels"]
    assert alone["odd_ones"][0]["name"] == found["odd_ones"][0]["name"]


@pytest.mark.slow
def test_added_files_keep_the_scales_until_they_are_outgrown(analysis, caplog):
    write_kinds("nets")
    before = opened(analysis()["store"])["distance"].values
    write_kinds("nets", each=1, seed=1)
    found = analysis()
    assert found["computed"] == 3
    assert found["distances_computed"] == 3 * 24 + 3
    np.testing.assert_array_equal(opened(found["store"])["distance"][:24, :24], before)
    write_kinds("nets", each=4, seed=2)
    assert analysis()["distances_computed"] == 39 * 38 // 2
    assert "outgrown the profile's scales" in caplog.text


@pytest.mark.slow
def test_other_inputs_get_another_default_folder(analysis, nets):
    write_kinds("other", each=2)
    stores = [analysis(inputs)["store"] for inputs in (nets, "other", nets, "other", None)]
    assert [Path(store).parent.name[16:] for store in stores] == ["", "-2", "", "-2", ""]
    assert opened(stores[0]).sizes["graph"] == 12


def test_only_the_profile_pays_for_it_and_asking_later_reads_the_files_again(run, nets):
    run("cluster", nets, k=2)
    assert "views" not in opened()
    (nets / "W1-1.edges").unlink()
    with pytest.raises(gd.InputError, match=r"'W1-1'.*profile"):
        run("cluster", metric="profile", k=2)
    found = run("cluster", metric="profile", k="best", on_error="skip")
    assert found["computed"] == 0
    assert found["labels"] == [0] * 5 + [1] * 6
    assert opened().metric == "l2"


@pytest.mark.slow
def test_the_bootstrap_takes_hellinger_and_leaves_a_profile_matrix_alone(run, nets, caplog):
    run("analyze", nets)
    before = opened()["distance"].values
    run("test-pairs", method="motifs")
    assert "hellinger" not in caplog.text
    assert run("test-pairs", replicates=19)["metric"] == "hellinger"
    assert "hellinger" in caplog.text
    assert run("test", ["W1-1", "W4-1"], replicates=19)["metric"] == "hellinger"
    np.testing.assert_array_equal(opened()["distance"], before)
    assert run("test-groups", groups=nets / "labels.csv")["metric"] == "profile"


@pytest.mark.slow
def test_weighted_graphs_that_are_nearly_complete_keep_their_strong_edges(analysis):
    Path("nets").mkdir()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        modules = np.repeat(rng.normal(size=(2 + seed // 6 * 4, 200)), 30 // (1 + seed // 6 * 2), axis=0)
        np.save(f"nets/{seed}.npy", np.corrcoef(modules + rng.normal(size=(60, 200))))
    found = analysis()
    assert found["chosen"]["keep_density"] == 0.25
    assert found["labels"] == [0] * 6 + [1] * 6
    assert analysis(out="all", ignore_weights=True)["chosen"]["keep_density"] is None
    assert analysis(out="few", keep_density=0.1)["chosen"]["keep_density"] == 0.1


@pytest.mark.slow
def test_a_new_graph_gets_its_cluster_its_label_or_a_refusal(run):
    write_kinds("nets", ("random", "attachment"), each=15)
    write_kinds("new", ("attachment", "small-world"), each=1, seed=1)
    found = run("analyze", "nets")
    own = found["labels"][found["names"].index("attachment/0-15")]
    placed = run("nearest", "new", n=2, out="matches.parquet")
    assert [query["verdict"] for query in placed["queries"]] == [f"cluster {own}", "unlike anything stored"]
    assert "triangles" in placed["queries"][1]["reason"]
    assert pd.read_parquet("matches.parquet")["label"].tolist()[:2] == [own, own]
    labelled = run("nearest", "new", truth="folders")
    assert labelled["queries"][0]["verdict"] == "attachment"
    assert labelled["matches"][0]["label"] == "attachment"


@pytest.mark.slow
def test_no_matrix_stores_none_and_agrees_with_the_matrix(run, monkeypatch):
    write_kinds("nets", each=20)
    monkeypatch.setattr(landmarks, "LANDMARKS", 30)
    monkeypatch.setattr(analyze, "MATRIX_GRAPHS", 50)
    found = run("analyze", "nets", chunk_size=4, truth="folders")
    assert found["landmarks"] == 30
    assert found["chosen"]["no_matrix"] is True
    assert found["ari"] == 1
    assert run("report", out="report.html")["graphs"] == 60
    assert run("nearest", "nets/random/0-0.txt")["queries"][0]["label"] == found["labels"][40]
    assert not Path("s.zarr/distance/c").exists()
    assert adjusted_rand_score(run("cluster", k="best")["labels"], found["labels"]) == 1


def test_a_job_file_puts_the_folder_beside_itself(client, nets):
    Path("jobs").mkdir()
    Path("jobs/a.toml").write_text('command = "analyze"\ninputs = "../nets"')
    assert gd.run_job("jobs/a.toml", client=client)["k"] == 2
    assert Path("jobs/graphon-analysis/graphs.csv").exists()


ODD = {
    "one": [random_adjacency(20, 0.3, 0)],
    "two": [random_adjacency(20, 0.3, seed) for seed in range(2)],
    "three": [random_adjacency(20, 0.3, seed) for seed in range(3)],
    "edgeless": [np.zeros((n, n)) for n in range(1, 7)],
    "identical": [random_adjacency(20, 0.3, 0)] * 6,
    "trees": [nx.to_numpy_array(nx.random_labeled_tree(30, seed=seed)) for seed in range(8)],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ODD)
def test_odd_collections_give_a_result_and_never_nan(cli, kind):
    for place, adjacency in enumerate(ODD[kind]):
        write_edges(f"nets/{place}.txt", adjacency)
    found = cli("analyze", "nets", "--json").json
    assert len(found["labels"]) == len(ODD[kind])
    assert found["verdict"] != "clear"
    assert pd.read_csv(found["table"]).drop(columns="nearest").notna().all(axis=None)


@pytest.mark.slow
def test_the_results_of_an_analysis_among_the_graphs_are_not_read_as_graphs(analysis, nets):
    analysis(out=nets / "first")
    assert analysis(out=nets / "second")["graphs"] == 12


@pytest.mark.slow
def test_graphs_in_memory_give_what_their_files_give_and_leave_nothing_behind(client):
    write_kinds("nets", each=6)
    graphs = [nx.from_scipy_sparse_array(graph.adjacency()) for graph in gd.read_graphs("nets")]
    # The numbers in this table are not the graphs' places, and must not be taken for them.
    subjects = pd.DataFrame({"subject": np.arange(18)[::-1] + 1, "kind": np.repeat(["<b>", "g", "r"], 6)})
    found, from_files = gd.analyze(graphs, truth=subjects, by="kind", client=client), gd.analyze("nets", client=client)
    assert found.k == 3
    assert found.verdict == "clear"
    assert found.ari == 1
    np.testing.assert_allclose(found.table["silhouette"], from_files.table["silhouette"], atol=1e-6)
    assert found.clusters["size"].tolist() == [6, 6, 6]
    assert sorted(path.name for path in Path().iterdir()) == ["nets"]
    store = Path(found.store)
    del found
    assert not store.exists()


def test_names_stay_text_in_a_notebook_and_in_a_report(client):
    rng = np.random.default_rng(0)
    graphs = {f"<i>{place}</i>": KINDS[kind](100, rng) for place, kind in enumerate(["W1", "W4"] * 3)}
    found = gd.analyze(graphs, k=2, client=client)
    found.save_report("report.html")
    assert found.names == list(graphs)
    assert "&lt;i&gt;" in found._repr_html_()
    assert "<i>0" not in found._repr_html_() + Path("report.html").read_text()


@pytest.mark.parametrize("given", [nx.path_graph(3), np.ones((3, 3)), [], 7])
def test_analyze_refuses_what_is_no_collection(given):
    with pytest.raises(gd.InputError, match=r"list of graphs|at least one"):
        gd.analyze(given)


@pytest.mark.slow
def test_a_store_opens_by_name_and_saves_as_netcdf(run, nets):
    found = run("cluster", nets, k=2, metric="profile", chunk_size=5)
    stored = gd.open_store("s.zarr")
    assert stored.sel(graph="W4-2", other_graph="W1-1")["distance"] == opened()["distance"].values[7, 0]
    assert stored["label"].to_series().to_dict() == dict(zip(found["names"], found["labels"], strict=True))
    assert stored.sel(graph="W1-3")["edges"] == next(gd.read_graphs(nets / "W1-3.edges")).n_edges
    stored.to_netcdf("s.nc")
    xr.testing.assert_equal(xr.load_dataset("s.nc"), stored)
    shutil.copy(nets / "W1-1.edges", nets / "new.edges")
    run("histograms", nets)
    stored = gd.open_store("s.zarr")
    assert "label" not in stored
    assert np.isnan(stored["edges"].values).tolist() == [False] * 12 + [True]


@pytest.mark.parametrize(("path", "read"), [("d.csv", pd.read_csv), ("d.parquet", pd.read_parquet)])
def test_the_matrix_is_written_as_a_table_with_names(run, nets, path, read):
    run("distances", nets, chunk_size=5, out=path)
    table = read(path).set_index("name")
    assert table.index.tolist() == table.columns.tolist() == opened()["name"].values.tolist()
    np.testing.assert_allclose(table, opened()["distance"])


def test_pandas_and_xarray_load_only_when_used():
    code = "import sys, graphon_dask as gd; gd.histogram, gd.open_store; print({'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_data_frames_of_weights_are_weighed_as_files_are(client):
    regions = [f"r{place}" for place in range(30)]
    series = [np.random.default_rng(seed).normal(size=(50, 30)) for seed in range(4)]
    found = gd.analyze([pd.DataFrame(values, columns=regions).corr() for values in series], client=client)
    assert found.chosen["keep_density"] == 0.25
    assert found.table["edges"].tolist() == [round(30 * 29 / 8)] * 4
