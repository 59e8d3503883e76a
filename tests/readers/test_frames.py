"""DataFrames of pandas, polars and Dask go the way of a file, and draw the same doubts."""

from types import SimpleNamespace

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from distributed import get_worker
from samples import counts

import graphon_dask as gd

GRAPH = nx.gnm_random_graph(20, 60, 0)
MATRIX = nx.to_numpy_array(GRAPH)
EDGES = pd.DataFrame(GRAPH.edges, columns=["source", "target"])
NAMES = [f"roi{number}" for number in range(20)]
KINDS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "dask": lambda frame: dd.from_pandas(frame, npartitions=3, sort=False),
}
every_kind = pytest.mark.parametrize("convert", KINDS.values(), ids=KINDS)


def cohort():
    graphs = [gd.sample_graph(("W1", "two-blocks")[i % 2], 60, seed=i) for i in range(12)]
    frames = [
        pd.DataFrame(graph.edges, columns=["source", "target"]).assign(patient=i + 5) for i, graph in enumerate(graphs)
    ]
    return pd.concat(frames, ignore_index=True).sample(frac=1, random_state=0)


@every_kind
def test_a_frame_gives_the_graph_of_its_file(convert):
    frame = EDGES.map(NAMES.__getitem__).assign(weight=np.arange(60) / 2)
    frame.to_csv("g.csv", index=False)
    (expected,) = gd.read_graphs("g.csv", weighted=True)
    graph = gd.as_graph(convert(frame), weighted=True)
    assert graph.edges.tolist() == expected.edges.tolist()
    assert graph.weights.tolist() == expected.weights.tolist()


@every_kind
def test_a_frame_of_many_graphs_is_never_taken_for_one(convert):
    with pytest.raises(gd.InputError, match="--graph-column patient"):
        gd.as_graph(convert(cohort()))
    with pytest.raises(gd.InputError, match="'graph' divides the DataFrame"):
        gd.as_graph(convert(cohort().rename(columns={"patient": "graph"})))


def test_a_doubt_about_a_frame_is_logged(caplog):
    gd.as_graph(cohort().rename(columns={"patient": "subject"}))
    assert "--graph-column subject" in caplog.text


@every_kind
def test_analyze_takes_one_frame_of_many_graphs(convert, client):
    truth = {number + 5: number % 2 for number in range(12)}
    found = gd.analyze(convert(cohort()), graph_column="patient", truth=truth, client=client)
    assert found.names == [str(number) for number in truth]
    assert found.ari == 1


def edges_read_again(store, client):
    return gd.run("test", ["5", "6"], store=store, replicates=19, client=client)["n_edges"]


def test_a_frame_can_be_analyzed_into_a_store(client):
    found = gd.analyze(cohort(), graph_column="patient", store="s.zarr", client=client)
    assert edges_read_again(found.store, client) == cohort()["patient"].value_counts()[[5, 6]].tolist()


def test_a_dask_frame_is_computed_on_the_workers_alone_and_only_once(client):
    def on_a_worker(partition):
        assert get_worker()
        with open("calls", "a") as calls:
            calls.write("x")
        return partition

    frame = KINDS["dask"](cohort())
    gd.analyze(frame.map_partitions(on_a_worker, meta=frame), graph_column="patient", client=client, store="s.zarr")
    with open("calls") as calls:
        assert calls.read() == "xxx"
    assert edges_read_again("s.zarr", client) == cohort()["patient"].value_counts()[[5, 6]].tolist()


