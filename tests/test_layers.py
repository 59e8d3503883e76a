"""Imports point one way, and only one package knows each large dependency."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import graphon_dask as gd

PACKAGE = Path(gd.__file__).parent
BASE = {"errors", "options"}
UPPER = {"launch", "commands", "stages", "runtime", "report"}
GRAPHS = BASE | {"kernels", "graph", "weights"}
MAY_IMPORT = {
    **dict.fromkeys([*BASE, "store", "kernels"], BASE),
    **dict.fromkeys(["graph", "weights", "methods", "readers", "report"], GRAPHS),
    **{layer: GRAPHS | UPPER | {"methods", "readers", "store"} for layer in UPPER},
    "cli": BASE | UPPER,
}
ONLY_IN = {"zarr": "store", "numba": "kernels", "cupy": "kernels"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name.split(".") for name in node.names)


def test_imports_follow_the_layers():
    wrong = []
    for path in PACKAGE.rglob("[!_]*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *inner in imported(path):
            inward = top != "graphon_dask" or inner[0] in {layer, "__version__", *MAY_IMPORT[layer]}
            if not inward or ONLY_IN.get(top, layer) != layer:
                wrong.append((path.name, top, *inner))
    assert wrong == []


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "graphon_dask", "--help"], capture_output=True, text=True
    )
    assert (done.returncode, "numpy" in done.stderr) == (0, False)


@pytest.mark.parametrize("name", gd.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(gd, name).__doc__
    assert f"`{name}" in (Path(__file__).parents[1] / "docs" / "python.md").read_text()
