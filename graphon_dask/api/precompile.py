"""Compile the kernels into the installed package, for an image whose containers would otherwise each do so.

    python -m graphon_dask.api.precompile

Numba compiles a kernel for the types that it is called with, so this runs every kind of job on small samples.
"""

import csv
import logging
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from graphon_dask.api.dispatch import run
from graphon_dask.kernels.compiling import SHIPPED, portable_target


def main() -> None:
    """Replace the package's shipped kernels by ones that are compiled for the portable target."""
    assert "numba" not in sys.modules, "Numba reads its settings when it is imported"
    # The notes on how the samples were read are of no interest.
    logging.disable(logging.WARNING)
    processor, features = portable_target()
    shutil.rmtree(SHIPPED, ignore_errors=True)
    SHIPPED.mkdir()
    with TemporaryDirectory() as scratch:
        cache = Path(scratch, "cache")
        os.environ.update(NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=features, NUMBA_CACHE_DIR=str(cache))
        _read_every_kind_of_input(Path(scratch))
        _run_every_analysis(Path(scratch))
        for path in cache.rglob("*.nbc"):
            shutil.copy(path, SHIPPED)
    print(f"Compiled {len(list(SHIPPED.iterdir()))} kernels into {SHIPPED}.")


def _read_every_kind_of_input(scratch: Path) -> None:
    """Read each sample file in each way that takes other kernels, as far as its distances."""
    inputs = scratch / "inputs"
    inputs.mkdir()
    _write_tables(inputs)
    _write_matrices(inputs)
    for path in sorted(inputs.iterdir()):
        readings: list[dict[str, Any]] = [{"weighted": False}]
        if not path.name.startswith("bare"):
            readings += [{"weighted": True}, {"keep_density": 0.001}]
        for reading in readings:
            with TemporaryDirectory(dir=scratch) as store:
                run("distances", path, store=store, metric="profile", negative_weights="drop", workers=1, **reading)


def _write_tables(folder: Path) -> None:
    """Write edges with each kind of node id: bare, with weights, and with a graph column too."""
    import pandas as pd

    rng = np.random.default_rng(0)
    numbers = np.arange(3000)
    names = np.array([f"n{number}" for number in numbers])
    n_rows = 40_000
    for kind, ids in {"integers": numbers, "long_ids": 10**17 + 10**9 * numbers, "names": names}.items():
        table = pd.DataFrame({end: rng.choice(ids, n_rows) for end in ("source", "target")})
        table.to_csv(folder / f"bare_{kind}.txt", sep=" ", header=False, index=False)
        table.to_csv(folder / f"bare_quoted_{kind}.csv", index=False, quoting=csv.QUOTE_ALL, lineterminator="\r\n")
        table.to_parquet(folder / f"bare_{kind}.parquet", use_dictionary=False)
        table["weight"] = rng.integers(1, 100, n_rows)
        table.to_csv(folder / f"counted_{kind}.csv", index=False)
        table["weight"] = rng.random(n_rows)
        table.to_csv(folder / f"weighted_{kind}.csv", index=False)
        table.to_parquet(folder / f"weighted_{kind}.parquet")
        table["graph"] = rng.integers(0, 4, n_rows)
        table.to_csv(folder / f"long_{kind}.csv", index=False)
        table.to_parquet(folder / f"long_{kind}.parquet")
    # Some kernels serve only large graphs.
    pd.DataFrame(rng.integers(0, 10**6, (3 * 10**6, 2)), columns=["source", "target"]).to_parquet(
        folder / "bare.parquet"
    )


def _write_matrices(folder: Path) -> None:
    correlations = np.corrcoef(np.random.default_rng(0).normal(size=(400, 50)))
    np.savetxt(folder / "matrix.csv", correlations, delimiter=",")
    np.savetxt(folder / "rounded_matrix.csv", correlations, "%.4f", ",")
    np.save(folder / "matrix.npy", correlations)
    np.save(folder / "single_matrix.npy", correlations.astype(np.float32))
    np.save(folder / "counted_matrix.npy", (10 * correlations).astype(np.int64))
    np.save(folder / "bare_matrix.npy", correlations > 0.2)


def _run_every_analysis(scratch: Path) -> None:
    """Cluster and test a collection of sparse graphs and one of dense ones, since each takes its own kernels."""
    rng = np.random.default_rng(0)
    for name, n_nodes, n_edges in (("sparse", 5000, 10_000), ("dense", 60, 900)):
        graphs = scratch / name
        graphs.mkdir()
        for index in range(12):
            # Every other graph has hubs, whose counts need wider integers.
            ends = n_nodes * rng.random((n_edges, 2)) ** (1 + 2 * (index % 2))
            np.savetxt(graphs / f"{index}.txt", ends, "%d")
        out = scratch / f"{name}-analysis"
        store = out / "store.zarr"
        run("analyze", graphs, out=out, chunk_size=5, workers=1)
        for method in ("dsc", "ssdp"):
            run("cluster", store=store, k=2, method=method, solver="lowrank" if method == "ssdp" else None, workers=1)
        for method in ("both", "split"):
            run("test", [graphs / "0.txt", graphs / "1.txt"], method=method, replicates=19, workers=1)
    # The null model of a graph with communities has kernels of its own.
    sampled = scratch / "sampled"
    run("simulate", out=sampled, graphons=["two-blocks", "W4"], per_graphon=2, nodes=400)
    run("test-pairs", sampled, store=scratch / "sampled.zarr", method="both", replicates=19, workers=1)
    run("doctor", workers=1)


if __name__ == "__main__":
    main()
