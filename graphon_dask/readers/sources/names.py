"""What a graph is called, and in what order graphs come."""

import os
import re

from graphon_dask.readers.sources.files import COMPRESSED

ARCHIVES = re.compile(r"\.(zip|tar|tgz|tbz2?|txz|tzst|tar\.(gz|bz2|xz|zstd?))$", re.I)
_KNOWN = """txt csv tsv tab dat edges edge edgelist el ncol adj adjlist sif mtx mm npy npz mat graphml xml gml gexf
net paj pajek g6 s6 d6 graph6 sparse6 json cyjs parquet pq arrow arrows feather ipc orc xlsx xlsm jsonl ndjson cx cx2
dot gv dl lgl metis dimacs col clq"""
EXTENSIONS = {*COMPRESSED, *(f".{name}" for name in _KNOWN.split())}
# The name of a source whose graphs go by their own names alone. No file can be called so.
UNNAMED = "/"


def natural_key(name: str) -> tuple[list[str | int], str]:
    """A sort key that ignores case and compares digits as numbers, so that 'g2' comes before 'g10'."""
    # The split puts the runs of digits at the odd indices.
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], name


def graph_name(source_name: str, own_name: str) -> str:
    """The name of one of a source's several graphs. A DataFrame's source has no name of its own."""
    return f"{source_name}/{own_name}" if source_name != UNNAMED else own_name


def strip_extensions(path: str) -> str:
    """Remove the known extensions from a path. Another dot may be part of a name, as in 'p0.05' or 'out.karate'."""
    stem, extension = os.path.splitext(path)
    while extension.lower() in EXTENSIONS:
        path = stem
        stem, extension = os.path.splitext(path)
    if path.isascii():
        return path
    # A file name that is not valid Unicode could not be stored or printed.
    return os.fsencode(path).decode(errors="backslashreplace")


def is_hidden(path: str) -> bool:
    """Whether the path has a hidden file or folder in it, or the folder that macOS adds to a zip."""
    return any((part.startswith(".") and part not in (".", "..")) or part == "__MACOSX" for part in path.split("/"))
