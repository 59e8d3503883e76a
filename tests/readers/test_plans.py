"""Tables that could be read in several ways: the right plan is taken, or the refusal says how to choose."""

import csv
import random
import re
from pathlib import Path

import layouts
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from layouts import gives, printed_options
from samples import counts, opened, read_one, refusal, totals, written

import graphon_dask as gd
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.readers.notes import is_doubt
from graphon_dask.readers.sources import text

EDGES = list(nx.gnm_random_graph(20, 60, seed=1).edges)
SHUFFLED = random.Random(0).sample(EDGES, len(EDGES))
WEB = list(nx.bipartite.gnmk_random_graph(9, 6, 30, seed=2).edges)
INCIDENCE = np.random.default_rng(3).integers(0, 3, (14, 9))


def table(row, header=None, edges=SHUFFLED):
    lines = [row.format(u=u, v=v, i=i, t=1000 + 7 * i, w=i * 5 % 7 + 1) for i, (u, v) in enumerate(edges)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def doubts(graph):
    return " ".join(filter(is_doubt, graph.notes))


@pytest.mark.slow
def test_any_layout_gives_its_graph_or_the_flags_for_it(tmp_path):
    # In the last two, a sample of rows far apart takes a sorted end for an id.
    found = layouts.outcomes([*range(400), 23162, 28127], tmp_path)
    assert found.keys() == {"read", "refused"}
    assert len(found["refused"]) <= 400 / 5


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("{i},{t},{w},{w},{v},{u},{w},{w}", "n,stamp,p,q,ToNode,FromNode,r,s"),
        ("db{w},g{u},g{v}", "source,gene1,gene2"),
        ("p{u},p{v},{t},{t}3", "person,contact,start,end"),
        ("p{u},p{v},2020-01-0{w},2021-01-0{w}", "who,whom,from,to"),
        ("{w}.5,{u}.5,{u},{v}.5,{v}", "lat1,lon1,city1,lon2,city2"),
        (
            "{i}\t-\t-\t9606\t9606\t1{u}\t1{v}",
            "#ID\tName A\tName B\tOrganism A\tOrganism B\tBioGRID ID A\tBioGRID ID B",
        ),
        ("{w};{u};{v}", "Gewicht;von;nach"),
        ("sp {u}\tsp {v}", "plant\tpollinator"),
        ("sp{u},sp{v}", "eater,eaten"),
        ("n{u},n{v}", "0,1"),
        ("{i} {u} {v}", '"V1" "V2"'),
        ("#t{u},#t{v}", "source,target"),
        ("#t{u} #t{v}", None),
        ('{u},{v},"see\n98,99,below"', "source,target,note"),
        ("{t} {u} {v}", None),
        ("{w}.25 {u} {v}", None),
        ("{i},{t},{u},{v},{w}", None),
        ("Andrena sp. {u}\tAndrena sp. {v}", None),
        ("n{u} n{v}\t{w}.5", None),
    ],
)
def test_the_header_or_the_values_find_the_ends(row, header, monkeypatch):
    assert gives(written(table(row, header)), EDGES)
    monkeypatch.setattr(text, "BLOCK", 16)
    assert gives("g.txt", EDGES)


@pytest.mark.parametrize("header", ["source,target,weight", None])
@pytest.mark.parametrize("key", [0, 1])
def test_the_order_of_rows_does_not_matter(header, key):
    assert gives(written(table("plant{u},bee{v},{w}", header, sorted(WEB, key=lambda edge: edge[key]))), WEB)


def test_a_large_sorted_file_is_judged_by_all_of_it():
    edges = sorted(nx.gnm_random_graph(20_000, 70_000, seed=0).edges)
    assert counts(read_one(table("{t} {u} {v}", edges=edges))) == (len(np.unique(edges)), 70_000)


@pytest.mark.parametrize("nodes", [332, 700])
@pytest.mark.parametrize("most", [40, 5000])
def test_a_large_dense_sorted_table_of_counts_is_in_no_doubt(nodes, most):
    rng = np.random.default_rng(0)
    edges = np.argwhere(np.triu(rng.random((nodes, nodes)) < 0.7, 1))
    weights = np.ceil(most ** rng.random(len(edges))).astype(int)
    graph = read_one("".join(f"{u} {v} {w}\n" for (u, v), w in zip(edges, weights, strict=True)))
    assert counts(graph) == (nodes, len(edges))
    assert doubts(graph) == ""


