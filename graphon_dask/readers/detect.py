"""A file's format, from its first bytes and then its name."""

import re

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits
from graphon_dask.readers import unsupported
from graphon_dask.readers.formats.graph6 import is_graph6
from graphon_dask.readers.sources.files import COMPRESSED, File
from graphon_dask.readers.sources.streams import held_zip, read_bytes
from graphon_dask.readers.sources.text import wide_encoding

MAGIC = {b"\x93NUMPY": "npy", b"MATLAB 5": "mat", b"MATLAB 7": "mat", b"PAR1\x15": "parquet"}
# What may come before the first telling line of a text format.
PREAMBLE = re.compile(r"(?:\s++|(?:[#%]|//)[^\n]*+)*+")
TEXT_MARKS = {
    "pajek": r"\*(vertices|network)\b",
    "json": r'\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$|\[\s*["\d].*\]\s*\n\[',
    "adjlist": r"(\d+:([ \t][\d \t,\[\]]*+)?\n){3}",
    "dot": r'(\s++|//.*+|/\*(?s:.*?)\*/|#.*+)*+(strict\s+)?(di)?graph\s*(/\*.*?\*/\s*)?("[^"]*"|[\w.-]+)?\s*\{',
    "dl": r"dl\b[\s,]+((n|nr|nc|nm)(\s*=\s*|[ ,]+)\d|format\s*=|labels\b|(row|col|column) labels\b)",
    "dimacs": r"(c.*+\n|\s)*+p[ \t]+[a-z_-]+[ \t]+\d+[ \t]+\d+|(\d+\s+)?\d+[ \t]+\d+\s*\n(e \d+ \d+\s*\n){3}",
    "gml": r'((creator|version|comment)\s+("[^"]*"|\S+)\s+)*graph\s*\[',
    "graph6": r">>(di|sparse|graph)",
}
SUFFIXES = {".gml": "gml", ".g6": "graph6", ".s6": "graph6", ".d6": "graph6", ".sif": "sif", ".adjlist": "adjlist"}
SUFFIXES |= {".lgl": "lgl", ".dot": "dot", ".gv": "dot", ".metis": "metis"}
# Two integers a line leave nothing to detect, and most files are so.
PLAIN_PAIRS = re.compile(rb"(?:[#%][^\n]*+\n){0,4}(?:[0-9]++[ \t,][0-9]++(?:[ \t,][0-9.]++)?\r?\n){12}")
NOT_PLAIN = re.compile(rb"matrixmarket|\A# \d+\r?\n", re.I)
GRAPH6_LINE = re.compile(r"[:&]?[?-~]++[ \t]*+(\n|$)")
LGL_BLOCK = re.compile(r"# (\S+)\n((?:[^#\s]+(?: [-+.\deE]+)?\n)*+)")


def suffix(file: File) -> str:
    name = str(file).lower()
    name = name.rpartition(".")[0] if name.endswith(COMPRESSED) else name
    return "." + name.rpartition(".")[2]


def zip_format(names: list[str]) -> str | None:
    """The format of a zip that is one document and not a folder of files."""
    if "xl/workbook.xml" in names:
        return "excel"
    if unsupported.zipped_document(names):
        return "unread"
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def table_container(file: File, limits: Limits) -> str | None:
    """The format of a file that is said to be an edge list or a matrix, if it is no text."""
    start = read_bytes(file, limits, 8)
    if start.startswith(b"PK\x03\x04"):
        return "npz" if zip_format(held_zip(file, limits)[0].namelist()) == "npz" else "excel"
    return next((name for magic, name in MAGIC.items() if start.startswith(magic)), None)


def detect_format(file: File, limits: Limits) -> str:
    """A format's name, or "table" for text whose rows must decide between edges and a matrix."""
    start = read_bytes(file, limits, 8192)
    if found := next((name for magic, name in MAGIC.items() if start.startswith(magic)), None):
        return found
    extension = suffix(file)
    if extension in unsupported.SUFFIXES:
        raise InputError(unsupported.SUFFIXES[extension])
    if extension not in SUFFIXES and PLAIN_PAIRS.match(start) and not NOT_PLAIN.search(start, 0, 200):
        return "table"
    unsupported.refuse_binary(start)
    if start.startswith(b"PK\x03\x04"):
        names = held_zip(file, limits)[0].namelist()
        if cause := unsupported.zipped_document(names):
            raise InputError(cause)
        if found := zip_format(names):
            return found
        raise InputError("is an archive inside an archive, or lacks the extension .zip. Unpack it first.")
    encoding = wide_encoding(start)
    if extension == ".mat" and b"\0" in start[:4]:
        return "mat"
    return _text_format(
        start.decode(encoding or "utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n"), extension
    )


def _is_lgl(text: str) -> bool:
    """Whether the text is all blocks of '# NODE' and its neighbours, and some of those head blocks too."""
    text = text[: text.rfind("\n") + 1]
    if not text.startswith("# ") or LGL_BLOCK.sub("", text).strip():
        return False
    blocks = LGL_BLOCK.findall(text)
    rows = [line.split() for _, lines in blocks for line in lines.splitlines()]
    if any(len(row) == 1 for row in rows):
        return len(blocks) > 1
    # In an edge list under comments, the second field is a node, and no comment is.
    heads, named = {head for head, lines in blocks if lines}, {row[0] for row in rows}
    return len(heads & named) > 1 and not any(lines.startswith(f"{head} ") for head, lines in blocks)


def _text_format(text: str, extension: str) -> str:
    if re.search(r"^\s*%+\s*MatrixMarket", text[:200], re.I | re.M):
        return "mtx"
    body = PREAMBLE.sub("", text, count=1)
    unsupported.refuse_text(text, body)
    if body.startswith("<"):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", body):
            return root[1]
        if body.startswith(("<?xml", "<!")):
            return "gexf" if extension == ".gexf" else "graphml"
    for name, mark in TEXT_MARKS.items():
        if re.match(mark, body, re.I):
            return name
    if body.startswith("/*") and re.search(r"\A(?s:(?!.*\*/))|graph\b[^\n]*\{", body):
        return "dot"
    if _is_lgl(text):
        return "lgl"
    # Comments may fill all that was looked at.
    if (
        len(text) > 4096
        and re.fullmatch(r"(c( .*+)?\n)++(c.*)?", text)
        and len(set(map(len, map(str.split, text.split("\n")[:-1])))) > 2
    ):
        return "dimacs"
    # The last line may be cut short.
    lines = body.split() if GRAPH6_LINE.match(body) and not re.search(r"\S[ \t]+\S", body) else []
    if lines and all(map(is_graph6, lines[: max(len(lines) - 1, 1)][:20])):
        return "graph6"
    if not body and extension in (".net", ".paj"):
        return "pajek"
    return SUFFIXES.get(extension, "table")
