"""Group tests that were made in memory, added to a report on the same graphs."""

from dataclasses import replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.methods.groups.result import GroupTestResult, TestedGraphs
from graphon_dask.report.findings import Findings
from graphon_dask.store.user_table import UserTable, column_of


def with_given_test(findings: Findings, test: GroupTestResult) -> Findings:
    """Make a test the report's newest, and join the columns of its table to the report's."""
    indices = _indices_in_test(findings, test.tested)
    columns = dict(findings.table.columns)
    for title, values in test.tested.columns.items():
        column = column_of(values).take(indices)
        if column.levels:
            columns[title] = column
    label = findings.table.label
    if label is None and test.details.predictor in columns:
        label = test.details.predictor
    tests = replace(findings.tests, groups=[*findings.tests.groups, test])
    return replace(findings, tests=tests, table=UserTable(columns, label))


def _indices_in_test(findings: Findings, tested: TestedGraphs) -> np.ndarray:
    """Find each of the report's graphs among the test's, by name if they have names and else in order; or give -1."""
    names = findings.clustering.names
    index_of = {name: index for index, name in enumerate(tested.names)}
    if len(index_of) == len(tested.names) and not index_of.keys().isdisjoint(names):
        indices = np.array([index_of.get(name, -1) for name in names])
    elif len(names) == len(tested.names):
        indices = np.arange(len(names))
    else:
        indices = np.full(len(names), -1)
    if not _have_same_sizes(findings, tested, indices):
        raise InputError(
            "the test is of other graphs than the analysis, or of the same in another order. Give both the same list, "
            "or dicts with the same names."
        )
    return indices


def _have_same_sizes(findings: Findings, tested: TestedGraphs, indices: np.ndarray) -> bool:
    """Say whether some graphs were matched, and all of those are of one size in the report and in the test."""
    is_shared = indices >= 0
    counts = {"nodes": tested.n_nodes}
    # A collection that keeps only the strongest edges, or drops negative ones, may have fewer than the test saw.
    settings = findings.histogram_settings
    if settings["keep_density"] is None and settings["negative_weights"] != "drop":
        counts["edges"] = tested.n_edges
    return bool(is_shared.any()) and all(
        np.array_equal(findings.statistics[name][is_shared], np.asarray(values)[indices[is_shared]])
        for name, values in counts.items()
    )
