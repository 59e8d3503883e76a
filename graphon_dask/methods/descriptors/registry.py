"""What a store can hold for each graph besides its histogram. Each is computed when it is first asked for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphon_dask.graphs.graph import Graph
from graphon_dask.methods.descriptors.motifs import MOTIF_COLUMNS, motif_row
from graphon_dask.methods.descriptors.profile import features_and_statistics
from graphon_dask.methods.descriptors.profile_blocks import FEATURE_COLUMNS, STATISTICS


@dataclass(frozen=True)
class Descriptor:
    """`compute` gives a vector for each of `arrays`, which maps an array's name to the names of its columns."""

    compute: Callable[[Graph], tuple[np.ndarray, ...]]
    arrays: dict[str, tuple[str, ...]]


DESCRIPTORS: dict[str, Descriptor] = {
    "motifs": Descriptor(motif_row, {"motifs": MOTIF_COLUMNS}),
    "profile": Descriptor(features_and_statistics, {"views": FEATURE_COLUMNS, "statistics": STATISTICS}),
}


def descriptor_arrays(names: tuple[str, ...]) -> dict[str, list[str]]:
    return {array: list(columns) for name in names for array, columns in DESCRIPTORS[name].arrays.items()}


def describe_graph(graph: Graph, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """The named descriptors' vectors, by array."""
    vectors = {}
    for name in names:
        descriptor = DESCRIPTORS[name]
        for array, values in zip(descriptor.arrays, descriptor.compute(graph), strict=True):
            vectors[array] = np.ascontiguousarray(values, np.float64)
    return vectors
