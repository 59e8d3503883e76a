"""Compiled kernels on disk. Each test runs programs on a copy of `kernels/`, with two small kernels added."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from samples import PATIENCE_SECONDS

import graphon_dask as gd
from graphon_dask.kernels.compiling import portable_target

pytestmark = pytest.mark.slow

INNER = """
from graphon_dask.kernels.jit import kernel

@kernel
def step(number):
    return number + 1
"""
OUTER = """
import numpy as np
from graphon_dask.kernels.inner import step
from graphon_dask.kernels.jit import kernel

@kernel
def steps(count):
    numbers = np.empty(count, np.int64)
    for index in range(count):
        numbers[index] = step(index)
    return numbers
"""
PROGRAM = """
import json, logging, sys
logging.basicConfig(level=logging.INFO)
from graphon_dask.kernels.outer import steps
numbers = steps(3).tolist()
print(json.dumps({"numbers": numbers, "compiled": bool(steps.stats.cache_misses), "modules": list(sys.modules)}))
"""


@pytest.fixture(autouse=True)
def kernels():
    copy = Path("graphon_dask/kernels")
    shutil.copytree(Path(gd.__file__).parent / "kernels", copy, ignore=shutil.ignore_patterns("__pycache__", "*.nbc"))
    Path("graphon_dask/__init__.py").touch()
    (copy / "inner.py").write_text(INNER)
    (copy / "outer.py").write_text(OUTER)
    return copy


def start(program=PROGRAM, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"} | variables
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program], env=environment, text=True, **pipes)


def finish(process):
    out, err = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, err
    return json.loads(out) | {"err": err}


def test_a_second_run_loads_the_kernel_without_the_compiler_and_in_silence():
    first = finish(start())
    second = finish(start())
    assert first["compiled"]
    assert first["err"].count("Compiling the kernels") == 1
    assert not second["compiled"]
    assert second["err"] == ""
    assert first["numbers"] == second["numbers"] == [1, 2, 3]
    assert not {"scipy.linalg", "numba.np.linalg"} & set(second["modules"])


def test_of_workers_that_start_together_one_compiles():
    results = [finish(process) for process in [start() for _ in range(3)]]
    assert sum(result["compiled"] for result in results) == 1
    assert [result["numbers"] for result in results] == [[1, 2, 3]] * 3


def test_a_change_to_a_called_kernel_reaches_its_caller(kernels):
    finish(start())
    (kernels / "inner.py").write_text(INNER.replace("+ 1", "+ 5"))
    assert finish(start())["numbers"] == [5, 6, 7]


def test_damaged_files_are_compiled_again():
    finish(start())
    emptied, changed = sorted(Path("cache").rglob("*.nbc"))
    emptied.write_bytes(b"")
    content = bytearray(changed.read_bytes())
    content[len(content) // 2] ^= 1
    changed.write_bytes(content)
    again = finish(start())
    assert again["compiled"]
    assert again["numbers"] == [1, 2, 3]
    assert not finish(start())["compiled"]


def test_a_full_disk_costs_only_time():
    no_room = (
        "import resource, signal\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    )
    assert finish(start(no_room + PROGRAM))["numbers"] == [1, 2, 3]
    assert {path.suffix for path in Path("cache").rglob("*.*")} <= {".lock"}


def test_shipped_kernels_serve_only_a_processor_that_has_their_features(kernels):
    processor, features = portable_target()
    finish(start(NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES=features))
    (folder,) = Path("cache").iterdir()
    folder.rename(kernels / "compiled")
    assert not finish(start())["compiled"]
    old_processor = "from graphon_dask.kernels import cache\ncache.get_host_cpu_features = dict\n"
    assert finish(start(old_processor + PROGRAM))["compiled"] == bool(features)
