import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
from samples import random_adjacency, write_edges, write_tu

import graphon_dask as gd
from graphon_dask.collection.read_jobs import ReadJob, batches
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.sources.discover import discover
from graphon_dask.readers.sources.files import File, Source

GRAPHS = [random_adjacency(n, density, n) for n, density in [(5, 0.5), (3, 0), (12, 0.2), (1, 0), (9, 0.9)]]


def names(inputs):
    return [graph.name for graph in gd.read_graphs(inputs)]


def test_names_and_order():
    for path in ["a/g10.txt", "a/g2.edges", "a/sub/p0.05.csv", "a/README.md", "a/.DS_Store", "b/z.txt"]:
        write_edges(path, GRAPHS[0])
    assert names(["b", "a"]) == ["z", "g2", "g10", "sub/p0.05"]
    assert names("*/*.txt") == ["a/g10", "b/z"]
    assert names(["a/g10.txt", "a"]) == ["g10", "g2", "sub/p0.05"]
    assert names(Path("a").absolute().as_uri()) == ["g2", "g10", "sub/p0.05"]


def test_a_table_of_the_graphs_beside_them_is_not_a_graph(nets):
    (nets / "labels.csv").rename(nets / "cohort.csv")
    assert len(names(nets)) == 12


def test_two_files_cannot_share_a_name():
    write_edges("a/g.txt", GRAPHS[0])
    write_edges("b/g.txt", GRAPHS[0])
    with pytest.raises(gd.InputError, match="both be named 'g'"):
        names(["a", "b"])


@pytest.mark.parametrize("given", ["SET", "SET.zip", "SET/SET_A.txt"])
def test_tu_collections(given):
    write_tu("SET", "SET", GRAPHS)
    Path("SET/SET_graph_labels.txt").write_text("1\n" * 5)
    shutil.make_archive("SET", "zip", ".", "SET")
    graphs = list(gd.read_graphs(given))
    assert [graph.name for graph in graphs] == [f"SET/{i}" for i in range(1, 6)]
    for graph, expected in zip(graphs, GRAPHS, strict=True):
        np.testing.assert_array_equal(graph.adjacency().toarray(), expected)


@pytest.mark.parametrize("parts", [2, 3, 40])
def test_the_parts_of_a_shuffled_tu_collection_make_the_whole(parts):
    write_tu("SET", "SET", GRAPHS)
    lines = Path("SET/SET_A.txt").read_text().splitlines(keepends=True)
    Path("SET/SET_A.txt").write_text("".join(np.random.default_rng(0).permutation(lines)))
    (source,) = discover(["SET"], ReadOptions()).sources
    graphs = [graph for part in range(parts) for graph in read_source(source, ReadOptions(), part, parts)]
    assert [graph.adjacency().toarray().tolist() for graph in graphs] == [graph.tolist() for graph in GRAPHS]


@pytest.mark.parametrize(("line", "message"), [("1, 6", "joins two"), ("1, 99", "outside"), ("1, x", "expected two")])
def test_a_bad_tu_edge_is_refused(line, message):
    write_tu("SET", "SET", GRAPHS)
    Path("SET/SET_A.txt").write_text(f"1, 2\n{line}\n")
    with pytest.raises(gd.InputError, match=f"SET_A.txt, line 2: .*{message}"):
        names("SET")


def test_half_a_tu_collection_is_not_read_as_an_edge_list():
    write_tu("SET", "SET", GRAPHS)
    Path("SET/SET_graph_indicator.txt").rename("SET/SET_graph_labels.txt")
    with pytest.raises(gd.InputError, match="SET_graph_indicator"):
        names("SET")


def test_batches_follow_size():
    def job(size, files=1):
        return ReadJob(Source("g", (File("g", size, ""),) * files), {})

    assert len(batches([job(100)] * 10_000, 2)) <= 50
    assert [len(run) for run in batches([job(100)] * 50 + [job(10**10)] + [job(100)] * 50, 2)] == [50, 1, 50]
    assert [run[0].part for run in batches([job(10**8, files=2)], 4)] == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["PROTEINS", "facebook_ct1"])
def test_published_collections_equal_the_reference(data, name):
    path = data / "tu" / f"{name}.zip"
    for graph, expected in zip(gd.read_graphs(path), reference.read_tu_zip(path), strict=True):
        assert (graph.adjacency() != expected).nnz == 0


def test_floor_binning_reproduces_the_authors_result(data):
    with open(data / "tasks.csv") as stream:
        rows = [row for row in csv.DictReader(stream) if row["task"] == "paper-bio3"]
    sets = [data / "tu" / f"{name}.zip" for name in {row["dataset"] for row in rows}]
    graphs = {graph.name: graph for graph in gd.read_graphs(sets)}
    labels = gd.DSC(3, n0=30, binning="floor").fit_predict([graphs[f"{r['dataset']}/{r['graph']}"] for r in rows])
    assert reference.error_rate([row["label"] for row in rows], labels) == pytest.approx(1 / 23)
