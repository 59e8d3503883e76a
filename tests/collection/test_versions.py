"""What one version of a recipe made never meets what another makes."""

import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from every_result import NETWORKS, every_result, write_graph, write_networks
from released.comparison import assert_agrees
from samples import killed_after, opened

import graphon_dask as gd
from graphon_dask.analyses import bootstrap_pairs, clusters, group_test, many_pairs
from graphon_dask.analyses.reporting import drawings
from graphon_dask.methods import metrics
from graphon_dask.methods.clustering import clusters as methods
from graphon_dask.methods.clustering import landmarks
from graphon_dask.methods.descriptors import profile_blocks, registry
from graphon_dask.methods.inference import two_sample
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.readers import registry as readers

STORES = Path(__file__).parents[1] / "stores"


def wrap(monkeypatch, module, name, change):
    """Have a function give another result, as a later release might."""
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments, **options: change(original(*arguments, **options)))


def change_descriptor(monkeypatch, name, change):
    old = registry.DESCRIPTORS[name]
    monkeypatch.setitem(registry.DESCRIPTORS, name, replace(old, compute=lambda graph: change(*old.compute(graph))))


def first_moves(labels):
    return np.concatenate([labels[-1:], labels[1:]])


# For each recipe, a change that alters its output.
CHANGES = {
    "reader": lambda patch: wrap(patch, readers, "apply_weight_options", lambda g: g.changed(edges=g.edges[1:])),
    "histogram": lambda patch: wrap(patch, registry, "graph_histogram", np.sqrt),
    "profile": lambda patch: change_descriptor(patch, "profile", lambda views, numbers: (views**2, numbers + 1)),
    "motifs": lambda patch: change_descriptor(patch, "motifs", lambda row: (row * 3,)),
    "drawing": lambda patch: wrap(patch, drawings, "draw_graph", lambda drawing: replace(drawing, edges=[])),
    "histogram_metric": lambda patch: wrap(patch, metrics, "histogram_points", np.square),
    "profile_metric": lambda patch: wrap(patch, metrics, "profile_points", np.arcsinh),
    "dsc": lambda patch: wrap(patch, methods, "dsc", first_moves),
    "ssdp": lambda patch: wrap(patch, methods, "ssdp", lambda pair: (first_moves(pair[0]), pair[1])),
    "modularity": lambda patch: wrap(patch, methods, "louvain_labels", first_moves),
    "eigengap": lambda patch: wrap(patch, methods, "eigengap_k", lambda evidence: evidence | {"k": 5}),
    "landmarks": lambda patch: patch.setattr(landmarks, "LANDMARKS", 10),
    "explanations": lambda patch: wrap(patch, clusters, "find_outliers", lambda outliers: outliers[:1]),
    "bootstrap": lambda patch: wrap(patch, bootstrap_pairs, "null_distances", lambda null: null * 100),
    "split": lambda patch: wrap(patch, two_sample, "split_test", lambda test: replace(test, observed=0.0)),
    "motif_test": lambda patch: wrap(patch, many_pairs, "motif_pvalues", np.ones_like),
    "permanova": lambda patch: wrap(patch, group_test, "compare_groups", lambda test: replace(test, pvalue=1.0)),
}


def release(monkeypatch, recipe):
    CHANGES[recipe](monkeypatch)
    monkeypatch.setitem(VERSIONS, recipe, VERSIONS[recipe] + 1)


def contents(store, folder, client):
    """Every result of a store, its arrays and its page."""
    results = every_result(store, folder, client)
    gd.run("report", store=store, out="page.html", client=client)
    drawn = Path("page.html").read_text().count("M")
    arrays = {name: opened(store)[name].values.tolist() for name in ("histogram", "views", "motifs", "distance")}
    return results | arrays | {"drawn": drawn}


def test_every_recipe_is_changed_here():
    assert CHANGES.keys() == VERSIONS.keys()


@pytest.fixture(scope="module")
def before(tmp_path_factory, client):
    """A folder of graphs, a store that has every result on them, and what the store held."""
    folder = tmp_path_factory.mktemp("before")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_networks(folder / "nets")
        return folder, contents(folder / "s.zarr", folder / "nets", client)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", VERSIONS)
def test_after_a_new_version_an_old_store_and_a_grown_one_equal_fresh_ones(client, before, monkeypatch, recipe):
    folder, old = before
    shutil.copytree(folder / "nets", "nets")
    for store in ("old.zarr", "grown.zarr"):
        shutil.copytree(folder / "s.zarr", store)
    release(monkeypatch, recipe)

    fresh = contents("fresh.zarr", "nets", client)
    with pytest.raises(AssertionError):
        assert_agrees(fresh, old)
    assert_agrees(contents("old.zarr", "nets", client), fresh)

    write_graph("nets", "X", gd.sample_graph("W2", 30, seed=0))
    assert_agrees(contents("grown.zarr", "nets", client), contents("fresh-grown.zarr", "nets", client))


@pytest.mark.slow
def test_a_recipe_whose_version_stands_still_gives_what_it_gave(client):
    """If this fails, some recipe has changed, and its version in `methods/versions.py` must be raised."""
    shutil.copytree(STORES / "v3.zarr", "old.zarr")
    write_networks()
    assert_agrees(contents("old.zarr", NETWORKS, client), contents("fresh.zarr", NETWORKS, client))


