"""Do populations of graphs differ? PERMANOVA on the graphs' points, with the permutations made on the workers."""

import logging
import math
from dataclasses import asdict
from functools import partial
from itertools import pairwise

import numpy as np

from graphon_dask.analyses.known_labels import keep_table
from graphon_dask.analyses.studies import study_from
from graphon_dask.collection.arrays import ArrayReader, read_inputs
from graphon_dask.collection.base import Settings
from graphon_dask.collection.space import MetricSpace
from graphon_dask.collection.tiling import Tiling
from graphon_dask.errors import abbreviate, pluralize
from graphon_dask.methods.descriptors.profile_blocks import STATISTICS
from graphon_dask.methods.descriptors.profile_scales import MAX_FIT_GRAPHS
from graphon_dask.methods.groups.comparison import GroupComparison, compare_groups, plan_group_test
from graphon_dask.methods.groups.design import Design
from graphon_dask.methods.groups.permanova import SumsOfSquares, sums_of_squares
from graphon_dask.methods.groups.result import GroupTestResult, TestedGraphs
from graphon_dask.methods.groups.study import Study
from graphon_dask.methods.metrics import Metric
from graphon_dask.options.inference import GroupOptions
from graphon_dask.readers.labels import LabelTable
from graphon_dask.readers.sources.files import errors_located_at
from graphon_dask.store.results import StoredResult
from graphon_dask.store.schema import fingerprint

log = logging.getLogger("graphon_dask")

# A task takes a slab of columns for all the graphs, and holds about four arrays of this many numbers.
SLAB_ENTRIES = 2**23
# A study that fits one slab is still divided, into at most MOST_SMALL_SLABS, each with at least this much to do.
LEAST_SLAB_ENTRIES = 2**17
MOST_SMALL_SLABS = 16
# Every task makes every permutation, so a narrower slab would spend its time on that.
LEAST_COLUMNS = 64


def compare_populations(space: MetricSpace, table: LabelTable, options: GroupOptions) -> GroupTestResult:
    """Test whether the groups that a table gives differ, or find the result that the collection has kept."""
    collection = space.collection
    # Matched with all the names, so that the table's rows for graphs that were not chosen are no surprise.
    matched = table.match(collection.names)
    study = study_from(matched, list(space.graphs.rows), options.columns)
    with errors_located_at(matched.location):
        plan = plan_group_test(study, options.pairwise, options.replicates, options.seed)
    # The test needs no matrix, but the commands that follow may.
    space.fill_matrix()

    rows = np.asarray(space.graphs.rows)[study.graph_indices]
    statistics = _read_statistics(space, rows)
    settings = _settings(space, study, options)
    stored = collection.find_result(settings)
    if stored is not None and _is_complete(stored, has_statistics=bool(statistics)):
        comparison = GroupComparison(**stored.summary)
        collection.make_newest(stored)
    else:
        with errors_located_at(collection.location):
            comparison = compare_groups(
                plan, partial(_squares_on_workers, space, plan.replicates, plan.seed), statistics
            )
        arrays = _study_arrays(study, len(space.graphs)) | space.graphs.arrays()
        collection.save_result(StoredResult(settings, asdict(comparison), arrays))
    keep_table(collection, matched.columns, matched.label_column)

    n_nodes = collection.records.n_nodes.tolist()
    n_edges = collection.records.n_edges.tolist()
    tested = TestedGraphs(rows, study.predictor.values, statistics, collection.names, n_nodes, n_edges, matched.columns)
    metric = space.metric
    return GroupTestResult(comparison, metric.name, metric.normalize, options.seed, space.graphs.only, tested)


def _is_complete(stored: StoredResult, has_statistics: bool) -> bool:
    """Say whether a kept result has all that a new one would. One from format 1 has the main test alone."""
    return "statistics" in stored.summary and bool(stored.summary["statistics"] or not has_statistics)


