"""From file to histogram on one thread, beside the polars script: on its eleven inputs, and on other kinds.

The times are of the processor, and the two sides take turns. Memory is measured in a new process for each, on Linux.
"""

import gzip
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

# It must be set before polars is imported.
os.environ["POLARS_MAX_THREADS"] = "1"

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks import polars_script as script
from benchmarks.measure import header, row, run_chosen

ROUNDS = 7
# The script breaks ties of degree by node order, which moves a little of a histogram's mass between neighbouring bins.
MOST_MOVED_SHARE = 0.1
# The lines, or the rows and columns, of the small copy with which a process loads its code before it is measured.
SMALL_SIZE = 200
WEIGHTED = {"weighted": True}

PEAK_MEMORY = """
import logging, re
logging.disable(logging.WARNING)
def megabytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
{imports}
read({small!r})
before = megabytes("VmRSS")
read({path!r})
print(megabytes("VmHWM") - before, megabytes("VmHWM"))
"""
OUR_IMPORTS = "import graphon_dask as gd; read = lambda path: gd.histogram(next(gd.read_graphs(path, **{})), 32)"
SCRIPT_IMPORTS = "from benchmarks.polars_script import file_histogram as read"


def our_histograms(path, options):
    """The histogram and the number of edges of each graph in a file."""
    return [(gd.histogram(graph, 32), graph.n_edges) for graph in gd.read_graphs(path, **options)]


def assert_same_answers(found, expected):
    for (histogram, n_edges), (their_histogram, their_n_edges) in zip(found, expected, strict=True):
        assert n_edges == their_n_edges
        # The script counts the odd unused id as a node.
        np.testing.assert_allclose(histogram.sum(), their_histogram.sum(), rtol=1e-3)
        moved = np.abs(histogram.sum(axis=0) - their_histogram.sum(axis=0)).sum()
        assert moved <= MOST_MOVED_SHARE * histogram.sum()


def times_in_turn(ours, theirs):
    """Check that two functions agree, and return the median time of each."""
    assert_same_answers(ours(), theirs())
    times = [[], []]
    for _ in range(ROUNDS):
        for function, of_function in zip((ours, theirs), times, strict=True):
            start = time.process_time()
            function()
            of_function.append(time.process_time() - start)
    return map(statistics.median, times)


def time_cells(ours, theirs):
    return f"{1000 * ours:,.1f} ms", f"{1000 * theirs:,.1f} ms", f"{theirs / ours:.2f}"


def small_copy(path):
    """Write the top of an input beside it."""
    small = path.with_stem(path.stem.replace(".", "-small.") if "." in path.stem else f"{path.stem}-small")
    if path.suffix == ".npy":
        np.save(small, np.load(path)[:SMALL_SIZE, :SMALL_SIZE])
    elif path.name.startswith("correlations"):
        np.savetxt(small, np.loadtxt(path, delimiter=",")[:SMALL_SIZE, :SMALL_SIZE], delimiter=",", fmt="%.8f")
    elif path.suffix == ".parquet":
        pl.read_parquet(path, n_rows=SMALL_SIZE).write_parquet(small, compression="snappy")
    else:
        opener = gzip.open if path.suffix == ".gz" else open
        with opener(path, "rb") as whole, opener(small, "wb") as top:
            top.writelines(whole.readline() for _ in range(SMALL_SIZE))
    return small


def peak_memory(imports, small, path):
    """The megabytes that reading a file adds to a process which has read a small one, and that process's peak."""
    code = PEAK_MEMORY.format(imports=imports, small=str(small), path=str(path))
    done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True)
    added, whole = map(float, done.stdout.split())
    return f"{added:.0f} ({whole:.0f}) MB"


@threadpool_limits.wrap(1)
def eleven_inputs():
    header("input", "graphon-dask", "script", "ratio", "our memory (whole process)", "the script's")
    ratios = []
    with TemporaryDirectory() as folder:
        script.write_inputs(folder, np.random.default_rng(0))
        for name, options in script.INPUTS.items():
            path = Path(folder, name)
            ours, theirs = times_in_turn(
                partial(our_histograms, path, options), lambda path=path: [script.file_histogram(path)]
            )
            ratios.append(theirs / ours)
            small = small_copy(path)
            memory = [peak_memory(imports, small, path) for imports in (OUR_IMPORTS.format(options), SCRIPT_IMPORTS)]
            row(name, *time_cells(ours, theirs), *memory)
    row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}", "", "")


@dataclass
class Kind:
    """A kind of input: how to write it, how the script would read it, and the options that ask for the same."""

    title: str
    file_name: str
    write: Callable
    read: Callable
    options: dict = field(default_factory=dict)


def from_csv(**options):
    return lambda path: [script.table_histogram(pl.read_csv(path, **options))]


def from_file(path):
    return [script.file_histogram(path)]


