"""Writes a graph as a table of edges in a random layout. It must come back, at once or by the flags of a refusal.

python tests/layouts.py CASES
"""

import csv
import io
import logging
import random
import re
import shlex
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx

import graphon_dask as gd

END_NAMES = [
    *[("source", "target"), ("Source", "Target"), ("from", "to"), ("FromNodeId", "ToNodeId"), ("u", "v")],
    *[("node1", "node2"), ("Node A", "Node B"), ("src", "dst"), ("gene_1", "gene_2"), ("id.x", "id.y")],
    *[("sender", "receiver"), ("pre", "post"), ("Source ID", "Target ID"), ("Quelle", "Ziel"), ("ego", "alter")],
    *[("Interactor A", "Interactor B"), ("origin", "destination"), ("regulator", "target"), ("roi_i", "roi_j")],
]
OTHER_NAMES = [("who", "whom"), ("person", "contact"), ("left", "right")]
TREES = "ash beech cedar elm fir hazel larch maple oak pine rowan yew alder birch holly lime plane thorn vine"
WORDS = TREES.split()
NAMINGS = {
    "from 0": lambda i, rng: str(i),
    "from 1": lambda i, rng: str(i + 1),
    "with gaps": lambda i, rng: str(1100 + 7 * i + rng.randrange(7)),
    "prefixed": lambda i, rng: f"n{i}",
    "ending in a number": lambda i, rng: f"Andrena sp. {i}",
    "starting with a number": lambda i, rng: f"{i + 1} {rng.choice(WORDS)} road",
    "words": lambda i, rng: f"{WORDS[i % 19].title()} {WORDS[i // 19 % 19]}",
    "with commas": lambda i, rng: f"{WORDS[i % 19].title()}, {chr(65 + i // 19)}",
}


def ids(rng, rows):
    start, step = rng.choice([(0, 1), (1, 1), (700_000, 1), (10, 10)])
    prefix = rng.choice(["", "", "e"])
    values = [f"{prefix}{start + step * i}" for i in range(rows)]
    return values if rng.random() < 0.7 else rng.sample(values, rows)


def times(rng, rows):
    form = rng.choice(
        [
            lambda t: str(20 * t),
            lambda t: str(1_600_000_000 + 3607 * t),
            lambda t: str(1990 + 30 * t // rows),
            lambda t: f"2021-{t % 336 // 28 + 1:02}-{t % 28 + 1:02}",
            lambda t: f"2021-03-04 {t // 60 % 24:02}:{t % 60:02}:00",
            lambda t: f"{t / 8 + 0.01:.3f}",
        ]
    )
    moments = [rng.randrange(rows) for _ in range(rows)]
    return [form(t) for t in (sorted(moments) if rng.random() < 0.6 else moments)]


def types(rng, rows):
    return rng.choices(rng.choice([["pp"], ["chem", "gap"], ["kin", "work", "old friend"], ["1", "2", "3"]]), k=rows)


def notes(rng, rows):
    kinds = [
        lambda: rng.choice(["", "", "seen twice", "check", "see p. 4, top"]),
        lambda: " ".join(rng.sample(WORDS, 3)),
        lambda: rng.choice(['the "old" one', "a; b | c", "first line\nsecond line", "plain"]),
    ]
    kind = rng.choice(kinds)
    return [kind() for _ in range(rows)]


def weights(rng, rows):
    form = rng.choice([lambda: f"{rng.uniform(0.01, 9):.3f}", lambda: str(rng.randint(1, 5)), lambda: "1"])
    return [form() for _ in range(rows)]


EXTRAS = {"id": ids, "time": times, "type": types, "note": notes, "weight": weights}


def random_edges(rng):
    """At least ten edges. A few rows of numbers can be anything."""
    n, seed = rng.choice([rng.randint(8, 20), rng.randint(20, 60), rng.randint(20, 60), 200]), rng.randrange(2**30)
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(n, int(n * rng.uniform(1.3, 3.4)), seed),
            lambda: nx.barabasi_albert_graph(n, rng.choice([2, 3]), seed),
            lambda: nx.watts_strogatz_graph(n, 4, 0.2, seed),
        ]
    )()
    return list(graph.edges)


def random_table(rng, edges):
    """The text, and whether its header names the ends."""
    naming = NAMINGS[rng.choice(list(NAMINGS))]
    names = {node: naming(node, rng) for node in sorted({node for edge in edges for node in edge})}
    rows = [edge[:: rng.choice([1, -1])] for edge in edges] if rng.random() < 0.5 else list(edges)
    rng.shuffle(rows)
    if (by := rng.choice([None, 0, 1])) is not None:
        rows.sort(key=lambda edge: (edge[by], edge[1 - by]))
    header = rng.choices(["ends", "other", None], [4, 1, 5])[0]
    titles = rng.choice(END_NAMES if header == "ends" else OTHER_NAMES)
    columns = [[title, *(names[edge[i]] for edge in rows)] for i, title in enumerate(titles)]
    columns += [[extra, *EXTRAS[extra](rng, len(rows))] for extra in rng.sample(list(EXTRAS), rng.randrange(5))]
    if rng.random() < 0.75:
        rng.shuffle(columns)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 4 + [csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",\t;| "), quoting=quoting, lineterminator="\n")
    # Between blanks, an empty field must be quoted to be seen.
    gap = "-" if writer.dialect.delimiter == " " and quoting != csv.QUOTE_ALL else ""
    writer.writerows([field or gap for field in row] for row in list(zip(*columns, strict=True))[header is None :])
    return text.getvalue(), header == "ends"


def shape(edges):
    """What does not depend on the nodes' names: each edge as the degrees of its ends and of their neighbours."""
    degree, around = Counter(node for edge in edges for node in edge), Counter()
    for u, v in edges:
        around[u] += degree[v]
        around[v] += degree[u]
    return sorted(sorted((degree[node], around[node]) for node in edge) for edge in edges)


def printed_options(message):
    """Each set of flags in a refusal, as keywords."""
    for flags in re.findall(r"^  (--.*?)   \(|, pass (--.*)\.$", message, re.M):
        pieces = [shlex.split(piece) for piece in "".join(flags).split("--")[1:]]
        yield {name.replace("-", "_"): value[0] if value else True for name, *value in pieces}


def gives(path, edges, **options):
    graphs = list(gd.read_graphs(path, **options))
    nodes = len({node for edge in edges for node in edge})
    return [(graph.n_nodes, shape(graph.edges.tolist())) for graph in graphs] == [(nodes, shape(edges))]


def outcome(seed, path):
    rng = random.Random(seed)
    edges = random_edges(rng)
    text, named = random_table(rng, edges)
    path.write_text(text)
    try:
        return "read" if gives(path, edges) else "misread"
    except gd.InputError as error:
        if named:
            return "refused despite its header"
        helped = any(gives(path, edges, **options) for options in printed_options(str(error)))
        return "refused" if helped else "refused with no flags that help"


def outcomes(seeds, folder):
    """The seeds of the cases, by what became of them."""
    found = {}
    for seed in seeds:
        found.setdefault(outcome(seed, folder / "g.txt"), []).append(seed)
    return found


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as scratch:
        results = outcomes(range(int(sys.argv[1])), Path(scratch))
    for name, cases in results.items():
        print(f"{name}: {len(cases):,}", *([] if name in ("read", "refused") else ["; seeds", *cases[:20]]))
    sys.exit(bool(results.keys() - {"read", "refused"}))
