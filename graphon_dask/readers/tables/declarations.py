"""What a table declares about itself: in the comments of SNAP, KONECT and FlashWeave, or in a size line."""

import re
from itertools import zip_longest

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import named_endpoint_columns, normalize_name
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import SideTableError
from graphon_dask.readers.notes import DIRECTED
from graphon_dask.readers.sources.files import LineError
from graphon_dask.readers.tables.head import FLASHWEAVE_MASK, Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.rows import split, trimmed

# Python refuses to convert very long numbers.
COUNT = re.compile(r"[0-9]{1,30}")
EDGE_LIST_COMMENT = re.compile(r"[#%]\s*(nodes:|a?sym\b|bip\b)", re.I)
SNAP_SIZE = re.compile(rf"[#%]\s*nodes:\s*(?P<nodes>{COUNT.pattern})[\s,;]+edges:\s*(?P<edges>{COUNT.pattern})", re.I)
# SNAP calls an undirected graph directed if it lists each edge both ways, and then says so.
DIRECTED_COMMENT = re.compile(r"%\s*asym\b|#\s*directed graph(?! \(each unordered)", re.I)
KONECT_KIND = re.compile(r"%\s*(?P<kind>sym|asym|bip)\b")
KONECT_SIZE = re.compile(rf"%\s*({COUNT.pattern})\s+({COUNT.pattern})\s+({COUNT.pattern})")
NETZSCHLEUDER_PROPERTIES = re.compile(r"#\s*prop_name,\s*value")
FLASHWEAVE_NODES = re.compile(r"# ?header[ \t]+(?P<names>.+)")
# How many of the last comments may be the header.
MAX_HEADER_COMMENTS = 5


def declares_edge_list(head: Head) -> bool:
    """Whether a comment is one that only lists of edges have."""
    return any(EDGE_LIST_COMMENT.match(line.text) for line in head.comments) or bool(count_flashweave_nodes(head))


def read_declarations(head: Head, plan: Plan) -> None:
    """Record in the plan what SNAP's or KONECT's comments say of the graph's size, direction and sets of nodes."""
    comments = [line.text.strip() for line in head.comments]
    for comment in comments:
        if NETZSCHLEUDER_PROPERTIES.fullmatch(comment):
            raise SideTableError("lists a Netzschleuder graph's properties, and is no graph. Leave it out.", [])
        if size := SNAP_SIZE.match(comment):
            plan.declared_nodes = (int(size["nodes"]),)
            plan.declared_edges = int(size["edges"])
        if DIRECTED_COMMENT.match(comment):
            plan.notes[DIRECTED] = UNCOUNTED
    if comments:
        _read_konect_comments(comments, plan)


def _read_konect_comments(comments: list[str], plan: Plan) -> None:
    """Read '% bip' or the like from the first comment, and '% EDGES SOURCES TARGETS' from the second."""
    konect = KONECT_KIND.match(comments[0])
    if not konect:
        return
    plan.basis = "header"
    is_bipartite = konect["kind"] == "bip"
    if is_bipartite:
        plan.two_mode = True
        plan.notes["the two columns read as separate sets of nodes, as '% bip' declares"] = UNCOUNTED
    if len(comments) > 1 and (size := KONECT_SIZE.fullmatch(comments[1])):
        n_edges, n_sources, n_targets = map(int, size.groups())
        plan.declared_edges = n_edges
        plan.declared_nodes = (n_sources, n_targets) if is_bipartite else (n_sources,)


def count_flashweave_nodes(head: Head) -> int:
    """The number of nodes that FlashWeave's line '# header A,B,C' declares, or 0 if there is no such line."""
    for line, next_line in zip_longest(head.comments, head.comments[1:]):
        declaration = FLASHWEAVE_NODES.match(line.text)
        if not declaration:
            continue
        if next_line and FLASHWEAVE_MASK.match(next_line.text):
            # The mask has a word for each node, and unlike a name it cannot hold a comma.
            return next_line.text.count(",") + 1
        # Without the mask, the line could as well name the columns.
        names = set(split(declaration["names"], ","))
        if head.rows and all(names.issuperset(row[:2]) for row in head.rows):
            return len(names - {""})
    return 0


def commented_header(head: Head) -> list[str]:
    """The names of the columns, if a comment above the rows gives them and names the endpoints. Otherwise []."""
    comments = head.comments_above()[-MAX_HEADER_COMMENTS:]
    if not comments:
        return []
    widths = {max(map(len, head.rows)), max(map(len, head.fields))}
    for line in reversed(comments):
        for delimiter in dict.fromkeys([head.delimiter, "\t", ",", " "]):
            names = trimmed(split(line.text.lstrip("#%/ \t"), delimiter))
            if len(names) not in widths:
                continue
            # A remark such as 'from 1990 to 2000' names no columns.
            has_numbers = any(normalize_name(name).isdecimal() for name in names)
            if not has_numbers and named_endpoint_columns(names):
                return names
    return []


def take_size_line(head: Head, index: int, plan: Plan, parsing: Parsing) -> bool:
    """Record in the plan a row that gives the graph's size, or may give it. Returns whether it surely does."""
    has_only_counts = index < len(head.rows) and all(map(COUNT.fullmatch, head.rows[index]))
    if not has_only_counts:
        if parsing.header == "size":
            raise InputError("has no size line of whole numbers. Leave out --header size.")
        return False
    counts = tuple(map(int, head.rows[index]))
    has_size_form = len(counts) <= 2 or (len(counts) == 3 and counts[0] == counts[1])
    has_rows_below = len(head.rows) > index + 1
    is_lone_count = len(counts) == 1 and index == 0 and has_rows_below

    if parsing.header == "size" or is_lone_count:
        if not has_size_form:
            raise LineError(head.lines[index].number, "a size line must read 'N', 'N EDGES' or 'N N EDGES'. Fix it.")
        plan.declared_nodes = counts[:1]
        plan.declared_edges = counts[-1] if len(counts) > 1 else None
        plan.header = "size"
        plan.notes["first row read as a size line"] = UNCOUNTED
        return True
    if has_size_form and len(counts) > 1 and has_rows_below and not plan.declared_nodes and not plan.names:
        plan.doubtful_size = counts
    return False
