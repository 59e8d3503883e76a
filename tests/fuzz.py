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

from test_edge_lists import SAME_GRAPH
from writers import WRITERS, random_graph

import graphon_dask as gd
from graphon_dask.options.reading import FORMATS
from graphon_dask.readers.tables import columns

PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#%/-.0e[]{}<>*:~\xff'),
    b"9" * 25,
    b"nan",
    b'""',
    b"1e999",
    "²".encode(),
]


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
    columns.IntegerRows(delimiter, rng.choice([1, 2])).add(block)
    spans = columns.field_spans(block, delimiter, [0, 1], rng.random() < 0.5)[:, :4].reshape(-1, 2)
    columns.Names().number(block, spans)
    columns.numbers_at(block, spans, delimiter)


def main(rounds, folder):
    logging.disable(logging.WARNING)
    seeds = {f"{i}.txt": text.encode() if isinstance(text, str) else text for i, text in enumerate(SAME_GRAPH.values())}
    for name, write in WRITERS.items():
        write(random_graph(0, n=5, density=0.7), folder / name)
        seeds[name] = (folder / name).read_bytes()
    faults, read = {}, 0
    for number in range(rounds):
        faulthandler.dump_traceback_later(120, exit=True)
        rng = random.Random(number)
        name = rng.choice(list(seeds))
        content = mutated(seeds[name], rng)
        (folder / name).write_bytes(content)
        options = {"weighted": rng.random() < 0.3, "format": rng.choice(FORMATS) if rng.random() < 0.1 else None}
        try:
            exercise_kernels(rng)
            read += len([gd.histogram(graph, 3) for graph in gd.read_graphs(folder / name, max_nodes=10**5, **options)])
        except gd.InputError:
            pass
        except Exception as error:
            place = str(traceback.extract_tb(error.__traceback__)[-1])
            faults.setdefault(place, f"round {number}, {name}, {options}: {content[:150]}\n{traceback.format_exc(-3)}")
    print(*faults.values(), f"{rounds} files, {read} graphs read, {len(faults)} kinds of fault", sep="\n")
    return bool(faults) or not read


if __name__ == "__main__":
    faulthandler.enable()
    with TemporaryDirectory() as scratch:
        sys.exit(main(int(sys.argv[1]), Path(scratch)))
