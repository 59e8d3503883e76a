"""The stored tests that still hold, with what their pictures need."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from graphon_dask.collection.arrays import Rows
from graphon_dask.report.findings import GroupTest, ManyPairs, PairTest, Tests
from graphon_dask.store.open_store import OpenStore
from graphon_dask.store.results import StoredResult, load_result, result_keys
from graphon_dask.store.rows import read_rows
from graphon_dask.store.user_table import Column, UserTable

KINDS = ("test-groups", "test-pairs", "test")


def stored_tests(store: OpenStore, rows: Rows, statistics: dict[str, np.ndarray]) -> tuple[Tests, list[Column]]:
    """The tests, for a report on these rows; and each group test's column. Both it and `statistics` cover the store."""
    place = np.full(len(store.records), -1, np.int32)
    place[rows] = np.arange(len(rows))
    groups, columns = [], []
    for result in _current(store, "test-groups"):
        facts, codes = result.settings | result.summary, result.arrays["group"]
        tested = np.asarray(result.arrays.get("row", range(len(place))))[codes > 0]
        values = result.arrays["value"][codes > 0] if "value" in result.arrays else codes[codes > 0] - 1
        known = {name: each[tested] for name, each in statistics.items() if not np.isnan(each[tested]).any()}
        groups.append(group_test_of(facts, values, known))
        among = np.full(len(place), -1)
        among[tested] = np.arange(len(tested))
        columns.append(groups[-1].groups.take(among))
    many = [
        ManyPairs(
            each.settings | each.summary,
            place[each.arrays["a"]],
            place[each.arrays["b"]],
            each.arrays["adjusted_pvalue"],
        )
        for each in _current(store, "test-pairs")
    ]
    pairs = [
        PairTest(each.settings | each.summary, each.arrays.get("null"), _histograms(store, each))
        for each in _current(store, "test")
    ]
    stored = sum(len(result_keys(store.snapshot, kind)) for kind in KINDS)
    return Tests(groups, many, pairs, stored - len(groups) - len(many) - len(pairs)), columns


def _current(store: OpenStore, kind: str) -> Iterator[StoredResult]:
    keys = result_keys(store.snapshot, kind)
    version = store.version if keys else None
    for key in keys:
        entry = store.attributes.results[key]
        if kind == "test-pairs":
            # Each array may have many millions of entries.
            entry = replace(entry, arrays={name: entry.arrays[name] for name in ("a", "b", "adjusted_pvalue")})
        if entry.settings["data"] == version and (
            result := load_result(store.snapshot.changed(results={key: entry}), key)
        ):
            yield result


def group_test_of(facts: dict[str, Any], values: np.ndarray, statistics: dict[str, np.ndarray]) -> GroupTest:
    """`values` are each tested graph's place among the groups, or its number if the predictor is numeric."""
    if facts["groups"]:
        return GroupTest(facts, Column(list(facts["groups"]), values), statistics)
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) > 5:
        codes = np.unique(np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values), return_inverse=True)[1]
    ranges = [(values[codes == code].min(), values[codes == code].max()) for code in range(codes.max() + 1)]
    ends = set(np.ravel(ranges).tolist())
    digits = next(digits for digits in range(4, 18) if len({f"{end:.{digits}g}" for end in ends}) == len(ends))
    levels = [" to ".join(f"{end:.{digits}g}" for end in sorted(set(pair))) for pair in ranges]
    return GroupTest(facts, Column(levels, codes), statistics)


def with_tested_column(table: UserTable, test: GroupTest, tested: Column) -> UserTable:
    """The table with the test's predictor as its labels. It is added if the table lacks it or has since changed."""
    title, inside = test.predictor, tested.codes >= 0
    if not inside.any():
        return table
    kept = table.columns.get(title)
    if kept is not None and (not test.facts["groups"] or (kept.texts() == tested.texts())[inside].all()):
        return UserTable(table.columns, title)
    title = title if kept is None else f"{title}, as tested"
    return UserTable(table.columns | {title: tested}, title)


def _histograms(store: OpenStore, result: StoredResult) -> np.ndarray | None:
    """The test's own. One that kept none has those of the stored graphs, if it was of those."""
    facts = result.summary
    if "histograms" in result.arrays:
        return result.arrays["histograms"].reshape(2, facts["n0"], facts["n0"])
    pair = list(zip(facts["names"], facts["n_nodes"], facts["n_edges"], strict=True))
    found = ((row, (each.name, each.n_nodes, each.n_edges)) for row, each in enumerate(store.records))
    row_of = {graph: row for row, graph in found if graph in pair}
    if len(row_of) < 2:
        return None
    return np.concatenate([read_rows(store.snapshot, "histogram", [row_of[graph]]) for graph in pair])
