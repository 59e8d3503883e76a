"""What stands above a table's edges: declarations in comments, a title, a header and a size line."""

import re

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import (
    endpoint_column_pairs,
    entity_columns,
    is_attribute,
    named_endpoint_columns,
    normalize_name,
)
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation, SideTableError
from graphon_dask.readers.notes import DIRECTED, doubt
from graphon_dask.readers.sources.files import LineError
from graphon_dask.readers.tables.head import Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.rows import DATE, is_number, is_value, split, trimmed

AS_HEADER = Interpretation("the first row names the columns", {"header": "names"})
AS_SIZE = Interpretation("the first row gives the numbers of nodes and edges", {"header": "size"})
AS_EDGE = Interpretation("the first row is an edge", {"header": "none"})


def read_preamble(head: Head, parsing: Parsing) -> tuple[Plan, int]:
    """A plan with all but its columns chosen, and the index of the first row of data."""
    plan = Plan(head.delimiter, hash_names=head.hash_names, two_mode=bool(parsing.two_mode))
    _read_declarations(head, plan)
    if not head.rows:
        return plan, 0
    first = 0
    if parsing.header != "none":
        first = _take_header(head, plan, parsing)
        first += _take_size_line(head, first, plan, parsing)
        if not plan.names and head.comments:
            plan.names = commented_header(head)
    plan.start = head.lines[first].offset if first < len(head.lines) else -1
    # A header such as 'from node  to node' falls into more words than there are columns.
    if plan.delimiter == " " and len(plan.names) > max(map(len, head.fields[first:]), default=len(plan.names)):
        plan.names = plan.names if named_endpoint_columns(plan.names) == (0, 1) else []
    return plan, first


def _read_declarations(head: Head, plan: Plan) -> None:
    """Take what a SNAP or KONECT comment says."""
    texts = [line.text.strip() for line in head.comments]
    for text in texts:
        if re.fullmatch(r"#\s*prop_name,\s*value", text):
            raise SideTableError("lists a Netzschleuder graph's properties, and is no graph. Leave it out.", [])
        if snap := re.match(r"[#%]\s*nodes:\s*(\d{1,30})[\s,;]+edges:\s*(\d{1,30})", text, re.I):
            plan.declared_nodes, plan.declared_edges = (int(snap[1]),), int(snap[2])
        # SNAP calls an undirected graph directed if it lists each edge both ways, and then says so.
        if re.match(r"%\s*asym\b|#\s*directed graph(?! \(each unordered)", text, re.I):
            plan.notes[DIRECTED] = UNCOUNTED
    if texts and (kind := re.match(r"%\s*(sym|asym|bip)\b", texts[0])):
        if kind[1] == "bip":
            plan.two_mode = True
            plan.notes["the two columns read as separate sets of nodes, as '% bip' declares"] = UNCOUNTED
        plan.basis = "header"
        if len(texts) > 1 and (size := re.fullmatch(r"%\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})", texts[1])):
            plan.declared_edges = int(size[1])
            plan.declared_nodes = (int(size[2]), int(size[3])) if kind[1] == "bip" else (int(size[2]),)


