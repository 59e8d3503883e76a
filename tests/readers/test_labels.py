from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import random_adjacency, write_edges

import graphon_dask as gd
from graphon_dask.readers.labels import read_label_table

NUMBERED = [str(i) for i in range(1, 13)]
SHUFFLED = [7, 3, 12, 1, 9, 5, 2, 11, 4, 8, 10, 6]
BY_SIZE = ["low"] * 6 + ["high"] * 6


def matched(text, names, **options):
    Path("t.csv").write_text(text)
    return read_label_table("t.csv", **options).match(names)


def numbered_table(first=1, ids=SHUFFLED):
    rows = (f"{row},{i},{'low' if SHUFFLED[row - first] < 7 else 'high'}\n" for row, i in enumerate(ids, first))
    return "row,subject,group\n" + "".join(rows)


@pytest.mark.parametrize("ids", [SHUFFLED, [*SHUFFLED[:-1], 66]], ids=["tie", "one id mistyped"])
def test_row_numbers_are_not_taken_for_ids(ids):
    with pytest.raises(gd.InputError, match=r"'row', 'subject' could each .* --id-column 1 or --id-column 2"):
        matched(numbered_table(ids=ids), NUMBERED)


@pytest.mark.parametrize("id_column", ["subject", "Subject", "2"])
def test_the_option_names_the_column_of_ids(id_column):
    assert matched(numbered_table(), NUMBERED, id_column=id_column).labels == BY_SIZE


def test_columns_that_agree_or_name_fewer_graphs_are_no_tie():
    assert matched(numbered_table(first=0), NUMBERED).labels == BY_SIZE
    assert matched("n,file,g\n1,1.txt,a\n2,2.txt,b\n3,3.txt,a\n", ["1", "2", "3"]).labels == ["a", "b", "a"]


@pytest.mark.parametrize("other", ["Café", "café.", "ca fé", "cafe\u0301", "café\u200b"])
def test_labels_that_nearly_agree_are_named(other, caplog):
    assert matched(f"a1,café\na2,{other}\na3,tea\n", ["a1", "a2", "a3"]).labels == ["café", other, "tea"]
    assert f"{'café'!a}, {other!a} differ only in" in caplog.text
    assert "tea" not in caplog.text


@pytest.mark.parametrize("pattern", ["sub-{}_ses-{}", "site/sub-{}/run{}", "day{1}/sub-{0}"])
def test_a_subjects_row_labels_all_its_graphs(pattern, caplog):
    names = [pattern.format(subject, visit) for subject in (1, 10) for visit in (1, 2)]
    found = matched("participant_id,group\nsub-10,b\nsub-1,a\n", names)
    assert found.labels == list("aabb")
    assert found.subjects == ["sub-1", "sub-1", "sub-10", "sub-10"]
    assert "2 rows for several graphs" in caplog.text


def test_rows_that_disagree_spoil_only_their_column():
    found = matched("id,group,age\ns1,a,30\ns2,b,40\ns1,a,31\n", ["s1", "s2"])
    assert found.labels == ["a", "b"]
    assert found.columns["age"] == [None, "40"]
    with pytest.raises(gd.InputError, match="line 4: 's1' already has another label"):
        found.column("Age")


@pytest.mark.parametrize(
    "text",
    [
        "name,age,group\ns2,,b\ns1,30,a\n",
        ",age,group\ns2,NA,b\ns1,30,a\n",
        '"age" "group"\n"s2" NA "b"\n"s1" 30 "a"\n',
        '"name" "age" "group"\n"1" "s2" NA "b"\n"2" "s1" 30 "a"\n',
        "name,age,group\nS2,,b\n.\\s1.csv,30,a\n",
    ],
)
def test_all_columns_are_matched(text):
    found = matched(text, ["s1", "s2", "s3"])
    assert found.columns["age"] == ["30", None, None]
    assert found.labels == ["a", "b", None]


def test_one_stray_byte_spoils_no_other_label():
    Path("t.csv").write_bytes("s1,café\n".encode() + "s2,café\n".encode("cp1252"))
    assert read_label_table("t.csv").labels(["s1", "s2"]) == ["café", "café"]


def test_a_mark_in_the_later_labels_is_no_delimiter():
    labels = ["plain"] * 2 + ["x&amp;y"] * 6
    rows = "".join(f"d{i},{label},06.50\n" for i, label in enumerate(labels))
    assert matched("name,<b>arm</b>,age\n" + rows, [f"d{i}" for i in range(8)]).labels == labels


def test_ids_may_have_lost_their_zeros():
    assert matched("id,g\n20,b\n7,a\n", ["007", "020"]).labels == ["a", "b"]


FRAME = pd.DataFrame({"name": ["s2", "s1"], "age": [np.nan, 30], "group": ["b", "a"]})


@pytest.mark.parametrize(
    "given",
    [FRAME, FRAME.set_index("name"), FRAME.set_index("name")["group"], {"s2": "b", "s1": "a"}, np.array(["a", "b"])],
)
def test_tables_in_memory(given):
    assert read_label_table(given).labels(["s1", "s2"]) == ["a", "b"]


def test_a_frame_labels_unnamed_graphs_in_order():
    found = read_label_table(FRAME[::-1]).match(["", ""])
    assert found.labels == ["a", "b"]
    assert found.columns["age"] == ["30", None]
    with pytest.raises(gd.InputError, match="2 rows for 3 graphs"):
        read_label_table(FRAME).match([""] * 3)


def test_folders_as_labels():
    table = read_label_table("folders")
    assert table.labels(["a/x/1", "a/y/1", "b/1", "loose"]) == ["a", "a", "b", None]
    assert table.labels(["all/a/1", "all/b/1"]) == ["a", "b"]
    with pytest.raises(gd.InputError, match="do not lie in different folders"):
        table.labels(["all/1", "all/2"])


def test_the_commands_take_the_column_of_ids_and_folders(run):
    for i, size in enumerate(BY_SIZE, 1):
        write_edges(f"nets/{size}/{i}.txt", random_adjacency(30, 0.2 if size == "low" else 0.7, i))
    Path("t.csv").write_text(numbered_table())
    with pytest.raises(gd.InputError, match="--id-column"):
        run("test-groups", "nets", groups="t.csv", n0=2)
    for given, column in (("t.csv", {"id_column": "subject"}), ("folders", {})):
        assert run("test-groups", "nets", groups=given, **column)["pvalue"] < 0.01
        assert run("cluster", k=2, truth=given, **column)["error_rate"] == 0
