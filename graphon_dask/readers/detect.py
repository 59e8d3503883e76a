"""A file's format, from its first bytes and then its name."""

import re

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Limits, ReadOptions
from graphon_dask.readers import unsupported
from graphon_dask.readers.formats.graph6 import is_graph6
from graphon_dask.readers.sources.files import COMPRESSED, File, Source
from graphon_dask.readers.sources.streams import ZIP_MAGIC, read_bytes, read_zip_document
from graphon_dask.readers.sources.text import wide_encoding

# How much of a file is read to detect its format.
SNIFF_BYTES = 8192

MAGIC = {b"\x93NUMPY": "npy", b"MATLAB 5": "mat", b"MATLAB 7": "mat", b"PAR1\x15": "parquet"}
# An Arrow stream starts with a mark that no text has.
MAGIC |= {b"ARROW1\0": "arrow", b"\xff\xff\xff\xff": "arrow"}
# A table of genes may start with these letters too, but has no control characters.
ORC_MAGIC = re.compile(rb"ORC[^\n]{0,60}?[\x00-\x08]|ORC\n[\x00-\x1f].{0,60}?[\x00-\x08]", re.S)
# The blank lines and comments that may come before a text format's signature.
PREAMBLE = re.compile(r"(?:\s++|(?:[#%]|//)[^\n]*+)*+")
TEXT_SIGNATURES = {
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
# Most files have two integers a line, and perhaps a weight. They skip the other checks, unless NOT_PLAIN matches.
PLAIN_PAIRS = re.compile(rb"(?:[#%][^\n]*+\n){0,4}(?:[0-9]++[ \t,][0-9]++(?:[ \t,][0-9.]++)?\r?\n){12}")
NOT_PLAIN = re.compile(rb"matrixmarket|\A# \d+\r?\n", re.I)
GRAPH6_LINE = re.compile(r"[:&]?[?-~]++[ \t]*+(\n|$)")
DIMACS_COMMENTS = re.compile(r"(c( .*+)?\n)++(c.*)?")
# A comment that never closes in the text, or a later line that opens a graph.
DOT_AFTER_COMMENT = re.compile(r"\A(?s:(?!.*\*/))|graph\b[^\n]*\{")
LGL_BLOCK = re.compile(r"# (\S+)\n((?:[^#\s]+(?: [-+.\deE]+)?\n)*+)")


def suffix(file: File) -> str:
    """The file's extension in lower case, ignoring compression: '.csv' for 'a.CSV.gz'."""
    name = str(file).lower()
    if name.endswith(COMPRESSED):
        name = name.rpartition(".")[0]
    return "." + name.rpartition(".")[2]


def zip_format(names: list[str]) -> str | None:
    """The format of a zip with these members if it is one document, or None if it is a folder of files."""
    if "xl/workbook.xml" in names:
        return "excel"
    if unsupported.zip_refusal(names):
        return "unsupported"
    if names and all(name.endswith(".npy") for name in names):
        return "npz"
    return None


def table_container(file: File, limits: Limits) -> str | None:
    """The binary format of a file that the user calls an edge list or a matrix, or None if it is text."""
    start = read_bytes(file, limits, 80)
    if not start.startswith(ZIP_MAGIC):
        return _magic_format(start)
    if zip_format(_zip_member_names(file, limits)) == "npz":
        return "npz"
    return "excel"


def source_format(source: Source, options: ReadOptions) -> str:
    """The format of a source's file, or of its first part with any content: as the user says, or else as detected."""
    file = next((file for file in source.edge_files if file.size), source.files[0])
    format_name = options.parsing.format or detect_format(file, options.limits)
    if format_name in ("edgelist", "matrix"):
        return table_container(file, options.limits) or format_name
    # An array may list each node's neighbours too.
    if format_name == "adjlist" and (container := table_container(file, options.limits)) in ("npy", "npz", "mat"):
        return str(container)
    return format_name


def detect_format(file: File, limits: Limits) -> str:
    """The name of a file's format. "table" is text whose rows must decide between an edge list and a matrix.

    A format that is recognised but not supported raises an InputError that says how to convert it.
    """
    start = read_bytes(file, limits, SNIFF_BYTES)
    if format_name := _magic_format(start):
        return format_name
    extension = suffix(file)
    if extension in unsupported.SUFFIXES:
        raise InputError(unsupported.SUFFIXES[extension])
    if extension not in SUFFIXES and PLAIN_PAIRS.match(start) and not NOT_PLAIN.search(start, 0, 200):
        return "table"
    unsupported.refuse_binary(start)
    if start.startswith(ZIP_MAGIC):
        return _zipped_document_format(_zip_member_names(file, limits))
    # Version 4 of MATLAB's format has no magic number.
    if extension == ".mat" and b"\0" in start[:4]:
        return "mat"
    text = start.decode(wide_encoding(start) or "utf-8-sig", "replace")
    return _text_format(text.replace("\r\n", "\n").replace("\r", "\n"), extension)


def _magic_format(start: bytes) -> str | None:
    for magic, format_name in MAGIC.items():
        if start.startswith(magic):
            return format_name
    return "orc" if ORC_MAGIC.match(start) else None


def _zip_member_names(file: File, limits: Limits) -> list[str]:
    archive, _ = read_zip_document(file, limits)
    return archive.namelist()


def _zipped_document_format(member_names: list[str]) -> str:
    """The format of a zip that is read as one file. Refuses an unsupported document, and a folder of files."""
    if cause := unsupported.zip_refusal(member_names):
        raise InputError(cause)
    if format_name := zip_format(member_names):
        return format_name
    raise InputError("is an archive inside an archive, or lacks the extension .zip. Unpack it first.")


def _is_lgl(text: str) -> bool:
    """Whether the text is in the LGL format: blocks of a line '# NODE' and then one neighbour a line."""
    text = text[: text.rfind("\n") + 1]
    if not text.startswith("# ") or LGL_BLOCK.sub("", text).strip():
        return False
    blocks = LGL_BLOCK.findall(text)
    rows = [line.split() for _, lines in blocks for line in lines.splitlines()]
    if any(len(row) == 1 for row in rows):
        return len(blocks) > 1
    # Rows of two fields could be an edge list under comments. In LGL, some neighbours also head a block,
    # and no block starts with its own node.
    block_nodes = {node for node, lines in blocks if lines}
    neighbours = {row[0] for row in rows}
    return len(block_nodes & neighbours) > 1 and not any(lines.startswith(f"{node} ") for node, lines in blocks)


def _is_dimacs_comments(text: str) -> bool:
    """Whether DIMACS comments fill all the text that was read. Unlike a table's rows, they vary in length."""
    if len(text) <= SNIFF_BYTES // 2 or not DIMACS_COMMENTS.fullmatch(text):
        return False
    word_counts = {len(line.split()) for line in text.split("\n")[:-1]}
    return len(word_counts) > 2


def _is_graph6_text(body: str) -> bool:
    """Whether every line is one word, and the first 20 are valid graph6."""
    if not GRAPH6_LINE.match(body) or re.search(r"\S[ \t]+\S", body):
        return False
    lines = body.split()
    if len(lines) > 1:
        lines.pop()  # It may be cut short.
    return all(map(is_graph6, lines[:20]))


def _text_format(text: str, extension: str) -> str:
    """The format of a text file, from its start. The extension decides only if the content does not."""
    if re.search(r"^\s*%+\s*MatrixMarket", text[:200], re.I | re.M):
        return "mtx"
    body = PREAMBLE.sub("", text, count=1)
    unsupported.refuse_text(text, body)
    if body.startswith("<"):
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", body):
            return root[1]
        if body.startswith(("<?xml", "<!")):
            return "gexf" if extension == ".gexf" else "graphml"
    for format_name, signature in TEXT_SIGNATURES.items():
        if re.match(signature, body, re.I):
            return format_name
    if body.startswith("/*") and DOT_AFTER_COMMENT.search(body):
        return "dot"
    if _is_lgl(text):
        return "lgl"
    if _is_dimacs_comments(text):
        return "dimacs"
    if _is_graph6_text(body):
        return "graph6"
    if not body and extension in (".net", ".paj"):
        return "pajek"
    return SUFFIXES.get(extension, "table")
