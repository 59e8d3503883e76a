import bz2
import csv
import gzip
import io
import json
import lzma
import os
import shutil
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from samples import counts, random_adjacency, read_one, write_edges
from writers import BINARY, NO_ISOLATES, NO_WEIGHTS, WRITERS, random_graph

import graphon_dask as gd
from graphon_dask.readers.sources.streams import zstd

RESAVED = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "no final newline": lambda text: text.rstrip("\n").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "code page": lambda text: text.replace("area", "ärea").encode("cp1252"),
}
# Nothing in these says where they end.
OPEN_ENDED = ("weighted.txt", "gephi.csv", "g.s6", "g.adjlist", "g.sif", "g.net", "g.lgl", "edges.dl")


def spectrum(matrix):
    return np.linalg.eigvalsh(matrix).round(6).tolist()


def expected_spectrum(graph, name):
    graph = graph.subgraph(node for node in graph if graph.degree[node] or name not in NO_ISOLATES)
    return pytest.approx(spectrum(nx.to_numpy_array(graph, weight=None if name in NO_WEIGHTS else "weight")), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_random_graphs_come_back_from_every_format(name):
    for seed in range(4):
        graph = random_graph(seed)
        WRITERS[name](graph, Path(name))
        (read,) = gd.read_graphs(name, weighted=name not in NO_WEIGHTS)
        assert spectrum(read.adjacency().toarray()) == expected_spectrum(graph, name)
        assert read.name == Path(name).stem
        assert next(gd.read_graphs(name)).n_edges == graph.number_of_edges()


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in WRITERS if not name.endswith(BINARY)])
def test_text_saved_again_gives_the_same_graph(name):
    graph = random_graph(5)
    WRITERS[name](graph, Path(name))
    text = Path(name).read_text()
    for form, resave in RESAVED.items():
        # In METIS, a blank row is a node.
        if (name, form) == ("g.metis", "blank rows"):
            continue
        read = read_one(resave(text), name, weighted=name not in NO_WEIGHTS)
        assert spectrum(read.adjacency().toarray()) == expected_spectrum(graph, name)


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in ("g.adjlist", "old.mat")])
def test_content_gives_the_format_under_any_name_and_compression(name):
    WRITERS[name](random_graph(6), Path(name))
    content, expected = Path(name).read_bytes(), counts(next(gd.read_graphs(name)))
    for compress in (bytes, gzip.compress, bz2.compress, lzma.compress, zstd.compress):
        assert counts(read_one(compress(content), "data")) == expected


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in OPEN_ENDED])
def test_a_truncated_file_is_refused_wherever_the_format_can_tell(name):
    WRITERS[name](random_graph(7), Path(name))
    content = Path(name).read_bytes()
    with pytest.raises(gd.InputError, match=name):
        read_one(content[: 2 * len(content) // 3], name)


@pytest.mark.slow
def test_published_files_give_their_counts(data):
    with open(data / "wild.tsv") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert rows
    for row in rows:
        path = data / "wild" / row["file"]
        if "refusing it is reasonable" in row["quirks"]:
            with pytest.raises(gd.InputError, match="must be square"):
                gd.run("inspect", path)
        else:
            report = gd.run("inspect", path)
            assert [str(report[key]) for key in ("graphs", "nodes", "edges")] == [
                row["graphs"],
                row["nodes"],
                row["edges"],
            ], path


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0 1 1\n1 0 0\n1 0 0\n", (3, 2)),
        ("1,0.5,0.25\n0.5,1,0.125\n0.25,0.125,1\n", (3, 3)),
        (",7,3,9,4\n7,,1,2,5\n3,1,,6,8\n9,2,6,,1\n4,5,8,1,\n", (5, 10)),
        ("0,,,,\n1,0,,,\n1,1,0,,\n0,0,1,0,\n0,0,0,1,0\n", (5, 5)),
        ("My matrix\n\n5\n" + "0 0 0 0 1\n" * 5, (5, 4)),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", (3, 2)),
        ("1 2 0.5\n2 3 1.5\n3 4 2\n", (4, 3)),
        ("from,to,weight\n1,2,5\n2,3,1\n3,4,2\n", (4, 3)),
        ("a pp b c\nb pp c\nc pp d\ne\n", (5, 4)),
        ("%%MatrixMarket matrix coordinate real general\n9 9 3\n1 2 0\n2 3 1.5\n3 2 1.5\n", (9, 1)),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n2 3\n", (5, 2)),
        ('{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "links": [{"source": 0, "target": 1}]}', (3, 1)),
        ("*Vertices 5\n*Edgeslist\n1 2 3 4\n*Partition p\n*Vertices 5\n1\n1\n", (5, 3)),
        ("&DI?AO?\n", (5, 4)),
        ("source,target,weight\n,,kg\na,b,1\nb,c,2\n", (3, 2)),
        (",,1,2\n,,2,3\n", (3, 2)),
        ("#node1\tnode2\tid\tcombined_score\na\tb\tx\t0.4\n", (2, 1)),
    ],
)
def test_the_evidence_decides(content, expected):
    assert counts(read_one(content)) == expected


