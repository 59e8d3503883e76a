"""Tables as people hold them: in parts, with tables of nodes, and with several graphs in one."""

import csv
import re
import uuid
from pathlib import Path

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from layouts import printed_options
from samples import counts, read_one, refusal, totals, written
from table_writers import WRITERS, outcome

import graphon_dask as gd

UUID = "243d3570-7936-9e7d-b9a6-8e751ece615d"


def edges(seed=0, n_nodes=20, n_edges=60):
    return pd.DataFrame(nx.gnm_random_graph(n_nodes, n_edges, seed).edges, columns=["source", "target"])


def several(column, values=("a", "b", "c"), **sizes):
    return pd.concat([edges(seed, **sizes).assign(**{column: value}) for seed, value in enumerate(values)])


def sizes(path, **options):
    return {graph.name: counts(graph) for graph in gd.read_graphs(path, **options)}


def doubts(graph):
    return " ".join(note for note in graph.notes if note.startswith("in doubt"))


def save(frame, path, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    if path.endswith(".parquet"):
        frame.to_parquet(path, index=False)
    else:
        frame.to_csv(path, index=False, **options)


def test_layouts_meet_their_rules(data):
    with open(data / "layouts.tsv") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert rows
    for row in rows:
        path = data / "layouts" / row["file"]
        right = tuple(int(row[key]) for key in ("graphs", "nodes", "edges"))
        try:
            found = [totals(path), totals(path, on_error="skip")]
        except gd.InputError as error:
            message = str(error)
            if row["rule"] == "name" and re.search(r"is in .* format.* Convert", message):
                continue
            found = [totals(path, **options) for options in printed_options(message) if row["rule"] == "ask"]
            found = [each for each in found if each == right]
        assert set(found) == {right}, path


@pytest.mark.parametrize("seed", range(100, 100 + 10 * len(WRITERS)))
def test_any_writer_parts_and_order_give_the_graphs_of_a_folder_of_files(seed):
    assert outcome(seed, Path.cwd()) == "read"


@pytest.mark.parametrize(
    "names",
    [
        ["part.0.parquet", "part.1.parquet"],
        ["0.part", "1.part"],
        [f"part-00000-{UUID}-c000.snappy.parquet", f"part-00003-{UUID}-c000.snappy.parquet"],
        [f"part-00000-{UUID}-c000.csv.gz", f"part-00001-{UUID}-c000.csv.gz"],
        ["part-r-00000", "part-r-00001"],
        ["part-0.csv", "part-1.csv"],
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_parts_are_one_graph_however_they_are_named_as_inputs(names, header):
    for folder in ("x", "y"):
        save(edges()[:25], f"nets/{folder}/{names[0]}", header=header)
        save(edges()[25:], f"nets/{folder}/{names[1]}", header=header)
        written("", f"nets/{folder}/_SUCCESS")
    assert sizes("nets") == {"x": (20, 60), "y": (20, 60)}
    assert sizes("nets/x") == sizes("nets/x/*") == sizes(sorted(Path("nets/x").iterdir())) == {"x": (20, 60)}
    assert len(sizes("nets", parts="separate")) == 4


@pytest.mark.parametrize(
    "name",
    [
        "g{}.csv",
        "part{}.csv",
        "part_{}.parquet",
        "{}.parquet",
        "p=0.1/net-{}.csv",
        "10030{}_1.csv",
        "site=a/2020010{}.csv",
    ],
)
def test_numbered_files_stay_separate_unless_joined(name):
    save(edges()[:25], f"nets/{name.format(0)}")
    save(edges()[25:], f"nets/{name.format(1)}")
    assert totals("nets")[0] == 2
    assert totals("nets", parts="join") == (1, 20, 60)


def test_names_that_a_person_or_a_writer_could_give_draw_a_notice(caplog):
    save(edges(0), "nets/data_0.csv")
    save(edges(1), "nets/data_1.csv")
    assert len(sizes("nets")) == 2
    assert "--parts join" in caplog.text


def test_partitions_that_duckdb_appends_to_are_one_table():
    connection = duckdb.connect()
    for half in range(2):
        connection.register("edges", several("graph")[half::2])
        connection.execute("COPY edges TO 'nets' (FORMAT parquet, PARTITION_BY graph, APPEND)")
    assert sizes("nets") == {f"nets/{name}": (20, 60) for name in "abc"}


def test_files_of_any_name_in_a_graphs_folder_draw_a_notice_or_follow_the_option(caplog):
    save(edges()[:25], "nets/graph=a/first.csv")
    save(edges()[25:], "nets/graph=a/second.csv")
    assert len(sizes("nets")) == 2
    assert "--parts join" in caplog.text
    assert sizes("nets", graph_column="graph") == {"nets/a": (20, 60)}


def test_a_graph_whose_name_looks_like_a_comment_is_not_lost_in_silence():
    save(several("graph", ["#1", "2", "3"])[["graph", "source", "target"]], "g.csv")
    assert "--hash-names" in doubts(next(gd.read_graphs("g.csv")))
    assert len(sizes("g.csv", hash_names=True)) == 3


@pytest.mark.parametrize("path", ["splits.parquet", "splits.csv"])
@pytest.mark.parametrize("key", ["graph", "patient"])
def test_a_table_with_a_row_for_each_graph_is_no_graph(path, key):
    names = [f"p{number}" for number in range(12)]
    save(several("graph", names), "nets/long.parquet")
    save(pd.DataFrame({key: names, "split": ["train", "test"] * 6}), f"nets/{path}")
    assert list(sizes("nets", on_error="skip")) == [f"long/{name}" for name in names]


@pytest.mark.parametrize("path", ["g.csv", "g.parquet"])
@pytest.mark.parametrize("options", [{}, {"graph_per_column": True}])
def test_edges_in_one_cell_are_refused_with_a_cure(path, options):
    samples = pd.DataFrame(np.random.default_rng(0).random((60, 6)).round(1).clip(0.3) - 0.3).add_prefix("p")
    save(pd.concat([edges().apply("G{0.source}_G{0.target}".format, axis=1).rename("edge"), samples], axis=1), path)
    with pytest.raises(gd.InputError, match="Split that column"):
        sizes(path, **options)


def test_graphs_that_share_no_node_are_doubted_with_no_header():
    frames = [edges(seed).add(100 * seed).assign(patient=f"p{seed}") for seed in range(3)]
    save(pd.concat(frames), "g.csv", header=False)
    assert "--graph-column 3" in doubts(next(gd.read_graphs("g.csv")))


def test_hives_own_delimiter_is_refused_by_name():
    assert "Ctrl-A" in refusal("1\x012\n2\x013\n")


def test_labels_reach_graphs_whose_values_hold_a_slash(run):
    save(several("graph", ["a/0", "a/1", "b/0", "b/1"]), "e.parquet")
    assert run("cluster", "e.parquet", k=2, truth={"a/0": 0, "a/1": 0, "b/0": 1, "b/1": 1})["scored"] == 4


def test_empty_and_unfinished_parts_add_nothing():
    written("", "net/part-00000.csv")
    written("source,target\n", "net/part-00001.csv")
    save(edges(), "net/part-00002.csv")
    save(edges(5), "net/_temporary/0/part-00003.csv")
    assert sizes("net") == {"net": (20, 60)}


def test_parts_may_differ_in_the_order_and_the_types_of_their_columns():
    save(edges()[:20].astype("int16"), "net/part.0.parquet")
    save(edges()[20:40][["target", "source"]].astype(str), "net/part.1.parquet")
    save(edges()[40:].astype(float), "net/part.2.parquet")
    assert sizes("net") == {"net": (20, 60)}


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_part_with_other_columns_is_refused(ending):
    save(edges().assign(weight=2), f"net/part-00000.{ending}")
    save(edges().rename(columns={"target": "to"}), f"net/part-00001.{ending}")
    with pytest.raises(gd.InputError, match=rf"part-00001\.{ending}: .* the table's first part has"):
        sizes("net")


def test_keys_of_folders_are_columns():
    for seed, (site, year) in enumerate([("a%2Fb", 2020), ("a%2Fb", 2021), ("c", 2020)]):
        save(edges(seed) + 100 * seed, f"nets/site={site}/year={year}/part-0.csv")
    assert list(sizes("nets")) == ["nets/a/b/2020", "nets/a/b/2021", "nets/c/2020"]
    assert sizes("nets", graph_column="year") == {"nets/2020": (40, 120), "nets/2021": (20, 60)}
    assert sizes("nets", graph_column="none") == {"nets": (60, 180)}


def test_a_graph_column_reaches_across_folders_which_may_divide_it_further():
    save(several("graph"), "nets/site=a/part-0.parquet")
    save(several("graph", n_edges=70), "nets/site=b/part-0.parquet")
    assert ["--graph-column graph,site" in doubts(graph) for graph in gd.read_graphs("nets")] == [True] * 3
    assert sizes("nets", graph_column="graph,site")["nets/b/a"] == (20, 60)
    assert sizes(["nets/site=a", "nets/site=b"]) == sizes("nets")


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("nets/_delta_log/0.json", "Delta Lake"),
        ("nets/metadata/v1.metadata.json", "Iceberg"),
        ("nets/graph=__HIVE_DEFAULT_PARTITION__/part-0.csv", "no value that says which graph"),
        ("nets/other=1/part-0.csv", "folders of different keys"),
    ],
)
def test_a_folder_that_is_no_plain_table_is_refused(path, message):
    save(edges(), "nets/graph=1/part-0.csv")
    save(edges(), path)
    with pytest.raises(gd.InputError, match=message):
        sizes("nets")


def test_a_table_in_folders_of_one_of_its_ends_is_refused():
    edges().assign(weight=3).to_parquet("net", partition_cols=["source"])
    with pytest.raises(gd.InputError, match="only in the folders of 'source'"):
        sizes("net")


@pytest.mark.parametrize("index", [None, "row", "__null_dask_index__"])
@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_a_written_index_is_never_a_weight(index, write):
    frame = edges().set_axis(pd.Index(np.arange(60) % 30, name=None if write == "to_csv" and index == "row" else index))
    getattr(frame, write)("g")
    assert sizes("g") == {"g": (20, 60)}
    with pytest.raises(gd.InputError, match="has no weights"):
        sizes("g", weighted=True)


def test_uuids_are_nodes_and_names():
    ids = [uuid.UUID(int=number) for number in range(4)]
    column = lambda *picked: pa.array([ids[i].bytes for i in picked], pa.uuid())  # noqa: E731
    pq.write_table(pa.table({"graph": column(3, 3), "source": column(0, 1), "target": column(1, 2)}), "g.parquet")
    assert sizes("g.parquet") == {f"g/{ids[3]}": (3, 2)}


def test_a_page_that_fails_its_checksum_is_refused():
    table = pa.table({"source": np.arange(9000), "target": np.arange(9000) + 1})
    pq.write_table(table, "g.parquet", compression="none", use_dictionary=False, write_page_checksum=True)
    data = bytearray(Path("g.parquet").read_bytes())
    data[len(data) * 3 // 4] ^= 1
    assert "damaged" in refusal(bytes(data))


def test_a_table_of_genes_that_starts_like_orc_is_text():
    assert counts(read_one("ORC1\tORC2\nORC2\tMCM3\n")) == (3, 2)


@pytest.mark.parametrize(("column", "values"), [("patient_id", (7, 8, 9)), ("year_trt", "xyz"), ("dose", (0.5, 1.5))])
@pytest.mark.parametrize("path", ["g.csv", "g.parquet"])
@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_column_that_divides_the_rows_is_refused_whatever_its_name(column, values, path, is_sorted):
    frame = several(column, values)
    save(frame if is_sorted else frame.sample(frac=1, random_state=0), path)
    with pytest.raises(gd.InputError, match=column) as refused:
        sizes(path)
    divided, merged = printed_options(str(refused.value))
    assert totals(path, **divided) == (len(values), 20 * len(values), 60 * len(values))
    (graph,) = gd.read_graphs(path, **merged)
    assert not doubts(graph)


@pytest.mark.parametrize(
    "frame",
    [
        pd.concat([several("host"), several("host")]),
        pd.concat([edges(seed).add(100 * seed).assign(host=seed) for seed in range(3)]),
        pd.concat([edges(seed) for seed in range(3)], keys=range(3), names=["id", None]).reset_index("id"),
    ],
    ids=["rows repeat within a graph", "graphs share no node", "named as a counter"],
)
def test_a_column_that_may_divide_the_rows_is_named(frame):
    save(frame, "g.csv")
    try:
        said = doubts(next(gd.read_graphs("g.csv")))
    except gd.InputError as error:
        said = str(error)
    assert re.search("--graph-column (host|id)", said)


def test_a_column_that_divides_a_large_table_is_found_beyond_its_first_rows():
    save(several("animal", n_nodes=2000, n_edges=40_000), "g.csv")
    with pytest.raises(gd.InputError, match="--graph-column animal"):
        sizes("g.csv")


def test_the_properties_of_one_graphs_edges_draw_no_doubt():
    rng = np.random.default_rng(0)
    both_ways = pd.concat([edges(), edges().set_axis(["target", "source"], axis=1)])
    save(both_ways.assign(synapses=rng.integers(1, 4, 120), evidence=rng.choice(["em", "lm"], 120)), "a.csv")
    save(edges().sample(400, replace=True, random_state=0).assign(protocol=rng.choice(["tcp", "udp"], 400)), "b.csv")
    assert [doubts(graph) for graph in gd.read_graphs(["a.csv", "b.csv"])] == ["", ""]


@pytest.mark.parametrize("path", ["g.csv", "g.parquet"])
def test_a_column_for_each_sample_gives_graphs_on_all_the_nodes(path):
    frame = pd.DataFrame({"a": list("wwxy"), "b": list("xyyz"), "s1": [1, 0, 2, 0], "s2": [0, 0.5, None, 0], "s3": 0})
    save(frame.rename(columns={"a": "source", "b": "target"}), path)
    with pytest.raises(gd.InputError, match="--graph-per-column"):
        sizes(path)
    graphs = list(gd.read_graphs(path, graph_per_column=True, weighted=True))
    assert [(graph.name, graph.n_nodes, graph.weights.tolist()) for graph in graphs] == [
        ("g/s1", 4, [1, 2]),
        ("g/s2", 4, [0.5]),
        ("g/s3", 4, []),
    ]


def test_samples_with_names_of_their_own_are_doubted():
    save(edges().assign(liver=np.linspace(0.1, 1, 60), lung=np.linspace(2, 1.1, 60)), "g.csv")
    assert "--graph-per-column" in doubts(next(gd.read_graphs("g.csv")))


@pytest.mark.parametrize(("repeats", "weights"), [(None, [100, 7]), ("sum", [180, 7]), ("count", [3, 1])])
@pytest.mark.parametrize(
    "content",
    [
        "src,dst,bytes\na,b,100\na,b,50\nb,c,7\nb,a,30\n",
        "digraph { a -> b [weight=100]; a -> b [weight=50]; b -> c [weight=7]; b -> a [weight=30] }",
    ],
)
def test_repeats_are_merged_as_asked(content, repeats, weights):
    assert read_one(content, weighted=True, repeats=repeats).weights.tolist() == weights


def test_rows_can_be_counted_where_there_are_no_weights():
    assert read_one("1 2\n2 3\n1 2\n", weighted=True, repeats="count").weights.tolist() == [2, 1]


def test_a_sum_does_not_depend_on_the_order_of_the_rows():
    rows = ["a b 0.1\n", "a b 0.2\n", "a b 0.3\n"]
    sums = [read_one("".join(order), weighted=True, repeats="sum").weights[0] for order in (rows, rows[::-1])]
    assert sums[0] == sums[1]


def test_repeats_without_weights_in_use_says_that_it_does_nothing():
    assert "--repeats has no effect" in " ".join(read_one("1 2 3\n1 2 4\n2 3 1\n", repeats="sum").notes)


NAMES = [f"node {number}" for number in range(25)]
NAMED_EDGES = edges().map(NAMES.__getitem__)


@pytest.mark.parametrize(
    ("edge_path", "edge_table", "node_path", "node_table", "header"),
    [
        ("g [Edges].csv", edges(), "g [Nodes].csv", pd.DataFrame({"Label": NAMES, "Id": range(25)}), True),
        ("g_edges.csv", NAMED_EDGES, "g_nodes.csv", pd.DataFrame({"id": range(25), "name": NAMES}), True),
        ("g_edges.csv", NAMED_EDGES, "g_nodes.txt", pd.DataFrame({"name": NAMES[::-1]}), False),
        ("g.e", edges(), "g.v", pd.DataFrame({"v": range(24, -1, -1)}), False),
        ("g/edges/part.0.parquet", edges(), "g/vertices/part.0.parquet", pd.DataFrame({"id": range(25)}), True),
        ("edges.parquet", edges(), "nodes.csv", pd.DataFrame({"x": np.arange(25) % 5, "node": range(25)}), True),
    ],
)
def test_a_table_of_nodes_declares_the_isolated_ones(edge_path, edge_table, node_path, node_table, header):
    save(edge_table, f"nets/{edge_path}")
    save(node_table, f"nets/{node_path}", header=header)
    (graph,) = gd.read_graphs("nets")
    assert counts(graph) == (25, 60)
    assert not doubts(graph)
    assert totals(
        [f"nets/{edge_path}".removesuffix("/part.0.parquet"), f"nets/{node_path}".removesuffix("/part.0.parquet")]
    ) == (1, 25, 60)


def test_a_workbook_has_its_nodes_in_a_sheet():
    with pd.ExcelWriter("g.xlsx") as book:
        pd.DataFrame({"Id": NAMES}).to_excel(book, sheet_name="Nodes", index=False)
        NAMED_EDGES.to_excel(book, sheet_name="Edges", index=False)
    assert totals("g.xlsx") == (1, 25, 60)


@pytest.mark.parametrize(
    ("nodes", "n_nodes", "doubt"),
    [(NAMES, 20, "lacks most of the edges' nodes"), (range(1, 21), 21, "nodes that the table of nodes lacks")],
)
def test_a_table_of_other_nodes_is_doubted(nodes, n_nodes, doubt):
    save(edges(), "nets/edges.csv")
    save(pd.DataFrame({"id": nodes}), "nets/nodes.csv")
    (graph,) = gd.read_graphs("nets")
    assert graph.n_nodes == n_nodes
    assert doubt in doubts(graph)


def test_nodes_that_do_not_say_their_graph_are_given_to_none():
    save(several("graph"), "nets/edges.csv")
    save(pd.DataFrame({"id": range(25)}), "nets/nodes.csv")
    for graph in gd.read_graphs("nets"):
        assert graph.n_nodes == 20
        assert "no column 'graph'" in doubts(graph)


def test_a_changed_table_of_nodes_changes_the_stored_graph(run):
    save(edges(), "nets/edges.csv")
    save(pd.DataFrame({"id": range(25)}), "nets/nodes.csv")
    run("histograms", "nets")
    save(pd.DataFrame({"id": range(26)}), "nets/nodes.csv")
    assert run("histograms", "nets")["computed"] == 1
