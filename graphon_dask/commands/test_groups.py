"""`test-groups`: PERMANOVA on the stored distances, with the permutations dealt out to the workers."""

import logging
from collections import Counter
from typing import Any

import numpy as np

from graphon_dask.errors import some
from graphon_dask.methods.inference.permanova import arrangements, check_groups, permanova, within_squares
from graphon_dask.readers.labels import read_label_table
from graphon_dask.readers.sources.files import reading
from graphon_dask.runtime.workers import Session
from graphon_dask.stages.distances import update_distances
from graphon_dask.stages.ingest.ingestion import update_histograms
from graphon_dask.store.results import Result, load_result, result_key, save_result
from graphon_dask.store.schema import fingerprint
from graphon_dask.store.snapshot import Store
from graphon_dask.store.tiles import read_tile

log = logging.getLogger("graphon_dask")


def compare_groups(session: Session) -> dict[str, Any]:
    settings = session.settings
    table = read_label_table(str(settings.groups), settings.by)
    report = update_histograms(session, for_distances=True)
    labels = table.labels(session.names)
    sizes = dict(sorted(Counter(label for label in labels if label is not None).items()))
    with reading(settings.groups):
        check_groups(sizes)
    if single := [group for group, size in sizes.items() if size == 1]:
        log.warning("Groups of one graph, which the test can say little about: %s.", some(single))
    report |= update_distances(session)
    number = {group: i for i, group in enumerate(sizes)}
    groups = np.array([-1 if label is None else number[label] for label in labels])
    made = {"kind": "test-groups", **settings.given(("by", "replicates", "seed")), **session.made_from()}
    made["grouping"] = fingerprint(repr(labels).encode())
    result = load_result(session.store, result_key(made))
    if result is None:
        summary = _permanova(session, groups) | {"groups": sizes, "replicates": settings.replicates}
        # Counted from 1, with 0 for no group, since -1 marks an entry that was never written.
        result = Result(made, summary, {"group": groups + 1})
        session.store = save_result(session.store, result)
    return report | result.summary


def strip_squares(store: Store, i: int, groups: np.ndarray, replicates: range, seed: int) -> np.ndarray:
    """Strip i's part of the total sum of squares, then of each replicate's within-group sum."""
    strips, sizes = store.blocks("distance"), np.bincount(groups[groups >= 0])
    arranged, pooled = arrangements(groups, replicates, seed), np.minimum(groups, 0)[None]
    sums = np.zeros(1 + len(replicates))
    for j in range(i, len(strips)):
        squares = read_tile(store, i, j) ** 2 * (1 if i == j else 2)
        sums[:1] += within_squares(squares, pooled[:, strips[i]], pooled[:, strips[j]], sizes.sum(keepdims=True))
        sums[1:] += within_squares(squares, arranged[:, strips[i]], arranged[:, strips[j]], sizes)
    return sums


def _permanova(session: Session, groups: np.ndarray) -> dict[str, Any]:
    settings, strips = session.settings, len(session.store.blocks("distance"))
    sizes, everything = np.bincount(groups[groups >= 0]), range(settings.replicates + 1)
    step = max(512 // len(sizes), 1)
    runs = [everything[start : start + step] for start in everything[::step]]
    calls = [(session.store, i, groups, run, settings.seed) for run in runs for i in range(strips)]
    parts = session.map(strip_squares, calls, "Permutations")
    sums = [np.sum(parts[start : start + strips], axis=0) for start in range(0, len(parts), strips)]
    with reading(session.url):
        return permanova(sums[0][0], np.concatenate([part[1:] for part in sums]), sizes)
