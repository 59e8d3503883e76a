"""Matrices of one set of nodes or two, as text, arrays and DataFrames."""

import layouts
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from layouts import gives
from samples import counts, read_one, refusal, written

import graphon_dask as gd

EDGES = list(nx.gnm_random_graph(20, 60, seed=1).edges)
INCIDENCE = np.random.default_rng(3).integers(0, 3, (14, 9))


def incidence(shape, prefix=("plant ", "bee ")):
    cells = INCIDENCE[: shape[0], : shape[1]]
    labels = [[f"{side}{i}" for i in range(size)] for side, size in zip(prefix, shape, strict=True)]
    return pd.DataFrame(cells, *labels), (sum(shape), np.count_nonzero(cells))


@pytest.mark.parametrize("corner", [None, "species", False])
@pytest.mark.parametrize("shape", [(14, 9), (5, 9), (9, 9), (14, 3)])
def test_labels_that_share_nothing_are_two_sets_of_nodes(shape, corner):
    frame, expected = incidence(shape)
    graph = read_one(frame.to_csv(index_label=corner), weighted=True)
    assert counts(graph) == expected
    assert graph.weights.sum() == frame.to_numpy().sum()


@pytest.mark.parametrize("marks", [("", "x"), ("F", "T"), ("no", "yes")])
def test_cells_may_be_marks(marks):
    frame, expected = incidence((14, 9))
    assert counts(read_one(frame.map(lambda cell: marks[cell > 0]).to_csv())) == expected


def test_totals_are_no_nodes():
    frame, expected = incidence((14, 9))
    frame["Total"] = frame.sum(axis=1)
    frame.loc["Total"] = frame.sum()
    assert counts(read_one(frame.to_csv())) == expected


@pytest.mark.parametrize("labels", [{"index": False, "header": False}, {"index": False}, {"header": False}])
def test_a_rectangle_without_both_labels_needs_the_flag(labels):
    frame, expected = incidence((14, 9))
    assert "--two-mode" in refusal(frame.to_csv(**labels))
    assert counts(read_one(frame.to_csv(**labels), two_mode=True)) == expected


def test_two_mode_arrays_need_the_flag():
    np.save("g.npy", INCIDENCE)
    with pytest.raises(gd.InputError, match="--two-mode"):
        list(gd.read_graphs("g.npy"))
    assert counts(next(gd.read_graphs("g.npy", two_mode=True))) == (23, np.count_nonzero(INCIDENCE))


@pytest.mark.parametrize("index", [range(30), np.arange(30) * 0.72, [f"t{i}" for i in range(30)]])
def test_a_labelled_time_series_is_no_graph(index):
    series = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 6)), index, list("abcdef"))
    assert "time series" in refusal(series.to_csv())


def test_a_labelled_matrix_that_is_cut_short_gets_no_advice_that_would_read_it():
    frame = nx.to_pandas_adjacency(nx.relabel_nodes(nx.Graph(EDGES), "n{}".format))
    assert "--" not in refusal(frame[:12].to_csv())


def test_text_beside_a_labelled_matrix_is_named():
    with_remarks, labels_last = FRAME.assign(remarks="checked").to_csv(), FRAME.assign(name=FRAME.index)
    assert "matrix, but column 22 holds text" in refusal(with_remarks)
    assert "matrix, but column 21 holds text" in refusal(labels_last.to_csv(index=False))


def test_true_and_false_and_uncovered_regions():
    frame = nx.to_pandas_adjacency(nx.Graph(EDGES))
    assert gives(written(frame.astype(bool).to_csv().upper()), EDGES)
    cells = np.ones((7, 7))
    cells[[2, 5]] = cells[:, [2, 5]] = np.nan
    assert counts(read_one(pd.DataFrame(cells).to_csv(index=False, header=False, na_rep="nan"))) == (7, 10)
    with pytest.raises(gd.InputError, match="nan in row 1"):
        gd.as_graph(np.full((4, 4), np.nan))


