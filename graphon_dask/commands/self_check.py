"""Small runs of every kernel and of a store's location, by which `doctor` judges a worker."""

import os
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from graphon_dask import __version__
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.arrays import to_host
from graphon_dask.kernels.device import gpu_module
from graphon_dask.methods.clustering.matrix import distance_product
from graphon_dask.methods.clustering.similarity import similarity_product
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.descriptors.histogram import graph_histogram
from graphon_dask.methods.descriptors.registry import DESCRIPTORS
from graphon_dask.methods.inference.null_model import NullModel
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.inputs import read_sources
from graphon_dask.readers.objects import as_graph
from graphon_dask.readers.sources.discover import discover
from graphon_dask.store.storage.objects import objects_at

LIBRARIES = ("dask", "distributed", "numpy", "scipy", "numba", "zarr", "fsspec", "s3fs", "cupy-cuda12x", "dask-cuda")
# Sums of floats may be taken in another order on another device.
TOLERANCE = 1e-6


def versions() -> dict[str, str]:
    """This process's versions of Python, this package and those of `LIBRARIES` that it has."""
    installed = {"graphon-dask": __version__, "Python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            installed[library] = metadata.version(library)
    return installed


def _fixed_numbers(*shape: int) -> np.ndarray:
    """Numbers spread over [0, 1). Unlike a generator's, they are the same under any version of NumPy."""
    return (np.arange(np.prod(shape), dtype=np.int64) ** 2 * 7919 % 100_003 / 100_003).reshape(shape)


def _sample_graph(weighted: bool = False) -> Graph:
    """A fixed graph of 300 nodes whose expected degrees rise evenly."""
    numbers = _fixed_numbers(300, 300)
    ramp = np.linspace(0.2, 0.8, 300)
    weights = 1 + numbers if weighted else 1
    upper = np.triu(numbers < np.outer(ramp, ramp), 1) * weights
    return as_graph(upper + upper.T, weighted=weighted)


def _run_parsing(_xp: Any) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        for name, node_format in (("numbers.txt", "%d"), ("words.txt", "node%d")):
            np.savetxt(os.path.join(folder, name), _sample_graph().edges, node_format)
        sources = discover([folder], ReadOptions()).sources
        return np.stack([graph.edges for graph in read_sources(sources, ReadOptions())])


def _run_histograms(xp: Any) -> np.ndarray:
    graphs = _sample_graph(), _sample_graph(weighted=True)
    return np.stack([graph_histogram(graph, 7, binning, xp) for graph in graphs for binning in ("fractional", "floor")])


def _run_descriptor(name: str, _xp: Any) -> np.ndarray:
    return np.concatenate(DESCRIPTORS[name].compute(_sample_graph()))


def _run_distances(xp: Any) -> np.ndarray:
    points = _fixed_numbers(200, 50)
    # Two points so close that the Gram shortcut would cancel.
    points[1] = points[0] + 1e-9
    return np.hstack([euclidean_tile(points, None, xp), euclidean_tile(points, points[:70], xp)])


def _run_products(xp: Any) -> np.ndarray:
    to_device = np.asarray if xp is None else xp.asarray
    tiles = [(slice(0, 200), slice(0, 200), to_device(_fixed_numbers(200, 200)))]
    block = to_device(_fixed_numbers(200, 4))
    scales = to_device(1 + _fixed_numbers(200))
    products = [distance_product(tiles, block), similarity_product(tiles, scales, block)]
    return np.hstack([to_host(product) for product in products])


def _run_draws(nodes: int, density: float, xp: Any) -> np.ndarray:
    blocks = np.repeat(np.arange(2), 50)
    weights = np.tile(np.linspace(1.5, 0.5, 50), 2)
    densities = density * np.array([[1.5, 0.5], [0.5, 1.5]])
    model = NullModel(blocks, weights, densities, np.full((5, 5), density), "doctor")
    return model.draw(nodes, 0, range(3), 0, xp)


class KernelCheck(NamedTuple):
    """A small run of a kernel. `run` takes CuPy, or None for the CPU. `is_exact` asks for the same bits on both."""

    run: Callable[[Any], np.ndarray]
    is_exact: bool


KERNELS = {
    "parsing": KernelCheck(_run_parsing, is_exact=True),
    "histograms": KernelCheck(_run_histograms, is_exact=True),
    **{name: KernelCheck(partial(_run_descriptor, name), is_exact=False) for name in DESCRIPTORS},
    "distances": KernelCheck(_run_distances, is_exact=False),
    "products": KernelCheck(_run_products, is_exact=False),
    "dense draws": KernelCheck(partial(_run_draws, 200, 0.3), is_exact=True),
    "sparse draws": KernelCheck(partial(_run_draws, 5000, 0.001), is_exact=True),
}


def run_kernel(name: str, device: str) -> np.ndarray:
    """Run one of `KERNELS` on a device. Unlike a job, it never falls back to the CPU."""
    return KERNELS[name].run(gpu_module(device))


def disagreement(name: str, actual: np.ndarray, expected: np.ndarray) -> str | None:
    """How a worker's result of a kernel differs from the driver's, or None if they agree."""
    if actual.shape != expected.shape:
        return f"gives the shape {actual.shape} for the CPU's {expected.shape}"
    tolerance = 0 if KERNELS[name].is_exact else TOLERANCE
    is_wrong = ~np.isclose(actual, expected, rtol=tolerance, atol=tolerance**2, equal_nan=True)
    if not is_wrong.any():
        return None
    return f"differs from the driver's CPU in {is_wrong.sum():,} of {is_wrong.size:,} numbers"


def answer_probe(url: str, key: str, token: bytes, reply_template: str) -> str:
    """On a worker, read the token that the driver wrote to a store, and write it back. Returns the reply's key."""
    objects = objects_at(url)
    if objects.get(key) != token:
        raise InputError("does not see what the driver wrote there. Use storage that all share, at one path or URL")
    reply = reply_template.format(os.urandom(8).hex())
    objects.put(reply, token)
    return reply
