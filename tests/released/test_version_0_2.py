"""Programs, pickles and stores of version 0.2.0 keep working. Later versions may only add."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from released import observe, observe_0_2
from released.comparison import assert_extends, assert_keeps_flags, assert_keeps_signatures, missing_keys

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface-0.2.json").read_text())


@pytest.mark.slow
def test_every_command_keeps_its_flags():
    assert_keeps_flags(observe.flags(), RELEASED["flags"])


def test_every_public_name_keeps_its_signature():
    assert_keeps_signatures(observe.signatures(), RELEASED["signatures"])


@pytest.mark.slow
def test_every_command_keeps_its_keys_columns_and_seeded_results(client):
    found = observe_0_2.command_results(client)
    assert_extends(found["values"], RELEASED["commands"]["values"])
    assert missing_keys(found["keys"], RELEASED["commands"]["keys"]) == []


@pytest.mark.slow
def test_every_result_object_keeps_its_attributes_and_columns(client):
    assert missing_keys(observe_0_2.python_keys(client), RELEASED["attributes"]) == []


def test_the_functions_keep_their_seeded_results():
    assert_extends(observe_0_2.python_results(), RELEASED["python"])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_profile_estimators_still_transform_and_predict():
    fitted = pickle.loads((HERE / "estimators-0.2.pickle").read_bytes())
    assert_extends(observe_0_2.used(fitted), RELEASED["estimators"])


@pytest.mark.slow
def test_a_store_written_by_analyze_serves_its_results_without_the_files(run):
    shutil.copytree(HERE.parent / "stores" / "v2-analyze.zarr", "s.zarr")
    observe_0_2.write_tables("elsewhere")
    assert_extends(run("analyze", truth="labels.csv"), RELEASED["stored"]["analyze"])
    for title in ("test-pairs", "test-groups", "cluster"):
        command, inputs, options = observe_0_2.STORED_CALLS[title]
        assert_extends(run(command, inputs, **options), RELEASED["stored"][title])
    run("report", out="report.html")
    assert "W1-1 against W4-1" in Path("report.html").read_text()
    assert [result["current"] for result in run("info")["results"]] == [True] * 5


def test_a_rerun_that_starts_no_worker_still_counts_cpus(run, nets):
    run("cluster", nets, k=2)
    assert "cpu" in run("cluster", nets, k=2)["devices"]
