import os
import sys
from pathlib import Path

import pytest
import strict_cupy

from graphon_dask.commands import self_check
from graphon_dask.kernels import device


@pytest.fixture
def gpu(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", strict_cupy)
    device._probe.cache_clear()
    yield strict_cupy
    device._probe.cache_clear()


@pytest.fixture
def one_kernel(monkeypatch):
    monkeypatch.setattr(self_check, "KERNELS", {"distances": self_check.KERNELS["distances"]})


def failures(answer):
    return {check["name"]: check["detail"] for check in answer["checks"] if not check["ok"]}


@pytest.mark.slow
def test_a_sound_cluster_passes_and_nothing_is_left(run, gpu):
    before = gpu.state.uploads
    answer = run("doctor", store="new/s.zarr")
    assert answer["ok"] is True
    assert failures(answer) == {}
    assert answer["devices"] == {"gpu": 2}
    assert os.listdir() == []
    assert {"versions", "histograms", "profile", "dense draws", "store"} < {check["name"] for check in answer["checks"]}
    assert gpu.state.uploads > before


@pytest.mark.parametrize("name", ["histograms", "distances", "products", "dense draws"])
def test_a_device_that_gives_wrong_numbers_or_fails_is_found(run, gpu, monkeypatch, name):
    monkeypatch.setattr(self_check, "KERNELS", {name: self_check.KERNELS[name]})
    device._probe()
    download = gpu.ndarray.get
    with monkeypatch.context() as patch:
        patch.setattr(gpu.ndarray, "get", lambda array: download(array)[..., ::-1] if array.ndim else download(array))
        assert list(failures(run("doctor"))) == [name]
    monkeypatch.setattr(gpu, "asarray", lambda *_, **__: 1 / 0)
    assert "ZeroDivisionError: division by zero (on 2 of 2 workers" in failures(run("doctor"))[name]


def test_a_failed_check_is_status_1_and_ends_a_job_file(cli, one_kernel):
    done = cli("doctor", "--device", "gpu", "--store", "s.zarr")
    assert done.status == 1
    assert [line.split(":")[0] for line in done.out.splitlines()] == [
        "ok      versions",
        "FAILED  workers",
        "ok      store",
        "1 of 3 checks failed.",
    ]
    Path("job.toml").write_text('steps = [{command = "doctor", store = "."}, {command = "simulate", out = "nets"}]')
    done = cli("run", "job.toml")
    assert done.status == 1
    assert "is not a graphon-dask store" in done.out
    assert not Path("nets").exists()


@pytest.mark.slow
def test_a_bucket_is_tried_from_every_worker(run, s3, one_kernel):
    answer = run("doctor", store="s3://bucket/s.zarr")
    assert answer["ok"] is True
    assert "conditional" not in answer["checks"][-1]["detail"]
    assert s3.contents() == {}
    s3.meddle = lambda _, __, environ: environ.pop("HTTP_IF_NONE_MATCH", None) and None
    assert "no conditional write" in run("doctor", store="s3://bucket/s.zarr")["checks"][-1]["detail"]
    assert list(failures(run("doctor", store="s3://no-such-bucket/s.zarr"))) == ["store"]
