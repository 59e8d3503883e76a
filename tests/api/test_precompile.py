"""Kernels that are compiled in advance, as in the container images."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphon_dask as gd


@pytest.mark.slow
def test_after_precompiling_usual_jobs_compile_nothing_and_give_the_same_answers(nets):
    ignored = shutil.ignore_patterns("*.nbc", "*.lock")
    shutil.copytree(Path(gd.__file__).parent, "graphon_dask", ignore=ignored)
    subprocess.run([sys.executable, "-m", "graphon_dask.api.precompile"], check=True)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({end: [f"gene{node}" for node in rng.integers(0, 500, 9000)] for end in ("source", "target")})
    table.assign(weight=rng.random(9000), graph=rng.integers(0, 3, 9000)).to_csv("long.csv", index=False)

    for job in (
        ["analyze", nets, "--out", "shipped"],
        ["test-pairs", "--store", "shipped/store.zarr", "--method", "both", "--replicates", "19"],
        ["cluster", "long.csv", "--weighted", "--store", "long.zarr", "-k", "2"],
    ):
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
        subprocess.run([sys.executable, "-m", "graphon_dask", *job], env=environment, check=True)

    assert [path.name for path in Path("cache").rglob("*.nbc")] == []
    gd.run("analyze", nets, out="own")
    for array in ("histogram", "views"):
        shipped, own = (gd.open_store(f"{folder}/store.zarr")[array] for folder in ("shipped", "own"))
        np.testing.assert_array_equal(shipped, own)
