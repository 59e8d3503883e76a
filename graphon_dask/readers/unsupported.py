"""Known formats that are not read. Each is refused by its name, with a way to convert it."""

import re
from collections.abc import Sequence

from graphon_dask.errors import InputError
from graphon_dask.graphs.headers import MAX_COLUMNS, is_attribute, named_endpoint_columns, normalize_name

_EXPORT = "Export it as GraphML or an edge list"
_TGF = f"is in the Trivial Graph Format (TGF). {_EXPORT}, for example with yEd."
_CONLLU = (
    "is in the CoNLL-U format, of parsed sentences. Convert it to a table with a tree for each sentence:\n"
    r"""  awk -F'\t' 'BEGIN {print "graph source target"} $1 == "1" {n++} $7 + 0 > 0 {print n, $7, $1}' FILE"""
)
_CYTOSCAPE = (
    "is in Cytoscape's edge table format, with both ends of an edge in one cell. Convert it with pandas:\n"
    "  t = pandas.read_csv(FILE); ends = [n.split(f' ({{i}}) ') for n, i in zip(t[{name!r}], t[{interaction!r}])]\n"
    "  t[['source', 'target']] = ends; t.to_csv('edges.csv', index=False)"
)
_NEO4J = (
    "is in Neo4j's export format, with nodes and relationships in one table. Convert it with pandas to two tables, in "
    "a folder of their own:\n"
    "  t = pandas.read_csv(FILE, dtype=str); t['_id'].dropna().to_csv('nodes.csv', index=False)\n"
    "  t[['_start', '_end']].dropna().to_csv('edges.csv', header=['source', 'target'], index=False)"
)
_PARTS_OF_SPEECH = "ADJ|ADP|ADV|AUX|CC?ONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SCONJ|SYM|VERB|X|_"
# A word's ten fields: its number, form, lemma, part of speech, two more, its head, its relation and two more.
_CONLLU_WORD = rf"[\d.-]++(\t[^\t\n]++){{2}}\t({_PARTS_OF_SPEECH})(\t[^\t\n]++){{2}}\t(\d++|_)(\t[^\t\n]++){{3}}\n"
# By first bytes.
BINARY = {
    rb"\x80[\x02-\x05]": "is a pickle, which could run code and is never loaded. Save it as GraphML or .npz.",
    rb"\xd0\xcf\x11\xe0": "is an Excel 97 or other Office file. Save it as .xlsx or CSV.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"\x89HDF": "is HDF5, but not from MATLAB. Save the matrix as .npy or .npz.",
    rb"(?s).{257}ustar": "is an archive inside an archive, or lacks the extension .tar. Unpack it first.",
    rb"\xe2\x9b\xbe gt": "is in graph-tool's gt format. Convert it: graph_tool.load_graph(FILE).save('g.graphml').",
    rb"RD[ABX][23]\n|X\n\0\0\0[\x02\x03]": "is R data (RDS or RData). Export it with write.csv or igraph::write_graph.",
    rb"FEA1\0": "is in version 1 of the Feather format. Save it again with pyarrow, or as Parquet.",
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
    r"[^\0-\x1f]++(\x01[^\0-\x1f]*+)++\n": r"has Hive's Ctrl-A between its fields. Convert it: tr '\001' '\t'.",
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
    rf"(?=[01]\D){_CONLLU_WORD}({_CONLLU_WORD}|\n)": _CONLLU,
    r"33D32945 STP": "is in SteinLib's STP format. Export its 'E' lines as an edge list.",
}
# By section headings that look like comments. At least two must occur in the first lines.
SECTION_MARKS = {r"^#(LAYERS|ACTORS|EDGES)\s*$": "is in multinet's MPX format. Export its edges as CSV, with a header."}
# What may join the two ends of an edge in one cell. A few labels could look so by chance.
EDGE_SEPARATORS = ("<->", "->", "--", "__", "_", "-", "|", "~", ":", ";", ",", ".", " ")
MIN_EDGE_LABELS = 10
# By the root element of an XML document.
XML_ROOTS = {"gxl": "GXL", "pathway": "KEGG's KGML", "sbml": "SBML", "RDF": "BioPAX or RDF", "entrySet": "PSI-MI XML"}
XML_ROOTS |= {"DynamicNetwork": "DyNetML", "DynamicMetaNetwork": "DyNetML", "svg": "SVG", "osm": "OpenStreetMap"}
# By extension.
SUFFIXES = {
    ".tgf": _TGF,
    ".conllu": _CONLLU,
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
# Columns of genomic loci, by their normalised names: 'chrom1', 'chr_a' or 'baitChr', and 'start1', 'pos2' or 'x1'.
_SIDE = "(bait|oe|source|target|(bin|anchor)?[12ab]|[xy])?"
CHROMOSOME_TITLE = re.compile(rf"{_SIDE}(chr|chrom|chromosome|seqnames?){_SIDE}")
POSITION_TITLE = re.compile(rf"{_SIDE}(start|pos|position|bp|(fragment)?mid){_SIDE}|[xy]1")
LOCUS_TITLE = re.compile(rf"{CHROMOSOME_TITLE.pattern}|{POSITION_TITLE.pattern}|{_SIDE}(end|stop){_SIDE}")
# The columns that Cytoscape gives every edge table.
CYTOSCAPE_TITLES = {"suid", "name", "sharedname", "interaction", "sharedinteraction", "selected"}
NEO4J_TITLES = {"_id", "_labels", "_start", "_end"}
# Rows of loci with no header. BEDPE gives two ranges, and a list of contacts two points, perhaps after a read's name.
_CHROMOSOME = r"(?:chr\S++|scaffold\S++|contig\S++|N[CTW]_\S++|\d\d?[LR]?|[IVX]++|[YZW]|MT?)"
BEDPE_ROW = re.compile(rf"{_CHROMOSOME}\s(\d{{1,12}})\s(\d{{1,12}})\s{_CHROMOSOME}\s(\d{{1,12}})\s(\d{{1,12}})(?!\S)")
CONTACT_ROW = re.compile(r"(?P<read>\S++\s)??chr\S++\s\d++\s(?P<strand>[+-]\s)?chr\S++\s\d++(?!\S)")
# Where chromosomes are bare numbers, positions of this size tell BEDPE from a table of counts. A rule of thumb.
MIN_POSITION = 1000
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
    _refuse_rows_of_loci(text, body)
    for heading, cause in SECTION_MARKS.items():
        if "#" in text and len(re.findall(heading, text, re.M)) > 1:
            raise InputError(cause)
    if body.startswith("<"):
        root = re.search(r"<(?:\w+:)?(\w+)", body)
        if root and root[1] in XML_ROOTS:
            raise InputError(f"is in the {XML_ROOTS[root[1]]} format. {_EXPORT}, for example with Cytoscape.")


def refuse_named_columns(names: Sequence[str]) -> None:
    """Raise an InputError if a table's column names are those of a format in which no two columns are the endpoints."""
    names = names[:MAX_COLUMNS]
    if NEO4J_TITLES.issubset(names):
        raise InputError(_NEO4J)
    titles = [normalize_name(name) for name in names]
    chromosomes = [i for i, title in enumerate(titles) if CHROMOSOME_TITLE.fullmatch(title)]
    positions = [i for i, title in enumerate(titles) if POSITION_TITLE.fullmatch(title)]
    if len(chromosomes) == 2 and len(positions) == 2:
        # 'end1' and 'end2' would pass for endpoints.
        other_names = [name for name in names if not LOCUS_TITLE.fullmatch(normalize_name(name))]
        if not named_endpoint_columns(other_names):
            raise _loci_error("Hi-C pairs or BEDPE", chromosomes, positions)
    if _is_cytoscape_edge_table(titles) and not named_endpoint_columns(names):
        name_of = dict(zip(titles, names, strict=True))
        name = name_of.get("name") or name_of["sharedname"]
        interaction = name_of.get("interaction") or name_of["sharedinteraction"]
        raise InputError(_CYTOSCAPE.format(name=name, interaction=interaction))


def refuse_edges_as_labels(labels: Sequence[str]) -> None:
    """Raise an InputError if the labels of a table's rows are each two nodes, as 'A_B' and 'B_C' are."""
    for separator in EDGE_SEPARATORS:
        if len(labels) < MIN_EDGE_LABELS or not all(label.count(separator) == 1 for label in labels):
            continue
        sources, targets = map(set, zip(*(label.split(separator) for label in labels), strict=True))
        nodes_recur = len(sources | targets) < len(labels) and min(len(sources), len(targets)) > 2
        if nodes_recur and 2 * len(sources & targets) >= min(len(sources), len(targets)):
            raise InputError(
                f"has both ends of each edge in one cell, as in {labels[0]!r}. Split that column into `source` and "
                "`target`, and pass --graph-per-column. If each row is one node, pass --two-mode."
            )


def _is_cytoscape_edge_table(titles: list[str]) -> bool:
    """Whether the columns give an edge's name and type, and either are plainly Cytoscape's or could hold no nodes."""
    present = set(titles)
    if present.isdisjoint({"name", "sharedname"}) or present.isdisjoint({"interaction", "sharedinteraction"}):
        return False
    if present & {"suid", "sharedname", "sharedinteraction"}:
        return True
    return all(map(is_attribute, present - CYTOSCAPE_TITLES))


def _refuse_rows_of_loci(text: str, body: str) -> None:
    """Raise an InputError if a text is in the 4DN pairs format, or if its first rows are all pairs of genomic loci."""
    if text.startswith("## pairs format"):
        raise _loci_error("4DN pairs", [1, 3], [2, 4], bin_size=10**6)
    # The last piece is the rest of the text, or a line that may be cut short.
    lines = body.split("\n", 20)[:-1] or [body]
    lines = [line for line in lines if line]
    if not lines:
        return
    if _are_bedpe_rows(lines):
        raise _loci_error("BEDPE", [0, 3], [1, 4])
    contact = CONTACT_ROW.match(lines[0])
    if contact and all(map(CONTACT_ROW.match, lines)):
        first = 1 if contact["read"] else 0
        second = first + (3 if contact["strand"] else 2)
        bin_size = 10**6 if contact["read"] else None
        raise _loci_error("Hi-C pairs", [first, second], [first + 1, second + 1], bin_size)


def _are_bedpe_rows(lines: list[str]) -> bool:
    """Whether each line starts with two ranges on chromosomes."""
    largest = 0
    for line in lines:
        row = BEDPE_ROW.match(line)
        if not row:
            return False
        start1, end1, start2, end2 = map(int, row.groups())
        if start1 >= end1 or start2 >= end2:
            return False
        largest = max(largest, min(end1, end2))
    return largest >= MIN_POSITION or lines[0].startswith("chr")


def _loci_error(
    format_name: str, chromosomes: list[int], positions: list[int], bin_size: int | None = None
) -> InputError:
    """The error for a table whose nodes are a chromosome and a position, in the columns with these indices.

    The positions of single reads seldom recur, so they make nodes only in bins of `bin_size`.
    """
    nodes = []
    for chromosome, position in zip(chromosomes, positions, strict=True):
        place = f"int(${position + 1} / {bin_size})" if bin_size else f"${position + 1}"
        nodes.append(f'${chromosome + 1} ":" {place}')
    bins = f", here in bins of {bin_size:,} bases" if bin_size else ""
    return InputError(
        f"is in the {format_name} format, whose nodes take two columns each. Convert it to an edge list{bins}:\n"
        f"  awk -F'[ \\t,]' '!/^#/ && ${positions[0] + 1} ~ /^[0-9]/ {{print {', '.join(nodes)}}}' FILE\n"
        "If two other columns name the nodes, pass --format edgelist with --source-column and --target-column."
    )


def zip_refusal(member_names: list[str]) -> str | None:
    """The error message for a zip that is a document in an unsupported format, or None for any other zip."""
    for pattern, cause in ZIPPED.items():
        if any(re.fullmatch(pattern, name) for name in member_names[:99]):
            return cause
    return None
