import gzip
from pathlib import Path

import numpy as np
import pytest
from samples import counts, read_one

import graphon_dask as gd
from graphon_dask.graphs.graph import from_pairs
from graphon_dask.readers.sources import text

# A triangle with a tail: 4 nodes, 4 edges, degrees 1, 2, 2, 3.
SAME_GRAPH = {
    "blanks": "1 2\n2 3\n1 3\n3 4\n",
    "tabs": "1\t2\n2\t3\n1\t3\n3\t4",
    "commas": "1,2\n2, 3\n1 ,3\n3,4\n",
    "padding": "  1   2 \n\n2 \t3\n1 3\t\n3 4\n\n",
    "comments": "# a b\n% c\n1 2\n# 8 9\n2 3 # why\n1 3\n3 4\n",
    "header": "from to\n1 2\n2 3\n1 3\n3 4\n",
    "unknown header": "left,right\n1,2\n2,3\n1,3\n3,4\n",
    "header over names": "Source,Target\na,b\nb,c\na,c\nc,d\n",
    "header by weights": "x,y,z\na,b,1\nb,c,2\na,c,3\nc,d,4\n",
    "ends not first": "Id,Type,Source,Target\n0,U,a,b\n1,U,b,c\n2,U,a,c\n3,U,c,d\n",
    "pandas index": ",a,b\n0,10,20\n1,20,30\n2,10,30\n3,30,40\n",
    "names": "ann bob\nbob cy\nann cy\ncy dée\n",
    "names like a header": "n1 n2\nn2 n3\nn1 n3\nn3 n4\n",
    "names with spaces": "New York,Los Angeles\nLos Angeles,Rome\nNew York,Rome\nRome,San José\n",
    "names with numbers": "from,to\nL Lobe 1,L Lobe 2\nL Lobe 2,R Lobe 1\nL Lobe 1,R Lobe 1\nR Lobe 1,R Lobe 2\n",
    "header by hand over decimal commas": "from,to\n1 2 0,5\n2 3 1,5\n1 3 2,5\n3 4 0,1\n",
    "weights first": "weight,source,target\n" + "0.5,1,2\n0.2,2,3\n1.5,1,3\n0.7,3,4\n" * 5,
    "quoted": '"a, x" "b y"\n"b y" c\n"a, x" c\nc d\n',
    "quoted commas": '"a, x",b\nb,c\n"a, x",c\nc,"d ""e"""\n',
    "huge ids": "900000000000 7\n7 3\n900000000000 3\n3 99999999999999999999999\n",
    "sparse ids": "900000000000 7\n7 3\n900000000000 3\n3 2000000000\n",
    "negative ids": "-1 2\n2 0\n-1 0\n0 1\n",
    "leading zeros": "07 7\n7 3\n07 3\n3 4\n",
    "float ids": "1.0 2\n2.0 3\n1 3.000000000000000000e+00\n3 4\n",
    "decimal names": "1.1 1.10\n1.10 3\n1.1 3\n3 4\n",
    "hash inside": "a#1 b\nb c\na#1 c\nc d\n",
    "hash first": "# tags\na #b\n#b c\na c\nc d\n",
    "failed formula in another column": "note,source,target\n#N/A,1,2\nx,2,3\n#REF!,1,3\nx,3,4\n",
    "dicts": "a b {'weight': 1, 'x': 2}\nb c {'weight': 1, 'x': 2}\na c {}\nc d {'weight': 3, 'x': 2}\n",
    "semicolons": "a;b;0,5\nb;c;1,5\na;c;2,5\nc;d;0,1\n",
    "blanks and decimal commas": "1 2 0,5\n2 3 1,5\n1 3 2,5\n3 4 0,1\n",
    "title": "My network\n\nsource,target\n1,2\n2,3\n1,3\n3,4\n",
    "title over times and names": "Our contacts\n"
    + "".join(f"{t}.5\t{u}\t{v}\n" for t, (u, v) in enumerate(["ab", "bc", "ac", "cd"])),
    "title and no header": "My little network\n1 2\n2 3\n1 3\n3 4\n",
    "empty fields": "1,2,,\n,,,\n2,3,,\n1,3,,\n3,4,,\n",
    "size line": "4 4 4\n1 2\n2 3\n1 3\n3 4\n",
    "zero weight": "source,target,weight\n1,2,1\n2,3,.5\n1,3,2\n3,4,1\n1,4,0.0\n",
    "dirt": "1 2\n2 1\n1 2\n2 3\n1 3\n3 4\n4 4\n",
    "CR": "1 2\r2 3\r1 3\r3 4\r",
    "BOM and CRLF": "\ufeff1,2\r\n2,3\r\n1,3\r\n3,4\r\n",
    "UTF-16": "1\t2\r\n2\t3\r\n1\t3\r\n3\t4".encode("utf-16"),
    "UTF-16 unmarked": "1 2\n2 3\n1 3\n3 4\n".encode("utf-16-be"),
    "Latin-1": "é è\nè c\né c\nc d\n".encode("latin-1"),
    "gzip": gzip.compress(b"1 2\n2 3\n1 3\n3 4\n"),
}


