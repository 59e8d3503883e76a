"""Group tests that were made in memory, added to a report on the same graphs."""

from dataclasses import replace

import numpy as np

from graphon_dask.analyses.reporting.stored_tests import group_test_of
from graphon_dask.api.group_test import GroupTestResult, Tested
from graphon_dask.errors import InputError
from graphon_dask.report.answers import as_json
from graphon_dask.report.findings import Findings
from graphon_dask.store.user_table import UserTable, column_of


def with_given_test(findings: Findings, result: GroupTestResult) -> Findings:
    """It becomes the newest test, and the columns of its table join the report's."""
    tested = result.tested
    places = _places_in_test(findings, tested)
    facts = as_json(result.details) | {"metric": result.metric, "seed": result.seed}
    test = group_test_of(facts, tested.study.predictor.values, tested.statistics)
    columns = {title: column_of(values).take(places) for title, values in tested.columns.items()}
    columns = findings.table.columns | {title: column for title, column in columns.items() if column.levels}
    return replace(
        findings,
        tests=replace(findings.tests, groups=[*findings.tests.groups, test]),
        table=UserTable(columns, findings.table.label or (test.predictor if test.predictor in columns else None)),
    )


def _places_in_test(findings: Findings, tested: Tested) -> np.ndarray:
    """For each of the report's graphs, its place among the test's or -1: by name if they have names, else in order."""
    place = {name: index for index, name in enumerate(tested.names)}
    if len(place) == len(tested.names) and not place.keys().isdisjoint(findings.names):
        places = np.array([place.get(name, -1) for name in findings.names])
    else:
        places = np.arange(len(findings.names) if len(findings.names) == len(tested.names) else 0)
    shared = np.flatnonzero(places >= 0)
    # A store that keeps only the strongest edges, or drops negative ones, may have fewer than the test saw.
    has_all_edges = findings.settings["keep_density"] is None and findings.settings["negative_weights"] != "drop"
    counts = {"nodes": tested.n_nodes} | ({"edges": tested.n_edges} if has_all_edges else {})
    if not len(shared) or any(
        (findings.statistics[name][shared] != own[places[shared]]).any() for name, own in counts.items()
    ):
        raise InputError(
            "the test is of other graphs than the analysis, or of the same in another order. Give both the same list, "
            "or dicts with the same names."
        )
    return places
