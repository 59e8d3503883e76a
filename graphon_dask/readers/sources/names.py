"""What a graph is called, and in what order graphs come."""

import os
import re

import numpy as np

from graphon_dask.readers.sources.files import COMPRESSED
from graphon_dask.readers.sources.shapes import PathShapes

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


def natural_order(names: list[str]) -> list[int]:
    """Return the indices that sort names by `natural_key`, at a fifth of its cost."""
    keys = _sortable_bytes(names)
    if len(keys) != len(names):
        return sorted(range(len(names)), key=lambda index: natural_key(names[index]))
    by_name = sorted(range(len(names)), key=names.__getitem__)
    return sorted(by_name, key=keys.__getitem__)


def _sortable_bytes(names: list[str]) -> list[bytes]:
    """Write names in lower case, with their numbers padded to one width. A name with a NUL in it gives two."""
    text = np.frombuffer("\0".join(names).lower().encode(errors="surrogatepass"), np.uint8).copy()
    # No UTF-8 has this byte.
    text[text == 0] = 0xFF
    is_digit = (text >= ord("0")) & (text <= ord("9"))
    starts, stops = np.flatnonzero(np.diff(is_digit, prepend=False, append=False)).reshape(-1, 2).T
    lengths = stops - starts
    # A number's first digit is repeated to make room. The copies become zeros, after a NUL that sorts before any text.
    n_added = lengths.max(initial=0) - lengths + 1
    counts = np.ones(len(text), np.intp)
    counts[starts] += n_added
    firsts = text[starts]
    text[starts] = ord("0")
    padded = np.repeat(text, counts)
    new_firsts = starts + np.cumsum(n_added)
    padded[new_firsts] = firsts
    padded[new_firsts - n_added] = 0
    return padded.tobytes().split(b"\xff")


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


def strip_all_extensions(paths: PathShapes) -> list[str]:
    """Apply `strip_extensions` to each of many paths."""
    if not all(map(str.isascii, paths.distinct)):
        return list(map(strip_extensions, paths.paths))
    lengths = paths.answers(lambda shape: len(strip_extensions(shape)))
    return [path[:length] for path, length in zip(paths.paths, lengths, strict=True)]


def is_hidden(path: str) -> bool:
    """Whether the path has a hidden file or folder in it, or the folder that macOS adds to a zip."""
    return any((part.startswith(".") and part not in (".", "..")) or part == "__MACOSX" for part in path.split("/"))