@pytest.mark.parametrize(
    ("order", "places"),
    [
        ("lower", np.tril_indices(20, -1)),
        ("upper", np.triu_indices(20, 1)),
        ("lower-diagonal", np.tril_indices(20)),
        ("upper-diagonal", np.triu_indices(20)),
    ],
)
def test_a_row_of_triangles_for_each_subject(order, places):
    matrices = [nx.to_numpy_array(nx.gnm_random_graph(20, 40 + i, seed=i)) for i in range(3)]
    rows = np.array([matrix[places] for matrix in matrices])
    np.save("a.npy", rows)
    pd.DataFrame(rows, ["s1", "s2", "s3"]).to_csv("b.csv", header=False)
    for path, last in (("a.npy", "a/3"), ("b.csv", "b/s3")):
        with pytest.raises(gd.InputError, match=f"--triangle {order} "):
            list(gd.read_graphs(path))
        graphs = list(gd.read_graphs(path, triangle=order))
        np.testing.assert_array_equal([graph.adjacency().toarray() for graph in graphs], matrices)
        assert graphs[-1].name == last


FRAME = nx.to_pandas_adjacency(nx.relabel_nodes(nx.Graph(EDGES), "n{}".format))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.iloc[::-1],
        FRAME.reset_index(drop=True),
        pd.DataFrame(FRAME.to_numpy(bool)),
        pd.DataFrame(EDGES),
        pd.DataFrame(EDGES, columns=["to", "from"]).assign(year=range(60))[["year", "to", "from"]],
        pd.DataFrame([*[(f"n{u}", f"n{v}", 2) for u, v in EDGES], ("n0", "n19", 0)], columns=["a", "b", "weight"]),
    ],
)
def test_data_frames_as_matrices_and_as_edges(frame):
    assert layouts.shape(gd.as_graph(frame).edges.tolist()) == layouts.shape(EDGES)


def test_data_frames_give_weights_and_two_modes():
    frame, expected = incidence((14, 9))
    assert counts(gd.as_graph(frame)) == expected
    listed = pd.DataFrame({"weight": [0.5, 2], "source": ["a", "b"], "target": ["b", "c"]})
    assert gd.as_graph(listed, weighted=True).weights.tolist() == [0.5, 2]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame([[1, 2, 5], [2, 3, 1], [3, 4, 2]]),
        pd.DataFrame(INCIDENCE),
        pd.DataFrame({"x": [0.5, 1.5, 2.25], "y": [0.25, 0.5, 1.0]}),
        pd.DataFrame({"source": ["a", None], "target": ["b", "c"]}),
        pd.DataFrame({"graph": [1, 2], "source": ["a", "b"], "target": ["b", "c"]}),
        FRAME[:12],
    ],
)
def test_unclear_data_frames_are_refused(frame):
    with pytest.raises(gd.InputError, match="DataFrame"):
        gd.as_graph(frame)


def test_marks_below_a_first_row_of_numbers_are_read_as_marks():
    assert counts(read_one("1,0,1,1\nb,+,-,-\nc,+,-,-\n", "g.csv")) == (3, 2)


def weighted_frame(n_nodes, label="n{}"):
    """A labelled matrix of a connected graph, with whole weights, and the graph's counts."""
    graph = nx.circulant_graph(n_nodes, [1, 3] if n_nodes > 6 else [1])
    for u, v in graph.edges:
        graph.edges[u, v]["weight"] = (u + v) % 7 + 1
    frame = nx.to_pandas_adjacency(nx.relabel_nodes(graph, label.format), dtype=int)
    return frame, (n_nodes, graph.number_of_edges())


def with_totals(frame, sides, label="Total", first=False):
    frame = frame.copy()
    if "column" in sides:
        frame.insert(0 if first else frame.shape[1], label, frame.sum(axis=1))
    if "row" in sides:
        total = frame.sum().to_frame(label).T
        frame = pd.concat([total, frame] if first else [frame, total])
    return frame


