"""Which rows and columns of a table hold the edges."""

import re
from collections import Counter
from dataclasses import dataclass, field

from graphon_dask.errors import InputError, some
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import LineError
from graphon_dask.readers.tables.rows import Head, is_number, is_value, split, trimmed

_NODE = (
    r"(node|vertex|protein|gene|id|user|name|region|roi|interactor|participant|neuron|author|character|v|n|col|column)"
)
_TAIL = r"(node|vertex)?(id|name|label)?"
SOURCE = re.compile(rf"{_NODE}?(source|src|from|start|head|sender|origin|pre|ego){_TAIL}|{_NODE}{_TAIL}[1a]{_TAIL}")
TARGET = re.compile(
    rf"{_NODE}?(target|tgt|trg|dst|dest|destination|to|end|tail|receiver|recipient|post|alter){_TAIL}"
    rf"|{_NODE}{_TAIL}[2b]{_TAIL}"
)
GRAPH = re.compile(r"(graph|network)(id|name|index|number)?")
# Columns of numbers that only count the rows.
COUNTERS = ("unnamed0", "index", "id", "edgeid", "key")
WEIGHTS = ("weight", "edgeweight", "weights", "combinedscore", "strength", "w", "value", "score", "count")


@dataclass
class Layout:
    """How to read a table of edges. Columns count from 0."""

    delimiter: str
    start: int = 0
    names: list[str] = field(default_factory=list)
    source: int = 0
    target: int = 1
    weight: int | None = None
    weight_is_named: bool = False
    reads_weights: bool = False
    graph: int | None = None
    # With blanks between fields, a name that holds a space would pass for two.
    guard_spaces: bool = False
    two_sided: bool = False
    declared_nodes: tuple[int, ...] = ()
    declared_edges: int | None = None
    # The numbers of a first row that only the rest of the file can show to be a size line or an edge.
    doubtful_size: tuple[int, ...] = ()
    doubtful_header: bool = False
    notes: dict[str, int] = field(default_factory=dict)

    def columns(self) -> dict[str, str]:
        """Each column in use, by its name or else its number."""
        used = {"source": self.source, "target": self.target, "weight": self.weight, "graph": self.graph}
        named = dict(enumerate(self.names))
        return {role: named.get(i) or str(i + 1) for role, i in used.items() if i is not None}


