"""`test-groups`: PERMANOVA on the distances, with the permutations dealt out to the workers."""

import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np

from graphon_dask.errors import counted, some
from graphon_dask.methods.inference.permanova import arrangements, check_groups, permanova, within_squares
from graphon_dask.options.inference import GroupOptions
from graphon_dask.readers.labels import read_label_table
from graphon_dask.readers.sources.files import reading
from graphon_dask.report.answers import merged
from graphon_dask.runtime.workers import Workers
from graphon_dask.stages.distances import Filled
from graphon_dask.stages.ingest.ingestion import Ingested
from graphon_dask.stages.preparation import prepare, store_distances
from graphon_dask.stages.stored_distances import Tiling, tiling_of
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import Result
from graphon_dask.store.schema import fingerprint

log = logging.getLogger("graphon_dask")


@dataclass(frozen=True, kw_only=True)
class GroupTest:
    ingested: Ingested = merged()
    filled: Filled = merged()
    statistic: float
    pvalue: float
    r_squared: float
    groups: dict[str, int]
    replicates: int

    def lines(self) -> list[str]:
        return [
            *self.ingested.lines(),
            "Groups: " + ", ".join(f"{group} ({size})" for group, size in self.groups.items()) + ".",
            f"PERMANOVA ({self.filled.name}): pseudo-F = {self.statistic:.4g}, p = {self.pvalue:.3g} "
            f"from {counted(self.replicates, 'permutation')}.",
            f"The groups account for {self.r_squared:.1%} of the variation. Unequal spread can also make p small.",
        ]


def run(options: GroupOptions, workers: Workers) -> GroupTest:
    table = read_label_table(options.groups, options.by, options.id_column)
    with OpenStore(options.collection.store) as store:
        ingested, compared = prepare(
            store, workers, options.collection, options.distance, only=options.only, own_files=[options.groups]
        )
        labels = compared.graphs.labels(table)
        sizes = dict(sorted(Counter(label for label in labels if label is not None).items()))
        with reading(options.groups):
            check_groups(sizes)
        if single := [group for group, size in sizes.items() if size == 1]:
            log.warning("Groups of one graph, which the test can say little about: %s.", some(single))
        filled = store_distances(store, workers, compared)
        number = {group: i for i, group in enumerate(sizes)}
        groups = np.array([-1 if label is None else number[label] for label in labels])
        settings = {"kind": "test-groups", "replicates": options.replicates, "seed": options.seed}
        settings |= compared.settings() | {"grouping": fingerprint(repr(labels).encode())}
        if options.by is not None:
            settings["by"] = options.by
        result = store.find_result(settings)
        if result is None:
            found = _permanova(
                workers, tiling_of(store.for_tasks(), compared), groups, options.replicates, options.seed
            )
            # Counted from 1, with 0 for no group, since -1 marks an entry that was never written.
            arrays = {"group": groups + 1, **compared.graphs.arrays()}
            result = Result(settings, found | {"groups": sizes, "replicates": options.replicates}, arrays)
            store.save_result(result)
    return GroupTest(ingested=ingested, filled=filled, **result.summary)


def strip_squares(tiling: Tiling, i: int, groups: np.ndarray, replicates: range, seed: int) -> np.ndarray:
    """Strip i's part of the total sum of squares, then of each replicate's within-group sum."""
    sizes = np.bincount(groups[groups >= 0])
    arranged, pooled = arrangements(groups, replicates, seed), np.minimum(groups, 0)[None]
    sums = np.zeros(1 + len(replicates))
    for rows, columns, tile in tiling.tiles(i, start=i):
        squares = tile**2 * (1 if rows == columns else 2)
        sums[:1] += within_squares(squares, pooled[:, rows], pooled[:, columns], sizes.sum(keepdims=True))
        sums[1:] += within_squares(squares, arranged[:, rows], arranged[:, columns], sizes)
    return sums


def _permanova(workers: Workers, tiling: Tiling, groups: np.ndarray, replicates: int, seed: int) -> dict[str, float]:
    strips = len(tiling.strips)
    sizes, everything = np.bincount(groups[groups >= 0]), range(replicates + 1)
    step = max(512 // len(sizes), 1)
    runs = [everything[start : start + step] for start in everything[::step]]
    calls = [(tiling, i, groups, run, seed) for run in runs for i in range(strips)]
    parts = workers.map(strip_squares, calls, "Permutations")
    sums = [np.sum(parts[start : start + strips], axis=0) for start in range(0, len(parts), strips)]
    with reading(tiling.store.url):
        return permanova(sums[0][0], np.concatenate([part[1:] for part in sums]), sizes)
