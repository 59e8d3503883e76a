"""Programs, pickles, job files and stores of version 0.1.0 keep working. Later versions may only add."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import observe
from released.comparison import assert_extends, assert_keeps_flags, assert_keeps_signatures
from samples import opened

import graphon_dask as gd

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())


@pytest.mark.slow
def test_every_command_keeps_its_flags():
    assert_keeps_flags(observe.flags(), RELEASED["flags"])


def test_every_public_name_keeps_its_signature():
    assert issubclass(gd.InputError, ValueError)
    assert_keeps_signatures(observe.signatures(), RELEASED["signatures"])


@pytest.mark.slow
def test_every_command_keeps_its_keys_and_seeded_results(client):
    assert_extends(observe.command_results(client), RELEASED["commands"])


def test_the_functions_keep_their_seeded_results():
    assert_extends(observe.python_results(), RELEASED["python"])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_estimators_still_predict():
    fitted = pickle.loads((HERE / "estimators.pickle").read_bytes())
    assert_extends(observe.used(fitted), RELEASED["python"]["estimators"])
    assert fitted["SSDP"].fit(observe.sampled(0)).labels_.tolist() == RELEASED["python"]["estimators"]["labels"][1]


def run_job(client, text):
    Path("job.toml").write_text(f'store = "s.zarr"\n{text}')
    return gd.run_job("job.toml", client=client)["steps"]


def test_a_top_level_method_goes_to_cluster_and_not_to_test_pairs(client, nets):
    steps = 'steps = [{command = "cluster", inputs = "nets", k = 2}, {command = "test-pairs", against = "W1-1"}]'
    clusters, pairs = run_job(client, f'method = "ssdp"\n{steps}')
    assert clusters["method"] == "ssdp"
    assert pairs["pairs"] == 11
    assert pairs["rejected"] == 6


def test_a_top_level_out_goes_to_cluster_and_not_to_nearest(client, nets):
    steps = 'steps = [{command = "cluster", inputs = "nets", k = 2}, {command = "nearest", inputs = "nets/W4-1.edges"}]'
    _, nearest = run_job(client, f'out = "out.csv"\n{steps}')
    assert nearest["matches"][0]["name"] == "W4-1"
    lines = Path("out.csv").read_text().splitlines()
    assert lines[0] == "name,label,silhouette"
    assert len(lines) == 13


def table(path):
    with open(path) as stream:
        return list(csv.DictReader(stream))


def test_a_store_of_format_1_serves_its_clusters_and_tests_without_the_files(run):
    shutil.copytree(HERE.parent / "stores" / "v1-results.zarr", "s.zarr")
    expected = json.loads((HERE / "stored.json").read_text())
    before = opened()
    assert_extends(run("info"), expected["info"])
    assert_extends(run("cluster", k=2), expected["cluster"])
    assert_extends(run("test-groups", groups=HERE / "graphs" / "labels.csv"), expected["test-groups"])
    assert_extends(run("test-pairs", out="pairs.csv"), expected["test-pairs"])
    assert table("pairs.csv") == table(HERE / "pairs.csv")
    run("report", out="report.html")
    assert [result["current"] for result in run("info")["results"]] == [True] * 4
    for name in ("name", "n_nodes", "n_edges", "histogram", "distance"):
        np.testing.assert_array_equal(opened()[name], before[name])
