"""`gd.run` takes a table in memory wherever it takes the path of one."""

from pathlib import Path

import pandas as pd
import pytest

import graphon_dask as gd

FORMS = {
    "frame": lambda table: table,
    "series": lambda table: table.set_index("name")["label"],
    "dict": lambda table: dict(zip(table["name"], table["label"], strict=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_in_memory_gives_what_its_file_gives(run, nets, form):
    path = nets / "labels.csv"
    table = FORMS[form](pd.read_csv(path)[::-1])
    run("histograms", nets)
    assert run("cluster", k=2, truth=table)["classes"] == [{"W1": 6}, {"W4": 6}]
    assert run("test-groups", groups=table)["statistic"] == run("test-groups", groups=path)["statistic"]
    assert run("nearest", nets / "W4-1.edges", truth=table)["queries"][0]["verdict"] == "W4"
    assert run("analyze", truth=table)["ari"] == 1
    assert run("report", truth=table, out="page.html")["graphs"] == 12


def test_what_is_no_table_is_refused(run, nets):
    with pytest.raises(gd.InputError, match="DataFrame, Series, dict or list, but got int"):
        run("cluster", nets, truth=7)


def test_a_job_file_takes_only_paths():
    Path("job.toml").write_text('store = "s.zarr"\ntruth = {a = "b"}')
    with pytest.raises(gd.InputError, match="truth must be text"):
        gd.run_job("job.toml")
