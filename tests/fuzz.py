"""Reads mutated files. Anything but a graph or an InputError is a fault.

NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(mktemp -d) python tests/fuzz.py ROUNDS
"""

import faulthandler
import logging
import random
import sys
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

from layouts import random_edges, random_table
from readers.test_edge_lists import SAME_GRAPH
from readers.test_published import OTHER_FIELDS
from writers import WRITERS, random_graph

import graphon_dask as gd
from graphon_dask.options.reading import FORMATS
from graphon_dask.readers.matrices.cells import BlockOfCells
from graphon_dask.readers.tables import fields

PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#%/-.0e[]{}<>*:~\xff'),
    b"9" * 25,
    b"nan",
    b'""',
    b"1e999",
    "²".encode(),
]
OPTIONS = [{"two_mode": True}, {"triangle": "lower"}, {"hash_names": True}, {"graph_column": "1"}, {"header": "names"}]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([40, 400, 10**6])) + 1)
        piece = rng.choice(
            [b"", rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1), data[at // 2 : at // 2 + 30]]
        )
        data[at : at + rng.choice([0, 1, len(piece), len(piece), 8, 10**6])] = piece
    return bytes(data)


def exercise_kernels(rng):
    block = b"".join(rng.choices([*PIECES, b"1", b"1 ", b"2\n"], k=rng.randrange(30))) + b"\n"
    delimiter = rng.choice(" \t,;|")
    fields.IntegerRows(delimiter, rng.choice([1, 2])).add(block)
    spans = fields.Fields(block, delimiter, [0, 1], rng.random() < 0.5).ends
    fields.Names().number(fields.Texts(fields.as_bytes(block), spans))
    fields.numbers_at(block, spans, delimiter)
    fields.Texts(fields.as_bytes(block), spans).integers()
    BlockOfCells(block, delimiter)


def main(rounds, folder):
    logging.disable(logging.WARNING)
    seeds = {f"{i}.txt": text.encode() if isinstance(text, str) else text for i, text in enumerate(SAME_GRAPH.values())}
    for name, write in WRITERS.items():
        write(random_graph(0, n=5, density=0.7), folder / name)
        seeds[name] = (folder / name).read_bytes()
    for i, (text, _) in enumerate(OTHER_FIELDS):
        seeds[f"other{i}.txt"] = text.encode()
        seeds[f"table{i}.txt"] = random_table(random.Random(i), random_edges(random.Random(i))[:30])[0].encode()
    seeds["two-mode.csv"] = b",x,y,z,w,v\na,1,0,2,0,1\nb,0,1,1,0,0\nc,1,1,0,3,0\n"
    seeds["relations.paj"] = b'*Vertices 3\n*Edges :1 "kin"\n1 2\n*Arcs\n2: 1 3\n'
    ogb = {"edge.csv": b"0,1\n1,2\n0,1\n", "num-node-list.csv": b"3\n2\n", "num-edge-list.csv": b"2\n1\n"}
    netzschleuder = {
        "edges.csv": b"# source, target\n0,1\n",
        "nodes.csv": b"# index\n0\n1\n2\n",
        "gprops.csv": b"a,b\n",
    }
    tables = {f"{i}.txt": seeds[f"table{i % 2}.txt"] for i in range(4)}
    for top, files in {"ogb": ogb, "netzschleuder": netzschleuder, "tables": tables}.items():
        (folder / top).mkdir()
        for name, content in files.items():
            seeds[f"{top}/{name}"] = content
            (folder / top / name).write_bytes(content)
    faults, read = {}, 0
    for number in range(rounds):
        faulthandler.dump_traceback_later(120, exit=True)
        rng = random.Random(number)
        name = rng.choice(list(seeds))
        content = mutated(seeds[name], rng)
        (folder / name).write_bytes(content)
        options = {"weighted": rng.random() < 0.3, "format": rng.choice([*FORMATS]) if rng.random() < 0.1 else None}
        options |= rng.choice(OPTIONS) if rng.random() < 0.15 else {}
        try:
            exercise_kernels(rng)
            graphs = gd.read_graphs(folder / name.partition("/")[0], max_nodes=10**5, **options)
            read += len([gd.histogram(graph, 3) for graph in graphs])
        except gd.InputError:
            pass
        except Exception as error:
            place = str(traceback.extract_tb(error.__traceback__)[-1])
            faults.setdefault(place, f"round {number}, {name}, {options}: {content[:150]}\n{traceback.format_exc(-3)}")
        (folder / name).write_bytes(seeds[name])
    print(*faults.values(), f"{rounds} files, {read} graphs read, {len(faults)} kinds of fault", sep="\n")
    return bool(faults) or not read


if __name__ == "__main__":
    faulthandler.enable()
    with TemporaryDirectory() as scratch:
        sys.exit(main(int(sys.argv[1]), Path(scratch)))
