"""A small table for each rule that guesses a layout. Without its rule, the table is misread or gets a wrong note."""

import random

import layouts
import networkx as nx
import numpy as np
import pytest
from layouts import gives, printed_options
from samples import counts, read_one, refusal, written

import graphon_dask as gd
from graphon_dask.readers.notes import is_doubt

EDGES = random.Random(0).sample(list(nx.gnm_random_graph(20, 60, seed=1).edges), 60)
# Two sets of nodes, numbered 0 to 11 and 12 to 21.
WEB = sorted(nx.bipartite.gnmk_random_graph(12, 10, 60, seed=2).edges)
TREE = [(child, child // 3) for child in range(1, 40)]
WORDS = [*layouts.WORDS, "willow", "poplar", "spruce"]


def table(row, header=None, edges=EDGES):
    """A row for each edge u, v, which are also the words a, b. The row's number is i, t a time, and w a count."""
    lines = [header] if header else []
    for i, (u, v) in enumerate(edges):
        a, b = (WORDS[node % len(WORDS)] for node in (u, v))
        lines.append(row.format(u=u, v=v, a=a, b=b, i=i, t=1000 + 7 * i, w=i * 5 % 7 + 1))
    return "\n".join(lines) + "\n"


def doubts(graph):
    return " ".join(filter(is_doubt, graph.notes))


def notes(graph):
    return " ".join(graph.notes)


ONE_MODE = {
    "attributes in a dict": table("{u} {v} {{'weight': {w}, 'x': 2, 'y': 3}}"),
    "tabs in most lines": table("{a}\t{b}", edges=EDGES[:35]) + table("{a} {b}", edges=EDGES[35:]),
    "semicolons in names": table("k;{a},k;{b}"),
    "a header that shows blanks to separate": table("{a},J {b},J", "source target"),
    "the delimiter that Excel declares": table("{a};x,{b};x", "sep=,"),
    "a tab before the weights only": table("{a} {b}\t{w}"),
    "pandas' index beside words": table("{i},{a},{b}", ",p,q"),
    "a header of more words than columns": table("{u} {v}", "the source node target"),
    "a title as wide as the table": table("{a},{b}", "Contacts,spring\nsource,target"),
    "a remark that is no header": table("{u} {v} {w}.5 {w}.5", "# from 1990 to 2000"),
    "a word above dates": table("{a},{b},2021-03-0{w}", "p,q,r"),
    "paired names above words": table("{a},{b}", "left,right"),
    "a word above categories": table("{a},{b},kind{w}", "up,down,type"),
    "edges that were commented out": table("{u} {v}") + "#98 99\n" * 70,
    "comments after the nodes": table("{a} {b} #seen"),
    "many columns of fractions": table("{u} {v} 0.{w} 0.{t} 1.{w}"),
    "from and to above fractions": table("{a},{b},0.{t}1,5.{t}1", "p,q,from,to"),
    "nodes that look like fractions": table("1.{u}1,1.{v}1,{a},x{w}", "from,to,p,q"),
    "a named pair that has gaps": table("-,{v},{a},{b}", "Entrez Gene A,Entrez Gene B,Symbol A,Symbol B"),
}
TWO_MODE = {
    "commas in names": table("{a}, J|{b}, K", edges=WEB),
    "semicolons in names under a header": table("p;{a},q;{b}", "plant name,bee name", WEB),
    "decimal commas": table("p{u} b{v} {w},5", edges=WEB),
    "a tab after two numbers": table("{u} {v}\t{w}.5", edges=WEB),
    "a blank after two numbers": table("{u}\t{v} {w}.5", edges=WEB),
    "users and items": table("{u},{v},{w},{t},{w}", "user,item,rating,time,score", WEB),
    "edge types": table("p{u}\tvisits\tb{v}", edges=WEB),
}


@pytest.mark.parametrize("case", ONE_MODE)
def test_one_set_of_nodes_is_read(case):
    assert gives(written(ONE_MODE[case]), EDGES)


@pytest.mark.parametrize("case", TWO_MODE)
def test_two_sets_of_nodes_are_read(case):
    assert gives(written(TWO_MODE[case]), WEB)


@pytest.mark.parametrize("seed", [6344, 9358])
def test_a_column_of_row_numbers_makes_no_list_of_neighbours(seed, tmp_path):
    assert layouts.outcome(seed, tmp_path / "g.txt") == "read"


def test_a_graph_far_ahead_of_two_columns_of_words_stops_them_being_read(tmp_path):
    assert layouts.outcome(22446, tmp_path / "g.txt") == "refused"


@pytest.mark.parametrize("first_row", ["from to 5", "n21 n22 5"])
def test_a_first_edge_may_be_named_like_a_header(first_row):
    assert counts(read_one(table("n{u} n{v} {w}", first_row))) == (22, 61)


def test_a_tree_under_id_and_target_is_no_table_of_classes():
    assert gives(written(table("n{u},n{v}", "id,target", TREE)), TREE)
    assert "table of nodes" in refusal(table("n{u},c{w}", "id,target", TREE))


def test_the_extension_says_that_a_small_square_is_edges():
    assert counts(read_one("1 2 5\n2 3 1\n3 4 2\n", "g.edges")) == (4, 3)


def test_an_option_that_names_a_column_shows_the_header():
    assert gives(written(table("{a},{b}", "up,down")), EDGES, source_column="up")


def test_a_small_square_of_correlations_is_a_matrix():
    assert counts(read_one("1 0.5\n0.5 1\n")) == (2, 1)
    assert counts(read_one("1 0 1\n0 0 1\n0 1 1\n")) == (3, 2)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("0\n1 0\n2 3 0\n4 5 6 0\n7 8 9 1 0\n", {}, "as in a triangle"),
        ("0 0 2\n0 0 1\n3 1 0\n2 5 1\n1 0 4\n", {"two_mode": True}, "narrow matrix"),
        ("4 5 6 7\n1 2\n", {"header": "size"}, "a size line must read"),
        ("a b\nb c\n", {"header": "size"}, "has no size line"),
        ("# prop_name, value\nname,toy\nurl,example.org\n", {}, "Netzschleuder"),
        ("".join(f"{i % 2},{i % 3 % 2},{i % 5 % 2}\n" for i in range(30)), {}, "not a square matrix"),
        ("1 2 5\n2 3 1\n3 4 2\n", {}, "could be a matrix or a weighted edge list"),
        (table("{a},{b},{t},{t}5", "p,q,from,to"), {}, "could be nodes or times"),
        (table("{u},{v}", "0,1", [(u + 50, v + 50) for u, v in EDGES]), {}, "pandas numbers columns so"),
        (table("r{i},0.{t},1.{w},2.{w}", "roi,p,q,r"), {}, "table of nodes"),
        (table("r{i},{w}", "node,p"), {}, "table of nodes"),
        (table("{a} {b} x{w}", edges=WEB), {}, "put quotes around them"),
    ],
    ids=range(12),
)
def test_what_the_file_does_not_say_is_refused(content, options, message):
    assert message in refusal(content, **options)