@pytest.mark.parametrize("block", [6, 2**18])
@pytest.mark.parametrize("form", SAME_GRAPH)
def test_every_way_of_saving_gives_the_same_graph(form, block, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", block)
    assert sorted(read_one(SAME_GRAPH[form]).adjacency().sum(axis=0)) == [1, 2, 2, 3]


@pytest.mark.parametrize("other", [name.encode() for name in ("ZOË", "Zoë.", "Zoe\u0308")] + ["Zoë".encode("cp1252")])
def test_names_that_nearly_agree_are_in_doubt(other):
    graph = read_one("Zoë,b\nb,c\nc,".encode() + other + b"\n")
    assert counts(graph) == (4, 3)
    assert sum(count for note, count in graph.notes.items() if "differ only" in note) == 1


def test_ids_are_names_and_not_indices():
    assert counts(read_one("900000000000 7\n")) == (2, 1)


@pytest.mark.parametrize("top", [3, 50, 10**6, 10**15])
@pytest.mark.parametrize("prefix", ["", "v"])
@pytest.mark.parametrize("mark", " \t,")
def test_random_lists_give_their_distinct_pairs(top, prefix, mark):
    pairs = np.random.default_rng(top).integers(0, top, (2000, 2)).tolist()
    graph = read_one("".join(f"{prefix}{u}{mark}{prefix}{v}\n" for u, v in pairs))
    assert counts(graph) == (len(np.unique(pairs)), len({frozenset(pair) for pair in pairs if pair[0] != pair[1]}))


def test_lines_that_may_be_rows_are_not_taken_for_comments_in_silence():
    graph = read_one("#from to\na b\n#tag b\n# remark\nb c\n#tag c\n")
    assert counts(graph) == (3, 2)
    assert graph.notes["lines that start with # or % and no blank passed over as comments"] == 2


def test_a_failed_formula_is_no_edge_in_a_matrix_and_no_node_in_an_adjacency_list():
    Path("m.csv").write_text("#N/A,1,0,0,1\n1,0,1,0,0\n0,1,0,1,0\n#N/A,0,1,0,1\n1,0,0,1,0\n")
    assert counts(next(gd.read_graphs("m.csv"))) == (5, 5)
    with pytest.raises(gd.InputError, match="line 2: #N/A is a spreadsheet's error"):
        read_one("a b c\n#N/A b c\n", format="adjlist")


@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 3), (3, 0), (3, 3)])
def test_a_matrix_with_a_word_in_it_is_never_read_as_edges(row, column):
    cells = (1 - np.eye(6, dtype=int)).astype(str).tolist()
    cells[row][column] = "about 1"
    Path("m.csv").write_text("\n".join(map(",".join, cells)))
    with pytest.raises(gd.InputError, match="matrix"):
        list(gd.read_graphs("m.csv"))