def _settings(space: MetricSpace, study: Study, options: GroupOptions) -> Settings:
    """Return what the result depends on. A plain test of groups has the settings that it has in format 1."""
    predictor = study.predictor
    labels = [None] * len(space.graphs)
    for index, value in zip(study.graph_indices.tolist(), predictor.values.tolist(), strict=True):
        labels[index] = value if predictor.levels is None else predictor.levels[value]
    settings = {"replicates": options.replicates, "seed": options.seed, "grouping": fingerprint(repr(labels).encode())}
    if options.by is not None:
        settings["by"] = options.by
    if options.pairwise:
        settings["pairwise"] = True
    if study.covariates or study.subjects:
        variables = (study.subjects, *study.covariates)
        design = [variable and (variable.name, variable.levels, variable.values.tolist()) for variable in variables]
        settings["design"] = fingerprint(repr(design).encode())
    return space.result_settings("test-groups", settings)


def _read_statistics(space: MetricSpace, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Read the familiar statistics of the tested graphs by name; or none, with a notice, if some graph lacks them."""
    collection = space.collection
    has_statistics = collection.rows_with(["statistics"])
    lacking = [collection.records.names[row] for row in rows if not has_statistics[row]]
    if lacking:
        log.warning(
            "The familiar statistics are not compared, since the files of %s are gone or have changed (%s). "
            "Give them as INPUT.",
            pluralize(len(lacking), "graph"),
            abbreviate(lacking),
        )
        return {}
    return dict(zip(STATISTICS, collection.read("statistics", rows).T, strict=True))


def _study_arrays(study: Study, n_graphs: int) -> dict[str, np.ndarray]:
    """Return each graph's group and subject, counted from 1. A graph left out has 0, since -1 marks the unwritten."""

    def for_all_graphs(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(n_graphs, values.dtype)
        spread[study.graph_indices] = values
        return spread

    predictor = study.predictor
    if predictor.levels is None:
        arrays = {
            "group": for_all_graphs(np.ones(len(study.graph_indices), int)),
            "value": for_all_graphs(predictor.values),
        }
    else:
        arrays = {"group": for_all_graphs(predictor.values + 1)}
    if study.subjects:
        arrays["subject"] = for_all_graphs(study.subjects.values + 1)
    return arrays


def _squares_on_workers(space: MetricSpace, replicates: int, seed: int, designs: list[Design]) -> list[SumsOfSquares]:
    """Compute the sums of squares under each design. The first is the whole study's, and the others are its parts."""
    workers = space.collection.workers
    reader = space.collection.arrays
    metric = space.metric
    if metric.needs_fit and designs[0].is_within:
        indices, subjects = designs[0].repeated_visits(MAX_FIT_GRAPHS)
        visits = np.asarray(space.graphs.rows)[indices]
        metric = workers.result(workers.submit(_fit_within_subjects, reader, metric, visits, subjects))
    tiling = Tiling(reader, metric, space.graphs.rows, is_filled=False)

    n_columns = tiling.part(slice(0, 1)).points().shape[1]
    n_slabs = _count_slabs(len(space.graphs), n_columns, len(designs))
    bounds = pairwise(n_columns * slab // n_slabs for slab in range(n_slabs + 1))
    shared = workers.share(designs)
    calls = [(tiling, slice(first, last), shared, replicates, seed) for first, last in bounds]
    by_slab = workers.map(squares_of_slab, calls, "Permutations")
    return [sum(others, first) for first, *others in zip(*by_slab, strict=True)]


def _count_slabs(n_graphs: int, n_columns: int, n_designs: int) -> int:
    """Divide the columns by the size of the data alone, so that the sums are the same on any cluster."""
    for_memory = math.ceil(n_graphs * n_columns / SLAB_ENTRIES)
    for_speed = min(
        n_columns // LEAST_COLUMNS, n_graphs * n_columns * n_designs // LEAST_SLAB_ENTRIES, MOST_SMALL_SLABS
    )
    return min(max(for_memory, for_speed), n_columns)


def squares_of_slab(
    tiling: Tiling, columns: slice, designs: list[Design], replicates: int, seed: int
) -> list[SumsOfSquares]:
    """Compute each design's sums of squares over some columns of the points. Those of all slabs add up."""
    # The copy lets go of each strip's other columns.
    slab = np.concatenate([tiling.part(strip).points()[:, columns].copy() for strip in tiling.strips])
    return [sums_of_squares(design, design.by_unit(slab), replicates, seed) for design in designs]


def _fit_within_subjects(reader: ArrayReader, metric: Metric, rows: np.ndarray, subjects: np.ndarray) -> Metric:
    return metric.fit_within_subjects(read_inputs(reader, metric, rows), subjects)