@pytest.fixture
def analyzed(run):
    write_networks("nets")
    return run("analyze", "nets", chunk_size=8)


def test_a_changed_weight_needs_no_new_version_for_copies_to_stay_equal(run, analyzed, monkeypatch, caplog):
    monkeypatch.setitem(profile_blocks.WEIGHTS, "triangles", 2.0)
    shutil.copy("nets/W1-1.txt", "nets/copy.txt")
    run("analyze", "nets")
    distance = gd.open_store("s.zarr")["distance"]
    np.testing.assert_allclose(distance.sel(graph="copy"), distance.sel(graph="W1-1"), rtol=1e-6)
    assert "another version of 'profile_weights'" in caplog.text


def test_an_array_with_new_columns_is_made_again(run, analyzed, monkeypatch, caplog):
    add_a_feature(monkeypatch)
    write_graph("nets", "X", gd.sample_graph("W2", 30, seed=0))
    grown = run("analyze", "nets")
    assert "columns of another version" in caplog.text
    assert opened()["views"].shape[1] == len(profile_blocks.FEATURE_COLUMNS)
    assert_agrees(grown["silhouettes"], run("analyze", "nets", store="fresh.zarr", n0=grown["n0"])["silhouettes"])


def test_an_array_with_new_columns_is_kept_if_it_cannot_be_made_again(run, analyzed, monkeypatch):
    views = opened()["views"].values
    add_a_feature(monkeypatch)
    Path("nets/W1-3.txt").unlink()
    with pytest.raises(gd.InputError, match=r"columns of another version.*'W1-3'"):
        run("analyze", "nets")
    with pytest.raises(gd.InputError, match="no profile of this version"):
        run("nearest", "nets/W1-1.txt")
    np.testing.assert_array_equal(opened()["views"], views)
    assert run("analyze", "nets", prune=True)["graphs"] == 17


def add_a_feature(monkeypatch):
    """Make the last feature block one column longer."""
    old = registry.DESCRIPTORS["profile"]
    columns = (*profile_blocks.FEATURE_COLUMNS, "beyond_bulk_new")

    def compute(graph):
        views, statistics = old.compute(graph)
        return np.append(views, graph.n_edges / graph.n_nodes**2), statistics

    monkeypatch.setattr(profile_blocks, "FEATURE_COLUMNS", columns)
    monkeypatch.setitem(registry.DESCRIPTORS, "profile", registry.Descriptor(compute, old.arrays | {"views": columns}))


def test_old_results_stay_readable_as_what_they_are(run, analyzed, monkeypatch, caplog):
    run("test-groups", groups={name: name[:2] for name in analyzed["names"]})
    release(monkeypatch, "histogram")
    stored = gd.open_store("s.zarr")
    assert stored["label"].values.tolist() == analyzed["labels"]
    assert json.loads(stored.attrs["versions"])["label"]["histogram"] == 1
    info = run("info")
    assert info["outdated"] == ["histogram"]
    assert [result["current"] for result in info["results"]] == [False, False]
    with pytest.raises(gd.InputError, match="histograms from another version"):
        run("nearest", "nets/W1-1.txt")
    run("report", out="page.html")
    assert "Made the rows of 18 graphs again" in caplog.text
    assert "Not shown: 1 test" in Path("page.html").read_text()


def test_old_clusters_are_made_again_with_a_notice_and_the_same_options(run, analyzed, monkeypatch, caplog):
    run("cluster", k=3)
    release(monkeypatch, "dsc")
    assert "3 clusters" in run("report", out="page.html")["finding"]
    assert "from another version of 'dsc', so it is made again" in caplog.text


def test_nearest_names_no_cluster_of_another_version(run, analyzed, monkeypatch, caplog):
    release(monkeypatch, "modularity")
    assert run("nearest", "nets/W1-1.txt")["matches"][0]["cluster"] is None
    assert "clusters are from another version" in caplog.text


@pytest.mark.parametrize(("recipe", "array"), [("histogram", "histogram"), ("profile", "views")])
def test_an_old_row_whose_file_is_gone_is_kept_and_never_compared(run, analyzed, monkeypatch, recipe, array):
    old_row = opened()[array].values[2]
    Path("nets/W1-3.txt").unlink()
    release(monkeypatch, recipe)
    with pytest.raises(gd.InputError, match="'W1-3'"):
        run("analyze", "nets")
    assert "W1-3" not in run("analyze", "nets", on_error="skip")["names"]
    stored = gd.open_store("s.zarr")
    np.testing.assert_array_equal(stored[array][2], old_row)
    assert stored[f"{array}_version"].values.tolist() == [2, 2, 1] + [2] * 15


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [lambda patch: release(patch, "histogram"), add_a_feature], ids=["version", "columns"]
)
def test_an_upgrade_killed_at_any_point_ends_as_a_fresh_store(run, client, analyzed, monkeypatch, change):
    shutil.move("s.zarr", "old.zarr")
    change(monkeypatch)
    run("distances", "nets", store="fresh.zarr", metric="profile", n0=analyzed["n0"])
    for writes in itertools.count(0, 19):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree("old.zarr", "s.zarr")
        with killed_after(writes, client) as refused:
            run("distances", metric="profile")
        run("distances", metric="profile")
        np.testing.assert_allclose(opened()["distance"], opened("fresh.zarr")["distance"], rtol=1e-6)
        if not refused:
            break
    assert writes > 19