@pytest.mark.parametrize(("n_edges", "seed"), [(12, 4), (45, 0)])
def test_row_numbers_before_two_sets_of_nodes_are_not_read_as_nodes(n_edges, seed):
    content = table("{i},{u},{v}", edges=random.Random(seed).sample(WEB, n_edges))
    assert "--source-column 2 --target-column 3" in refusal(content)


def test_days_before_two_sets_of_names_are_not_read_as_nodes():
    edges = random.Random(0).sample(sorted(nx.bipartite.gnmk_random_graph(8, 8, 20, seed=0).edges), 20)
    content = "".join(f"{i // 3},p{u},b{v}\n" for i, (u, v) in enumerate(edges))
    assert "--source-column 2 --target-column 3" in refusal(content)


def test_a_narrow_array_of_zeros_and_ones_is_no_list_of_edges():
    np.save("g.npy", np.random.default_rng(0).integers(0, 2, (30, 3)))
    with pytest.raises(gd.InputError, match="--two-mode"):
        list(gd.read_graphs("g.npy"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("{u},,{v}"), "the column between them is empty"),
        (table("db{w},x{w},{a},{b}", "source,target,p,q"), "the values suggest"),
        (table("{w} {u} {v}", edges=[(u + 100, v + 200) for u, v in WEB]), "would also fit"),
    ],
    ids=range(3),
)
def test_real_doubts_are_told(content, message):
    assert message in doubts(read_one(content))


def test_one_choice_a_day_is_in_doubt_though_no_day_and_user_repeat():
    rng = random.Random(0)
    rows = [f"{day} {user} {rng.randrange(200, 210)}\n" for day in range(12) for user in range(100, 110)]
    assert "--source-column 2 --target-column 3" in doubts(read_one("".join(rows)))


