"""What a graph is called, and in what order graphs come."""

import os
import re

from graphon_dask.readers.sources.files import COMPRESSED

ARCHIVES = re.compile(r"\.(zip|tar|tgz|tbz2?|txz|tzst|tar\.(gz|bz2|xz|zstd?))$", re.I)
_KNOWN = """txt csv tsv tab dat edges edge edgelist el ncol adj adjlist sif mtx mm npy npz mat graphml xml gml gexf
net paj pajek g6 s6 d6 graph6 sparse6 json cyjs parquet pq xlsx xlsm jsonl ndjson cx cx2 dot gv dl lgl metis
dimacs col clq"""
EXTENSIONS = {*COMPRESSED, *(f".{name}" for name in _KNOWN.split())}


def natural_key(name: str) -> tuple[list[str | int], str]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name.lower()))], name


def less_extensions(path: str) -> str:
    """Only known extensions go, since a dot may be part of a name, as in 'p0.05' or 'out.karate'."""
    while (parts := os.path.splitext(path))[1].lower() in EXTENSIONS:
        path = parts[0]
    if path.isascii():
        return path
    # A file name that is not valid Unicode could not be stored or printed.
    return os.fsencode(path).decode(errors="backslashreplace")