def edge_kinds(rng):
    """Tables of a million edges on 100,000 nodes."""
    source, target = script.random_edges(100_000, 10**6, rng)
    integers = pl.DataFrame({"source": source, "target": target})
    words = np.array([f"{'protein-' * (i % 4)}{i:x}z" for i in range(100_000)])
    names = pl.DataFrame({"source": words[source], "target": words[target]})
    bare = {"include_header": False, "separator": " "}
    read_bare = {"has_header": False, "separator": " ", "new_columns": ["source", "target"]}
    reals = rng.normal(size=len(source))

    def write_zstd(path):
        with pa.CompressedOutputStream(str(path), "zstd") as stream:
            stream.write(integers.write_csv().encode())

    def read_magnitudes(path):
        return [script.table_histogram(pl.read_csv(path).with_columns(pl.col("weight").abs()))]

    def write_as(kind):
        table = names.to_arrow().cast(pa.schema({"source": pa.string(), "target": pa.string()}))
        return partial(pq.write_table, table.cast(pa.schema({"source": kind, "target": kind})))

    def read_dictionaries(path):
        return [script.table_histogram(pl.read_parquet(path).cast(pl.String))]

    scientific = integers.with_columns(weight=np.exp(5 * reals))
    counts = integers.with_columns(weight=rng.integers(1, 500, len(source)))
    typed = integers.with_columns(type=rng.choice(["binds", "inhibits"], len(source)), pvalue=reals.round(3))
    only_ends = from_csv(columns=["source", "target"])
    return [
        Kind("quoted names of many lengths", "g.csv", partial(names.write_csv, quote_style="always"), from_file),
        Kind("integers, CR LF", "g.csv", partial(integers.write_csv, line_terminator="\r\n"), from_file),
        Kind("names between spaces", "g.txt", partial(names.write_csv, **bare), from_csv(**read_bare)),
        Kind("scientific notation", "g.csv", partial(scientific.write_csv, float_scientific=True), from_file, WEIGHTED),
        Kind(
            "negative weights",
            "g.csv",
            integers.with_columns(weight=reals).write_csv,
            read_magnitudes,
            WEIGHTED | {"negative_weights": "absolute"},
        ),
        Kind("integer weights", "g.csv", counts.write_csv, from_file, WEIGHTED),
        Kind("a type and a p-value, unused", "g.csv", typed.write_csv, only_ends),
        Kind("integers, zstd", "g.csv.zst", write_zstd, from_csv()),
        Kind("Parquet, dictionaries", "g.parquet", write_as(pa.dictionary(pa.int32(), pa.string())), read_dictionaries),
        Kind("Parquet, large_string", "g.parquet", write_as(pa.large_string()), from_file),
        Kind("Parquet, weights", "g.parquet", scientific.write_parquet, from_file, WEIGHTED),
    ]


def matrix_kinds(rng):
    """Correlation matrices, of which the strongest tenth is kept."""
    matrix = np.corrcoef(rng.normal(size=(1000, 300)) + 0.3 * rng.normal(size=300))
    labels = [f"region {i}" for i in range(len(matrix))]
    labelled = pl.DataFrame(matrix, schema=labels).insert_column(0, pl.Series("region", labels))

    def read_labelled(path):
        return [script.matrix_histogram(pl.read_csv(path, infer_schema_length=2).drop("region").to_numpy())]

    def as_text(n_nodes, fmt):
        return partial(np.savetxt, X=matrix[:n_nodes, :n_nodes], delimiter=",", fmt=fmt)

    kinds = [
        ("float32 matrix", "correlations.npy", partial(np.save, arr=matrix.astype(np.float32)), from_file),
        ("matrix with labels, 17 digits", "correlations.csv", labelled.write_csv, read_labelled),
        ("400 nodes, as `savetxt` writes them", "correlations.csv", as_text(400, "%.18e"), from_file),
        ("100 nodes, CSV", "correlations.csv", as_text(100, "%.8f"), from_file),
        ("400 nodes, .npy", "correlations.npy", partial(np.save, arr=matrix[:400, :400]), from_file),
        ("100 nodes, .npy", "correlations.npy", partial(np.save, arr=matrix[:100, :100]), from_file),
    ]
    return [Kind(*kind, script.STRONGEST) for kind in kinds]


def long_table_kind(rng):
    """A hundred graphs of 10,000 edges, on 500 nodes that all have edges."""
    source, target = script.random_edges(500, 10**6, rng)
    table = pl.DataFrame({"graph": np.arange(10**6) // 10**4, "source": source, "target": target})

    def read(path):
        return [script.table_histogram(part) for part in pl.read_csv(path).partition_by("graph")]

    return Kind("a long table of 100 graphs", "g.csv", table.write_csv, read)


@threadpool_limits.wrap(1)
def other_kinds():
    header("other kinds of input", "graphon-dask", "script", "ratio")
    rng = np.random.default_rng(1)
    ratios = []
    for kind in [*edge_kinds(rng), long_table_kind(rng), *matrix_kinds(rng)]:
        with TemporaryDirectory() as folder:
            path = Path(folder, kind.file_name)
            kind.write(path)
            ours, theirs = times_in_turn(partial(our_histograms, path, kind.options), partial(kind.read, path))
        ratios.append(theirs / ours)
        row(kind.title, *time_cells(ours, theirs))
    row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    pa.set_cpu_count(1)
    run_chosen(eleven_inputs, other_kinds)
