"""A short job is mostly imports, so each command must leave out the libraries that it does not use."""

import json
import subprocess
import sys

import pytest

PROGRAM = """
import json, sys
from graphon_dask.cli.main import run
run()
print(json.dumps(list(sys.modules)))
"""
SLOW_IMPORTS = {"dask", "distributed", "sklearn", "pandas", "pyarrow", "xarray", "matplotlib", "cvxpy", "zarr"}
SLOW_IMPORTS |= {f"scipy.{part}" for part in ("cluster", "linalg", "optimize", "spatial", "special", "stats")}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "destination", "also_unused"), [("analyze", "--out", set()), ("cluster", "--store", {"scipy.sparse"})]
)
def test_a_small_job_imports_no_slow_library(nets, command, destination, also_unused):
    # The first run may have to compile, for which Numba imports more.
    for folder in ("first", "second"):
        arguments = [sys.executable, "-c", PROGRAM, command, nets, destination, folder]
        done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = set(json.loads(done.stdout.splitlines()[-1]))
    assert not imported & (SLOW_IMPORTS | also_unused)
