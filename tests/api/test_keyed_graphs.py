"""Graphs in a dict or a Series meet their labels by key, in every Python call."""

import numpy as np
import pandas as pd
import pytest

import graphon_dask as gd

KINDS = list("aababbbaabab")
SHUFFLE = [6, 2, 11, 0, 8, 4, 1, 10, 3, 7, 9, 5]
NAMES = [f"s{i}" for i in range(12)]
PAIRS = pd.MultiIndex.from_product([range(4), range(3)], names=["subject", "session"])
INDEXES = {
    "text": pd.Index(NAMES),
    "default": pd.RangeIndex(12),
    "from one": pd.RangeIndex(1, 13),
    "filtered": pd.Index(range(0, 36, 3)),
    "named": pd.Index(range(100, 112), name="id"),
    "dates": pd.date_range("2020-01-01", periods=12),
    "levels": PAIRS,
}
TEST = {"metric": "l2", "replicates": 9, "seed": 0}


@pytest.fixture(scope="module")
def graphs():
    return [gd.sample_graph([[0.2 if kind == "a" else 0.7]], 30, seed=i) for i, kind in enumerate(KINDS)]


@pytest.fixture(scope="module")
def expected(graphs):
    """The statistic of two lists in one order, which need no matching."""
    return pytest.approx(gd.group_test(graphs, KINDS, **TEST).statistic)


def statistic(graphs, labels, **options):
    return gd.group_test(graphs, labels, **TEST, **options).statistic


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_dict, pd.Series.to_frame])
@pytest.mark.parametrize("graph_form", [pd.Series.copy, pd.Series.to_dict])
def test_either_side_may_be_in_another_order(graphs, expected, index, form, graph_form):
    keyed = pd.Series(graphs, INDEXES[index])
    labels = pd.Series(KINDS, INDEXES[index], name="group")
    assert statistic(graph_form(keyed), form(labels.iloc[SHUFFLE])) == expected
    assert statistic(graph_form(keyed.iloc[SHUFFLE]), form(labels)) == expected


@pytest.mark.parametrize("index", ["text", "default", "from one", "levels"])
def test_analyze_matches_by_key(graphs, index, client):
    labels = pd.Series(KINDS, INDEXES[index]).iloc[SHUFFLE]
    assert gd.analyze(pd.Series(graphs, INDEXES[index]), truth=labels, k=2, client=client).ari == 1


def test_levels_are_matched_by_their_names(graphs):
    index = pd.MultiIndex.from_product([range(3), range(3)], names=["subject", "session"])
    labels = pd.Series(KINDS[:9], index, name="group")
    expected = pytest.approx(statistic(graphs[:9], KINDS[:9]))
    for table in (labels.swaplevel().sort_index(), labels.swaplevel().reset_index()):
        assert statistic(pd.Series(graphs[:9], index), table) == expected


def test_graphs_with_names_keep_them_and_still_meet_an_index(graphs, expected):
    named = pd.Series([graph.changed(name=f"net{11 - i}") for i, graph in enumerate(graphs)]).iloc[SHUFFLE]
    assert statistic(named, pd.Series(KINDS)[::-1]) == expected
    assert statistic(named, {f"net{11 - i}": kind for i, kind in enumerate(KINDS)}) == expected


def test_columns_of_one_frame_stay_together(graphs, expected):
    frame = pd.DataFrame({"subject": np.add(SHUFFLE, 1), "graph": graphs, "group": KINDS})
    for rows in (frame, frame.iloc[SHUFFLE], frame.set_axis([0, 1, 2] * 4)):
        assert statistic(rows.graph, rows[["subject", "group"]]) == expected
        assert statistic(list(rows.graph), rows.group) == expected


def test_keys_on_one_side_leave_the_order(graphs, expected):
    keys = NAMES[::-1]
    assert statistic(pd.Series(graphs, keys), KINDS) == expected
    assert statistic(dict(zip(keys, graphs, strict=True)), pd.Series(KINDS)) == expected
    assert statistic(graphs, dict(zip(keys, KINDS, strict=True))) == expected
    pd.DataFrame({"id": keys, "group": KINDS}).to_csv("t.csv", index=False)
    assert statistic(graphs, "t.csv") == expected


@pytest.mark.parametrize(
    ("graph_keys", "label_keys"),
    [(NAMES, list("mnopqrstuvwx")), (range(100, 112), range(200, 212)), (range(12), range(1, 13))],
)
@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_dict])
def test_keys_that_differ_are_not_matched_by_position(graphs, graph_keys, label_keys, form):
    with pytest.raises(gd.InputError, match=r"name none of the graphs|off by one"):
        statistic(dict(zip(graph_keys, graphs, strict=True)), form(pd.Series(KINDS, label_keys)))


def test_a_dict_by_place_in_another_order_is_refused_beside_a_list(graphs):
    with pytest.raises(gd.InputError, match="places in their list"):
        statistic(graphs, {i: KINDS[i] for i in SHUFFLE})


def test_the_columns_of_ids_can_be_named(graphs, expected):
    table = pd.DataFrame({"a": range(12), "b": SHUFFLE, "group": np.take(KINDS, SHUFFLE)})
    with pytest.raises(gd.InputError, match="--id-column 1 or --id-column 2"):
        statistic(dict(enumerate(graphs)), table)
    assert statistic(dict(enumerate(graphs)), table, id_column="b") == expected


def test_the_commands_label_a_stack_from_parquet(run, graphs, expected):
    np.save("stack.npy", [graph.adjacency().toarray() for graph in graphs])
    pd.DataFrame({"id": SHUFFLE, "group": np.take(KINDS, SHUFFLE)}).to_parquet("t.parquet")
    assert run("test-groups", "stack.npy", groups="t.parquet", **TEST)["statistic"] == expected
    assert run("cluster", k=2, truth="t.parquet")["error_rate"] == 0
