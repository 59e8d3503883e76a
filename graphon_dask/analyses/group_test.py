"""The group test's sums of squares, from the stored rows. Each task takes a slab of columns for all the graphs."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from graphon_dask.collection.arrays import Distance, Rows, in_blocks
from graphon_dask.methods.descriptors.profile_scales import SAMPLE, Scales, within_scales
from graphon_dask.methods.inference.design import Design
from graphon_dask.methods.inference.permanova import Squares, sums_of_squares
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.rows import read_rows
from graphon_dask.store.snapshot import Snapshot

# A task holds about four arrays of this many numbers.
SLAB_ENTRIES = 2**23
# Every task makes every permutation, so a narrower slab would spend its time on that.
LEAST_COLUMNS = 64


def slab_squares(
    store: Snapshot, distance: Distance, rows: Rows, columns: slice, designs: list[Design], replicates: int, seed: int
) -> list[Squares]:
    slab = np.concatenate([distance.read_points(store, block)[:, columns].copy() for block in in_blocks(store, rows)])
    return [sums_of_squares(design, design.by_unit(slab), replicates, seed) for design in designs]


def _within_scales(store: Snapshot, rows: np.ndarray, subjects: np.ndarray) -> Scales:
    return within_scales(read_rows(store, "histogram", rows), read_rows(store, "views", rows), subjects)


def stored_squares(
    workers: Workers, store: Snapshot, distance: Distance, rows: Rows, replicates: int, seed: int, designs: list[Design]
) -> list[Squares]:
    """The first design is the whole study's, and the others are parts of it."""
    if distance.is_profile and designs[0].is_within:
        places, subjects = designs[0].repeated_visits(SAMPLE)
        scales = workers.result(workers.submit(_within_scales, store, np.asarray(rows)[places], subjects))
        distance = replace(distance, scales=scales)
    width = distance.read_points(store, rows[:1]).shape[1]
    # The slabs follow from the data alone, so that the sums are the same on any cluster.
    by_work = min(width // LEAST_COLUMNS, len(rows) * width * len(designs) // 2**17, 16)
    slabs = min(max(math.ceil(len(rows) * width / SLAB_ENTRIES), by_work), width)
    shared = workers.share(designs)
    cuts = pairwise(width * slab // slabs for slab in range(slabs + 1))
    calls = [(store, distance, rows, slice(*cut), shared, replicates, seed) for cut in cuts]
    first, *others = workers.map(slab_squares, calls, "Permutations")
    return [sum(rest, own) for own, *rest in zip(first, *others, strict=True)]