SIDES = ["row", "column", "row and column"]


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(("node", "corner"), [("n{}", None), ("n{}", False), ("{}", None), ("{}0", "who")])
@pytest.mark.parametrize("n_nodes", [3, 4, 12, 60])
def test_the_totals_of_a_square_matrix_are_no_node(n_nodes, node, corner, first, sides):
    frame, expected = weighted_frame(n_nodes, node)
    graph = read_one(with_totals(frame, sides, first=first).to_csv(index_label=corner), weighted=True)
    assert counts(graph) == expected
    assert graph.weights.sum() == frame.to_numpy().sum() / 2
    assert "a row or column of totals passed over" in graph.notes


@pytest.mark.parametrize("label", ["All", "Sum", "Grand Total", "TOTAL", "row_sums"])
def test_totals_have_many_labels(label):
    frame, expected = weighted_frame(12)
    assert counts(read_one(with_totals(frame, "row and column", label).to_csv())) == expected


@pytest.mark.parametrize("n_nodes", [3, 12, 60])
@pytest.mark.parametrize(
    ("sides", "labels"),
    [
        ("row", {"header": False}),
        ("column", {"index": False}),
        ("row and column", {"header": False}),
        ("row and column", {"index": False}),
    ],
)
def test_labels_on_one_side_are_enough_to_find_totals(sides, labels, n_nodes):
    frame, expected = weighted_frame(n_nodes, "sp{}")
    assert counts(read_one(with_totals(frame, sides).to_csv(**labels))) == expected


@pytest.mark.parametrize("sides", SIDES)
@pytest.mark.parametrize("n_nodes", [12, 60])
def test_totals_beside_labels_that_r_has_rewritten(n_nodes, sides):
    frame, expected = weighted_frame(n_nodes, "{}")
    assert counts(read_one(with_totals(frame.add_prefix("X", axis=1), sides, "Sum").to_csv())) == expected


def test_totals_of_rounded_cells_and_an_empty_grand_total():
    frame, expected = weighted_frame(12)
    frame = with_totals(frame / 7, "row and column")
    frame.loc["Total", "Total"] = np.nan
    assert counts(read_one(frame.to_csv(float_format="%.2f"))) == expected


def test_totals_may_come_first_in_two_mode_data():
    frame, expected = incidence((14, 9))
    assert counts(read_one(with_totals(frame, "row and column", first=True).to_csv())) == expected


def test_a_cross_table_with_numbered_rows_is_no_time_series():
    frame, expected = incidence((14, 9), prefix=("", "bee "))
    assert counts(read_one(with_totals(frame, "row and column", "All").to_csv())) == expected


def test_a_node_that_is_only_labelled_as_a_total_stays_in_doubt():
    frame, expected = weighted_frame(12)
    graph = read_one(frame.rename(index={"n11": "all"}, columns={"n11": "all"}).to_csv())
    assert counts(graph) == expected
    assert "in doubt: 'all' read as a node; remove it if it only sums up the others" in graph.notes


@pytest.mark.parametrize("sides", ["row", "column"])
def test_a_lone_total_that_is_not_the_sum_is_refused(sides):
    frame = with_totals(weighted_frame(12)[0], sides)
    frame.iloc[0, 1] += 1
    assert "'Total' is not the sum" in refusal(frame.to_csv())


@pytest.mark.parametrize("labels", [{}, {"index": False, "header": False}])
def test_totals_with_no_known_label_are_not_read_in_silence(labels):
    graph = read_one(with_totals(weighted_frame(12)[0], "row and column", "Gesamt").to_csv(**labels))
    assert any("are the sums of the others" in note for note in graph.notes)


