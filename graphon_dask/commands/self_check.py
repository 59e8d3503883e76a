"""Small runs of every kernel and of a store's location, by which `doctor` judges a worker."""

import os
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import metadata
from typing import Any

import numpy as np

from graphon_dask import __version__
from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.weights import as_graph
from graphon_dask.kernels.arrays import to_host
from graphon_dask.kernels.device import gpu_module
from graphon_dask.methods.clustering.matrix import distance_product
from graphon_dask.methods.clustering.similarity import similarity_product
from graphon_dask.methods.descriptors.distance import euclidean_tile
from graphon_dask.methods.descriptors.histogram import histogram_on
from graphon_dask.methods.descriptors.registry import DESCRIPTORS
from graphon_dask.methods.inference.null_model import NullModel
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.inputs import read_sources
from graphon_dask.readers.sources.discover import discover
from graphon_dask.store.objects import objects_at

LIBRARIES = ("dask", "distributed", "numpy", "scipy", "numba", "zarr", "fsspec", "s3fs", "cupy-cuda12x", "dask-cuda")
# Sums of floats may be taken in another order on another device.
TOLERANCE = 1e-6


def versions() -> dict[str, str]:
    found = {"graphon-dask": __version__, "Python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def _numbers(*shape: int) -> np.ndarray:
    """Spread over [0, 1), and the same under any version of NumPy, which its generators do not promise."""
    return (np.arange(np.prod(shape), dtype=np.int64) ** 2 * 7919 % 100_003 / 100_003).reshape(shape)


def _graph(weighted: bool = False) -> Graph:
    numbers, ramp = _numbers(300, 300), np.linspace(0.2, 0.8, 300)
    upper = np.triu(numbers < np.outer(ramp, ramp), 1) * (1 + numbers if weighted else 1)
    return as_graph(upper + upper.T, weighted=weighted)


def _parsing(_: Any) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        for name, form in (("numbers.txt", "%d"), ("words.txt", "node%d")):
            np.savetxt(os.path.join(folder, name), _graph().edges, form)
        sources = discover([folder], ReadOptions()).sources
        return np.stack([graph.edges for graph in read_sources(sources, ReadOptions())])


def _histograms(xp: Any) -> np.ndarray:
    graphs = _graph(), _graph(weighted=True)
    return np.stack([histogram_on(xp, graph, 7, binning) for graph in graphs for binning in ("fractional", "floor")])


def _descriptor(name: str, _: Any) -> np.ndarray:
    return np.concatenate(DESCRIPTORS[name].compute(_graph()))


def _distances(xp: Any) -> np.ndarray:
    points = _numbers(200, 50)
    points[1] = points[0] + 1e-9
    return np.hstack([euclidean_tile(points, None, xp), euclidean_tile(points, points[:70], xp)])


def _products(xp: Any) -> np.ndarray:
    move = np.asarray if xp is None else xp.asarray
    tiles, block = [(slice(0, 200), slice(0, 200), move(_numbers(200, 200)))], move(_numbers(200, 4))
    products = distance_product(tiles, block), similarity_product(tiles, move(1 + _numbers(200)), block)
    return np.hstack([to_host(product) for product in products])


def _draws(nodes: int, density: float, xp: Any) -> np.ndarray:
    blocks, weights = np.repeat(np.arange(2), 50), np.tile(np.linspace(1.5, 0.5, 50), 2)
    densities = density * np.array([[1.5, 0.5], [0.5, 1.5]])
    return NullModel(blocks, weights, densities, np.full((5, 5), density), "doctor").draw(nodes, 0, range(3), 0, xp)


# Each kernel's run on CuPy or, given None, on the CPU; and whether the results must be the same bits.
KERNELS: dict[str, tuple[Callable[[Any], np.ndarray], bool]] = {
    "parsing": (_parsing, True),
    "histograms": (_histograms, True),
    **{name: (partial(_descriptor, name), False) for name in DESCRIPTORS},
    "distances": (_distances, False),
    "products": (_products, False),
    "dense draws": (partial(_draws, 200, 0.3), True),
    "sparse draws": (partial(_draws, 5000, 0.001), True),
}


def run_kernel(name: str, device: str) -> np.ndarray:
    """Unlike a job, it never falls back to the CPU."""
    return KERNELS[name][0](gpu_module(device))


def disagreement(name: str, found: np.ndarray, expected: np.ndarray) -> str | None:
    if found.shape != expected.shape:
        return f"gives the shape {found.shape} for the CPU's {expected.shape}"
    tolerance = 0 if KERNELS[name][1] else TOLERANCE
    wrong = ~np.isclose(found, expected, rtol=tolerance, atol=tolerance**2, equal_nan=True)
    return f"differs from the driver's CPU in {wrong.sum():,} of {wrong.size:,} numbers" if wrong.any() else None


def answer_probe(url: str, key: str, token: bytes, replies: str) -> str:
    """On a worker: find the driver's probe, and write one in reply. Returns the reply's key."""
    objects = objects_at(url)
    if objects.get(key) != token:
        raise InputError("does not see what the driver wrote there. Use storage that all share, at one path or URL")
    reply = replies.format(os.urandom(8).hex())
    objects.put(reply, token)
    return reply