def word(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def find_column(wanted: str, names: list[str], width: int) -> int:
    for fold in (str, word):
        folded = [fold(name) for name in names]
        if fold(wanted) in folded:
            return folded.index(fold(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {some(names, 20)}, or " if names else ""
    raise InputError(f"has no column {wanted!r}. Give {known}a number from 1 to {width}.")


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The two columns whose names say that they hold an edge's ends."""
    words = [word(name) for name in names]
    for pair in (("source", "target"), ("from", "to"), ("u", "v"), ("i", "j"), ("row", "col"), ("row", "column")):
        if set(pair) <= set(words):
            return words.index(pair[0]), words.index(pair[1])
    found = [[i for i, name in enumerate(words) if role.fullmatch(name)] for role in (SOURCE, TARGET)]
    return (found[0][0], found[1][0]) if all(found) else None


def edge_layout(head: Head, options: ReadOptions) -> Layout:
    layout = Layout(head.delimiter)
    _read_declarations(head, layout)
    if not head.rows:
        return layout
    first = _pass_preamble(head, layout, options)
    body = head.rows[first:]
    layout.start = head.lines[first].offset if body else -1
    if not layout.names and options.parsing.header != "none":
        layout.names = _commented_header(head, max(map(len, body), default=0))
    choose_columns(layout, body, options)
    if layout.guard_spaces and not layout.names:
        _refuse_adjacency_list(body)
    return layout


def _read_declarations(head: Head, layout: Layout) -> None:
    """Take the counts from a SNAP or KONECT comment."""
    texts = [line.text.strip() for line in head.comments]
    for text in texts:
        if snap := re.match(r"[#%]\s*nodes:\s*(\d{1,30})[\s,;]+edges:\s*(\d{1,30})", text, re.I):
            layout.declared_nodes, layout.declared_edges = (int(snap[1]),), int(snap[2])
    if texts and (kind := re.match(r"%\s*(sym|asym|bip)\b", texts[0])):
        layout.two_sided = kind[1] == "bip"
        if len(texts) > 1 and (size := re.fullmatch(r"%\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})", texts[1])):
            layout.declared_edges = int(size[1])
            layout.declared_nodes = (int(size[2]), int(size[3])) if layout.two_sided else (int(size[2]),)


def _pass_preamble(head: Head, layout: Layout, options: ReadOptions) -> int:
    """Take any title, header and size line, and return the index of the first row of data."""
    rows, first = head.rows, 0
    if options.parsing.header == "none":
        return 0
    later = rows[(len(rows) + 1) // 2 :] or rows
    width = Counter(map(len, later)).most_common(1)[0][0]
    numeric = all(is_number(name) for row in later for name in row[:2])
    headers = [i for i in range(min(len(rows), 6)) if _is_header(head, i, options)]
    if headers and not any(all(map(is_number, row)) and len(row) > 1 for row in rows[: headers[-1]]):
        first = next((i for i in headers if named_ends(_header_fields(head, i))), headers[-1])
        layout.names = _header_fields(head, first)
    elif numeric:
        while first < min(len(rows) - 1, 6) and _is_prose(rows[first], width):
            first += 1
    if first:
        layout.notes["lines of title above the table passed over"] = first
    if layout.names and headers[-1] > first:
        layout.notes["a second row of the header, such as units, passed over"] = 0
        first = headers[-1] + 1
    elif layout.names:
        first += 1
    elif options.parsing.header == "names":
        layout.names, first = _header_fields(head, first), first + 1
    if first < len(rows) and all(re.fullmatch(r"[0-9]{1,30}", value) for value in rows[first]):
        return first + _take_size_line(head, first, layout, options)
    if options.parsing.header == "size":
        raise InputError("has no size line of whole numbers. Leave out --header size.")
    layout.doubtful_header = not layout.names and not numeric
    return first


def _take_size_line(head: Head, at: int, layout: Layout, options: ReadOptions) -> int:
    size = tuple(map(int, head.rows[at]))
    shaped = len(size) <= 2 or (len(size) == 3 and size[0] == size[1])
    if options.parsing.header == "size" or (len(size) == 1 and at == 0 and len(head.rows) > 1):
        if not shaped:
            raise LineError(head.lines[at].number, "a size line must read 'N', 'N EDGES' or 'N N EDGES'. Fix it.")
        layout.declared_nodes, layout.declared_edges = size[:1], size[-1] if len(size) > 1 else None
        layout.notes["first row read as a size line"] = 0
        return 1
    if shaped and len(size) > 1 and not layout.declared_nodes and len(head.rows) > at + 1:
        layout.doubtful_size = size
    return 0


def _is_prose(row: list[str], width: int) -> bool:
    return not all(map(is_number, row[:2])) and (len(row) != width or not any(map(is_number, row[:2])))


def _header_fields(head: Head, at: int) -> list[str]:
    """A header's names. People who add one by hand do not always use the delimiter of the rows."""
    row = head.rows[at]
    if len(row) == 1 or head.delimiter == " ":
        for mark in "\t,;":
            if mark in head.lines[at].text:
                return trimmed(split(head.lines[at].text, mark))
    return row if len(row) > 1 else split(head.lines[at].text, " ")


def _is_header(head: Head, at: int, options: ReadOptions) -> bool:
    names, below = _header_fields(head, at), head.rows[at + 1 :]
    if len(names) < 2 or all(map(str.isdecimal, names)):
        return False
    if {options.parsing.source_column, options.parsing.target_column} & {
        name for name in names if not name.isdecimal()
    }:
        return True
    # pandas writes its index under an empty name.
    if not names[0] and len(names) > 2 and below and _counts_rows(below):
        return True
    if ends := named_ends(names):
        # Nodes may be called n1 and n2, or u and v; then the names come again.
        values = {value for row in head.rows[:at] + below for value in row}
        plain = not any(is_number(name) for name in names)
        lookalike = any(re.sub(r"\d+", "1", word(value)) == word(names[ends[0]]) for value in values)
        certain = word(names[ends[0]]) in ("source", "from")
        if plain and (certain or not (lookalike or values & {names[end] for end in ends})):
            return at == 0 or not _is_header(head, at - 1, options) or names != _header_fields(head, at - 1)
    if not below or any(map(is_number, names)) or len(names) > max(map(len, below)):
        return False
    if len(names) < min(map(len, below)) and not all(map(is_number, below[0][:2])):
        return False
    # A word at the top of a column of numbers.
    return any(
        (not is_value(name) or (name and i < 2)) and all(len(row) > i and is_number(row[i]) for row in below[:20])
        for i, name in enumerate(names)
    ) and not any(value in names[:2] for row in below for value in row[:2] if value)


def _commented_header(head: Head, width: int) -> list[str]:
    for line in reversed([line for line in head.comments if line.offset < head.lines[0].offset]):
        names = trimmed(split(line.text.lstrip("#%/ \t"), head.delimiter))
        if len(names) == width and named_ends(names):
            return names
    return []


def choose_columns(layout: Layout, body: list[list[str]], options: ReadOptions) -> None:
    names = layout.names
    width = max(len(names), *map(len, body), 2)
    if body and len(names) > 1 and {len(row) - 1 for row in body} == {len(names)} and _counts_rows(body):
        names = layout.names = ["", *names]
    if options.parsing.graph_column:
        layout.graph = find_column(options.parsing.graph_column, names, width)
    elif width > 2 and (found := [i for i, name in enumerate(names) if GRAPH.fullmatch(word(name))]):
        layout.graph = found[0]
        layout.notes[f"one graph read for each value in the column {names[found[0]]!r}"] = 0
    usable = [i for i in range(width) if i != layout.graph and any(len(row) > i and row[i] for row in body)]
    if len(usable) > 2 and names and usable[0] == 0 and word(names[0]) in ("", "unnamed0", "index"):
        usable.pop(0)
    ends = named_ends(names)
    layout.source, layout.target = ends or (usable[:2] if len(usable) > 1 else (0, 1))
    if options.parsing.source_column:
        layout.source = find_column(options.parsing.source_column, names, width)
    if options.parsing.target_column:
        layout.target = find_column(options.parsing.target_column, names, width)
    if len({layout.source, layout.target, layout.graph}) < 3:
        raise InputError("one column has two roles. Give --source-column and --target-column.")
    chosen = bool(ends or options.parsing.source_column or options.parsing.target_column)
    if not chosen and len(names) > 2:
        source, target = (layout.columns()[end] for end in ("source", "target"))
        layout.notes[f"columns {source!r} and {target!r} read as the nodes; --source-column changes that"] = 0
    layout.guard_spaces = (
        layout.delimiter == " " and width > 1 and not options.parsing.target_column and len(names) <= 2
    )
    layout.guard_spaces &= layout.graph is None
    _choose_weight(layout, body, width, options)


def _choose_weight(layout: Layout, body: list[list[str]], width: int, options: ReadOptions) -> None:
    others = [i for i in range(width) if i not in (layout.source, layout.target, layout.graph)]
    words = {word(layout.names[i]): i for i in reversed(others) if i < len(layout.names)}
    if options.parsing.weight_column:
        layout.weight = find_column(options.parsing.weight_column, layout.names, width)
        if layout.weight not in others:
            raise InputError("--weight-column names a column of nodes. Give another.")
    else:
        layout.weight = next((words[name] for name in WEIGHTS if name in words), None)
    layout.weight_is_named = layout.weight is not None
    numeric = [i for i in others if any(len(row) > i and is_number(row[i]) for row in body)]
    counters = [i for i, name in enumerate(layout.names) if word(name) in COUNTERS or (i == 0 and not name)]
    numeric = [i for i in numeric if i not in counters]
    if layout.weight is None and numeric and (numeric[0] == others[0] if len(layout.names) <= 2 else len(numeric) == 1):
        layout.weight = numeric[0]
        if options.reads_weights and (width > 3 or len(layout.names) > 2):
            layout.notes[f"column {layout.weight + 1} read as the weights; --weight-column changes that"] = 0
    layout.reads_weights = options.reads_weights and layout.weight is not None


def _counts_rows(body: list[list[str]]) -> bool:
    """Whether the first column numbers the rows, as R writes it under a header that is one name short."""
    return [row[0] for row in body] in ([str(i + base) for i in range(len(body))] for base in (0, 1))


def _refuse_adjacency_list(body: list[list[str]]) -> None:
    if len({len(row) for row in body}) > 2 and all(value.isdecimal() for row in body for value in row):
        raise InputError(
            "its rows of integers differ in length, as in an adjacency list. Pass --format adjlist; or, if "
            "each row is one edge, --source-column 1 --target-column 2."
        )