def test_the_mice_are_in_no_doubt(data):
    assert [doubts(graph) for graph in gd.read_graphs(data / "mice")] == [""] * 32


@pytest.mark.parametrize(
    "edges",
    [[(i, i // 3) for i in range(1, 40)], [(0, i) for i in range(1, 30)], WEB],
    ids=["tree", "star", "two-mode"],
)
def test_weighted_graphs_whose_ends_seldom_recur_need_no_option(edges):
    rng = random.Random(0)
    assert gives(written("".join(f"{u} {v} {rng.randint(1, 7)}\n" for u, v in edges)), edges)


def test_a_refusal_gives_the_true_counts_of_each_reading():
    rows = [f"{u} {' '.join(map(str, around))}" for u, around in nx.Graph(EDGES).adjacency()]
    message = refusal("\n".join(rows))
    assert "--format adjlist   (20 nodes, 60 edges)" in message
    printed = re.findall(r"\((\d+) nodes, (\d+) edges\)", message)
    read = [counts(next(gd.read_graphs("g.txt", **options))) for options in printed_options(message)]
    assert read == [(int(nodes), int(edges)) for nodes, edges in printed]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("node,neighbours\n", lambda u, around: f'{u},"{around}"'),
        ("", lambda u, around: f"{u}\t{','.join(map(str, around))}"),
        ("", lambda u, around: " ".join(map(str, [u, len(around), *around]))),
    ],
)
def test_lists_of_neighbours_in_other_forms(header, row):
    message = refusal(header + "\n".join(row(u, list(around)) for u, around in nx.Graph(EDGES).adjacency()))
    assert gives("g.txt", EDGES, **next(printed_options(message)))


def test_two_nominations_a_row_are_not_the_ends_of_an_edge():
    rows = "".join(f"p{i},p{(i + 1) % 20},p{(i + 3) % 20}\n" for i in range(20))
    assert "--format adjlist --header names   (20 nodes, 40 edges)" in refusal("student,friend1,friend2\n" + rows)


def test_a_header_that_comes_again_is_no_edge():
    halves = (table("a{u},a{v}", "source,target", edges) for edges in (EDGES[:30], EDGES[30:]))
    assert gives(written("".join(halves)), EDGES)


def test_a_triangle_of_distinct_whole_numbers_is_a_matrix():
    rows = [[10 * i + j for j in range(i)] + [0] + [""] * (5 - i) for i in range(6)]
    assert counts(read_one("".join(",".join(map(str, row)) + "\n" for row in rows))) == (6, 15)


def test_arrays_and_parquet_are_planned_as_text_is():
    np.save("timed.npy", [(1000 + 7 * i, u, v) for i, (u, v) in enumerate(SHUFFLED)])
    graph = nx.Graph(EDGES)
    pairs = [(u, v, graph.has_edge(u, v)) for u in graph for v in graph if u < v]
    pd.DataFrame(pairs, columns=["a", "b", "seen"]).to_parquet("all.parquet")
    assert gives("timed.npy", EDGES)
    assert gives("all.parquet", EDGES)
    np.save("narrow.npy", INCIDENCE[:, :3])
    with pytest.raises(gd.InputError, match=rf"--two-mode   \(17 nodes, {np.count_nonzero(INCIDENCE[:, :3])} edges"):
        list(gd.read_graphs("narrow.npy"))


def test_readings_that_agree_need_no_choice():
    assert gives(written(table("{i},a{u},a{v},b{u},b{v}")), EDGES)


@pytest.mark.parametrize(
    ("content", "flag", "options", "expected"),
    [
        (table("{u},{v}", "user_id,movie_id", [(1, 1), (1, 2), (2, 2)]), "--two-mode", {"two_mode": True}, (4, 3)),
        (
            "".join(f"{i} {(i + 1) % 9} {(i + 3) % 9}\n" for i in range(9)),
            "--format adjlist",
            {"format": "adjlist"},
            (9, 18),
        ),
        ("a b\nb c\n#x a\nc a\n#y b\n", "--hash-names", {"hash_names": True}, (5, 5)),
        ("up down\na b\nb c\na c\nc d\n", "--header names", {"header": "names"}, (4, 4)),
    ],
)
def test_the_usual_reading_stands_with_the_others_flag(content, flag, options, expected):
    assert flag in doubts(read_one(content))
    assert counts(read_one(content)) != expected == counts(read_one(content, **options))


@pytest.mark.parametrize("header", ["target,weight", "node,Score"])
def test_weights_are_not_taken_for_a_missing_end_in_silence(header):
    assert "an end is missing" in doubts(read_one(table("n{u},{w}", header)))
    assert "an end is missing" not in doubts(read_one(table("{u},{v}", "v,w")))


def test_stray_quotes_do_not_swallow_rows_in_silence():
    assert "stray quote" in doubts(read_one('a,b\nb,"c\nc,d\nd,e"\ne,a\n'))


def test_rows_of_many_subjects_are_not_merged_in_silence():
    content = "subject,source,target\n" + table("s1,{u},{v}") + table("s2,{u},{v}")
    assert "--graph-column subject" in doubts(read_one(content))


@pytest.mark.parametrize("marks", [("0", "1"), ("FALSE", "TRUE")])
@pytest.mark.parametrize("header", ["", "a,b,note,seen\n"])
@pytest.mark.parametrize("graph", [nx.Graph(EDGES), nx.Graph(WEB)], ids=["one-mode", "two-mode"])
def test_a_column_of_zeros_and_ones_over_all_pairs_says_which_are_edges(graph, header, marks):
    sides = nx.bipartite.sets(graph) if nx.is_bipartite(graph) else (graph, graph)
    pairs = [(u, v) for u in sides[0] for v in sides[1] if u < v]
    rows = "".join(f"n{u},n{v},x,{marks[graph.has_edge(u, v)]}\n" for u, v in pairs)
    assert gives(written(header + rows), list(graph.edges))


@pytest.mark.parametrize(
    "content",
    [
        "source target weight\nRome Oslo 1\nNew York Rome 3\nOslo Bern 2\n",
        "source,target\nAnn,Bo\nBo,Cy\nLee, Di,Ann\n",
        table("Plant {u} Bee {v}"),
        table("ROI_{i}\t0.{t}", "Node\tcoverage"),
        table("{i},{w}", "id,label"),
        table("net{i},{u},{v}", "graph,nodes,edges"),
        table("0.{t} 0.{u}1 1.{v}1"),
        table("{i}\tROI_{i}"),
        table("r{i},0.{t},1.{u}1,2.{v}1,3.{w}", "region,volume,depth,fa,md"),
        table("{i},n{i}", "id,label")[:60] + "\n" + table("{u},{v}", "source,target"),
        pd.DataFrame(INCIDENCE[:, :3]).to_csv(index=False, header=False),
    ],
)
def test_what_is_no_plain_table_of_edges_is_refused(content):
    assert "g.txt" in refusal(content)


def write_timed(count=7):
    """Rows of a time and two nodes. The last graph is too small to show that by itself."""
    for i in range(count):
        written(table("{t} {u} {v}", edges=nx.gnm_random_graph(20, 60 + i, seed=i).edges), f"nets/{i}.txt")
    written("5 1 2\n6 2 3\n7 1 3\n8 3 4\n", "nets/small.txt")


def test_files_of_one_layout_are_read_by_one_plan(run, caplog):
    write_timed()
    assert counts(next(gd.read_graphs("nets/small.txt"))) == (7, 4)
    assert counts(list(gd.read_graphs("nets"))[-1]) == (4, 4)
    caplog.clear()
    run("histograms", "nets", n0=2)
    assert "like the other files of its layout (in 'small')" in caplog.text
    assert opened()["n_nodes"].values[-1] == 4
    # A test reads a stored graph again, away from the others.
    again = run("test", ["small", "0"], replicates=9)
    written("1 2\n2 3\n1 3\n3 4\n", "plain.txt")
    assert again["statistic"] == run("test", ["plain.txt", "0"], replicates=9)["statistic"]


def test_a_file_gets_the_same_plan_however_the_work_is_divided(run, monkeypatch):
    write_timed()
    run("histograms", "nets", n0=2)
    monkeypatch.setattr("graphon_dask.collection.read_jobs.FILE_COST", 2**26)
    run("histograms", "nets", n0=2, store="apart.zarr")
    Path("nets/small.txt").rename("small.txt")
    run("histograms", "nets", n0=2, store="later.zarr")
    Path("small.txt").rename("nets/small.txt")
    assert run("histograms", "nets", store="later.zarr")["computed"] == 1
    for store in ("apart.zarr", "later.zarr"):
        np.testing.assert_array_equal(opened(store)["histogram"], opened()["histogram"])


def test_rows_of_an_older_reader_are_read_again_once_and_a_change_is_told(run, caplog, monkeypatch):
    written(table("{t} {u} {v}"), "nets/timed.txt")
    written(table("{u} {v}"), "nets/plain.txt")
    with monkeypatch.context() as older:
        older.setattr("graphon_dask.readers.tables.column_roles.choose_ends", lambda *arguments: None)
        older.setitem(VERSIONS, "reader", 1)
        run("histograms", "nets", n0=2)
    assert opened()["n_nodes"].values[1] > 60
    assert [run("histograms")["computed"] for _ in range(2)] == [1, 0]
    assert opened()["n_nodes"].values.tolist() == [20, 20]
    assert caplog.text.count("otherwise than the one that stored them: 'timed'") == 1


def test_a_file_that_departs_from_its_layout_is_named(caplog):
    write_timed()
    written(table("{u} {v} {t}"), "nets/odd.txt")
    written(table("{u},{v}"), "nets/other.txt")
    graphs = {graph.name: graph for graph in gd.read_graphs("nets")}
    assert [name for name, graph in graphs.items() if "departs" in doubts(graph)] == ["odd", "other"]
    assert counts(graphs["odd"]) == (20, 60)
    assert "(in 'odd')" in caplog.text


def test_a_collection_settles_what_one_file_cannot():
    for i in range(4):
        written(table("{u} {v}", edges=SHUFFLED[i:]), f"plain/{i}.txt")
        written("up down\n" + table("{u}x {v}x", edges=SHUFFLED[i : i + 4]), f"headed/{i}.txt")
    written("3 2\n1 2\n1 3\n", "plain/triangle.txt")
    assert counts(list(gd.read_graphs("plain"))[-1]) == (3, 3)
    assert [graph.n_edges for graph in gd.read_graphs("headed")] == [4] * 4


def test_inspect_goes_on_past_a_bad_file(cli):
    written("1 2\n3\n4 5\n", "nets/a.txt")
    written(table("{t},{u},{v}", "time,from,to"), "nets/b.csv")
    report = cli("inspect", "nets", "--json").json
    assert [(graph["name"], graph["unused"]) for graph in report["read"]] == [("b", {"time": "time"})]
    assert [file["name"] for file in report["refused"]] == ["a"]
    assert "line 2" in report["refused"][0]["reason"]
    assert cli("inspect", "nets/a.txt").status == 2


@pytest.mark.slow
def test_tricky_files_meet_their_rules(data):
    with open(data / "tricky.tsv") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert rows
    for row in rows:
        path, right = data / "tricky" / row["file"], tuple(int(row[key]) for key in ("graphs", "nodes", "edges"))
        try:
            if totals(path) == right:
                continue
            assert row["rule"] == "given", path
            named = re.findall(r"--([\w-]+)(?: (adjlist|relation))?", doubts(next(gd.read_graphs(path))))
            advice = [{name.replace("-", "_"): value or True} for name, value in named[:1]]
        except gd.InputError as error:
            message = str(error)
            if row["rule"] == "name" and re.search(r"is in .* format\. Convert", message):
                continue
            advice = list(printed_options(message)) if row["rule"] == "ask" else []
        assert any(totals(path, **options) == right for options in advice), path
