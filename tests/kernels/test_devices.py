"""The array code against the Numba kernels: on NumPy, on a strict stand-in, and with `-m gpu` on real CuPy."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import strict_cupy
from distributed import LocalCluster
from samples import opened, random_case, seeded

import graphon_dask as gd
from graphon_dask.collection import tiling
from graphon_dask.kernels import arrays, device
from graphon_dask.methods.clustering import ssdp
from graphon_dask.methods.descriptors.distance import euclidean_tile, histogram_points
from graphon_dask.methods.descriptors.histogram import graph_histogram
from graphon_dask.methods.inference.null_model import fit_null_model

REAL = pytest.param("cupy", marks=pytest.mark.gpu)


def module_for(kind):
    if kind == "cupy":
        return device.gpu_module("auto") or pytest.skip("needs CuPy and a GPU")
    return np if kind == "numpy" else strict_cupy


@pytest.fixture(params=["numpy", "stand-in", REAL])
def xp(request, monkeypatch):
    monkeypatch.setattr(arrays, "CELLS", 500)
    return module_for(request.param)


@pytest.fixture
def with_cupy(monkeypatch):
    def install(module):
        monkeypatch.setitem(sys.modules, "cupy", module)
        monkeypatch.setattr(strict_cupy, "state", SimpleNamespace(uploads=0, memory=float("inf")))
        device._probe.cache_clear()

    yield install
    device._probe.cache_clear()


@seeded
def test_histograms_are_the_same_bits(xp, seed):
    adjacency, n0 = random_case(seed, least=12)
    weights = np.random.default_rng(seed).lognormal(0, 3, adjacency.shape)
    for graph in (gd.as_graph(adjacency), gd.as_graph(adjacency * weights, weighted=True)):
        for binning in ("fractional", "floor"):
            np.testing.assert_array_equal(
                graph_histogram(graph, n0, binning, xp), gd.histogram(graph, n0, binning=binning)
            )


@seeded
def test_draws_are_the_same_bits(xp, seed):
    adjacency, n0 = random_case(seed)
    model = fit_null_model(gd.as_graph(adjacency), n0, 0)
    np.testing.assert_array_equal(model.draw(45, 0, range(3), seed, xp), model.draw(45, 0, range(3), seed))


@pytest.mark.parametrize("gap", [1, 1e-5, 1e-12, 0])
def test_distances_agree(xp, gap):
    rng = np.random.default_rng(0)
    stack = np.repeat(rng.random((4, 9, 9)), 6, axis=0) + gap * rng.random((24, 9, 9))
    for sides in ((stack, None), (stack[:15], stack[5:])):
        points = [None if side is None else histogram_points(side) for side in sides]
        np.testing.assert_allclose(euclidean_tile(*points, xp), euclidean_tile(*points), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["stand-in", REAL])
def test_a_whole_job_gives_the_cpus_results(run, nets, with_cupy, monkeypatch, kind):
    with_cupy(module_for(kind))
    monkeypatch.setattr(tiling, "DRIVER_GRAPHS", 0)
    monkeypatch.setattr(ssdp, "DENSE_GRAPHS", 0)
    steps = [
        ("histograms", {"chunk_size": 5}, "graphs"),
        ("distances", {}, "distances_computed"),
        ("cluster", {"k": 2}, "labels"),
        ("cluster", {"k": 2, "method": "ssdp", "solver": "lowrank"}, "labels"),
        ("test-pairs", {"replicates": 19, "alpha": 0.2}, "rejected"),
    ]
    for command, options, key in steps:
        before = strict_cupy.state.uploads
        on_cpu = run(command, nets, store="cpu.zarr", device="cpu", **options)
        assert on_cpu["devices"] == {"cpu": 2}
        assert strict_cupy.state.uploads == before
        on_gpu = run(command, nets, **options)
        assert on_gpu["devices"] == {"gpu": 2}
        assert on_gpu[key] == on_cpu[key]
        assert kind == "cupy" or strict_cupy.state.uploads > before
    np.testing.assert_allclose(opened()["distance"], opened("cpu.zarr")["distance"], rtol=1e-6)


def test_a_graph_too_large_for_the_device_goes_to_the_cpu(run, nets, with_cupy, caplog):
    with_cupy(strict_cupy)
    strict_cupy.state.memory = 100
    assert run("histograms", nets, device="gpu")["computed"] == 12
    assert "too little memory for a graph, so the CPU was used (in 'W1-1' and 11 other" in caplog.text


@pytest.mark.parametrize(("module", "message"), [(None, "pip install '.[gpu]'"), (SimpleNamespace(), "cannot use one")])
def test_asking_for_a_gpu_that_is_not_there(cli, nets, with_cupy, module, message):
    with_cupy(module)
    done = cli("histograms", nets, "--store", "s.zarr", "--device", "gpu")
    assert done.status == 2
    assert message in done.err
    assert not Path("s.zarr").exists()
    assert cli("histograms", nets, "--store", "s.zarr", "--json").json["devices"] == {"cpu": 1}


def test_a_gpu_job_file_starts_a_cuda_cluster(cli, nets, with_cupy, monkeypatch):
    Path("job.toml").write_text('inputs = "nets"\nstore = "s.zarr"\n[cluster]\ntype = "gpu"\nworkers = 2\n')
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    assert "graphon-dask[gpu]" in cli("run", "job.toml").err
    with_cupy(strict_cupy)
    dask_cuda = SimpleNamespace(LocalCUDACluster=lambda **options: LocalCluster(processes=False, **options))
    monkeypatch.setitem(sys.modules, "dask_cuda", dask_cuda)
    assert cli("run", "job.toml", "--json").json["devices"] == {"gpu": 2}
