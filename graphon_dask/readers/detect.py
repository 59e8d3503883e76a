"""A file's format, from its first bytes and then its name."""

import re

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits
from graphon_dask.readers.formats.graph6 import is_graph6
from graphon_dask.readers.sources.files import COMPRESSED, File
from graphon_dask.readers.sources.streams import held_zip, read_bytes
from graphon_dask.readers.sources.text import wide_encoding

MAGIC = {b"\x93NUMPY": "npy", b"MATLAB 5": "mat", b"MATLAB 7": "mat", b"PAR1\x15": "parquet"}
REFUSED = {
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never loaded. Save it as GraphML or .npz.",
    rb"\xd0\xcf\x11\xe0": "is an Excel 97 or other Office file. Save it as .xlsx or CSV.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"\x89HDF": "is HDF5, but not from MATLAB. Save the matrix as .npy or .npz.",
    rb"(?s).{257}ustar": "is an archive inside an archive, or lacks the extension .tar. Unpack it first.",
}
# What may come before the first telling line of a text format.
PREAMBLE = re.compile(r"(?:\s++|[#%][^\n]*+)*+")
TEXT_MARKS = {
    "pajek": r"\*(vertices|network)\b",
    "json": r'\{\s*["}]|\[\s*[\[{]',
    "gml": r'((creator|version|comment)\s+("[^"]*"|\S+)\s+)*graph\s*\[',
    "graph6": r">>(di|sparse|graph)",
}
SUFFIXES = {".gml": "gml", ".g6": "graph6", ".s6": "graph6", ".d6": "graph6", ".sif": "sif", ".adjlist": "adjlist"}


def suffix(file: File) -> str:
    name = str(file).lower()
    name = name.rpartition(".")[0] if name.endswith(COMPRESSED) else name
    return "." + name.rpartition(".")[2]


def zip_format(names: list[str]) -> str | None:
    """The format of a zip that is one document and not a folder of files."""
    if "xl/workbook.xml" in names:
        return "excel"
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def detect_format(file: File, limits: Limits) -> str:
    """A format's name, or "table" for text whose rows must decide between edges and a matrix."""
    start = read_bytes(file, limits, 8192)
    if found := next((name for magic, name in MAGIC.items() if start.startswith(magic)), None):
        return found
    for pattern, cause in REFUSED.items():
        if re.match(pattern, start):
            raise InputError(cause)
    if start.startswith(b"PK\x03\x04"):
        if found := zip_format(held_zip(file, limits)[0].namelist()):
            return found
        raise InputError("is an archive inside an archive, or lacks the extension .zip. Unpack it first.")
    encoding = wide_encoding(start)
    if suffix(file) == ".mat" and b"\0" in start[:4]:
        return "mat"
    return _text_format(start.decode(encoding or "utf-8-sig", "replace").replace("\r", "\n"), suffix(file))


def _text_format(text: str, extension: str) -> str:
    if re.search(r"^\s*%+\s*MatrixMarket", text[:200], re.I | re.M):
        return "mtx"
    body = PREAMBLE.sub("", text, count=1)
    if body.startswith("<"):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", body):
            return root[1]
        if re.match(r"<(!doctype html|html)", body, re.I):
            raise InputError("is a web page, not a graph. Download the raw file.")
        if body.startswith(("<?xml", "<!")):
            return "gexf" if extension == ".gexf" else "graphml"
    for name, mark in TEXT_MARKS.items():
        if re.match(mark, body, re.I):
            return name
    if re.match(r'(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{|dl\b[\s,]+n\s*=', body, re.I):
        raise InputError("is in the DOT or UCINET DL format, which is not read. Export it as GraphML or an edge list.")
    # The last line may be cut short.
    lines = [] if re.search(r"\S[ \t]+\S", body) else body.split()
    if lines and all(map(is_graph6, lines[: max(len(lines) - 1, 1)][:20])):
        return "graph6"
    if not body and extension in (".net", ".paj"):
        return "pajek"
    return SUFFIXES.get(extension, "table")
