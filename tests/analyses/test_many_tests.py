from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import opened
from scipy import stats

import graphon_dask as gd
from graphon_dask.analyses import many_pairs
from graphon_dask.methods.inference.multiple_testing import adjusted_pvalues, size_grid
from graphon_dask.store.snapshot import Snapshot


def test_corrections():
    pvalues = np.random.default_rng(0).random(50).round(2) ** 3
    np.testing.assert_allclose(adjusted_pvalues(pvalues, "bh"), stats.false_discovery_control(pvalues))
    np.testing.assert_allclose(adjusted_pvalues(np.array([0.04, 0.01, 0.03, 0.9]), "holm"), [0.09, 0.04, 0.09, 0.9])


def test_the_size_grid_brackets_every_size_closely():
    assert size_grid(np.array([100, 105, 119, 125, 140, 900, 901])).tolist() == [100, 119, 140, 900, 901]


@pytest.mark.slow
def test_pairs_differ_across_graphons_only(run, nets):
    report = run("test-pairs", nets, out="pairs.csv")
    table = pd.read_csv("pairs.csv")
    across = table.a.str[:2] != table.b.str[:2]
    assert report["pairs"] == 66
    assert report["rejected"] == table.rejected.sum()
    assert table.rejected[across].all()
    assert table.rejected[~across].sum() <= 2
    assert (table.replicates[table.pvalue > 0.3] == 199).all()
    np.testing.assert_allclose(table.distance, opened()["distance"].values[np.triu_indices(12, 1)])
    stored = pd.read_csv("pairs.csv").pvalue
    (result,) = run("info")["results"]
    np.testing.assert_allclose(opened(f"s.zarr/{result['path']}", consolidated=False)["pvalue"], stored)


def test_a_pair_in_a_store_gets_the_pvalue_of_a_single_test(run, nets):
    files = [nets / "W1-1.edges", nets / "W1-2.edges"]
    n0 = run("test-pairs", files, replicates=199, out="p.csv", metric="hellinger")["n0"]
    single = gd.two_sample_test(*gd.read_graphs(files), replicates=199, seed=0, n0=n0, metric="hellinger")
    assert pd.read_csv("p.csv").pvalue[0] == pytest.approx(single.pvalue)


def test_against_one_graph_needs_no_matrix(run):
    gd.run("simulate", out="nets", graphons=["W1", "W4"], per_graphon=6, nodes=[150, 200])
    report = run("test-pairs", "nets", against="W4-2", correction="holm", out="p.csv")
    table = pd.read_csv("p.csv")
    assert report["pairs"] == 11
    assert set(table.a) == {"W4-2"}
    assert table.rejected.tolist() == [True] * 6 + [False] * 5
    assert set(table.replicates[:6]) == {999}
    assert run("info")["distance_tiles_done"] == 0
    with pytest.raises(gd.InputError, match="Did you mean 'W4-"):
        run("test-pairs", against="W4-22")


def test_too_few_replicates_are_said_to_be(run, nets, caplog):
    assert run("test-pairs", nets, correction="holm")["rejected"] == 0
    assert "--replicates 1319" in caplog.text


@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_same_pvalues(nets, monkeypatch):
    gd.run("test-pairs", nets, store="whole.zarr", workers=2, out="whole.csv")
    write, written = Snapshot.write_chunk, []

    def counted_write(store, path, *rest):
        if "after_199" in path:
            if len(written) == limit:
                raise OSError("the disk is full")
            written.append(rest[1])
        write(store, path, *rest)

    monkeypatch.setattr(Snapshot, "write_chunk", counted_write)
    limit = 5
    with pytest.raises(OSError, match="disk is full"):
        gd.run("test-pairs", nets, store="s.zarr", workers=1)
    limit = None
    gd.run("test-pairs", store="s.zarr", workers=1, out="resumed.csv")
    assert sorted(written) == list(range(12))
    assert Path("resumed.csv").read_text() == Path("whole.csv").read_text()


def test_a_file_changed_behind_the_store_is_noticed(run, nets):
    run("histograms", nets)
    (nets / "W1-1.edges").write_text("1 2\n")
    with pytest.raises(gd.InputError, match=r"changed since they were read \('W1-1'"):
        run("test-pairs")


def test_pairs_that_cannot_fit_the_driver_are_refused(run, nets, monkeypatch):
    monkeypatch.setattr(many_pairs, "BYTES_A_PAIR", 10**15)
    with pytest.raises(gd.InputError, match="--against"):
        run("test-pairs", nets)


def write_groups(labels):
    names = [f"{graphon}-{i}" for graphon in ("W1", "W4") for i in range(1, 7)]
    Path("groups.csv").write_text("id,g\n" + "".join(f"{n},{g.strip()}\n" for n, g in zip(names, labels, strict=True)))


def test_permanova_equals_the_analysis_of_the_histograms(run, nets):
    labels = np.array(list("aab ccbb aca"))
    write_groups(labels)
    report = run("test-groups", nets, groups="groups.csv", chunk_size=5)
    points, labels = opened()["histogram"].values[labels != " "], labels[labels != " "]
    within = sum(points[labels == g].var(axis=0).sum() * (labels == g).sum() for g in "abc")
    between = points.var(axis=0).sum() * 10 - within
    assert report["statistic"] == pytest.approx((between / 2) / (within / 7))
    assert report["r_squared"] == pytest.approx(between / (between + within))
    assert report["groups"] == {"a": 4, "b": 3, "c": 3}
    assert report["pvalue"] > 0.2
    assert gd.run("test-groups", nets, store="t.zarr", groups="groups.csv", workers=1)["pvalue"] == report["pvalue"]


def test_separate_groups_get_the_exact_permutation_pvalue(cli, nets):
    write_groups("aaa   bbb   ")
    done = cli("test-groups", nets, "--store", "s.zarr", "--groups", "groups.csv", "--replicates", 4999, "--json")
    assert done.json["pvalue"] == pytest.approx(2 / 20, abs=0.015)
    assert "no label for 6 graphs" in done.err


@pytest.mark.parametrize(("labels", "message"), [("a" * 12, "two or more groups"), ("abcdefghijkl", "has one graph")])
def test_useless_groups_are_refused(run, nets, labels, message):
    write_groups(labels)
    with pytest.raises(gd.InputError, match=message):
        run("test-groups", nets, groups="groups.csv")


def test_a_graph_with_two_labels_is_refused(run, nets):
    Path("groups.csv").write_text("id,g\nW4-1,a\nW4,b\n")
    with pytest.raises(gd.InputError, match="line 3: 'W4-1' already has another label"):
        run("test-groups", nets, groups="groups.csv")


@pytest.mark.slow
def test_the_mice_differ_by_genotype(run, data):
    report = run("test-groups", data / "mice", groups=data / "mice-participants.csv", by="genotype")
    assert report["pvalue"] <= 0.005
    assert list(report["groups"].values()) == [8] * 4
