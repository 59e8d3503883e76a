"""A store of format 1 becomes one of format 2, whatever has become of its files and wherever the job is killed."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from samples import killed_after, opened

TESTS = Path(__file__).parents[1]
OLD = TESTS / "stores" / "v1-results.zarr"
ARRAYS = ("name", "n_nodes", "n_edges", "histogram", "distance")


def assert_whole(run):
    contents = run("info")
    assert contents["damaged"] == []
    assert contents["distance_tiles_done"] == contents["distance_tiles"]
    assert [result["current"] for result in contents["results"]] == [True] * 4
    for name in ARRAYS:
        np.testing.assert_array_equal(opened()[name], opened(OLD)[name])
    return contents["format_version"]


def test_commands_that_write_nothing_leave_format_1_as_it_stands(run):
    shutil.copytree(OLD, "s.zarr")
    run("nearest", sorted((TESTS / "released" / "graphs").glob("*.edges"))[0])
    assert assert_whole(run) == 1
    assert Path("s.zarr/zarr.json").read_bytes() == (OLD / "zarr.json").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("has_files", [False, True])
def test_a_migration_killed_at_any_point_leaves_a_store_that_opens_whole(run, client, has_files):
    inputs = TESTS / "released" / "graphs" if has_files else None
    for writes in itertools.count(0, 7):
        shutil.rmtree("s.zarr", ignore_errors=True)
        shutil.copytree(OLD, "s.zarr")
        with killed_after(writes, client) as refused:
            report = run("histograms", inputs)
        version = assert_whole(run)
        if not refused:
            break
    assert version == 2
    assert report["computed"] == 0
    assert writes > 7
    records = [json.loads(text) for text in opened(group="source")["record"].values]
    assert {bool(record.get("content")) for record in records} == {has_files}
