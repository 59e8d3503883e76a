"""Tables in which no two columns are the endpoints. The conversion that each refusal gives is run."""

import shutil
import subprocess
import textwrap

import pandas as pd
import pytest
from samples import counts, read_one, refusal, written

import graphon_dask as gd
from graphon_dask.readers.unsupported import refuse_named_columns

needs_awk = pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")

# A path through four loci, of which two have the same position.
MEGABASE = 10**6
CONTACTS = [(1, 0, 1, MEGABASE), (1, MEGABASE, 2, 0), (2, 0, 2, 3 * MEGABASE)]
RANGES = "chr{0}\t{1}\t{4}\tchr{2}\t{3}\t{5}\t7\n"

SENTENCES = """\
# text = Dogs don't fly
1 Dogs dog NOUN NNS Number=Plur 4 nsubj _ _
2-3 don't _ _ _ _ _ _ _ _
2 do do AUX VBP _ 4 aux _ _
3 n't not PART RB _ 4 advmod _ _
4 fly fly VERB VB _ 0 root _ _

1 Birds bird NOUN NNS Number=Plur 2 nsubj _ _
2 sing sing VERB VBP _ 0 root _ _

""".replace(" ", "\t")


def contacts(row):
    return "".join(row.format(*contact, contact[1] + 5000, contact[3] + 5000) for contact in CONTACTS)


def refusal_of_columns(names):
    with pytest.raises(gd.InputError) as caught:
        refuse_named_columns(names)
    return str(caught.value)


def commands_in(message):
    return textwrap.dedent("\n".join(line for line in message.splitlines() if line.startswith("  ")))


def converted_by_awk(message, content):
    command = commands_in(message).replace("FILE", written(content, "input"))
    subprocess.run(f"{command} > converted.txt", shell=True, check=True)
    return [counts(graph) for graph in gd.read_graphs("converted.txt")]


@needs_awk
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("chrom1 start1 end1 chrom2 start2 end2 count", RANGES),
        ("chr1 x1 x2 chr2 y1 y2 observed", RANGES),
        ("baitChr baitStart baitEnd oeChr oeStart oeEnd score", RANGES),
        ("chr_a chr_b pos_a pos_b", "{0},{2},{1},{3}\n"),
    ],
)
def test_named_columns_of_loci_are_refused_with_a_conversion(header, row):
    message = refusal_of_columns(header.split())
    assert "Hi-C pairs or BEDPE format" in message
    assert converted_by_awk(message, header + "\n" + contacts(row)) == [(4, 3)]


@needs_awk
@pytest.mark.parametrize(
    ("content", "name"),
    [
        (contacts(RANGES), "BEDPE"),
        (contacts(RANGES.replace("chr", "")), "BEDPE"),
        ("#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\n" + contacts(RANGES), "BEDPE"),
        ("## pairs format v1.0\n#shape: upper triangle\n" + contacts(".\t{0}\t{4}\t{2}\t{3}\t+\t-\n"), "4DN pairs"),
        (contacts("read\tchr{0}\t{4}\t+\tchr{2}\t{3}\t-\n"), "Hi-C pairs"),
        (contacts("chr{0} {1} chr{2} {3} 7\n"), "Hi-C pairs"),
    ],
)
def test_rows_of_loci_are_refused_with_a_conversion(content, name):
    message = refusal(content)
    assert f"is in the {name} format" in message
    assert converted_by_awk(message, content) == [(4, 3)]


@pytest.mark.parametrize("content", ["chr1 chr2 5\nchr2 chr3 9\n", "1 2\n2 3\n"])
def test_edges_between_chromosomes_are_read(content):
    assert counts(read_one(content, name="g.pairs")) == (3, 2)


@pytest.mark.parametrize("prefix", ["", "shared "])
def test_cytoscapes_edge_table_is_refused_with_a_conversion(prefix):
    table = pd.DataFrame({f"{prefix}name": ["a (x) (pp) b c", "b c (binds to) d"]})
    table[f"{prefix}interaction"] = ["pp", "binds to"]
    table.to_csv("table.csv", index=False)
    message = refusal_of_columns(list(table))
    assert "Cytoscape's edge table format" in message
    exec(commands_in(message), {"pandas": pd, "FILE": "table.csv"})
    assert pd.read_csv("edges.csv")[["source", "target"]].values.tolist() == [["a (x)", "b c"], ["b c", "d"]]


def test_neo4js_export_is_refused_with_a_conversion():
    names = ["_id", "_labels", "name", "_start", "_end", "_type"]
    path = written(",".join(names) + "\n0,:P,a,,,\n1,:P,b,,,\n2,:P,c,,,\n,,,0,1,KNOWS\n", "all.csv")
    message = refusal_of_columns(names)
    assert "Neo4j's export format" in message
    exec(commands_in(message), {"pandas": pd, "FILE": path})
    assert pd.read_csv("edges.csv").values.tolist() == [[0, 1]]
    assert pd.read_csv("nodes.csv").values.tolist() == [[0], [1], [2]]


@pytest.mark.parametrize(
    "names",
    [
        [],
        ["SUID", "interaction", "name", "shared name", "source", "target"],
        ["name", "interaction", "partner"],
        ["gene1", "chr1", "pos1", "gene2", "chr2", "pos2"],
        ["chr1", "chr2", "count"],
        ["_start", "_end", "_type"],
    ],
)
def test_columns_that_may_hold_endpoints_are_not_refused(names):
    refuse_named_columns(names)


@needs_awk
def test_conllu_is_refused_by_its_content_with_a_conversion():
    message = refusal(SENTENCES)
    assert "is in the CoNLL-U format" in message
    assert converted_by_awk(message, SENTENCES) == [(4, 3), (2, 1)]


def test_conllu_is_refused_by_its_extension():
    assert "CoNLL-U" in refusal("# a long comment\n" * 1000 + SENTENCES, name="g.conllu")
