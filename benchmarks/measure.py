"""Timing, peak memory and tables, for all the benchmarks."""

import logging
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

PROGRAM = [sys.executable, "-m", "graphon_dask"]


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


@dataclass
class Usage:
    seconds: float
    megabytes: float
    out: str


# Linux starts a child's peak memory at its parent's, so the command is launched from a small process.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
"""


def measured(*command):
    """Run a command, and return its wall time and the peak resident memory of its largest process."""
    done = subprocess.run([sys.executable, "-c", LAUNCHER, *map(str, command)], stdout=subprocess.PIPE, text=True)
    done.check_returncode()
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


def run_chosen(*parts):
    """Run the parts named on the command line, or all of them."""
    logging.disable(logging.WARNING)
    named = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or named:
        named[name]()
