"""The kept tests that still hold, with what their pictures need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from graphon_dask.collection.base import Collection
from graphon_dask.collection.selection import selection_of
from graphon_dask.methods.groups.result import GroupTestResult, TestedGraphs, stored_comparison
from graphon_dask.methods.inference.many_pairs_result import ManyPairsResult
from graphon_dask.methods.inference.two_sample_result import TwoSampleResult
from graphon_dask.report.findings import Tests, tested_groups
from graphon_dask.store.results import StoredResult
from graphon_dask.store.user_table import UserTable

KINDS = ("test-groups", "test-pairs", "test")
# The arrays of `test-pairs` may have many millions of entries, so only these are read.
SHOWN_PAIR_COLUMNS = ("a", "b", "adjusted_pvalue")


def stored_tests(collection: Collection, rows: np.ndarray, statistics: dict[str, np.ndarray]) -> Tests:
    """Load the tests for a report on these rows. `statistics` cover the whole collection."""
    groups = [_group_test(collection, stored, statistics) for stored in _current(collection, "test-groups")]
    index_of_row = np.full(len(collection.records), -1, np.int32)
    index_of_row[rows] = np.arange(len(rows))
    many = []
    for stored in _current(collection, "test-pairs", SHOWN_PAIR_COLUMNS):
        indices = {side: index_of_row[stored.arrays[side]] for side in ("a", "b")}
        many.append(ManyPairsResult.from_stored(stored.settings, stored.arrays | indices))
    pairs = [_pair_test(collection, stored) for stored in _current(collection, "test")]
    n_kept = sum(len(collection.list_results(kind)) for kind in KINDS)
    return Tests(groups, many, pairs, outdated=n_kept - len(groups) - len(many) - len(pairs))


def _current(collection: Collection, kind: str, arrays: Sequence[str] | None = None) -> Iterator[StoredResult]:
    for settings in collection.current_settings(kind):
        stored = collection.load_result(settings, arrays)
        if stored is not None:
            yield stored


def _group_test(collection: Collection, stored: StoredResult, statistics: dict[str, np.ndarray]) -> GroupTestResult:
    settings = stored.settings
    # Groups count from 1, and a graph that was left out has 0.
    is_tested = stored.arrays["group"] > 0
    rows = np.asarray(selection_of(collection.records, stored).rows)[is_tested]
    values = stored.arrays.get("value", stored.arrays["group"] - 1)[is_tested]
    known = {name: column[rows] for name, column in statistics.items() if not np.isnan(column[rows]).any()}
    return GroupTestResult(
        details=stored_comparison(settings, stored.summary),
        metric=settings["metric"],
        normalize=settings["normalize"],
        seed=settings["seed"],
        only=settings.get("only"),
        tested=TestedGraphs(rows, values, known),
    )


def _pair_test(collection: Collection, stored: StoredResult) -> TwoSampleResult:
    """Restore a test of one pair. If it kept no histograms, it takes those of the stored graphs that it was about."""
    result = TwoSampleResult.from_stored(stored.summary, stored.arrays)
    if result.histograms is not None:
        return result
    records = collection.records
    graphs = zip(records.names, records.n_nodes.tolist(), records.n_edges.tolist(), strict=True)
    row_of = {graph: row for row, graph in enumerate(graphs)}
    pair = list(zip(result.names, result.n_nodes, result.n_edges, strict=True))
    if not all(graph in row_of for graph in pair):
        return result
    histograms = [collection.arrays.read("histogram", range(row_of[graph], row_of[graph] + 1)) for graph in pair]
    return replace(result, histograms=np.concatenate(histograms))


def with_tested_columns(table: UserTable, tests: Sequence[GroupTestResult], rows: np.ndarray) -> UserTable:
    """Add each test's predictor to the table of a report on these rows, if the table lacks it or has since changed."""
    columns = dict(table.columns)
    tested_title = None
    for test in tests:
        index_in_test = np.full(max(rows[-1], test.tested.rows[-1]) + 1, -1)
        index_in_test[test.tested.rows] = np.arange(len(test.tested.rows))
        tested = tested_groups(test).take(index_in_test[rows])
        is_tested = tested.codes >= 0
        if not is_tested.any():
            continue
        tested_title = test.details.predictor
        kept = columns.get(tested_title)
        if kept is None:
            columns[tested_title] = tested
        elif test.groups and (kept.texts() != tested.texts())[is_tested].any():
            tested_title += ", as tested"
            columns[tested_title] = tested
    return UserTable(columns, table.label or tested_title)
