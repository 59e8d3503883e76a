"""The histograms of a long table in Parquet, as a good engineer would get them with polars and NumPy.

python benchmarks/polars_script.py TABLE

It holds the whole table, breaks ties by node order, and writes nothing. It prints its time without its imports.
"""

import sys
import time

import numpy as np
import polars as pl


def histogram(source, target, n_nodes, n0=32):
    low, high = np.minimum(source, target).astype(np.int64), np.maximum(source, target)
    keys = np.sort((low * n_nodes + high)[low != high])
    low, high = np.divmod(keys[np.r_[True, keys[1:] != keys[:-1]]], n_nodes)
    degree = np.bincount(low, None, n_nodes) + np.bincount(high, None, n_nodes)
    bins = np.empty(n_nodes, np.int64)
    bins[np.argsort(degree, kind="stable")] = np.arange(n_nodes) * n0 // n_nodes
    cells = np.bincount(bins[low] * n0 + bins[high], None, n0 * n0).reshape(n0, n0)
    return (cells + cells.T) / (n_nodes / n0) ** 2


def table_histogram(table):
    endpoints = pl.concat([table["source"], table["target"]])
    if endpoints.dtype == pl.String:
        endpoints = endpoints.cast(pl.Categorical(pl.Categories.random())).to_physical()
    codes = endpoints.to_numpy()
    return histogram(codes[: len(table)], codes[len(table) :], int(codes.max()) + 1)


if __name__ == "__main__":
    start = time.perf_counter()
    histograms = [table_histogram(part) for part in pl.read_parquet(sys.argv[1]).partition_by("graph")]
    print(time.perf_counter() - start)