def test_what_was_dropped_is_counted():
    assert read_one(SAME_GRAPH["dirt"]).notes == {
        "self-loops dropped": 1,
        "repeated edges merged": 1,
        "edges listed in both directions merged": 1,
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# Nodes: 9 Edges: 1\n1 2\n", (9, 1)),
        ("# Nodes: 5 Edges: 0\n", (5, 0)),
        ("# Nodes: 9 Edges: 70\n1 2\n", (2, 1)),
        ("% bip\n1 1\n1 2\n2 1\n", (4, 3)),
        ("6\n1 2\n2 3\n", (6, 2)),
        ("7 7\n", (1, 0)),
    ],
)
def test_declared_nodes(content, expected):
    assert counts(read_one(content)) == expected


def test_an_ambiguous_first_row_is_settled_by_the_option():
    with pytest.raises(gd.InputError, match="--header none or --header size"):
        read_one("3 2\n1 2\n1 3\n")
    assert counts(read_one("3 2\n1 2\n1 3\n", header="none")) == (3, 3)
    assert counts(read_one("3 2\n1 2\n1 3\n", header="size")) == (3, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n2 3\n4\n5 6\n", r"g.txt, line 3: expected two node names, found one \('4'\)"),
        ("# c\nsource,target\n" + "a,b\n" * 100_000 + ",alice\n", "line 100003: expected two"),
        ('a,b\nb,c\n"c,d\n', "line 3: a quote"),
        ("Rome Paris\nNew York Rome\nParis Oslo\n", "line 2: cannot tell which words"),
        ("1,2\n2,3\n#N/A,4\n5,6\n", "line 3: #N/A is a spreadsheet's error"),
        ("source,target\n#REF!,a\na,b\n", "line 2: #REF! is a spreadsheet's error"),
        ("a b\nb #NAME?\nc d\n", r"line 2: #NAME\? is a spreadsheet's error"),
        ("source,target\nArea 1,\nArea 2,\nArea 3,\n", "line 2: expected two node names, found one"),
        ("", "holds no edges"),
        ("source,target\n", "holds no edges"),
        (bytes(range(256)) * 4, "binary"),
        (gzip.compress(b"1 2\n" * 999)[:-9], "truncated"),
    ],
    ids=range(12),
)
def test_faults_name_the_place_and_cause(content, message):
    with pytest.raises(gd.InputError, match=message):
        read_one(content)


@pytest.mark.parametrize("text", [",a,b,c\n", "a,b,c,d,e\n", "0 1 0 0 1 1\n"])
def test_the_first_row_of_a_matrix_is_not_taken_for_an_edge(text):
    Path("m.csv").write_text(text)
    with pytest.raises(gd.InputError, match="only one row"):
        list(gd.read_graphs("m.csv"))


@pytest.mark.parametrize("name", ["g.txt", "g.txt.gz"])
def test_an_id_too_wide_for_32_bits_may_come_late_in_a_long_file(name):
    text = "".join(f"{i} {i + 1}\n" for i in range(100_000)) + f"{2**32} 1\n{2**32 + 1} 1\n"
    Path(name).write_bytes(gzip.compress(text.encode(), 1) if name.endswith("gz") else text.encode())
    (graph,) = gd.read_graphs(name)
    assert (graph.n_nodes, graph.n_edges) == (100_003, 100_002)


@pytest.mark.parametrize("n", [3, 256, 257, 700])
def test_the_two_pass_sort_of_large_graphs_keeps_each_pair_with_its_largest_weight(n, monkeypatch):
    monkeypatch.setattr("graphon_dask.kernels.edges.CACHED_PAIRS", 0)
    rng, expected = np.random.default_rng(n), {}
    pairs, weights = np.vstack([rng.integers(0, n, (5000, 2)), [n - 1, n - 1]]), rng.random(5001)
    for pair, weight in zip(np.sort(pairs).tolist(), weights, strict=True):
        if pair[0] != pair[1]:
            expected[tuple(pair)] = max(weight, expected.get(tuple(pair), 0))
    graph = from_pairs(pairs, n, weights)
    assert dict(zip(map(tuple, graph.edges.tolist()), graph.weights, strict=True)) == expected
    assert graph.n_edges == len(expected)
