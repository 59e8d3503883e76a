"""The level and power of the tests, and what they cost."""

import itertools
import json
import logging
import multiprocessing
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray
from threadpoolctl import threadpool_limits

import graphon_dask as gd
from benchmarks.measure import PROGRAM, data_folder, header, measured, row, run_chosen, write_pairs
from benchmarks.models import GRAPHONS, NETWORKS, pair

TRIALS = 1000
METHODS = ("bootstrap", "split")
VARIED = ("W2", "two-blocks", "power-law", "sparse", "geometric", "dense core", "hamsterster", "GrQc")
SIZES = ((100, 200), (300, 600))


def _start_worker():
    threadpool_limits(1)
    logging.disable(logging.WARNING)


def _trial(first, second, sizes, options, number):
    rng = np.random.default_rng([zlib.crc32(f"{first}/{second}/{sizes}".encode()), number])
    graphs = pair(first, second, sizes, rng)
    return [gd.two_sample_test(*graphs, method=m, seed=number, **{"replicates": 99} | options).pvalue for m in METHODS]


def _table(title, pairs, sizes, **options):
    """The share of trials rejected at level 0.05."""
    header(title, *(f"{method} {size}" for size in sizes for method in METHODS))
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"), initializer=_start_worker) as pool:
        for first, second in pairs:
            runs = [
                pool.map(partial(_trial, first, second, size, options), range(TRIALS), chunksize=10) for size in sizes
            ]
            rates = np.concatenate([(np.array(list(run)) <= 0.05).mean(axis=0) for run in runs])
            row(first if first == second else f"{first} against {second}", *rates)


def level():
    _table("model", [(name, name) for name in [*GRAPHONS, *NETWORKS]], SIZES)


def hellinger():
    _table("model, hellinger", [(name, name) for name in VARIED], SIZES[:1], metric="hellinger")


def normalised():
    _table("model, normalised", [(name, name) for name in VARIED], SIZES[:1], normalize="density")


def power():
    _table("graphons", itertools.permutations(("W1", "W2", "W3", "W4"), 2), SIZES[:1])


def hardest():
    _table("graphons, 999 replicates", [("W2", "W3"), ("W4", "W3")], SIZES[:1], replicates=999)


def networks():
    _table("networks", [("GrQc", "Northwestern"), ("GrQc", "hamsterster")], [(600, 600)])


def large():
    """Two graphs of 100,000 nodes and a million edges, with ten communities."""
    header("command", "time", "peak memory", "p")
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("a.txt", "b.txt")]
        for path in paths:
            edges = rng.integers(0, 100_000, (10**6, 2))
            edges[:800_000, 1] += edges[:800_000, 0] % 10 - edges[:800_000, 1] % 10
            write_pairs(path, edges)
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


def groups():
    """The mice, beside scikit-bio's PERMANOVA, which must be installed."""
    from skbio.stats.distance import DistanceMatrix, permanova

    from graphon_dask.methods.inference import permanova as ours

    table = data_folder() / "mice-participants.csv"
    with TemporaryDirectory() as folder:
        store = Path(folder, "s.zarr")
        report = gd.run("test-groups", data_folder() / "mice", store=store, groups=table, by="genotype")
        stored = xarray.open_zarr(store, chunks=None).load()
    genotype = pd.read_csv(table, index_col=0).genotype[[name.split("_")[0] for name in stored["name"].values]]
    theirs = permanova(DistanceMatrix(stored["distance"].values), genotype.tolist(), seed=0)
    squares, codes, rejected = stored["distance"].values ** 2, pd.factorize(genotype)[0], 0
    for trial in range(2 * TRIALS):
        arranged = ours.arrangements(np.random.default_rng(trial).permutation(codes), range(100), trial)
        within = ours.within_squares(squares, arranged, arranged, np.bincount(codes))
        rejected += ours.permanova(squares.sum() / 64, within, np.bincount(codes))["pvalue"] <= 0.05
    header("pseudo-F", "scikit-bio's", "p", "R²", "shuffled groups rejected")
    statistics = (f"{value:.6f}" for value in (report["statistic"], theirs["test statistic"]))
    row(*statistics, report["pvalue"], report["r_squared"], rejected / (2 * TRIALS))


if __name__ == "__main__":
    run_chosen(power, level, hardest, hellinger, normalised, networks, large, pairs, groups)