def test_an_ambiguous_table_names_the_option_that_decides():
    table = "1 2 5\n2 3 1\n3 4 2\n"
    with pytest.raises(gd.InputError, match="--format matrix or --format edgelist"):
        read_one(table)
    assert counts(read_one(table, format="matrix")) == (3, 3)
    assert counts(read_one(table, format="edgelist")) == (4, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 1 0\n1 0 0 1\n1 0 0 1\n", "not a square matrix"),
        ("1 2 3 4 5 7\n" * 50, "--format edgelist"),
        ("0 1 2 3 4\n1 0 1 2 3\n2 1 0 1 2\n3 2 1 0 1\n4 3 2 1 0\n", "--header none"),
        ("1 2 3 4\n2 5\n3 4 5\n4 1\n5 1 2\n", "--format adjlist"),
        (",a,b,c,d,e\n" + "".join(f"{r},1,0,1,1,{i % 2}\n" for i, r in enumerate("vwxya")), "labels differ"),
        ("0 nan 1 1 1\n" + "0 0 0 0 0\n" * 4, "nan in row 1, column 2"),
        (",a,b,c,d,e\n" + "".join(f"{r},1,0,1,#REF!,0\n" for r in "abcde"), "line 2: the table looks like a matrix"),
        ("<html><body>Not found</body></html>", "web page"),
        ("nodedef>name\na\n", "GDF"),
        ('{"name": "x"}', "not a node-link graph"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(content, message):
    with pytest.raises(gd.InputError, match=message):
        read_one(content)


def test_a_narrow_matrix_cannot_overflow():
    np.save("g.npy", np.ones((300, 300), np.int8))
    assert gd.histogram(next(gd.read_graphs("g.npy")), 1) == pytest.approx(299 / 300)


@pytest.mark.parametrize("count", [3, 9])
def test_files_of_many_graphs(count):
    stack = np.array([random_adjacency(9, 0.1 * (i + 1), i) for i in range(count)])
    cells = np.empty(count, object)
    cells[:] = [sp.csc_array(matrix) for matrix in stack]
    np.save("a.npy", stack)
    np.save("b.npy", np.moveaxis(stack, 0, 2))
    np.savez("c.npz", *stack)
    scipy.io.savemat("d.mat", {"nets": np.moveaxis(stack, 0, 2)})
    scipy.io.savemat("e.mat", {"nets": cells})
    Path("f.g6").write_bytes(b"".join(nx.to_graph6_bytes(nx.Graph(matrix), header=False) for matrix in stack))
    Path("g.json").write_text(json.dumps([nx.node_link_data(nx.Graph(matrix), edges="edges") for matrix in stack]))
    table = pd.DataFrame(np.argwhere(stack) + 1, columns=["graph", "u", "v"])[::-1]
    table.to_parquet("h.parquet")
    table.to_csv("i.csv", index=False)
    for path in Path().iterdir():
        found = [(graph.name, graph.n_edges) for graph in gd.read_graphs(path)]
        assert found == [(f"{path.stem}/{i}", matrix.sum() / 2) for i, matrix in enumerate(stack, 1)]


def test_options_name_columns_variables_and_sheets():
    Path("t.csv").write_text("day,x,who,whom,n\nmon,9,a,b,2\nmon,9,b,c,3\ntue,9,a,c,4\n")
    columns = {"source_column": "who", "target_column": 4, "weight_column": "N", "graph_column": "day"}
    graphs = gd.read_graphs("t.csv", weighted=True, **columns)
    assert [(graph.name, graph.weights.tolist()) for graph in graphs] == [("t/mon", [2, 3]), ("t/tue", [4])]
    scipy.io.savemat("m.mat", {"sc": np.ones((3, 3)), "fc": np.ones((4, 4))})
    with pytest.raises(gd.InputError, match="--variable"):
        list(gd.read_graphs("m.mat"))
    assert counts(next(gd.read_graphs("m.mat", variable="fc"))) == (4, 6)
    with pd.ExcelWriter("b.xlsx") as book:
        pd.DataFrame({"Id": [1, 2], "Label": ["a", "b"]}).to_excel(book, sheet_name="Nodes", index=False)
        pd.DataFrame({"Source": [1], "Target": [2]}).to_excel(book, sheet_name="Edges", index=False)
    assert [(graph.name, *counts(graph)) for graph in gd.read_graphs("b.xlsx")] == [("b", 2, 1)]


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_archives_with_clutter(run, caplog, kind):
    for i, path in enumerate(["set/a/g2.txt", "set/a/g10.txt", "set/b/g1.txt"]):
        write_edges(path, random_adjacency(10 + i, 0.5, i))
    for path in ["set/README", "set/.DS_Store", "set/__MACOSX/a/._g2.txt", "set/participants.tsv", "set/a/g2.json"]:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_bytes(b"\0")
    archive = shutil.make_archive("all", kind, "set")
    assert run("cluster", archive, k=1)["names"] == ["a/g2", "a/g10", "b/g1"]
    assert "Passed over" in caplog.text
    os.rename(archive, "unmarked")
    assert [graph.n_nodes for graph in gd.read_graphs("unmarked")] == [10, 11, 12]
    content = Path("unmarked").read_bytes()
    Path(archive).write_bytes(content[: 4096 if kind == "tar" else len(content) // 2])
    with pytest.raises(gd.InputError, match="truncated"):
        list(gd.read_graphs(archive))


def test_members_are_never_written_to_disk(tmp_path):
    with tarfile.open("a.tgz", "w:gz") as archive:
        entry = tarfile.TarInfo("../escaped.txt")
        entry.size = 4
        archive.addfile(entry, io.BytesIO(b"1 2\n"))
    with zipfile.ZipFile("b.zip", "w") as archive:
        archive.writestr(f"{tmp_path}/absolute.txt", "1 2\n")
    assert [counts(graph) for graph in gd.read_graphs(["a.tgz", "b.zip"])] == [(2, 1)] * 2
    assert not [*tmp_path.parent.glob("escaped*"), *tmp_path.glob("absolute*")]


def test_inspect_shows_how_a_file_is_read(cli):
    Path("g.csv").write_text("To,From,Weight\na,b,1\nb,a,2\na,a,3\n")
    assert cli("inspect", "g.csv").out.splitlines() == [
        "g: edgelist, 2 nodes, 1 edge",
        "  source from column 'From', target from column 'To', weight from column 'Weight'",
        "  plan: comma-separated, a header, one set of nodes, ends as the header says",
        "  weights ignored; --weighted or --keep-density would use them",
        "  self-loops dropped: 1",
        "  edges listed in both directions merged: 1",
    ]


def test_labels_and_job_files_as_saved(cli, nets):
    pd.read_csv(nets / "labels.csv").to_excel("truth.xlsx", index=False)
    Path("job.toml").write_bytes('inputs = "nets"\rstore = "ß"\rk = 2\rtruth = "truth.xlsx"'.encode("utf-16"))
    assert cli("run", "job.toml", "--json").json["error_rate"] == 0
