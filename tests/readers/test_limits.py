"""Hostile files, read in a process with a cap on memory and time."""

import gzip
import io
import json
import os
import pickle
import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import counts, read_one

import graphon_dask as gd

CAPPED = """
import json, resource, sys
import graphon_dask as gd
resource.setrlimit(resource.RLIMIT_DATA, (1500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
messages = {}
for path in sys.argv[1:]:
    try:
        messages[path] = repr(list(gd.read_graphs(path)))
    except gd.InputError as error:
        messages[path] = str(error)
print(json.dumps(messages))
"""
HUGE = 10**12


def saved(function, *arguments, **arrays):
    stream = io.BytesIO()
    function(stream, *arguments, **arrays)
    return stream.getvalue()


def zip_bomb(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(member, "w") as target:
        for _ in range(270):
            target.write(bytes(2**20))
    return stream.getvalue()


def hostile_files():
    laughs = "".join(f'<!ENTITY a{i + 1} "{f"&a{i};" * 10}">' for i in range(12))
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 16))
    many = " ".join(map(str, range(20_000)))
    one = np.zeros(1, int)
    return {
        "snap.txt": (f"# Nodes: {HUGE} Edges: 1\n1 2\n", "--max-nodes"),
        "size.txt": (f"{HUGE}\n1 2\n", "--max-nodes"),
        "sparse.mtx": (f"%%MatrixMarket matrix coordinate pattern general\n{HUGE} {HUGE} 1\n1 2\n", "--max-nodes"),
        "dense.mtx": ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "not all there"),
        "pajek.net": (f"*Vertices {HUGE}\n", "--max-nodes"),
        "sparse.s6": (":~~~~~~~~\n", "--max-nodes"),
        "coo.npz": (saved(np.savez, data=one, row=one, col=one, shape=[HUGE, HUGE]), "--max-nodes"),
        "header.npy": (saved(np.lib.format.write_array_header_1_0, header), "truncated"),
        "line.gz": (gzip.compress(b"a" * 2**20) * 4000, "--max-line-bytes"),
        "comments.gz": (gzip.compress(b"\n" * 2**20) * 4000, "--max-line-bytes"),
        "rows.gz": (gzip.compress(b"1 2\n" * 2**18) * 4000, "--max-bytes"),
        "bomb.zip": (zip_bomb("g.txt"), "--max-bytes"),
        "bomb.npz": (zip_bomb("g.npy"), "--max-bytes"),
        "bomb.mat": (
            b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed,
            "--max-bytes",
        ),
        "metis.metis": (f"{HUGE} 1\n2\n1\n", "--max-nodes"),
        "dimacs.col": (f"p edge {HUGE} 1\ne 1 2\n", "--max-nodes"),
        "dgcnn.txt": (f"{HUGE}\n2 0\n0 1 1\n0 1 0\n{HUGE} 0\n", "--max-nodes"),
        "list.dl": (f"dl n={HUGE} format=edgelist1\ndata:\n1 2\n", "--max-nodes"),
        "matrix.dl": (f"dl n=900000 nm={HUGE}\ndata:\n1 2\n", "calls for"),
        "count.jsonl": (f'{{"edge_index": [[0], [1]], "num_nodes": {HUGE}}}', "--max-nodes"),
        "count.parquet": (
            saved(pd.DataFrame([{"edge_index": [[0], [1]], "num_nodes": HUGE}]).to_parquet),
            "--max-nodes",
        ),
        "square.dot": (f"graph {{ {{{many}}} -- {{{many}}} }}", "--max-bytes"),
        "quote.csv.gz": (gzip.compress(b"a,b\n" * 20 + b'"c,d\n') + gzip.compress(b"a,b\n" * 2**18) * 4000, "a quote"),
        "deep.dot": ("graph " + "{" * 10**6, "--max-depth"),
        "deep.jsonl": ('{"edges": []}\n' + "[" * 10**6, "--max-depth"),
        "deep.json": ("[" * 10**6, "--max-depth"),
        "deep.gml": ("graph [ " + "a [ " * 10**6, "--max-depth"),
        "deep.graphml": ("<graphml>" + "<a>" * 10**6, "--max-depth"),
        "laughs.graphml": (f'<!DOCTYPE g [<!ENTITY a0 "ha">{laughs}]><graphml>&a12;</graphml>', "entity"),
        "external.gexf": ('<!DOCTYPE g [<!ENTITY x SYSTEM "snap.txt">]><gexf>&x;</gexf>', "entity"),
        "pickle.txt": (pickle.dumps([(1, 2)]), "pickle"),
        "objects.npy": (saved(np.save, np.array([{}], object)), "unpickled"),
        "objects.npz": (saved(np.savez, a=np.array([{}], object)), "unpickled"),
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")
def test_each_limit_refuses_within_a_cap_on_memory_and_time():
    files = hostile_files()
    for name, (content, _) in files.items():
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    messages = json.loads(done.stdout)
    assert {name: messages[name] for name, (_, cure) in files.items() if cure not in messages[name]} == {}


@pytest.mark.parametrize(
    ("content", "option", "low", "high"),
    [
        ("*Vertices 9\n*Edges\n1 2\n", "max_nodes", 8, 9),
        ("a" * 50 + " b\n", "max_line_bytes", 40, 60),
        ('{"links": [{"source": 1, "target": 2}]}', "max_depth", 2, 3),
        (gzip.compress(b"1 2\n" * 100), "max_bytes", 399, 400),
    ],
)
def test_each_limit_is_an_option(content, option, low, high):
    with pytest.raises(gd.InputError, match=option.replace("_", "-")):
        read_one(content, **{option: low})
    assert counts(read_one(content, **{option: high}))[1] == 1


@pytest.mark.parametrize(("offset", "value"), [(6, 104), (46, 0xFF)], ids=["version", "name"])
def test_a_damaged_zip_directory_is_refused(offset, value):
    with zipfile.ZipFile("g.zip", "w") as archive:
        archive.writestr("é.txt", "1 2\n")
    content = bytearray(Path("g.zip").read_bytes())
    content[content.index(b"PK\1\2") + offset] = value
    Path("g.zip").write_bytes(content)
    with pytest.raises(gd.InputError, match="damaged"):
        list(gd.read_graphs("g.zip"))


@pytest.mark.slow
def test_mutated_files_never_crash_the_parsers(tmp_path):
    environment = os.environ | {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_OPT": "0",
        "NUMBA_CACHE_DIR": str(tmp_path / "kernels"),
    }
    script = Path(__file__).parents[1] / "fuzz.py"
    done = subprocess.run([sys.executable, script, "3000"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
