"""The level and power of the two-sample tests, and what they cost. TRIALS in the environment sets the trials."""

import itertools
import json
import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import graphon_dask as gd
from benchmarks.measure import PROGRAM, header, measured, row, run_chosen, write_pairs
from benchmarks.models import GRAPHONS, HUB_NETWORKS, NETWORKS, million_edges, true_excess
from benchmarks.trials import LEVEL, trial_pool, trials

METHODS = ("bootstrap", "split", "motifs", "both")
VARIED = ("W2", "two-blocks", "power-law", "sparse", "geometric", "dense core", "hamsterster", "GrQc")
SIZES = ((100, 200), (300, 600))


def _coverage(first, second, intervals, by_shape):
    """The least share of trials in which a motif's interval holds the true ratio. Samples of one network have 1."""
    with np.errstate(divide="ignore"):
        truth = np.ones(5) if first == second else true_excess(second) / true_excess(first)
    return ((intervals[..., 0] <= truth) & (truth <= intervals[..., 1])).mean(axis=0)[int(by_shape) :].min()


def _table(title, pairs, sizes, methods=METHODS, covered=True, **options):
    """The share of trials rejected at level 0.05."""
    columns = [*methods, "covered"] if covered else methods
    header(title, *(f"{column} {size}" for size in sizes for column in columns))
    with trial_pool() as pool:
        for first, second in pairs:
            cells = []
            for size in sizes:
                found = trials(pool, first, second, size, methods, **options)
                cells += [(found[method] <= LEVEL).mean() for method in methods]
                if covered:
                    cells.append(_coverage(first, second, found["intervals"], "degree" in options))
            row(first if first == second else f"{first} against {second}", *cells)


def _alike(names):
    return [(name, name) for name in names]


def level():
    _table("model", _alike([*GRAPHONS, *NETWORKS]), SIZES)


def hubs():
    _table("network", _alike(HUB_NETWORKS), [(2000, 4000)], ("bootstrap", "motifs", "both"))


def shape():
    """Sparse graphs of one mean degree and unequal sizes, compared without their densities."""
    options = {"methods": ("motifs",), "normalize": "density"}
    _table("mean degree 8", _alike(GRAPHONS), [(1000, 4000)], degree=8, **options)
    for degree in (10, 20, 40):
        _table(f"mean degree {degree}", [("W2", "W2"), ("W2", "W3")], [(1000, 4000)], degree=degree, **options)


def unequal():
    _table("model", _alike(VARIED), [(60, 600)], ("motifs",))


def hellinger():
    _table("model, hellinger", _alike(VARIED), SIZES[:1], covered=False, metric="hellinger")


def normalised():
    _table("model, normalised", _alike(VARIED), SIZES[:1], covered=False, normalize="density")


def power():
    _table("graphons", itertools.permutations(("W1", "W2", "W3", "W4"), 2), SIZES[:1])


def equal_degrees():
    _table("graphons", [("flat", name) for name in ("two-blocks", "cosine ring", "two sides")], SIZES[:1])
    _table("graphons", [("two-blocks", "three blocks")], SIZES)


def hardest():
    _table("999 replicates", [("W2", "W3"), ("W4", "W3")], SIZES[:1], ("bootstrap", "both"), False, replicates=999)


def networks():
    _table("networks", [("GrQc", "Northwestern"), ("GrQc", "hamsterster")], [(600, 600)], covered=False)


def large():
    """Two graphs of 100,000 nodes and a million edges, with ten communities."""
    header("command", "time", "peak memory", "p")
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.txt", "b.txt")]
        for path in paths:
            write_pairs(path, million_edges(10, rng))
        used = measured(*PROGRAM, "test", *paths, "--replicates", 99, "--json", "--quiet")
        row(
            "`test`, 99 replicates", f"{used.seconds:.0f} s", f"{used.megabytes:.0f} MB", json.loads(used.out)["pvalue"]
        )


def pairs():
    header("command", "time", "peak memory", "pairs", "rejected", "false discoveries", "power")
    with TemporaryDirectory() as folder:
        graphs, out = Path(folder, "graphs"), Path(folder, "pairs.csv")
        gd.run("simulate", out=graphs, per_graphon=125, nodes=[200, 400])
        used = measured(*PROGRAM, "test-pairs", graphs, "--store", Path(folder, "s.zarr"), "--out", out, "--quiet")
        table = pd.read_csv(out)
        same = table.a.str[:2] == table.b.str[:2]
        rates = f"{same[table.rejected].mean():.4f}", f"{table.rejected[~same].mean():.4f}"
        row(
            "`test-pairs`",
            f"{used.seconds:.0f} s",
            f"{used.megabytes:.0f} MB",
            len(table),
            table.rejected.sum(),
            *rates,
        )


def motif_pairs():
    """All pairs of 5,000 graphs, whose motifs a first run with --against has stored."""
    header("command", "time", "CPU time", "driver's peak memory", "pairs", "rejected")
    with TemporaryDirectory() as folder:
        graphs, common = Path(folder, "graphs"), ("--method", "motifs", "--json", "--quiet")
        gd.run("simulate", out=graphs, per_graphon=1250, nodes=[60, 120])
        for name, more in (
            ("`test-pairs --method motifs`", ()),
            ("with `--out`", ("--out", Path(folder, "pairs.csv"))),
        ):
            store = ("--store", Path(folder, f"{len(more)}.zarr"))
            measured(*PROGRAM, "test-pairs", graphs, *store, *common, "--against", "W1-1")
            before = os.times()
            used = measured(*PROGRAM, "test-pairs", *store, *common, *more)
            cpu, found = sum(os.times()[2:4]) - sum(before[2:4]), json.loads(used.out)
            costs = f"{used.seconds:.0f} s", f"{cpu:.0f} s", f"{used.driver_megabytes:.0f} MB"
            row(name, *costs, f"{found['pairs']:,}", f"{found['rejected']:,}")


if __name__ == "__main__":
    levels, powers = (level, hubs, shape, unequal, hellinger, normalised), (power, equal_degrees, hardest, networks)
    run_chosen(*levels, *powers, large, pairs, motif_pairs)