def weighted_web(seed, n_edges=40, first_animal=12, counts=(1, 1, 1, 2, 2, 3, 5, 8)):
    """Rows of one of 12 plants, one of 10 animals and a count of visits, which is like the plants' numbers."""
    rng = random.Random(seed)
    pairs = {(plant, plant % 10) for plant in range(12)}
    while len(pairs) < n_edges:
        pairs.add((rng.randrange(12), rng.randrange(10)))
    return "".join(f"{plant} {first_animal + animal} {rng.choice(counts)}\n" for plant, animal in sorted(pairs))


@pytest.mark.parametrize(("first_animal", "options"), [(12, {}), (0, {"two_mode": True})])
def test_two_sets_of_nodes_that_are_numbered_without_a_gap_are_in_no_doubt(first_animal, options):
    graph = read_one(weighted_web(0, 20, first_animal, counts=(1, 1, 2, 3, 30, 40)), **options)
    assert counts(graph) == (22, 20)
    assert doubts(graph) == ""


@pytest.mark.parametrize(("row", "step"), [("p{u},b{v},{w}", 3), ("plant {u},bee {v},{i}", 6)])
def test_numbers_beside_two_sets_of_names_are_in_no_doubt(row, step):
    graph = read_one(table(row, edges=WEB[::step]))
    assert graph.n_edges == 60 // step
    assert doubts(graph) == ""


def test_a_collection_ends_the_doubt_about_a_simple_graph_only():
    for seed in range(4):
        written(table("{u} {v} {w}", edges=EDGES[seed:]), f"nets/{seed}.txt")
    web = weighted_web(1, first_animal=100, counts=(1, 1, 2, 3, 30, 40))
    assert "would also fit" in doubts(read_one(web))
    written(web, "nets/simple.txt")
    written(web + web[: len(web) // 2].rpartition("\n")[0], "nets/repeats.txt")
    assert [graph.name for graph in gd.read_graphs("nets") if doubts(graph)] == ["repeats"]


@pytest.mark.parametrize("comment", ["# Nodes: 21 Edges: 61", "# source\ttarget", "% sym unweighted"])
@pytest.mark.parametrize("second_row", ["1\t2", "2\t1"])
def test_a_first_edge_from_node_0_needs_no_note_below_a_declaration(comment, second_row):
    edges = [(u + 1, v + 1) for u, v in EDGES if {u, v} != {0, 1}][:59]
    content = table("{u}\t{v}", f"0\t1\n{second_row}", edges)
    assert "--header names" in notes(read_one(content))
    graph = read_one(f"{comment}\n{content}")
    assert counts(graph) == (21, 61)
    assert graph.notes == {}


def test_a_sorted_list_from_1_below_pandas_numbers_is_not_misread_in_silence():
    content = table("{u},{v}", "0,1", sorted((u + 1, v + 1) for u, v in EDGES))
    assert "--header names" in notes(read_one(content))


def flashweave(names, edges, mask=True):
    lines = ["# header\t" + ",".join(names)]
    if mask:
        lines.append("# meta mask\t" + ",".join(["false"] * len(names)))
    lines += [f"{names[u]}\t{names[v]}\t0.{u + 1}" for u, v in edges]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("name", ["OTU{}", "{}", "node{}", "k__Bacteria;p__{};g__x y", "a, b {}"])
@pytest.mark.parametrize("edges", [EDGES, [(1, 2), (3, 4), (4, 5)], [(1, 2)], []], ids=len)
def test_flashweave_declares_its_nodes(name, edges):
    graph = read_one(flashweave([name.format(i) for i in range(25)], edges))
    assert counts(graph) == (25, len(edges))
    assert doubts(graph) == ""


def test_a_long_flashweave_header_is_read_whole():
    assert counts(read_one(flashweave([f"OTU{i}" for i in range(40_000)], EDGES), "g.edgelist")) == (40_000, 60)


def test_without_its_mask_a_header_line_declares_nodes_only_if_the_edges_have_them():
    assert counts(read_one(flashweave([f"OTU{i}" for i in range(25)], EDGES, mask=False))) == (25, 60)
    assert counts(read_one("# header\tfirst,second,weight,sign\na\tb\t0.5\t1\n")) == (2, 1)


def test_a_refusal_of_times_named_from_and_to_gives_the_flags():
    message = refusal(table("{a},{b},{t},{t}5", "p,q,from,to"))
    assert gives("g.txt", EDGES, **next(printed_options(message)))
