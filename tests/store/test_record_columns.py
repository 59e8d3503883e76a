"""Records in columns behave as a list of records does."""

import pickle

import pytest

import graphon_dask as gd
from graphon_dask.graphs.graph import content_hash
from graphon_dask.store.record import Record
from graphon_dask.store.record_columns import Records
from graphon_dask.store.schema import fingerprint


def record(number):
    return Record(
        f"gráfico\n{number}",
        source=f"set{number // 3}",
        n_nodes=number,
        parsing={"header": "yes"} if number % 5 else {},
        descriptors={"views": str(number)} if number % 2 else {},
        histogram_hash=fingerprint(bytes(number)),
        graph_hash=f"{number:032}",
        from_format_1=number % 7 == 0,
    )


@pytest.mark.parametrize(
    "copy",
    [
        lambda same: same,
        lambda each: pickle.loads(pickle.dumps(each)),
        lambda each: Records.from_bytes(each.to_bytes()),
    ],
)
def test_adding_replacing_and_taking_rows_keeps_every_record(copy):
    expected = [record(number) for number in range(200)]
    records = Records(expected[:70])
    records.extend(Records(expected[70:199]))
    records[199] = expected[199]
    records[3] = expected[3] = record(999)
    records = copy(records.take(range(1, 200, 2)))
    expected = expected[1::2]
    assert list(records) == expected
    assert records.names == [each.name for each in expected]
    assert records.sources == [each.source for each in expected]
    assert records.n_nodes.tolist() == [each.n_nodes for each in expected]
    assert records.where(lambda each: bool(each.parsing)).tolist() == [bool(each.parsing) for each in expected]


def test_the_data_version_is_that_of_earlier_formats_and_follows_a_change():
    expected = [record(number) for number in range(10)]
    records = Records(expected)
    lines = [each.name + each.histogram_hash + ("" if each.from_format_1 else each.graph_hash) for each in expected]
    before = records.data_version()
    assert before == fingerprint("\n".join(lines).encode())
    records[1] = expected[1].changed(graph_hash="other")
    assert records.data_version() != before


def test_the_columns_are_wide_enough_for_the_hashes():
    graph_hash = content_hash(gd.sample_graph("W1", 5, seed=0))
    records = Records([Record("g", graph_hash=graph_hash, histogram_hash=fingerprint(b""))])
    assert records.column("graph_hash")[0].decode() == graph_hash
    assert records.column("histogram_hash")[0].decode() == fingerprint(b"")
