"""Each label reaches the graph that its keys mean, or the table is refused with a cure that works."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import graphon_dask as gd
from graphon_dask.methods.groups.study import parse_study
from graphon_dask.readers.labels import read_label_table

LABELS = list("aababbbaabab")
SHUFFLE = [6, 2, 11, 0, 8, 4, 1, 10, 3, 7, 9, 5]
STACK = [f"stack/{i}" for i in range(1, 13)]
AGES = [9, 14, 7, 12, 10, 15, 6, 11, 13, 8, 16, 5]
SUBJECTS = [f"S{i:03d}" for i in range(12)]


@pytest.fixture(params=["csv", "parquet", "frame"])
def labels_of(request):
    """A function that gives the labels that a DataFrame has for some names, by way of a file or directly."""

    def labels(frame, names, **options):
        if request.param == "frame":
            return read_label_table(frame, **options).labels(names)
        getattr(frame, f"to_{request.param}")("table", index=False)
        return read_label_table("table", **options).labels(names)

    return labels


def labels_of_text(text, names, **options):
    Path("t.csv").write_text(text)
    return read_label_table("t.csv", **options).labels(names)


def shuffled(**columns):
    return pd.DataFrame(columns).iloc[SHUFFLE].reset_index(drop=True)


def suggested_columns(refusal):
    return re.findall(r"--id-column ([\d,]*\d)", str(refusal.value))


@pytest.mark.parametrize("options", [{}, {"id_column": "1"}])
@pytest.mark.parametrize("ids", [range(12), [f"stack/{i}" for i in range(12)]])
def test_a_table_from_zero_labels_a_stack_from_one(labels_of, ids, options, caplog):
    assert labels_of(shuffled(id=ids, label=LABELS), STACK, **options) == LABELS
    assert "counts from 0" in caplog.text


@pytest.mark.parametrize("header", ["", ",label\n", ",0\n", "0,1\n", "graph,y\n"])
@pytest.mark.parametrize("labels", [LABELS, list("100101100101")])
def test_a_table_from_zero_is_seen_under_any_header(header, labels):
    assert labels_of_text(header + "".join(f"{i},{label}\n" for i, label in enumerate(labels)), STACK) == labels


@pytest.mark.parametrize(
    ("ids", "names"),
    [
        (range(10), STACK),
        ([0, 2, 3, 5, 8, 9], STACK),
        (range(20), STACK),
        (range(12), STACK[:4] + STACK[5:]),
        (range(12), [str(i) for i in range(1, 13)]),
        (range(12), [f"net{i}" for i in range(1, 13)]),
        (range(1, 13), [f"set/{i}" for i in range(12)]),
        (range(1, 13), [f"graph_id={i}/net" for i in range(12)]),
    ],
)
def test_any_other_shift_by_one_is_refused(labels_of, ids, names):
    with pytest.raises(gd.InputError, match="off by one"):
        labels_of(pd.DataFrame({"id": ids, "label": (LABELS * 2)[: len(ids)]}), names)


def test_naming_the_column_takes_its_numbers_as_they_are(labels_of):
    table = pd.DataFrame({"id": range(12), "label": LABELS})
    assert labels_of(table, [str(i) for i in range(1, 13)], id_column="id") == [*LABELS[1:], None]


@pytest.mark.parametrize("title", ["age", "Age at scan", "IQ"])
def test_measurements_are_no_ids(labels_of, title):
    assert labels_of(pd.DataFrame({"subject": SUBJECTS, "group": LABELS, title: AGES}), STACK) == LABELS
    assert labels_of(pd.DataFrame({title: AGES, "group": LABELS}), STACK) == LABELS


@pytest.mark.parametrize(
    "columns",
    [
        {"subject": SUBJECTS, "group": LABELS, "Alter": AGES},
        {"Alter": AGES, "group": LABELS},
        {"subject": [1, 2, 3, *range(5, 14)], "group": LABELS},
        {"subject": SUBJECTS, "group": LABELS, "x": np.add(SHUFFLE, 1)},
        {"group": LABELS, "age": np.add(SHUFFLE, 1)},
    ],
)
def test_numbers_that_may_fit_a_stack_by_chance_are_refused_until_named(labels_of, columns):
    table = pd.DataFrame(columns)
    with pytest.raises(gd.InputError) as refusal:
        labels_of(table, STACK)
    (column,) = suggested_columns(refusal)
    label_of_number = dict(zip(table.iloc[:, int(column) - 1], LABELS, strict=True))
    assert labels_of(table, STACK, id_column=column) == [label_of_number.get(i) for i in range(1, 13)]


def test_a_file_whose_ids_are_out_of_order_does_not_label_a_stack():
    shuffled(subject=SUBJECTS, group=LABELS).to_csv("t.csv", index=False)
    with pytest.raises(gd.InputError, match="name none of the graphs"):
        read_label_table("t.csv").labels(STACK)


def test_row_numbers_do_not_label_two_stacks(labels_of):
    names = [f"{source}/{i}" for source in "ab" for i in range(1, 7)]
    with pytest.raises(gd.InputError, match="in only 6 rows"):
        labels_of(pd.DataFrame({"id": range(1, 13), "group": LABELS}), names)


@pytest.mark.parametrize("first", [1, 610])
@pytest.mark.parametrize(
    "pattern",
    [
        "sub-{}",
        "sub-{0:04d}/ses-1/sub-{0:04d}_ses-1_atlas-Schaefer100_conn",
        "{:07d}_rest",
        "net{}",
        "conn_{}_v2",
        "set/{}",
        "graph_id={}/net",
        "year=2020/graph_id={}/part-0",
    ],
)
@pytest.mark.parametrize("title", ["participant_id", "graph_id", "animal"])
def test_a_number_is_found_inside_a_name(labels_of, pattern, first, title):
    ids = range(first, first + 12)
    table = shuffled(**{title: ids, "age": AGES, "sex": [1, 2] * 6, "group": LABELS})
    assert labels_of(table, [pattern.format(i) for i in ids]) == LABELS


@pytest.mark.parametrize("pattern", ["{}", "net{}", "set/{}"])
def test_a_saved_index_gives_way_to_the_tables_own_ids(pattern):
    shuffled(group=LABELS, id=range(12)).to_csv("t.csv")
    assert read_label_table("t.csv").labels([pattern.format(i) for i in range(12)]) == LABELS


def test_two_columns_that_give_a_graph_different_rows_are_refused():
    with pytest.raises(gd.InputError, match="could each hold"):
        labels_of_text("id,subject,group\n3,7,a\n8,3,b\n", ["3"])


def test_stray_numbers_do_not_label_whole_families_of_graphs():
    with pytest.raises(gd.InputError, match="no column names any graph"):
        labels_of_text("1,a\n3,b\n4,c\n", ["W1-1", "W1-2", "W4-1", "W4-2"])


def test_a_number_is_found_after_sites_of_several_words(labels_of):
    names = [f"{('NYU', 'UM_1')[i % 2]}_{50000 + i:07d}_rois_cc200" for i in range(12)]
    assert labels_of(shuffled(group=LABELS, SUB_ID=range(50000, 50012)), names) == LABELS


def test_an_id_may_have_a_key_that_the_name_lacks(labels_of):
    table = shuffled(id=[f"sub-{610 + i}" for i in range(12)], group=LABELS)
    assert labels_of(table, [f"set/{610 + i}" for i in range(12)]) == LABELS


def test_a_number_that_means_two_subjects_labels_neither(labels_of):
    names = [f"{kind}_{i}" for kind in ("control", "patient") for i in (1, 2, 3)]
    with pytest.raises(gd.InputError, match="no column names any graph"):
        labels_of(pd.DataFrame({"id": [1, 2, 3], "group": list("aba")}), names)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("graph_id,label", "graph_id={}/net"),
        ("graph_id,y", "graph_id={}/net"),
        ("mouse,y", "mouse/{}"),
        ("mouse,y", "mouse_{}"),
        ("study2,y", "study2/{}"),
        ("mouse\nmouse,y", "mouse/{}"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"id_column": "1"}])
def test_a_header_labels_no_graph(header, pattern, options):
    names = [pattern.format(i) for i in (100, 101, 102, 103)]
    assert labels_of_text(f"{header}\n101,b\n100,a\n102,a\n", names, **options) == ["a", "b", "a", None]


def test_a_header_that_starts_some_names_labels_none_of_them():
    names = ["patient_1", "control_1", "control_2"]
    assert labels_of_text("patient,y\ncontrol_1,a\ncontrol_2,b\n", names) == [None, "a", "b"]
    assert labels_of_text("patient,a\ncontrol,b\n", names) == ["a", "b", "b"]
    assert labels_of_text("graph,label\nother,b\n", ["graph", "other"]) == [None, "b"]


def test_a_repeated_header_labels_no_graph():
    assert labels_of_text("net,y\nnet_1,a\nnet,y\nnet_2,b\n", ["net_1", "net_2", "net_3"]) == ["a", "b", None]


def test_the_title_of_a_lone_column_is_no_label():
    assert labels_of_text("outcome\n1\n0\n", ["a", "b"]) == ["1", "0"]
    with pytest.raises(gd.InputError, match="2 labels for 3 graphs"):
        labels_of_text("outcome\n1\n0\n", ["a", "b", "c"])


VISITS = list(product(range(1, 5), range(1, 4)))


@pytest.mark.parametrize("options", [{}, {"id_column": "subject,session"}, {"id_column": "session, subject"}])
@pytest.mark.parametrize(
    "pattern",
    [
        "set/{}/{}",
        "sub-{:02d}_ses-{}_conn",
        "sub-{0}/ses-{1}/sub-{0}_ses-{1}",
        "session={1}/subject={0}/net",
        "m{}_d{}",
    ],
)
def test_two_columns_name_a_graph(labels_of, pattern, options):
    subjects, sessions = zip(*VISITS, strict=True)
    table = shuffled(session=sessions, age=AGES, subject=subjects, group=LABELS)
    assert labels_of(table, [pattern.format(*visit) for visit in VISITS], **options) == LABELS


def test_three_columns_name_a_graph(labels_of):
    scans = list(product(("ann", "bob", "cy"), ("pre", "post"), (1, 2)))
    who, when, run = zip(*scans, strict=True)
    names = ["sub-{}_ses-{}_run-{}".format(*scan) for scan in scans]
    assert labels_of(shuffled(who=who, when=when, run=run, group=LABELS), names) == LABELS


def test_two_columns_of_the_same_numbers_need_their_order(labels_of):
    pairs = list(product((1, 2, 3), repeat=2))
    names = [f"set/{a}/{b}" for a, b in pairs]
    table = pd.DataFrame(pairs, columns=["a", "b"]).assign(group=LABELS[:9])
    with pytest.raises(gd.InputError, match="--id-column 1,2 or --id-column 2,1"):
        labels_of(table, names)
    assert labels_of(table, names, id_column="a,b") == LABELS[:9]
    assert labels_of(table, names, id_column="b,a") == np.reshape(LABELS[:9], (3, 3)).T.ravel().tolist()
    assert labels_of(table, [f"b={b}/a={a}/net" for a, b in pairs]) == LABELS[:9]
    assert read_label_table(table.set_index(["a", "b"])).labels(names) == LABELS[:9]


@pytest.mark.parametrize("pattern", ["set/{}/{}", "sub-{}_ses-{}"])
def test_a_subjects_number_is_not_taken_for_a_sessions(labels_of, pattern):
    table = pd.DataFrame({"subject": [4, 3, 2, 1], "sex": [1, 2, 1, 2], "group": list("abba")})
    assert labels_of(table, [pattern.format(*visit) for visit in VISITS]) == list("aaabbbbbbaaa")


@pytest.mark.parametrize(("n_rows", "n_sessions"), [(3, 3), (9, 5)])
def test_a_number_that_fits_subjects_and_sessions_is_refused(labels_of, n_rows, n_sessions):
    names = [f"set/{a}/{b}" for a in (1, 2, 3) for b in range(1, n_sessions + 1)]
    table = pd.DataFrame({"id": range(1, n_rows + 1), "group": LABELS[:n_rows]})
    with pytest.raises(gd.InputError, match="more than one part of names"):
        labels_of(table, names)
    in_full = table.assign(id=[f"set/{i}" for i in table.id])
    assert labels_of(in_full, names) == np.repeat(LABELS[:3], n_sessions).tolist()


def test_a_row_for_one_session_labels_no_other(labels_of):
    table = pd.DataFrame({"participant_id": ["sub-1", "sub-2"], "session_id": ["ses-a", "ses-b"], "group": ["x", "y"]})
    assert labels_of(table, ["sub-1_ses-a", "sub-1_ses-b", "sub-2_ses-a", "sub-2_ses-b"]) == ["x", None, None, "y"]


def test_rows_for_sessions_that_have_no_graphs_are_left_out(labels_of):
    table = pd.DataFrame({"subject": [1, 1, 2, 2], "session": [1, 2, 1, 2], "group": list("wxyz")})
    assert labels_of(table, ["sub-1_ses-2", "sub-2_ses-2"]) == ["x", "z"]


def test_a_title_with_a_comma_is_one_column(labels_of):
    table = pd.DataFrame({"a": ["s1", "s2"], "b": ["s1", "s2"], "a,b": ["s2", "s1"], "group": ["x", "y"]})
    assert labels_of(table, ["s1", "s2"], id_column="a,b") == ["y", "x"]


NAMES = [f"s{i}" for i in range(12)]
TABLE = shuffled(id=NAMES, group=LABELS)


def write_parts(path):
    Path(path).mkdir()
    Path(path, "_SUCCESS").touch()
    for part in range(3):
        TABLE[part::3].reset_index(drop=True).to_parquet(f"{path}/part.{part}.parquet")


@pytest.mark.parametrize(
    "write",
    [
        TABLE.to_parquet,
        TABLE.set_index("id").to_parquet,
        TABLE.to_feather,
        TABLE.astype("category").to_feather,
        TABLE.assign(id=TABLE.id.str.encode("utf-8")).to_parquet,
        lambda path: TABLE.to_parquet(path, partition_cols=["group"]),
        lambda path: pd.DataFrame({"group": LABELS}, pd.RangeIndex(12, name="id")).to_parquet(path),
        write_parts,
    ],
)
def test_labels_in_parquet_and_feather(write):
    write("table")
    assert read_label_table("table").labels(NAMES) == LABELS


def test_long_ids_beside_a_missing_one_are_not_rounded():
    table = pa.table({"id": [2**60 + 1, None, 2**60], "group": ["b", "c", "a"]})
    assert read_label_table(table).labels([str(2**60), str(2**60 + 1)]) == ["a", "b"]


def test_partitions_have_no_order_to_match_by():
    pd.DataFrame({"group": LABELS, "site": "x"}).to_parquet("table", partition_cols=["group"])
    with pytest.raises(gd.InputError, match="no column names any graph"):
        read_label_table("table").labels(STACK)


def test_damaged_and_foreign_parts_are_named():
    write_parts("table")
    part = Path("table/part.1.parquet")
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(gd.InputError, match=r"part\.1\.parquet: is truncated, damaged or no Parquet file"):
        read_label_table("table")
    part.write_text("id,group\n")
    with pytest.raises(gd.InputError, match=r"part\.1\.parquet: is no Parquet or Feather part"):
        read_label_table("table")


def test_polars_tables():
    pl = pytest.importorskip("polars")
    frame = pl.from_pandas(TABLE)
    for table in (frame, frame.lazy(), pl.Series(LABELS)):
        assert read_label_table(table).labels(NAMES) == LABELS


def test_pandas_missing_values_are_no_labels():
    assert read_label_table({"s1": pd.NA, "s2": "a", "s3": pd.NaT}).labels(["s1", "s2", "s3"]) == [None, "a", None]


def covariate(texts, numeric=("x",)):
    columns = {"group": LABELS[: len(texts)], "x": texts}
    return parse_study(NAMES[: len(texts)], columns, "group", ["x"], numeric=numeric).covariates[0]


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        ("20,5 31 -0,25 1,5e2", [20.5, 31, -0.25, 150]),
        ("20\uff0e5 1 2 3", [20.5, 1, 2, 3]),
        ("20,5 21.5 3 4", [20.5, 21.5, 3, 4]),
        ("1.234,5 2.000 950,25 7", [1234.5, 2000, 950.25, 7]),
        ("1,234.5 2,000 950.25 7", [1234.5, 2000, 950.25, 7]),
        ("1,234,567 2,000 950 7", [1234567, 2000, 950, 7]),
        ("2,513 2,601 0,998 3", [2.513, 2.601, 0.998, 3]),
    ],
)
def test_the_column_says_what_its_commas_mean(texts, values):
    assert covariate(texts.split()).values.tolist() == values


def test_a_covariate_with_decimal_commas_is_a_measurement_unasked():
    assert covariate([f"{age},5" for age in AGES], numeric=()).values.tolist() == [age + 0.5 for age in AGES]


def test_a_comma_that_may_mark_thousands_is_refused():
    with pytest.raises(gd.InputError, match=r"'x' holds '1,200'.* decimals or thousands"):
        covariate(["950", "1,200", "1,450", "800"])
