"""The layouts in which collections are published, and the formats of other fields."""

import gzip
import json
import shutil
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from samples import counts, read_one

import graphon_dask as gd
from graphon_dask.readers.notes import DIRECTED

GRAPHS = [nx.gnm_random_graph(8 + i, 9 + 2 * i, seed=i) for i in range(3)]
for each in GRAPHS:
    each.add_node(len(each))
SIZES = [(len(graph), graph.number_of_edges()) for graph in GRAPHS]
RECORDS = [{"edge_index": np.array(g.to_directed().edges).T.tolist(), "num_nodes": len(g), "y": [1]} for g in GRAPHS]


def save(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(gzip.compress(content.encode()) if path.endswith(".gz") else content.encode())


def lines(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def found(path, **options):
    return {graph.name: counts(graph) for graph in gd.read_graphs(path, **options)}


def write_ogb(top):
    save(f"{top}/raw/edge.csv.gz", lines(edge for graph in GRAPHS for edge in graph.edges))
    save(f"{top}/raw/num-node-list.csv.gz", lines([n] for n, _ in SIZES))
    save(f"{top}/raw/num-edge-list.csv.gz", lines([m] for _, m in SIZES))
    for name in ("raw/edge-feat.csv.gz", "raw/graph-label.csv.gz", "split/scaffold/train.csv.gz", "mapping/mol.csv.gz"):
        save(f"{top}/{name}", "0,1,2\n1,2,0\n")


@pytest.mark.parametrize("given", ["all", "all/mol", "all/mol/raw", "all/mol/raw/edge.csv.gz", "packed.zip"])
def test_ogb_folders(given):
    write_ogb("all/mol")
    shutil.make_archive("packed", "zip", "all")
    assert found(given) == {f"mol/{i}": size for i, size in enumerate(SIZES, 1)}


def test_an_ogb_folder_whose_files_disagree_is_refused():
    write_ogb("mol")
    save("mol/raw/num-edge-list.csv.gz", "9\n11\n12\n")
    with pytest.raises(gd.InputError, match="33 edges, but the lists beside it count 32"):
        found("mol")
    Path("mol/raw/num-edge-list.csv.gz").unlink()
    with pytest.raises(gd.InputError, match="not both"):
        found("mol")


def test_netzschleuder_keeps_nodes_without_edges(run):
    Path("nets").mkdir()
    for i, graph in enumerate(GRAPHS):
        with zipfile.ZipFile(f"nets/net{i}.csv.zip", "w") as archive:
            archive.writestr("edges.csv", "# source, target, year\n" + lines((*edge, 1999) for edge in graph.edges))
            archive.writestr("nodes.csv", "# index, name\n" + lines((node, '"a\n0,b"') for node in graph))
            archive.writestr("gprops.csv", "# prop_name, value\nname,toy\nurl,none\n")
    expected = {f"net{i}": size for i, size in enumerate(SIZES)}
    assert found("nets") == found([f"nets/net{i}.csv.zip" for i in range(3)]) == expected
    assert [run("histograms", "nets")["computed"] for _ in range(2)] == [3, 0]


def dgcnn_text(graphs):
    rows = [[len(graphs)]]
    for graph in graphs:
        rows += [[len(graph), 1], *([7, graph.degree[node], *graph[node]] for node in graph)]
    return lines(rows, " ")


def test_files_with_a_record_for_each_graph():
    save("a.txt", dgcnn_text(GRAPHS))
    save("b.jsonl", "".join(json.dumps(record) + "\n" for record in RECORDS))
    pd.DataFrame(RECORDS).to_parquet("c.parquet")
    featured = [{"edge_index": r["edge_index"], "node_feat": [[0]] * r["num_nodes"]} for r in RECORDS]
    pd.DataFrame(featured).to_parquet("d.parquet")
    ends = [{"src": r["edge_index"][0], "dst": r["edge_index"][1], "num_nodes": r["num_nodes"]} for r in RECORDS]
    pd.DataFrame(ends).to_parquet("f.parquet")
    save("e.json", json.dumps(featured))
    for path in Path().iterdir():
        assert found(path) == {f"{path.stem}/{i}": size for i, size in enumerate(SIZES, 1)}


def test_a_dictionary_of_edge_lists_beside_its_classes():
    save("set/x_edges.json", json.dumps({str(i): [[0, 1], [1, 2], [2, 3 + i]][: i + 1] for i in range(5)}))
    save("set/x_target.csv", "id,target\n" + lines((i, i % 2) for i in range(5)))
    assert list(found("set").items())[:3] == [("x_edges/0", (2, 1)), ("x_edges/1", (3, 2)), ("x_edges/2", (4, 3))]
    assert len(found("set")) == 5


@pytest.mark.parametrize("pattern", ["sub-{i}_stat-{kind}.tsv", "{kind}/p{i}.tsv", "{name}_{kind}.tsv"])
def test_side_tables_are_passed_over(pattern, caplog):
    regions = [f"r{i}" for i in range(8)]
    for i, name in enumerate(["ann", "bo", "cy"]):
        series = pd.DataFrame(np.random.default_rng(i).normal(size=(30, 8)), columns=regions)
        tables = {
            "relmat": series.corr().to_csv(sep="\t"),
            "signal": series.to_csv(sep="\t", index=False),
            "coverage": series.std().rename("coverage").to_csv(sep="\t", index_label="Node"),
        }
        for kind, content in tables.items():
            save("study/" + pattern.format(i=i, kind=kind, name=name), content)
    graphs = found("study")
    assert list(graphs.values()) == [(8, 28)] * 3
    assert all("relmat" in name for name in graphs)
    assert "Passed over" in caplog.text


OTHER_FIELDS = [
    ("% c\n4 2\n2\n1 3\n2\n\n", (4, 2)),
    ("3 2 11\n9 2 5\n9 1 5 3 7\n9 2 7\n", (3, 2)),
    ("4 4\n2 4\n1 3\n2 4\n1 3\n", (4, 4)),
    ("c two\nc notes here\np edge 5 2\ne 1 2\nn 3 9\ne 2 3\n", (5, 2)),
    ("4 3\n1\t2\t3\n0\n0\n0\n", (4, 3)),
    ("20 20\n" + lines([((i - 1) % 20 + 1, (i + 1) % 20 + 1) for i in range(20)], " "), (20, 20)),
    ("DL N=2\nLEVEL LABELS:\nData\nDATA:\n0 1\n1 0\n", (2, 1)),
    ('{"src": [0, 1, 2], "dst": [1, 2, 3], "year": 2020}', (4, 3)),
    ('{"names": ["a", "b"], "matrix": [[0, 3], [3, 0]]}', (2, 1)),
    ("p tw 4 2\n1 2\n2 3\n", (4, 2)),
    ("dl n=4 format=nodelist1\nlabels embedded:\ndata:\nann bo cy\nbo Ann\n", (4, 2)),
    ("DL\nN=3\nFORMAT = LOWERHALF DIAGONAL ABSENT\nLABELS:\na,b,c\nDATA:\n1\n0 1\n", (3, 2)),
    ("dl nr=2, nc=3\nlabels embedded\ndata:\nx y z\na 1 0 1\nb 0 1 1\n", (5, 4)),
    ("DL NR=2 NC=2 FORMAT=edgelist2\nDATA:\n1 1 1\n2 1 3\n2 2 0\n", (4, 2)),
    ('/* x -- y */ strict graph "g" {\n a -- b -- c [label="d -- e"]; f\n rank=same; // g -- h\n}', (4, 2)),
    ('digraph { node [shape=box]; a:p:n -> {b "c"} subgraph s { c -> d [label=<<b>e</b>>] } }', (4, 3)),
    ("0: 1, 2\n1: 0\n2: 0\n3:\n", (4, 2)),
    ("[0, 1]\n[1, 2]\n[2, 3]\n", (4, 3)),
    ("# a\nb 2\nc 1\n# b\nc\n", (3, 3)),
    ('[{"CXVersion": "2.0"}, {"nodes": [{"id": 4}, {"id": 7}, {"id": 9}]}, {"edges": [{"s": 4, "t": 7}]}]', (3, 1)),
    ('{"edges": [[0, 0, 1, 2], [1, 2, 2, 3]], "num_nodes": 6}', (6, 4)),
    ('{"edge_index": [[0, 2], [1, 0]]}', (3, 2)),
    ('// one\n{"edge_index": [[0.0, 2.0, 1.0, 4.0], [1.0, 0.0, 2.0, 0.0]], "num_nodes": 6.0}', (6, 4)),
    ('{"edge_index": [[], []], "num_nodes": 2}', (2, 0)),
    ('{"from": "a", "to": "b"}\n{"from": "b", "to": "c"}\n', (3, 2)),
    ('{"a": ["b", "c"], "b": ["a"], "c": ["a"], "d": []}', (4, 2)),
    ("[[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]]", (4, 2)),
    ("data\tdata\t1\t1\t0\ndata\tdata\ta\tb\tc\n1\ta\t0\t1\t0\n1\tb\t1\t0\t0\n0\tc\t0\t0\t0\n", (3, 1)),
    ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1.5D+00\n2 3 0.0D+00\n", (3, 1)),
]


@pytest.mark.parametrize(("content", "expected"), OTHER_FIELDS)
def test_the_formats_of_other_fields(content, expected):
    assert counts(read_one(content)) == expected


def test_a_failed_formula_matters_only_where_a_node_stands():
    assert counts(read_one("a #N/A b\nb pp c\n", format="sif")) == (3, 2)
    assert counts(read_one("a b c # was #REF!\n", format="adjlist")) == (3, 2)
    with pytest.raises(gd.InputError, match="spreadsheet's error"):
        read_one("a pp b #N/A\n", format="sif")


def test_relations_and_matrices_as_graphs_of_their_own():
    save("a.paj", '*Vertices 3\n*Edges :1 "kin"\n1 2\n*Arcs :2 "work"\n1 3\n2 3\n')
    assert found("a.paj") == {"a": (3, 3)}
    assert found("a.paj", graph_column="relation") == {"a/kin": (3, 1), "a/work": (3, 2)}
    save("b.dl", "dl n=2 nm=2\ndata:\n0 1 1 0\n0 0 0 0\n")
    assert found("b.dl") == {"b/1": (2, 1), "b/2": (2, 0)}


def test_the_conn_toolbox_has_a_column_too_many():
    names = np.array(["a", "b", "c", "grey"], object)
    scipy.io.savemat("r.mat", {"Z": np.ones((3, 4)), "names": names[:3], "names2": names})
    assert found("r.mat") == {"r": (3, 3)}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("⛾ gt\1\0\0", "graph-tool"),
        ("(0, 1)\n(1, 2)\n", "Python literal"),
        ("RDX3\nX\n\0", "R data"),
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2\na,b\n", "GDF"),
        ("LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("*Node data\nID x\na 1\n", "VNA"),
        ("t # 0\nv 0 1\nv 1 1\ne 0 1 2\n", "gSpan"),
        ('<?xml version="1.0"?>\n<gxl><graph/></gxl>', "GXL"),
        ("<a:b> <a:c> <a:d> .\n", "RDF"),
        ("p cnf 3 2\n1 -2 0\n2 3 0\n", "DIMACS"),
        ("dl n=3 format=blockmatrix\ndata:\n", "blockmatrix"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(content, name):
    with pytest.raises(gd.InputError, match=name) as caught:
        read_one(content)
    assert "truncated" not in str(caught.value)


@pytest.mark.parametrize("content", ["{'a': 1}\n", '{"a": 1,}', "<graphml><a></b></graphml>", "0 1 0 0 1 1\n"])
def test_a_whole_file_is_not_called_truncated(content):
    with pytest.raises(gd.InputError) as caught:
        read_one(content)
    assert "truncated" not in str(caught.value)


GEXF = """<gexf><graph><attributes class="node"><attribute id="0" title="weight"/></attributes>
<attributes class="edge"><attribute id="0" title="year"/><attribute id="1" title="{}"/></attributes><edges>
<edge source="a" target="b" weight="0.5"><attvalues><attvalue for="0" value="1999"/>{}</attvalues></edge>
</edges></graph></gexf>"""
GRAPHML = """<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key>
<key id="v" for="edge" attr.name="value"/><graph><edge source="a" target="b">{}<data key="v">9</data></edge>
</graph></graphml>"""


@pytest.mark.parametrize(
    ("content", "weight"),
    [
        (GEXF.format("x", ""), 0.5),
        (GEXF.format("value", '<attvalue for="1" value="9"/>'), 0.5),
        (GEXF.format("Weight", "".join(f'<attvalue for="1" value="{w}" start="{w}"/>' for w in (2, 10, 3))), 10),
        (GRAPHML.format('<data key="w">2</data>'), 2),
        (GRAPHML.format(""), 4),
        ("graph { edge [weight=3]; { edge [weight=5] } a -- b }", 3),
        ('[{"edges": [{"@id": 1, "s": 0, "t": 1}]}, {"edgeAttributes": [{"po": 1, "n": "weight", "v": "7"}]}]', 7),
        ('{"edge_index": [[0], [1]], "edge_weight": [1.5]}', 1.5),
    ],
)
def test_which_attribute_is_the_weight(content, weight):
    assert read_one(content, weighted=True).weights.tolist() == [weight]


@pytest.mark.parametrize(
    ("template", "directed", "undirected"),
    [
        ('<graphml><graph edgedefault="@"><edge source="a" target="b"/></graph></graphml>', "directed", "undirected"),
        ('<gexf><graph><edges><edge source="a" target="b" type="@"/></edges></graph></gexf>', "directed", "undirected"),
        ("graph [ directed @ edge [ source 1 target 2 ] ]", "1", "0"),
        ("*Vertices 2\n@\n1 2\n", "*Arcs", "*Arcs\n*Edges"),
        ('{"directed": @, "links": [{"source": 1, "target": 2}]}', "true", "false"),
        ("@ { a -- b }", "digraph", "graph"),
        ("% @\n1 2\n", "asym", "sym"),
        ("Source,Target,Type\n1,2,@\n", "Directed", "Undirected"),
    ],
)
def test_dropped_direction_is_said_once_a_run(template, directed, undirected, caplog):
    assert DIRECTED not in read_one(template.replace("@", undirected)).notes
    for name in "ab":
        save(f"nets/{name}", template.replace("@", directed))
    assert len(found("nets")) == 2
    assert caplog.text.count("direction is dropped") == 1
