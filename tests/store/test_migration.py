"""A store of an earlier format migrates whole, whatever has become of its files and wherever the job is killed."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import observe_0_2
from samples import killed_after, opened

TESTS = Path(__file__).parents[1]
# Each format's store, and how many results it has.
STORES = {1: (TESTS / "stores" / "v1-results.zarr", 4), 2: (TESTS / "stores" / "v2-analyze.zarr", 5)}


def files_of(version):
    if version == 1:
        return TESTS / "released" / "graphs"
    observe_0_2.write_tables("tables")
    return Path("tables")


def assert_whole(run, version):
    """Check the store against the fixture of this format, and return the format that it now has."""
    old, n_results = STORES[version]
    contents = run("info")
    assert contents["damaged"] == []
    assert contents["outdated"] == []
    assert contents["distance_tiles_done"] == contents["distance_tiles"]
    assert [result["current"] for result in contents["results"]] == [True] * n_results
    before = opened(old)
    after = opened()
    for name in before.data_vars:
        np.testing.assert_array_equal(after[name], before[name])
    for chunk in old.glob("results/*/*/c/0"):
        assert (Path("s.zarr") / chunk.relative_to(old)).read_bytes() == chunk.read_bytes()
    return contents["format_version"]


@pytest.mark.parametrize("version", STORES)
def test_commands_that_write_nothing_leave_an_old_store_as_it_stands(run, version):
    old, _ = STORES[version]
    shutil.copytree(old, "s.zarr")
    run("nearest", next(files_of(version).glob("W1-1.*")))
    assert assert_whole(run, version) == version
    assert Path("s.zarr/zarr.json").read_bytes() == (old / "zarr.json").read_bytes()


@pytest.mark.parametrize("version", STORES)
def test_a_migration_computes_no_distance_again(run, version):
    shutil.copytree(STORES[version][0], "s.zarr")
    assert run("distances")["distances_computed"] == 0
    assert assert_whole(run, version) == 3


def test_a_store_that_is_marked_as_verified_is_migrated_too(run, nets):
    run("cluster", nets, k=2)
    root = json.loads(Path("s.zarr/zarr.json").read_text())
    root["attributes"]["format_version"] = 2
    Path("s.zarr/zarr.json").write_text(json.dumps(root))
    run("cluster", k=2)
    assert run("info")["format_version"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("has_files", [False, True])
@pytest.mark.parametrize("version", STORES)
def test_a_migration_killed_at_any_point_leaves_a_store_that_opens_whole(run, client, version, has_files):
    inputs = files_of(version) if has_files else None
    for writes in itertools.count(0, 2):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree(STORES[version][0], "s.zarr")
        with killed_after(writes, client) as refused:
            report = run("histograms", inputs)
        migrated_to = assert_whole(run, version)
        if not refused:
            break
        run("histograms", inputs)
        assert assert_whole(run, version) == 3
    assert writes > 2
    assert migrated_to == 3
    assert report["computed"] == 0
    records = [json.loads(text) for text in opened(group="source")["record"].values]
    assert {bool(record.get("content")) for record in records} == {has_files or version == 2}