@pytest.mark.parametrize("above", ["", "# Constructed from biom file\n"])
@pytest.mark.parametrize("start", ["#OTU ID{}", "# {}", "# ", "#name{}"])
@pytest.mark.parametrize("delimiter", "\t, ")
@pytest.mark.parametrize("node", ["{}", "otu{}"])
@pytest.mark.parametrize("n_nodes", [3, 14, 60])
def test_a_header_may_be_a_comment(n_nodes, node, delimiter, start, above):
    frame, expected = weighted_frame(n_nodes, node)
    header = start.format(delimiter) + delimiter.join(frame.columns)
    graph = read_one(f"{above}{header}\n" + frame[::-1].to_csv(sep=delimiter, header=False), weighted=True)
    assert counts(graph) == expected
    assert graph.weights.sum() == frame.to_numpy().sum() / 2


@pytest.mark.parametrize("n_nodes", [10, 14])
@pytest.mark.parametrize("comments", ["# ", ""])
def test_nodes_called_i_and_j_do_not_make_a_matrix_a_list_of_edges(n_nodes, comments):
    frame, expected = weighted_frame(n_nodes)
    np.savetxt("g.txt", frame, header=" ".join("abcdefghijklmn"[:n_nodes]), comments=comments)
    assert counts(next(gd.read_graphs("g.txt"))) == expected


@pytest.mark.parametrize("shape", [(14, 9), (9, 9), (14, 3)])
@pytest.mark.parametrize("row_prefix", ["otu", "77"])
def test_a_biom_table_has_two_sets_of_nodes(shape, row_prefix):
    frame, expected = incidence(shape, prefix=(row_prefix, "sample"))
    frame.index = [label + "0" * (i % 2) * 2 for i, label in enumerate(frame.index)]
    content = "# Constructed from biom file\n" + frame.astype(float).to_csv(sep="\t", index_label="#OTU ID")
    assert counts(read_one(content)) == expected


def test_a_remark_of_as_many_words_as_columns_is_no_header():
    frame, expected = weighted_frame(6)
    frame.iloc[0, 0] = 1
    frame.iloc[0, 1] = 0
    assert counts(read_one("# visits among the six old nests\n" + frame.to_csv(sep=" ", header=False))) == expected


@pytest.mark.parametrize("n_words", [5, 6])
def test_a_remark_above_a_matrix_without_labels_changes_nothing(n_words):
    frame, expected = weighted_frame(6)
    np.savetxt("g.txt", frame, header=" ".join(layouts.WORDS[:n_words]))
    assert counts(next(gd.read_graphs("g.txt"))) == expected


@pytest.mark.parametrize("n_nodes", [12, 400])
def test_a_commented_header_may_label_a_column_of_totals(n_nodes):
    frame, expected = weighted_frame(n_nodes)
    frame = with_totals(frame, "column")
    np.savetxt("g.txt", frame, header=",".join(frame.columns))
    assert counts(next(gd.read_graphs("g.txt"))) == expected


def test_short_lists_of_edges_are_not_taken_for_such_matrices():
    assert counts(read_one("p,q,total\n1,2,7\n2,5,1\n")) == (3, 2)
    header = "# source target " + " ".join(layouts.WORDS[:12]) + "\n"
    assert counts(read_one(header + "".join(f"{i} {i + 1}{' 0.5' * 12}\n" for i in range(14)))) == (15, 14)


@pytest.mark.parametrize("fmt", ["%.18e", "%.2f"])
def test_numpy_writes_row_labels_as_it_does_the_cells(fmt):
    frame, expected = weighted_frame(12, "{}")
    np.savetxt("g.txt", np.c_[range(12), frame][::-1], fmt, header=" ".join(["id", *frame.columns]))
    assert counts(next(gd.read_graphs("g.txt"))) == expected


def test_a_pivot_table_as_excel_saves_it():
    frame, expected = weighted_frame(12)
    frame = with_totals(frame, "row and column", "Grand Total").replace(0, np.nan)
    content = "Sum of weight,Column Labels" + "," * 12 + "\n" + frame.to_csv(index_label="Row Labels")
    assert counts(read_one(content)) == expected