def _take_header(head: Head, plan: Plan, parsing: Parsing) -> int:
    """Take any title and header, and return the index of the row below them."""
    rows, first = head.rows, 0
    numeric = head.plain or all(is_number(name) for row in rows[(len(rows) + 1) // 2 :] or rows for name in row[:2])
    headers = [] if head.plain else _header_rows(head, parsing)
    if headers:
        first = next((i for i in headers if named_endpoint_columns(_header_fields(head, i))), headers[-1])
    elif numeric:
        while first < min(len(rows) - 1, 6) and _is_prose(rows[first], head.width):
            first += 1
    elif head.width > 2 and any(map(is_number, rows[-1][:3])):
        # Where rows hold numbers, a lone phrase is no node, as it could be in SIF.
        while first < min(len(rows) - 1, 6) and len(rows[first]) == 1 and " " in rows[first][0]:
            first += 1
    if first:
        plan.notes["lines of title above the table passed over"] = first
    if not (
        headers or parsing.header == "names" or _numbers_columns(head, first, plan) or _is_apart(head, first, plan)
    ):
        plan.doubtful_header = not numeric
        return first
    plan.header, plan.names = "names", _header_fields(head, first)
    if headers and headers[-1] > first:
        plan.notes["a second row of the header, such as units, passed over"] = UNCOUNTED
        return headers[-1] + 1
    return first + 1


def _header_rows(head: Head, parsing: Parsing) -> list[int]:
    found: list[int] = []
    for i, row in enumerate(head.rows[:6]):
        if _is_header(head, i, parsing):
            found.append(i)
        elif len(row) > 1 and (all(map(is_number, row)) or (found and len(row) >= head.width)):
            break
        elif len(row) >= head.width > 1 and not any(map(_has_plain_ends, head.rows[i + 1 : 6])):
            # A row as wide as the data is data, unless the plainest of headers follows it.
            break
    return found


def _has_plain_ends(row: list[str]) -> bool:
    lowered = [name.lower() for name in row]
    return ("source" in lowered and "target" in lowered) or ("from" in lowered and "to" in lowered)


def _is_prose(row: list[str], width: int) -> bool:
    return not all(map(is_number, row[:2])) and (len(row) != width or not any(map(is_number, row[:2])))


def _header_fields(head: Head, at: int) -> list[str]:
    """A header's names. People who add one by hand do not always use the delimiter of the rows."""
    row = head.rows[at]
    if len(row) == 1 or (head.delimiter == " " and '"' not in head.lines[at].text):
        for mark in "\t,;":
            if mark in head.lines[at].text:
                return trimmed(split(head.lines[at].text, mark))
    return row if len(row) > 1 else split(head.lines[at].text, " ")


def _is_header(head: Head, at: int, parsing: Parsing) -> bool:
    """Say whether the row `at` names the columns, and so is not an edge."""
    names, below = _header_fields(head, at), head.rows[at + 1 :]
    if len(names) < 2 or all(map(str.isdecimal, names)):
        return False
    if {parsing.source_column, parsing.target_column} & {name for name in names if not name.isdecimal()}:
        return True
    # pandas writes its index under an empty name.
    if not names[0] and len(names) > 2 and below and counts_rows(below):
        return True
    numbered = any(map(is_number, names))
    if (ends := named_endpoint_columns(names)) and not any(is_number(names[i]) for i in range(max(ends))):
        # Nodes may be called n1 and n2, or u and v; then the names come again.
        values = {value for row in head.rows[:at] + below for value in row}
        stem = re.sub(r"\d+", "", names[ends[0]])
        lookalike = stem != names[ends[0]] and any(re.sub(r"\d+", "", value) == stem for value in values)
        if _has_plain_ends(names) or not (lookalike or values & {names[end] for end in ends}):
            repeated = at > 0 and names == _header_fields(head, at - 1)
            return not repeated and not (numbered and _fits_rows(names, below))
    if not below or numbered or len(names) > max(map(len, head.fields[at + 1 :])):
        return False
    if len(names) < min(map(len, below)) and not all(map(is_number, below[0][:2])) and not counts_rows(below):
        return False
    # A word at the top of a column of numbers or dates.
    return any(
        (not is_value(name) or (name and i < 2)) and not DATE.fullmatch(name) and _holds_numbers(below[:20], i)
        for i, name in enumerate(names)
    ) and not any(value in names[:2] for row in below for value in row[:2] if value)


def _fits_rows(names: list[str], below: list[list[str]]) -> bool:
    """Whether a row has its numbers and its words where the next row has them."""
    return not below or list(map(is_number, names)) == list(map(is_number, below[0]))


def _holds_numbers(rows: list[list[str]], column: int) -> bool:
    values = [row[column] if len(row) > column else "" for row in rows]
    filled = [value for value in values if value not in ("", "NA")] if column > 1 else values
    return 2 * len(filled) > len(values) and all(is_number(value) or DATE.fullmatch(value) for value in filled)


def _numbers_columns(head: Head, at: int, plan: Plan) -> bool:
    """Whether the row is 0, 1, ... because pandas numbered the columns. It is also a very common first edge."""
    row, below = head.rows[at], head.rows[at + 1 :]
    if row[0] != "0" or len(below) < 4 or head.delimiter == " " or row != [str(i) for i in range(max(head.width, 2))]:
        return False
    unlike = any(all(len(other) > i and not other[i].isdecimal() for other in below) for i in range(len(row)))
    if unlike and (not all(map(is_number, below[0])) or not head.recurs("0")):
        plan.notes["first row read as the numbers of the columns; --header none reads it as an edge"] = UNCOUNTED
        return True
    if any("0" in other[:2] for other in below) or head.recurs("0"):
        return False
    if not head.recurs("1") and not head.recurs("2") and head.whole:
        cause = f"the first row, {head.lines[at].text!r}, is unlike the rest: pandas numbers columns so."
        raise AmbiguousLayoutError(cause, [AS_HEADER, AS_EDGE])
    plan.rivals.append(AS_HEADER)
    if len(row) > 2 or [other[0] for other in below[:2]] != ["1", "1"] or not head.recurs("1"):
        note = "first row read as an edge from node 0; if pandas numbered the columns, pass --header names"
        plan.notes[note] = UNCOUNTED
    return False


def _is_apart(head: Head, at: int, plan: Plan) -> bool:
    """Whether a row of words above other words is a header: its words never recur, and they look like names."""
    names, below = head.rows[at], head.rows[at + 1 :]
    if head.plain or not below or len(names) < max(head.width, 2) or any(map(is_number, names)):
        return False
    columns = [[row[i] for row in below if len(row) > i and row[i]] for i in range(min(len(names), 30))]
    if any(name in column for column in columns for name in names[:30]):
        return False
    unlike = sum(_is_unlike(name, column) for name, column in zip(names, columns, strict=False))
    stems = {re.sub(r"\d+", "", value) for column in columns for value in column}
    short = all(len(value) == 1 for value in columns[0])
    paired = (
        any(re.sub(r"\d+", "", names[ends.source]) not in stems for ends in endpoint_column_pairs(names)) and not short
    )
    known = len(entity_columns(names)) + sum(len(name) > 1 and is_attribute(name) for name in names)
    if not (paired or unlike + known > 1) or any(head.recurs(name) for name in names[:30] if name):
        return False
    if not paired and known < 2:
        note = doubt("first row read as a header, being unlike the rest; --header none reads it as an edge")
        plan.notes[note] = UNCOUNTED
    plan.rivals.append(AS_EDGE)
    return True


def _is_unlike(name: str, column: list[str]) -> bool:
    if len(column) < 6:
        return False
    for trait in (re.compile(r"\d").search, re.compile(r"[ _.]").search, str.isupper):
        if not trait(name) and all(map(trait, column)):
            return True
    return 8 * len(set(column)) <= len(column) and column[0] != column[1] != column[2]


def _take_size_line(head: Head, at: int, plan: Plan, parsing: Parsing) -> int:
    """Record in the plan a row that gives, or may give, the graph's size. Return how many rows to pass over."""
    if not (at < len(head.rows) and all(re.fullmatch(r"[0-9]{1,30}", value) for value in head.rows[at])):
        if parsing.header == "size":
            raise InputError("has no size line of whole numbers. Leave out --header size.")
        return 0
    size = tuple(map(int, head.rows[at]))
    shaped = len(size) <= 2 or (len(size) == 3 and size[0] == size[1])
    if parsing.header == "size" or (len(size) == 1 and at == 0 and len(head.rows) > 1):
        if not shaped:
            raise LineError(head.lines[at].number, "a size line must read 'N', 'N EDGES' or 'N N EDGES'. Fix it.")
        plan.declared_nodes, plan.declared_edges = size[:1], size[-1] if len(size) > 1 else None
        plan.header = "size"
        plan.notes["first row read as a size line"] = UNCOUNTED
        return 1
    if shaped and len(size) > 1 and not plan.declared_nodes and len(head.rows) > at + 1 and not plan.names:
        plan.doubtful_size = size
    return 0


def commented_header(head: Head) -> list[str]:
    widths = {max(map(len, head.rows)), max(map(len, head.fields))}
    for line in reversed([line for line in head.comments[-5:] if line.offset < head.lines[0].offset]):
        for mark in dict.fromkeys([head.delimiter, "\t", ",", " "]):
            names = trimmed(split(line.text.lstrip("#%/ \t"), mark))
            if (
                len(names) in widths
                and not any(normalize_name(name).isdecimal() for name in names)
                and named_endpoint_columns(names)
            ):
                return names
    return []


def counts_rows(body: list[list[str]]) -> bool:
    """Whether the first column numbers the rows, as R and pandas write it."""
    return [row[0] for row in body] in ([str(i + base) for i in range(len(body))] for base in (0, 1))
