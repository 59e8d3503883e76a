"""Imports point one way, only one package knows each large dependency, and folders stay small."""

import ast
import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import graphon_dask as gd

PACKAGE = Path(gd.__file__).parent
# A layer may import itself and those of later rows.
ROWS = [
    {"__main__", "__init__"},
    {"cli"},
    {"kubernetes"},
    {"api"},
    {"commands"},
    {"analyses"},
    {"collection"},
    {"runtime", "report"},
    {"store"},
    {"methods"},
    {"readers"},
    {"graphs"},
    {"kernels"},
    {"options"},
    {"errors", "__version__"},
]
DEPTH = {layer: depth for depth, row in enumerate(ROWS) for layer in row}
ONLY_IN = {"zarr": "store", "dask": "runtime", "distributed": "runtime", "numba": "kernels", "cupy": "kernels"}
MOST_FILES = 17


def imported(source):
    """Each module that the source imports, by a statement or by its name in a string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape this check"
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.Constant) and re.fullmatch(r"graphon_dask\.\w+[\w.:]*", str(node.value)):
            yield node.value
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "import_extra")):
            yield from re.findall(r"^f?'(\w[\w.]*\w)", ast.unparse(node.args[0]))


def wrong_imports(layer, source):
    for module in imported(source):
        top, *inner = module.split(".")
        upward = top == "graphon_dask" and inner and inner[0] != layer and DEPTH[inner[0]] <= DEPTH[layer]
        if upward or ONLY_IN.get(top, layer) != layer:
            yield module


@pytest.mark.slow
def test_imports_follow_the_layers():
    layers = {path: path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert [(path, bad) for path, layer in layers.items() for bad in wrong_imports(layer, path.read_text())] == []


@pytest.mark.parametrize(
    "source",
    [
        "from graphon_dask.commands import info",
        "import_module('graphon_dask.collection.matrix')",
        "importlib.import_module(f'graphon_dask.commands.{name}')",
        "TABLE = {'a': 'graphon_dask.cli.main'}",
        "import_module('distributed')",
    ],
)
def test_the_check_sees_imports_made_by_name(source):
    assert list(wrong_imports("store", source))


def test_no_folder_is_crowded():
    folders = {path.parent for path in PACKAGE.rglob("*.py")} - {PACKAGE / "readers" / "formats"}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_FILES] == []


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "graphon_dask", "cluster", "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("name", gd.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert "Examples\n" in getattr(gd, name).__doc__
    assert f"`{name}" in (Path(__file__).parents[1] / "docs" / "python.md").read_text()


WITH_EXAMPLES = [path for path in sorted(PACKAGE.rglob("*.py")) if ">>> " in path.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "module", [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in WITH_EXAMPLES]
)
def test_docstring_examples_run(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted
    assert not outcome.failed
