"""What a good engineer would write with polars and NumPy: the speed to beat, and the inputs to beat it on.

python benchmarks/polars_script.py TABLE
python benchmarks/polars_script.py FOLDER K PROCESSES

Its histogram breaks ties by node order, so it is near ours and not equal to it. Node and edge counts are equal. It
writes nothing. POLARS_MAX_THREADS, set before the import, limits its threads. As a program, it makes the histograms of
a long table or prints the clusters of a folder, and then prints its time without its imports.
"""

import gzip
import multiprocessing
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

STRONGEST = {"keep_density": 0.1, "negative_weights": "drop"}
# Each input's file, and the options of `read_graphs` that ask for the same graph.
INPUTS = {
    "integers.txt": {},
    "integers.txt.gz": {},
    "long_ids.txt": {},
    "weighted.csv": {"weighted": True},
    "names.csv": {},
    "names_weighted.csv": {"weighted": True},
    "flows.csv": {},
    "integers.parquet": {},
    "names.parquet": {},
    "correlations.csv": STRONGEST,
    "correlations.npy": STRONGEST,
}


def random_edges(n_nodes, n_edges, rng, skew=2.0):
    return rng.permutation(n_nodes)[(n_nodes * rng.random((2, n_edges)) ** skew).astype(int)]


def write_inputs(folder, rng):
    """A million edges on 100,000 nodes in each table, and 1,000 nodes in each matrix."""
    folder, n_nodes, n_edges = Path(folder), 100_000, 1_000_000
    source, target = random_edges(n_nodes, n_edges, rng)

    def edges(names):
        return pl.DataFrame({"source": names[source], "target": names[target]})

    integers = edges(np.arange(n_nodes))
    genes = edges(np.array([f"ENSG{number:011d}" for number in rng.permutation(10**6)[:n_nodes]]))
    hosts = edges(np.array([f"10.{i >> 16}.{i >> 8 & 255}.{i & 255}" for i in rng.permutation(2**20)[:n_nodes]]))
    times = np.datetime64("2026-01-01T00:00:00") + np.sort(rng.integers(0, 30 * 86400, n_edges))
    integers.write_csv(folder / "integers.txt", separator="\t", include_header=False)
    (folder / "integers.txt.gz").write_bytes(gzip.compress((folder / "integers.txt").read_bytes(), 6))
    edges(rng.integers(10**17, 10**18, n_nodes)).write_csv(
        folder / "long_ids.txt", separator="\t", include_header=False
    )
    integers.with_columns(weight=rng.random(n_edges).round(6) + 1).write_csv(folder / "weighted.csv", float_precision=6)
    genes.write_csv(folder / "names.csv")
    genes.with_columns(weight=rng.random(n_edges)).write_csv(folder / "names_weighted.csv")
    flows = hosts.select(pl.Series("timestamp", times.astype(str)), pl.all(), bytes=rng.integers(40, 10**6, n_edges))
    flows.write_csv(folder / "flows.csv")
    integers.write_parquet(folder / "integers.parquet", compression="snappy")
    genes.write_parquet(folder / "names.parquet", compression="snappy")
    correlations = np.corrcoef(rng.normal(size=(1000, 300)) + 0.3 * rng.normal(size=300))
    np.savetxt(folder / "correlations.csv", correlations, delimiter=",", fmt="%.8f")
    np.save(folder / "correlations.npy", correlations)


def histogram(source, target, n_nodes, weight=None, n0=32):
    """The histogram of the simple graph on these edges, and its number of edges."""
    low, high = np.minimum(source, target).astype(np.int64), np.maximum(source, target)
    keys = low * n_nodes + high
    if weight is None:
        keys = np.sort(keys[low != high])
        keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
    else:
        merged = pl.DataFrame({"key": keys, "weight": weight}).filter(low != high).group_by("key").max()
        keys, weight = merged["key"].to_numpy(), merged["weight"].to_numpy()
    low, high = np.divmod(keys, n_nodes)
    degree = np.bincount(low, weight, n_nodes) + np.bincount(high, weight, n_nodes)
    bins = np.empty(n_nodes, np.int64)
    bins[np.argsort(degree, kind="stable")] = np.arange(n_nodes) * n0 // n_nodes
    cells = np.bincount(bins[low] * n0 + bins[high], weight, n0 * n0).reshape(n0, n0)
    return (cells + cells.T) / (n_nodes / n0) ** 2, len(keys)


def table_histogram(table):
    endpoints = pl.concat([table["source"], table["target"]])
    if endpoints.dtype == pl.String:
        codes = endpoints.cast(pl.Categorical(pl.Categories.random())).to_physical().to_numpy()
    elif endpoints.max() > 4 * len(endpoints):
        codes = endpoints.rank("dense").to_numpy() - 1
    else:
        codes = endpoints.to_numpy()
    weight = table["weight"].to_numpy() if "weight" in table else None
    return histogram(codes[: len(table)], codes[len(table) :], int(codes.max()) + 1, weight)


def matrix_histogram(matrix):
    upper = np.triu(np.ones(matrix.shape, bool), 1)
    values = matrix[upper]
    kept = len(values) // 10
    return histogram(*np.nonzero(upper & (matrix >= np.partition(values, -kept)[-kept])), len(matrix))


def file_histogram(path):
    name = Path(path).name
    if name.endswith(".npy"):
        return matrix_histogram(np.load(path))
    if name.startswith("correlations"):
        return matrix_histogram(pl.read_csv(path, has_header=False, infer_schema_length=2).to_numpy())
    if name.endswith(".parquet"):
        return table_histogram(pl.read_parquet(path))
    if name.startswith("flows"):
        return table_histogram(pl.read_csv(path, columns=["source", "target"]))
    if name.endswith(".csv"):
        return table_histogram(pl.read_csv(path))
    return table_histogram(pl.read_csv(path, separator="\t", has_header=False, new_columns=["source", "target"]))


def long_table_histograms(path):
    """For a Parquet file or folder with the columns graph, source and target. It holds the whole table."""
    return [table_histogram(part)[0] for part in pl.read_parquet(path).partition_by("graph")]


def cluster_folder(folder, k, processes=1):
    """The paper's whole job."""
    from scipy.cluster.vq import kmeans2

    paths = sorted(Path(folder).iterdir())
    if processes == 1:
        found = map(file_histogram, paths)
    else:
        # Forking is the quickest start, and is safe since polars has not run yet.
        with multiprocessing.get_context("fork").Pool(processes) as pool:
            found = pool.map(file_histogram, paths)
    rows = np.array([histogram.ravel() for histogram, _ in found])
    squares = (rows**2).sum(axis=1)
    values, vectors = np.linalg.eigh(np.sqrt(np.maximum(squares[:, None] + squares - 2 * rows @ rows.T, 0)))
    return kmeans2(vectors[:, np.argsort(-np.abs(values))[:k]], k, minit="++", seed=0)[1]


if __name__ == "__main__":
    start = time.perf_counter()
    if len(sys.argv) == 2:
        long_table_histograms(sys.argv[1])
    else:
        print(cluster_folder(sys.argv[1], *map(int, sys.argv[2:])).tolist())
    print(time.perf_counter() - start)
