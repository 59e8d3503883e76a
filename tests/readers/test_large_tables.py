"""The ways of reading that only tables of many rows take."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import graphon_dask as gd
from graphon_dask.options.reading import Limits
from graphon_dask.readers.edges import arrow_files, dividers
from graphon_dask.readers.edges.columns import Coded
from graphon_dask.readers.edges.nodes import NumberedEdges
from graphon_dask.readers.sources.files import stat_file

N_ROWS = 3000
WRITINGS = {
    "a dictionary that is given up": {"dictionary_pagesize_limit": 500, "write_batch_size": 50},
    "no dictionary": {"use_dictionary": False},
    "a whole dictionary": {},
    "shared prefixes": {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"},
    "lengths apart": {"use_dictionary": False, "column_encoding": "DELTA_LENGTH_BYTE_ARRAY"},
}


def write_names(writing, kind, first_name="first"):
    """Write edges between names, and return the names' numbers in order of first appearance."""
    ends = np.random.default_rng(0).integers(1, 800, (N_ROWS, 2))
    ends[0, 0] = 0
    names = np.array([first_name, *(f"{i * 2654435761:x}-gene" for i in range(1, 800))])
    table = pa.table([pa.array(side.tolist(), kind) for side in names[ends].T], names=["source", "target"])
    pq.write_table(table, "g.parquet", compression="none", row_group_size=N_ROWS // 2, **WRITINGS[writing])
    numbers = {}
    return np.reshape([numbers.setdefault(end, len(numbers)) for end in ends.flat], (-1, 2))


def are_sources_coded():
    with arrow_files.open_arrow_file(stat_file("g.parquet"), "parquet", Limits()) as table:
        return pa.types.is_dictionary(next(table.batches(["source"], range(1), N_ROWS)).column(0).type)


@pytest.mark.parametrize("writing", WRITINGS)
@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()], ids=str)
def test_parquet_names_give_one_graph_however_they_were_written(writing, kind, monkeypatch):
    monkeypatch.setattr(arrow_files, "MANY_ROWS", 100)
    pairs = np.sort(write_names(writing, kind))
    (graph,) = gd.read_graphs("g.parquet")
    np.testing.assert_array_equal(np.unique(graph.edges, axis=0), np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0))
    assert are_sources_coded() == (writing == "a whole dictionary")


def test_a_long_name_in_a_parquet_dictionary_is_never_spelt_out(monkeypatch):
    monkeypatch.setattr(arrow_files, "MANY_ROWS", 100)
    write_names("a dictionary that is given up", pa.string(), first_name="x" * 100)
    assert are_sources_coded()


def test_a_long_name_that_shared_prefixes_repeat_is_refused_beyond_the_limit():
    table = pa.table({"source": ["x" * 1000] * N_ROWS, "target": [f"n{row}" for row in range(N_ROWS)]})
    pq.write_table(table, "g.parquet", **WRITINGS["shared prefixes"])
    assert next(gd.read_graphs("g.parquet")).n_edges == N_ROWS
    with pytest.raises(gd.InputError, match="unpacks to more than 2,000,000 bytes"):
        list(gd.read_graphs("g.parquet", max_bytes=2 * 10**6))


def test_a_node_is_one_node_in_a_group_of_whole_floats_and_in_one_with_fractions():
    pq.write_table(pa.table({"source": [1.0, 2.0, 3.0, 1.0], "target": [2.0, 3.0, 4.5, 4.5]}), "g.parquet", 2)
    (graph,) = gd.read_graphs("g.parquet")
    assert (graph.n_nodes, graph.n_edges) == (4, 4)


@pytest.mark.parametrize("key_bits", [63, 0])
@pytest.mark.parametrize("is_apart", [True, False])
def test_a_column_that_may_divide_the_rows_is_measured_as_sets_would(key_bits, is_apart, monkeypatch):
    monkeypatch.setattr(dividers, "KEY_BITS", key_bits)
    monkeypatch.setattr(dividers, "FIRST_ROWS", 100)
    rng = np.random.default_rng(0)
    values = rng.integers(0, 4, N_ROWS)
    pairs = rng.integers(0, 30, (N_ROWS, 2)) + 30 * values[:, None]
    if not is_apart:
        values[-20:] = 3 - values[-20:]
    (division,) = dividers._divisions(NumberedEdges(pairs, np.arange(120)), {2: Coded(values)})
    n_distinct_rows = len(set(zip(*pairs.T, values, strict=True)))
    assert division.n_repeated == N_ROWS - n_distinct_rows
    assert division.n_shared == n_distinct_rows - len(set(zip(*pairs.T, strict=True)))
    assert division.shares_no_node == is_apart
