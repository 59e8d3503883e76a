"""Known formats that are not read. Each is refused by its name, with a way to convert it."""

import re

from graphon_dask.errors import InputError

_EXPORT = "Export it as GraphML or an edge list"
_TGF = f"is in the Trivial Graph Format (TGF). {_EXPORT}, for example with yEd."
# By first bytes.
BINARY = {
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never loaded. Save it as GraphML or .npz.",
    rb"\xd0\xcf\x11\xe0": "is an Excel 97 or other Office file. Save it as .xlsx or CSV.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"\x89HDF": "is HDF5, but not from MATLAB. Save the matrix as .npy or .npz.",
    rb"(?s).{257}ustar": "is an archive inside an archive, or lacks the extension .tar. Unpack it first.",
    rb"\xe2\x9b\xbe gt": "is in graph-tool's gt format. Convert it: graph_tool.load_graph(FILE).save('g.graphml').",
    rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]": "is R data (RDS or RData). Export it with write.csv or igraph::write_graph.",
    rb"ARROW1\0|FEA1\0": "is an Arrow or Feather table. Save it as Parquet or CSV.",
    rb"SQLite format 3\0": "is an SQLite database. Export its table of edges as CSV.",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a": "is a 7z or RAR archive. Unpack it first.",
    rb"%PDF-": "is a PDF document, not a graph. Leave it out.",
    rb"<stata_dta>|\$FL[23]@": "is a Stata or SPSS file. Export it as CSV.",
    rb"(?s).{344}n[i+]1\0|.{4}n[i+]2\0": "is a NIfTI or CIFTI image. Save its matrix as .npy, with nibabel.",
}
# By the start of the text, after any comments.
TEXT = {
    r"<(!doctype html|html)": "is a web page, not a graph. Download the raw file.",
    r"[\[{]\s*(\(|'|\d+:)|\([^\s,()]+, ?[^\s,()]+(, .*)?\),?\n": "is a Python literal. Save it as JSON or CSV.",
    r"(\d++( [^\d\s].*+)?\n)++#\n\d+ \d": _TGF,
    r"\S+ \d+\n\S+ \{.*\}\n": f"is a multiline adjacency list. {_EXPORT}, with networkx.read_multiline_adjlist.",
    r"nodedef>": f"is in the GDF format. {_EXPORT}, for example with Gephi.",
    r"\(tlp\b": f"is in Tulip's TLP format. {_EXPORT}, for example with Gephi.",
    r"LEDA\.GRAPH": f"is in the LEDA format. {_EXPORT}, for example with networkx.read_leda.",
    r"\*(node|tie) (data|properties)": f"is in Netdraw's VNA format. {_EXPORT}, for example with Gephi.",
    r"t (# )?-?\d+.*\nv \d": "is in the gSpan format. Convert it to a table with the columns graph, source and target.",
    r"@(prefix|base)\s|<\w+:[^\s>]*+>\s++<\w+:[^\s>]*+>\s": "is RDF. Convert it to an edge list, with rdflib.",
    r"H\tVN:Z:": "is a GFA sequence graph. Export its links as an edge list.",
    r"<NUMBER OF (ZONES|NODES)>": "is in the TNTP format. Export its rows of links as CSV.",
    r"NAME\s*:.*\n(.*\n){0,3}TYPE\s*:": "is in the TSPLIB format. Convert it to a matrix or an edge list.",
    r"(.*\n){0,3}.*\d V[23]000\n": "is a MOL or SDF file. Export its bonds as an edge list, for example with RDKit.",
    r"(.*\n){2}[RPCI][SUHZR][AE] +\d+ +\d+ +\d+.*\n *\(": "is a Harwell-Boeing matrix. Convert it to Matrix Market.",
    r"33D32945 STP": "is in SteinLib's STP format. Export its 'E' lines as an edge list.",
}
# By section headings that look like comments. At least two must occur in the first lines.
SECTION_MARKS = {r"^#(LAYERS|ACTORS|EDGES)\s*$": "is in multinet's MPX format. Export its edges as CSV, with a header."}
# By the root element of an XML document.
XML_ROOTS = {"gxl": "GXL", "pathway": "KEGG's KGML", "sbml": "SBML", "RDF": "BioPAX or RDF", "entrySet": "PSI-MI XML"}
XML_ROOTS |= {"DynamicNetwork": "DyNetML", "DynamicMetaNetwork": "DyNetML", "svg": "SVG", "osm": "OpenStreetMap"}
# By extension.
SUFFIXES = {
    ".tgf": _TGF,
    ".hgr": "is an hMETIS hypergraph. Convert it to an edge list.",
    ".gmt": "is a GMT file of gene sets. Convert it to an edge list of sets and genes.",
    **dict.fromkeys([".nwk", ".newick"], "is a Newick tree. Convert it to an edge list, for example with Biopython."),
    **dict.fromkeys([".##h", ".##d"], "is in UCINET's binary format. Export it as DL."),
}
# By a member of a zip that is one document.
ZIPPED = {
    r".*/data\.pkl": "is a PyTorch file, whose pickles are never loaded. Save each edge_index in an .npz file.",
    r"content\.xml": "is an OpenDocument file. Save it as .xlsx or CSV.",
    r"Project_xml|Workspace_\d+_xml": f"is a Gephi project. {_EXPORT}.",
    r"CytoscapeSession[^/]*/.*": f"is a Cytoscape session. {_EXPORT}.",
}
_BINARY = [(re.compile(pattern), cause) for pattern, cause in BINARY.items()]
_TEXT = [(re.compile(pattern, re.I), cause) for pattern, cause in TEXT.items()]


def refuse_binary(start: bytes) -> None:
    """Raise an InputError if a file's first bytes are those of an unsupported format."""
    for pattern, cause in _BINARY:
        if pattern.match(start):
            raise InputError(cause)


def refuse_text(text: str, body: str) -> None:
    """Raise an InputError if a text is in an unsupported format. `body` is the text without its opening comments."""
    for pattern, cause in _TEXT:
        if pattern.match(body):
            raise InputError(cause)
    for heading, cause in SECTION_MARKS.items():
        if "#" in text and len(re.findall(heading, text, re.M)) > 1:
            raise InputError(cause)
    if body.startswith("<"):
        root = re.search(r"<(?:\w+:)?(\w+)", body)
        if root and root[1] in XML_ROOTS:
            raise InputError(f"is in the {XML_ROOTS[root[1]]} format. {_EXPORT}, for example with Cytoscape.")


def zip_refusal(member_names: list[str]) -> str | None:
    """The error message for a zip that is a document in an unsupported format, or None for any other zip."""
    for pattern, cause in ZIPPED.items():
        if any(re.fullmatch(pattern, name) for name in member_names[:99]):
            return cause
    return None
