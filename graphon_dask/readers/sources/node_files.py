"""Tables whose names say that they hold the edges or the nodes of a graph, and which of them belong together."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from graphon_dask.readers.sources.files import COMPRESSED

Role = Literal["edges", "nodes"]

SEPARATORS = " _-.[]()"
TABLE_EXTENSION = re.compile(r"\.(csv|tsv|tab|txt|dat|xlsx|((snappy|gz|zstd)\.)?parquet|pq|feather|arrow)$", re.I)
# An extension starts with a letter, so 'p0.05' has none.
EXTENSION = re.compile(r"\.[a-z][a-z\d]*$", re.I)
# BrainNet Viewer's .node is not among these, since it has coordinates and no ids.
ROLE_OF_EXTENSION: dict[str, Role] = {
    **dict.fromkeys([".e", ".edges", ".edgelist", ".links"], "edges"),
    **dict.fromkeys([".v", ".nodes", ".nodelist", ".vertices"], "nodes"),
}

# A word ends where the letters do, or where camel case starts another.
_CAMEL_CASE = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
ROLE_WORD = re.compile(
    rf"(?:(?<![^\W\d_])|{_CAMEL_CASE})"
    r"(?i:(?:(?P<edges>edges?|links?|arcs|relationships)|nodes?|vertex|vertices)(?:[ _-]?(?:list|table)s?)?)"
    rf"(?:(?![^\W\d_])|{_CAMEL_CASE})"
)
# Most paths have none of these, and are spared the slower search for whole words.
ROLE_LETTERS = re.compile(r"edge|link|arcs|relationships|node|vert|\.[ev]\b")
# In '50nodes' and 'node_removal' the word says how a graph was made, not what the file holds.
COUNT = re.compile(r"(?<![^\W_])\d+$")
OPERATION = re.compile(r"[ _-]?(remov|delet|drop|attack|perturb|rewir|induced|sampl(ed|ing))", re.I)


class TableName(NamedTuple):
    """What a path says that its table holds, and the rest of the path, which tells one graph from another."""

    role: Role
    graph: str


def pair_node_tables(paths: Iterable[str]) -> dict[str, str]:
    """Map each table of edges to the table of its own nodes, by their names alone.

    The paths are of files or folders, relative, and separated by '/'. Tables that could pair in several ways are left
    out.

    Examples
    --------
    >>> pair_node_tables(["a_edges.csv", "a_nodes.tsv.gz", "b_edges.csv"])
    {'a_edges.csv': 'a_nodes.tsv.gz'}
    """
    return {edges[0]: nodes[0] for edges, nodes in _tables_by_graph(paths) if len(edges) == len(nodes) == 1}


def find_node_tables(paths: Iterable[str]) -> set[str]:
    """The paths that say nodes where a like-named path says edges, whether or not they pair one to one."""
    return {path for _, nodes in _tables_by_graph(paths) for path in nodes}


def names_node_table(path: str) -> bool:
    """Whether a path says that it is a table of nodes. Without one, no tables pair."""
    name = parse_table_name(path)
    return name is not None and name.role == "nodes"


def _tables_by_graph(paths: Iterable[str]) -> list[tuple[list[str], list[str]]]:
    """The tables of edges and the tables of nodes of each graph that has some of edges."""
    edges: dict[str, list[str]] = defaultdict(list)
    nodes: dict[str, list[str]] = defaultdict(list)
    for path in dict.fromkeys(paths):
        name = parse_table_name(path)
        if name is None:
            continue
        tables = edges if name.role == "edges" else nodes
        tables[name.graph].append(path)
    return [(edges[graph], nodes[graph]) for graph in edges]


def parse_table_name(path: str) -> TableName | None:
    """What a path says of its table, or None if it is no table or says neither edges nor nodes.

    The file's own name decides, or else the nearest folder whose name ends in such a word.
    """
    if not ROLE_LETTERS.search(path.lower()):
        return None
    *folders, base_name = path.split("/")
    stem = _table_stem(base_name)
    if stem is None:
        return None
    role = None
    if name := _parse_stem(stem):
        role, stem = name
    for depth in reversed(range(len(folders))):
        folder = TABLE_EXTENSION.sub("", folders[depth])
        word = _last_role_word(folder)
        if word and word.end() == len(folder):
            folder_role, rest = _without_word(folder, word)
            role = role or folder_role
            # The mark keeps the folder apart from one that never had the word.
            folders[depth] = f"{rest}\0"
    if role is None:
        return None
    return TableName(role, "/".join([*folders, stem]))


def strip_compression(name: str) -> str:
    """Remove an extension such as .gz."""
    if name.lower().endswith(COMPRESSED):
        return name.rpartition(".")[0]
    return name


def _table_stem(base_name: str) -> str | None:
    """A name without the extensions of tables and compression, or None if its extension is of another format."""
    name = strip_compression(base_name)
    if table_extension := TABLE_EXTENSION.search(name):
        return name[: table_extension.start()]
    extension = EXTENSION.search(name)
    if extension and extension[0].lower() not in ROLE_OF_EXTENSION:
        return None
    return name


def _parse_stem(stem: str) -> TableName | None:
    """The role that a stem's extension or last such word gives, and the rest of the stem."""
    extension = EXTENSION.search(stem)
    if extension and extension[0].lower() in ROLE_OF_EXTENSION:
        return TableName(ROLE_OF_EXTENSION[extension[0].lower()], stem[: extension.start()])
    if word := _last_role_word(stem):
        return _without_word(stem, word)
    return None


def _last_role_word(name: str) -> re.Match[str] | None:
    for word in reversed(list(ROLE_WORD.finditer(name))):
        if not COUNT.search(name, 0, word.start()) and not OPERATION.match(name, word.end()):
            return word
    return None


def _without_word(name: str, word: re.Match[str]) -> TableName:
    before = name[: word.start()].rstrip(SEPARATORS)
    after = name[word.end() :].lstrip(SEPARATORS)
    role: Role = "edges" if word["edges"] else "nodes"
    return TableName(role, "_".join(filter(None, [before, after])))
