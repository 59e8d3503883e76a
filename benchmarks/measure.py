"""Timing, peak memory and tables, for all the benchmarks."""

import logging
import os
import subprocess
import sys
import time
import timeit
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

PROGRAM = [sys.executable, "-m", "graphon_dask"]
# `make bench` installs these. With -P, the released version does not import the checkout in its stead.
ENVIRONMENTS = Path(__file__).parents[1] / "out"
RELEASED_PROGRAM = [ENVIRONMENTS / "released/bin/python", "-P", "-m", "graphon_dask"]


def data_folder():
    if not os.environ.get("GRAPHON_DASK_DATA"):
        sys.exit("Set GRAPHON_DASK_DATA to the folder of published networks.")
    return Path(os.environ["GRAPHON_DASK_DATA"])


def best_time(function, repeats=5, clock=time.perf_counter):
    """The least time of several calls after one to warm up, and the result."""
    result, times = function(), []
    for _ in range(repeats):
        start = clock()
        function()
        times.append(clock() - start)
    return min(times), result


def side_by_side(*functions, rounds=5):
    """Each function's least time and its result. They take turns, so that a drifting machine favours none."""
    results, times = [function() for function in functions], []
    for _ in range(rounds):
        times.append([min(timeit.repeat(function, number=1, repeat=2)) for function in functions])
    return list(zip(map(min, zip(*times, strict=True)), results, strict=True))


@dataclass
class Usage:
    """`megabytes` is the peak of the largest process. The driver's figures include the local scheduler."""

    seconds: float
    megabytes: float
    driver_megabytes: float
    driver_seconds: float
    workers_read: float
    out: str


def measured(*command):
    # Linux starts a child's peak memory at its parent's, so the command is launched from a small process.
    launcher = [sys.executable, Path(__file__).with_name("launcher.py")]
    done = subprocess.run([*launcher, *map(str, command)], stdout=subprocess.PIPE, text=True, check=True)
    *lines, last = done.stdout.splitlines()
    return Usage(*map(float, last.split()), "\n".join(lines))


def row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def header(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def write_pairs(path, pairs, prefix="", mode="wb"):
    """A tab-separated edge list. With a prefix, the node ids are text."""
    ends = [pa.array(column) for column in pairs.T]
    if prefix:
        ends = [pc.binary_join_element_wise(prefix, column.cast(pa.string()), "") for column in ends]
    options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with open(path, mode) as stream:
        csv.write_csv(pa.table(ends, names=["u", "v"]), stream, options)


def write_large_graphs(folder, count, nodes=10_000, edges=100_000):
    """Graphs of two kinds, in turn."""
    rng = np.random.default_rng(0)
    folder.mkdir()
    for i in range(count):
        write_pairs(folder / f"{i:04}.txt", (nodes * rng.random((edges, 2)) ** (1 + i % 2 / 4)).astype(int))
    return folder


def write_small_graphs(folder, count):
    """Graphs of 100 nodes and about 300 edges, of three kinds in turn."""
    rng = np.random.default_rng(0)
    folder.mkdir()
    for i in range(count):
        ends = (100 * rng.random(600) ** (1 + i % 3 / 2)).astype(int)
        (folder / f"{i}.txt").write_text("%d\t%d\n" * 300 % tuple(ends.tolist()))
    return folder


def run_chosen(*parts):
    """Run the parts named on the command line, or all of them."""
    logging.disable(logging.WARNING)
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or named:
        named[name]()
