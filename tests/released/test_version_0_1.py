"""Programs, pickles, job files and stores from a released version keep working. Later versions may only add."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import observe
from samples import opened

import graphon_dask as gd

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released" / "interface.json").read_text())
# Four standard errors of the difference between two p-values of 999 replicates.
MONTE_CARLO = 0.09
# The keys stay, but these are prose, or follow the store's format or the draws.
FREE = ("finding", "format_version", "data", "path", "notes", "interval", "residual")


def assert_extends(found, expected, place=""):
    key = place.rpartition("/")[2]
    if key in FREE:
        assert type(found) is type(expected), place
    elif isinstance(expected, dict):
        assert set(expected) <= set(found), place
        for name in expected:
            assert_extends(found[name], expected[name], f"{place}/{name}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for ours, theirs in zip(found, expected, strict=True):
            assert_extends(ours, theirs, place)
    elif key == "pvalue" and "groups" not in place:
        assert found == pytest.approx(expected, abs=MONTE_CARLO), place
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-3 if key == "objective" else 1e-6, abs=1e-9), place
    else:
        assert found == expected, place


@pytest.mark.slow
def test_every_command_keeps_its_flags():
    found = observe.flags()
    assert {name: sorted(set(flags) & set(found[name])) for name, flags in RELEASED["flags"].items()} == RELEASED[
        "flags"
    ]


def test_every_public_name_keeps_its_signature():
    found = observe.signatures()
    assert issubclass(gd.InputError, ValueError)
    for name, parameters in RELEASED["signatures"].items():
        positional = [each for each in parameters if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert found[name][: len(positional)] == positional, name
        assert [each for each in parameters if each not in found[name]] == [], name
        assert not [each for each in found[name] if each not in parameters and "empty" in each[2]], name


@pytest.mark.slow
def test_every_command_keeps_its_keys_and_seeded_results(client):
    assert_extends(observe.command_results(client), RELEASED["commands"])


def test_the_functions_keep_their_seeded_results():
    assert_extends(observe.python_results(), RELEASED["python"])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_estimators_still_predict():
    fitted = pickle.loads((HERE / "released" / "estimators.pickle").read_bytes())
    assert_extends(observe.used(fitted), RELEASED["python"]["estimators"])
    assert fitted["SSDP"].fit(observe.sampled(0)).labels_.tolist() == RELEASED["python"]["estimators"]["labels"][1]


def run_job(client, text):
    Path("job.toml").write_text(f'store = "s.zarr"\n{text}')
    return gd.run_job("job.toml", client=client)["steps"]


def test_a_top_level_method_goes_to_cluster_and_not_to_test_pairs(client, nets):
    steps = 'steps = [{command = "cluster", inputs = "nets", k = 2}, {command = "test-pairs", against = "W1-1"}]'
    clusters, pairs = run_job(client, f'method = "ssdp"\n{steps}')
    assert (clusters["method"], pairs["pairs"], pairs["rejected"]) == ("ssdp", 11, 6)


def test_a_top_level_out_goes_to_cluster_and_not_to_nearest(client, nets):
    steps = 'steps = [{command = "cluster", inputs = "nets", k = 2}, {command = "nearest", inputs = "nets/W4-1.edges"}]'
    _, nearest = run_job(client, f'out = "out.csv"\n{steps}')
    assert nearest["matches"][0]["name"] == "W4-1"
    lines = Path("out.csv").read_text().splitlines()
    assert (lines[0], len(lines)) == ("name,label,silhouette", 13)


def table(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def test_a_store_of_format_1_serves_its_clusters_and_tests_without_the_files(run):
    shutil.copytree(HERE / "stores" / "v1-results.zarr", "s.zarr")
    expected = json.loads((HERE / "released" / "stored.json").read_text())
    before = opened()
    assert_extends(run("info"), expected["info"])
    assert_extends(run("cluster", k=2), expected["cluster"])
    assert_extends(run("test-groups", groups=HERE / "released" / "graphs" / "labels.csv"), expected["test-groups"])
    assert_extends(run("test-pairs", out="pairs.csv"), expected["test-pairs"])
    assert table("pairs.csv") == table(HERE / "released" / "pairs.csv")
    run("report", out="report.html")
    assert [result["current"] for result in run("info")["results"]] == [True] * 4
    for name in ("name", "n_nodes", "n_edges", "histogram", "distance"):
        np.testing.assert_array_equal(opened()[name], before[name])
