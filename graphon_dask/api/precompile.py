"""Compile the kernels into the installed package, for an image whose containers would otherwise each do so.

    python -m graphon_dask.api.precompile

Numba compiles a kernel for the types that it is called with, so this runs every kind of job on small samples.
"""

import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from graphon_dask.api.dispatch import run
from graphon_dask.kernels.compiling import SHIPPED, portable_target


def main() -> None:
    """Replace the package's shipped kernels by ones that are compiled for the portable target."""
    assert "numba" not in sys.modules, "Numba reads its settings when it is imported"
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
    """Analyze tables with each kind of node id, with weights and without, in text and Parquet; and then matrices."""
    import pandas as pd

    rng = np.random.default_rng(0)
    n_nodes = 3000
    n_rows = 40_000
    inputs = scratch / "inputs"
    inputs.mkdir()
    numbers = np.arange(n_nodes)
    for kind, ids in {
        "integers": numbers,
        "long_ids": 10**17 + 10**9 * numbers,
        "names": [f"n{i}" for i in numbers],
    }.items():
        table = pd.DataFrame({end: rng.choice(ids, n_rows) for end in ("source", "target")})
        table.to_csv(inputs / f"{kind}.txt", sep="\t", header=False, index=False)
        table["weight"] = rng.random(n_rows)
        table.to_csv(inputs / f"weighted_{kind}.csv", index=False)
        table.to_parquet(inputs / f"weighted_{kind}.parquet")
        table["graph"] = rng.integers(0, 4, n_rows)
        table.to_csv(inputs / f"long_{kind}.csv", index=False)
        table.to_parquet(inputs / f"long_{kind}.parquet")
    correlations = np.corrcoef(rng.normal(size=(200, 50)))
    np.savetxt(inputs / "matrix.csv", correlations, delimiter=",")
    np.save(inputs / "matrix.npy", correlations)
    np.save(inputs / "matrix32.npy", correlations.astype(np.float32))

    for path in sorted(inputs.iterdir()):
        readings: list[dict] = [{"weighted": False}]
        if path.suffix != ".txt":
            readings += [{"weighted": True}, {"keep_density": 0.001}]
        for reading in readings:
            with TemporaryDirectory(dir=scratch) as store:
                run("distances", path, store=store, metric="profile", negative_weights="drop", workers=1, **reading)


def _run_every_analysis(scratch: Path) -> None:
    """Cluster and test a collection of sparse graphs and one of dense ones, since each takes its own kernels."""
    rng = np.random.default_rng(0)
    for name, n_nodes, n_edges in (("sparse", 5000, 10_000), ("dense", 60, 900)):
        graphs = scratch / name
        graphs.mkdir()
        for index in range(12):
            np.savetxt(graphs / f"{index}.txt", rng.integers(0, n_nodes, (n_edges, 2)), "%d")
        out = scratch / f"{name}-analysis"
        store = out / "store.zarr"
        run("analyze", graphs, out=out, chunk_size=5, workers=1)
        for method in ("dsc", "ssdp"):
            run("cluster", store=store, k=2, method=method, solver="lowrank" if method == "ssdp" else None, workers=1)
        for method in ("both", "split"):
            run("test", [graphs / "0.txt", graphs / "1.txt"], method=method, replicates=19, workers=1)
    run("doctor", workers=1)


if __name__ == "__main__":
    main()