def test_a_test_of_groups_takes_one_frame():
    frame = cohort().rename(columns={"patient": "graph"})
    groups = {number + 5: number % 2 for number in reversed(range(12))}
    assert gd.group_test(frame, groups, replicates=99, seed=0).pvalue == 0.01


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(MATRIX, index=NAMES),
        pd.DataFrame(MATRIX, columns=NAMES),
        pd.DataFrame(MATRIX, index=NAMES, columns=[name.upper() for name in NAMES]).iloc[:, ::-1],
        pl.DataFrame(MATRIX, schema=NAMES),
        pl.DataFrame(MATRIX, schema=NAMES).insert_column(0, pl.Series("roi", NAMES)),
        EDGES.set_axis(["u", "v"], axis=1).assign(key=0, osmid=77, speed=30.5).set_index(["u", "v", "key"]),
        EDGES.assign(weight=2).set_index("source"),
        EDGES.assign(weight=2).set_index(["source", "target"]).rename_axis([None, None]),
        EDGES.map(lambda node: (node // 5, node % 5)),
        EDGES.map(lambda node: node if node % 2 else f"n{node}"),
        EDGES.astype("category"),
        EDGES.astype(object).add(10**30),
    ],
)
def test_frames_of_every_shape_give_their_graph(frame):
    graph = gd.as_graph(frame)
    assert counts(graph) == (20, 60)
    assert sorted(graph.adjacency().sum(axis=0)) == sorted(MATRIX.sum(axis=0))


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(MATRIX * 0.3, index=NAMES, columns=NAMES).iloc[::-1],
        pd.DataFrame(MATRIX, index=NAMES, columns=NAMES).astype(int).reset_index(),
        pd.DataFrame(MATRIX, columns=NAMES),
        pd.DataFrame(MATRIX, index=range(100, 140, 2), columns=map(str, range(100, 140, 2))),
    ],
)
def test_a_saved_matrix_is_the_matrix(frame, write):
    getattr(frame, write)("g")
    assert [counts(graph) for graph in gd.read_graphs("g")] == [(20, 60)]


def test_the_margins_of_a_cross_table_are_no_nodes():
    rows = EDGES.map(NAMES.__getitem__).assign(target=lambda frame: "to " + frame["target"])
    with_margins = gd.as_graph(pd.crosstab(rows["source"], rows["target"], margins=True).rename_axis(None))
    assert counts(with_margins) == (rows.nunique().sum(), 60)


def test_the_keys_of_joined_frames_are_not_dropped_in_silence():
    with pytest.raises(gd.InputError, match="--graph-column level_0"):
        gd.as_graph(pd.concat({"a": EDGES, "b": EDGES[:40]}))


def test_columns_of_any_name_can_be_given():
    frame = pd.DataFrame({"n": [100, 50, 7], "who": list("aab"), "whom": list("bbc")})
    graph = gd.as_graph(frame, source_column="who", target_column="whom", weighted=True, repeats="sum")
    assert graph.weights.tolist() == [150, 7]


def test_an_edge_index_counts_its_nodes_as_pyg_does():
    edge_index = np.array([[0, 1, 1, 4], [1, 0, 4, 1]])
    assert counts(gd.as_graph(edge_index)) == (5, 2)
    data = SimpleNamespace(edge_index=edge_index, num_nodes=7, edge_weight=np.array([2, 2, 3, 3]))
    graph = gd.as_graph(data, weighted=True)
    assert graph.n_nodes == 7
    assert graph.weights.tolist() == [2, 3]
    assert edge_index.tolist() == [[0, 1, 1, 4], [1, 0, 4, 1]]


@pytest.mark.parametrize(
    "value",
    [
        *(None, 3, "edges.csv", {"a": ["b"]}, [(0, 1), (1, 2)], EDGES["source"], pl.Series([1, 2])),
        *(xr.DataArray(MATRIX), xr.Dataset(), EDGES.groupby("source"), pd.DataFrame(), pl.DataFrame()),
        *(KINDS["dask"](EDGES)["source"], KINDS["dask"](EDGES).to_dask_array(), np.array([[0, 1, 1], [1, 0, 1]])),
        SimpleNamespace(edge_index=np.zeros((3, 3), int)),
        SimpleNamespace(edge_index=np.array([[0], [1]]), num_graphs=2),
        SimpleNamespace(edge_index=np.array([[0], [5]]), num_nodes=2),
    ],
    ids=lambda value: type(value).__name__,
)
def test_any_other_object_gets_a_clear_error(value):
    with pytest.raises(gd.InputError):
        gd.as_graph(value)
