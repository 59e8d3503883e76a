"""`test-groups`: PERMANOVA on the stored rows, with the permutations made on the workers."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from graphon_dask.analyses.clusters import read_statistics
from graphon_dask.analyses.group_test import stored_squares
from graphon_dask.analyses.studies import label_column, study_from
from graphon_dask.collection.ingest.ingestion import IngestSummary
from graphon_dask.collection.matrix import Filled
from graphon_dask.collection.selection import Selection
from graphon_dask.collection.stored import Compared, prepare, store_distances
from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.inference.group_comparison import GroupComparison, compare_groups, plan_group_test
from graphon_dask.methods.inference.group_findings import group_sentences, pairwise_lines, statistics_lines
from graphon_dask.methods.inference.study import Study
from graphon_dask.options.inference import GroupOptions
from graphon_dask.readers.labels import FOLDERS, read_label_table
from graphon_dask.readers.sources.files import errors_located_at
from graphon_dask.report.answers import as_json, merged
from graphon_dask.runtime.workers import Workers
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult, result_key, result_keys
from graphon_dask.store.schema import fingerprint
from graphon_dask.store.user_table import keep_table

log = logging.getLogger("graphon_dask")

# The test needs no matrix. Up to this many graphs it is stored all the same, for the commands that follow.
MATRIX_GRAPHS = 10_000


@dataclass(frozen=True, kw_only=True)
class GroupTest:
    ingested: IngestSummary = merged()
    filled: Filled = merged()
    found: GroupComparison = merged()

    def lines(self) -> list[str]:
        return [
            *self.ingested.lines(),
            *group_sentences(self.found, self.filled.name),
            *pairwise_lines(self.found),
            *statistics_lines(self.found),
        ]


def run(options: GroupOptions, workers: Workers) -> GroupTest:
    table = read_label_table(options.groups, label_column(options.by, options.columns), options.id_column)
    with OpenStore(options.collection.store) as store:
        ingested, compared = prepare(
            store,
            workers,
            options.collection,
            options.distance,
            only=options.only,
            own_files=[] if options.groups == FOLDERS else [options.groups],
            if_possible=("profile",),
            matrix=False,
        )
        graphs = compared.graphs
        # Matched with all the stored names, so that the table's rows for the others are no surprise.
        matched = table.matched([record.name for record in graphs.stored])
        study = study_from(matched, list(graphs.rows), options.columns)
        with errors_located_at(options.groups):
            plan = plan_group_test(study, options.pairwise, options.replicates, options.seed)
        compared = replace(compared, may_store=not options.distance.no_matrix and len(graphs) <= MATRIX_GRAPHS)
        filled = store_distances(store, workers, compared)
        settings, has_statistics = _settings(options, study, compared), _has_statistics(graphs, study)
        result = store.find_result(settings)
        # A result from format 1 has the main test alone.
        if (
            result is None
            or "statistics" not in result.summary
            or (has_statistics and not result.summary["statistics"])
        ):
            snapshot = store.for_tasks()
            squares_of = partial(
                stored_squares, workers, snapshot, compared.distance, graphs.rows, plan.replicates, plan.seed
            )
            statistics = _statistics(store, workers, graphs, study) if has_statistics else {}
            with errors_located_at(store.url):
                found = compare_groups(plan, squares_of, statistics)
            result = StoredResult(settings, as_json(found), _arrays(study, len(graphs)) | graphs.arrays())
            store.save_result(result)
        elif result_keys(store.snapshot, "test-groups")[-1] != result_key(settings):
            # A report leads with the test that was last asked for.
            store.save_result(result)
        keep_table(store, matched.columns, matched.label_column)
    return GroupTest(ingested=ingested, filled=filled, found=GroupComparison(**result.summary))


def _settings(options: GroupOptions, study: Study, compared: Compared) -> dict[str, Any]:
    """What the result depends on. A plain test of groups has the settings that it has in format 1."""
    predictor, labels = study.predictor, [None] * len(compared.graphs)
    for place, value in zip(study.places.tolist(), predictor.values.tolist(), strict=True):
        labels[place] = value if predictor.levels is None else predictor.levels[value]
    settings = {"kind": "test-groups", "replicates": options.replicates, "seed": options.seed}
    settings |= compared.settings() | {"grouping": fingerprint(repr(labels).encode())}
    if options.by is not None:
        settings["by"] = options.by
    if options.pairwise:
        settings["pairwise"] = True
    if study.covariates or study.subjects:
        others = [
            each and (each.name, each.levels, each.values.tolist()) for each in (study.subjects, *study.covariates)
        ]
        settings["design"] = fingerprint(repr(others).encode())
    return settings


def _has_statistics(graphs: Selection, study: Study) -> bool:
    records = (graphs.records[place] for place in study.places)
    if lacking := [record.name for record in records if "statistics" not in record.descriptors]:
        log.warning(
            "The familiar statistics are not compared, since the files of %s are gone or have changed (%s). "
            "Give them as INPUT.",
            pluralize(len(lacking), "graph"),
            abbreviate(lacking),
        )
    return not lacking


def _statistics(store: OpenStore, workers: Workers, graphs: Selection, study: Study) -> dict[str, np.ndarray]:
    values = read_statistics(workers, store.for_tasks(), np.asarray(graphs.rows)[study.places])
    return dict(zip(STATISTICS, values.T, strict=True))


def _arrays(study: Study, m: int) -> dict[str, np.ndarray]:
    """Groups and subjects count from 1, with 0 for a graph left out, since -1 marks what was never written."""

    def for_all(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(m, values.dtype)
        spread[study.places] = values
        return spread

    predictor = study.predictor
    if predictor.levels is None:
        arrays = {"group": for_all(np.ones(len(study.places), int)), "value": for_all(predictor.values)}
    else:
        arrays = {"group": for_all(predictor.values + 1)}
    return arrays | ({"subject": for_all(study.subjects.values + 1)} if study.subjects else {})
