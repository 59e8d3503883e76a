"""Files beside the graphs that describe their nodes or labels."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from samples import written

import graphon_dask as gd
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.discover import discover
from graphon_dask.readers.sources.node_files import pair_node_tables

GRAPH = nx.circulant_graph(20, [1, 3])


def lines(rows, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


EDGES = lines(GRAPH.edges)
CLASSES = lines((node, node % 3) for node in GRAPH)
COORDINATES = "Node,X,Y\n" + lines(((node, 100 * (node % 5), 100 * (node // 5)) for node in GRAPH), ",")


def passed_over(folder="nets"):
    return {Path(path).name for path in discover([folder], ReadOptions()).passed_over}


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        ("x [Edges].csv", "x [Nodes].csv"),
        ("edges.csv", "nodes.csv"),
        ("g/edges", "g/vertices"),
        ("g/edges.parquet", "g/vertices"),
        ("g/edges.snappy.parquet", "g/vertices.parquet"),
        ("p0.05.e", "p0.05.v"),
        ("g.edges.gz", "g.nodes"),
        ("g.edges", "g_nodes.csv"),
        ("Input-edges-blue.txt", "Input-nodes-blue.txt"),
        ("Town_link.csv", "Town_node.csv"),
        ("edgelist.csv", "nodelist.csv"),
        ("g_edge_list.csv", "g_nodes.csv"),
        ("myEdgeList.csv", "myNodeList.csv"),
        ("PPIEdges2.CSV", "PPINodes2.CSV"),
        ("g1edges.tsv.gz", "g1nodes.feather"),
        ("edges/g1.csv", "nodes/g1.csv"),
        ("edges/knowledge.csv", "nodes/knowledge.csv"),
        ("edges/g1_edges.csv", "nodes/g1_nodes.csv"),
        ("link_prediction/edges.csv", "link_prediction/nodes.csv"),
        ("50_nodes/edges.csv", "50_nodes/nodes.csv"),
        ("er_50_nodes_edges.csv", "er_50_nodes_nodes.csv"),
    ],
)
def test_a_table_of_edges_is_paired_with_its_nodes(edges, nodes):
    assert pair_node_tables(iter([nodes, "other_edges.csv", edges])) == {edges: nodes}


@pytest.mark.parametrize(
    "paths",
    [
        ["edges.graphml", "nodes.graphml"],
        ["edges/g.gml", "nodes/g.gml"],
        ["edges.json", "nodes.json"],
        ["50nodes_200edges.txt", "50edges_200nodes.txt"],
        ["50nodes.txt", "50edges.txt"],
        ["edge_removal_1.txt", "node_removal_1.txt"],
        ["edge_level/g.txt", "node_level/g.txt"],
        ["a/edges.csv", "b/nodes.csv"],
        ["g1_edges.csv", "g2_nodes.csv"],
        ["wedges.csv", "wnodes.csv"],
        ["brain.edge", "brain.node"],
        ["edges.csv", "links.csv", "nodes.csv"],
        ["edges.csv", "nodes.csv", "vertices.csv"],
    ],
)
def test_names_that_leave_doubt_are_not_paired(paths):
    assert pair_node_tables(paths) == {}


@pytest.mark.parametrize("options", [{}, {"on_error": "skip"}, {"format": "edgelist"}])
def test_only_the_edges_of_ego_networks_are_read(options, caplog):
    for ego in (0, 57):
        written(EDGES, f"nets/{ego}.edges")
        written("circle0\t3\t1\ncircle1\t3\t13\t18\n", f"nets/{ego}.circles")
        written(lines((node, node % 2, 0, 1) for node in GRAPH), f"nets/{ego}.feat")
        written("0 1 0\n", f"nets/{ego}.egofeat")
        written("0 school;masked trait 0\n1 school;masked trait 3\n", f"nets/{ego}.featnames")
    assert [(graph.name, graph.n_edges) for graph in gd.read_graphs("nets", **options)] == [("0", 40), ("57", 40)]
    assert "Passed over" in caplog.text


@pytest.mark.parametrize(
    ("graph", "side", "content"),
    [
        ("g.e", "g.properties", "graph.g.directed = false\n"),
        ("g.e", "g-BFS", CLASSES),
        ("g.edges", "g.node_labels", CLASSES),
        ("g.edges", "g.louvain", CLASSES),
        ("g.edges", "g_communities.txt", CLASSES),
        ("g.txt", "g.coords", COORDINATES),
        ("g_edges.csv", "g_node_attributes.csv", COORDINATES),
        ("edges_a.csv", "node_info_a.csv", CLASSES),
        ("edges.csv", "graphs.csv", "graph_id,label\n0,1\n1,0\n2,1\n"),
        ("edges.csv", "features.csv", COORDINATES),
    ],
)
def test_a_file_named_after_a_graph_is_passed_over(graph, side, content):
    written(EDGES, f"nets/{graph}")
    written(content, f"nets/{side}")
    assert passed_over() == {Path(side).name}
    assert [graph.n_edges for graph in gd.read_graphs("nets")] == [40]


def test_a_long_time_series_is_passed_over():
    for subject in range(3):
        written(EDGES, f"nets/{subject}_graph.txt")
        written(lines(np.random.default_rng(subject).normal(size=(600, 8))), f"nets/{subject}_signal.txt")
    assert passed_over() == {f"{subject}_signal.txt" for subject in range(3)}


def test_nodes_that_several_tables_of_edges_share_are_passed_over():
    for name in ("edges-a.txt", "links-a.txt"):
        written(EDGES, f"nets/{name}")
    written(CLASSES, "nets/nodes-a.txt")
    assert passed_over() == {"nodes-a.txt"}


@pytest.mark.parametrize("name", ["g.rewired", "g_2", "g_clusters.txt", "nodes_20.txt", "50nodes_200edges.txt"])
@pytest.mark.parametrize(
    "content",
    [
        EDGES,
        lines((child, (child - 1) // 2) for child in range(1, 20)),
        lines((node, (node + 1) % 20) for node in range(20)),
        lines((leaf, 0) for leaf in range(1, 20)),
        "id,source,target\n" + lines(((i, *edge) for i, edge in enumerate(GRAPH.edges)), ","),
        lines(np.corrcoef(np.random.default_rng(0).normal(size=(8, 30)))),
        "\n".join(nx.generate_gml(GRAPH)),
    ],
    ids=["edges", "tree", "ring", "star", "numbered", "matrix", "gml"],
)
def test_a_graph_with_a_name_like_a_side_file_is_still_read(name, content):
    written(EDGES, "nets/g.edges")
    written(content, f"nets/{name}")
    assert passed_over() == set()


@pytest.mark.parametrize(
    "name", ["participants.parquet", "participants.feather", "node_labels.parquet", "cohort.parquet"]
)
def test_a_columnar_table_of_labels_is_passed_over(name):
    subjects = ["ann", "bob", "cyd"]
    for subject in subjects:
        written(EDGES, f"nets/{subject}.txt")
    table = pd.DataFrame({"participant_id": subjects, "diagnosis": ["a", "b", "a"]})
    save = table.to_parquet if name.endswith("parquet") else table.to_feather
    save(f"nets/{name}")
    assert passed_over() == {name}


@pytest.mark.parametrize("name", ["er_20_nodes.parquet", "subjects.parquet"])
@pytest.mark.parametrize("columns", [["source", "target"], ["0", "1"], ["user_id", "node_id"]])
def test_a_columnar_table_of_edges_is_read_whatever_its_name(name, columns):
    written(EDGES, "nets/g.edges")
    pd.DataFrame(GRAPH.edges, columns=columns).to_parquet(f"nets/{name}")
    assert passed_over() == set()


def test_a_damaged_columnar_table_is_refused_and_not_passed_over():
    written(EDGES, "nets/g.edges")
    written("PAR1\x15 and no more", "nets/labels.parquet")
    with pytest.raises(gd.InputError, match=r"labels\.parquet"):
        list(gd.read_graphs("nets"))
