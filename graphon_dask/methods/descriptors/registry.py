"""What a store can hold for each graph besides its histogram. Each is computed when it is first asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.kernels.device import on_device
from graphon_dask.methods.descriptors.histogram import default_n0, graph_histogram
from graphon_dask.methods.descriptors.motifs import MOTIF_COLUMNS, motif_row
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import FEATURE_COLUMNS, STATISTICS
from graphon_dask.options.declaration import check_options
from graphon_dask.options.descriptors import HistogramSettings


@dataclass(frozen=True)
class Descriptor:
    """Something that is computed from each graph alone.

    `compute` gives a vector for each of `arrays`, which maps an array's name to the names of its columns.
    """

    compute: Callable[[Graph], tuple[np.ndarray, ...]]
    arrays: dict[str, tuple[str, ...]]


DESCRIPTORS: dict[str, Descriptor] = {
    "motifs": Descriptor(motif_row, {"motifs": MOTIF_COLUMNS}),
    "profile": Descriptor(features_and_statistics, {"views": FEATURE_COLUMNS, "statistics": STATISTICS}),
}


def descriptor_arrays(descriptors: tuple[str, ...]) -> dict[str, list[str]]:
    """Return the arrays that these descriptors fill, each with the names of its columns."""
    return {array: list(columns) for name in descriptors for array, columns in DESCRIPTORS[name].arrays.items()}


def descriptor_vectors(graph: Graph, descriptors: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Compute these descriptors of a graph, as a vector for each of their arrays."""
    vectors = {}
    for name in descriptors:
        descriptor = DESCRIPTORS[name]
        for array, vector in zip(descriptor.arrays, descriptor.compute(graph), strict=True):
            vectors[array] = np.ascontiguousarray(vector, np.float64)
    return vectors


def describe_graph(
    graph: Graph, n0: int, binning: str, descriptors: tuple[str, ...], device: str = "cpu"
) -> dict[str, np.ndarray]:
    """Compute a graph's row of each array: its histogram, and the vectors of these descriptors."""
    histogram = on_device(device, partial(graph_histogram, graph, n0, binning), "a graph", graph.notes)
    return {"histogram": histogram, **descriptor_vectors(graph, descriptors)}


def describe_graphs(
    graphs: Sequence[Graph], n0: int | None = None, binning: str = "fractional", descriptors: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    """Compute the arrays of some graphs in this process. By default `n0` follows from their sizes."""
    check_options(HistogramSettings, n0=n0, binning=binning)
    if n0 is None:
        n0 = default_n0(graph.n_nodes for graph in graphs)
    return stack_rows([describe_graph(graph, int(n0), binning, descriptors) for graph in graphs])


def stack_rows(rows: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join the rows of several graphs into arrays."""
    return {array: np.stack([row[array] for row in rows]) for array in rows[0]}
