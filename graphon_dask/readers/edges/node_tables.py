"""Tables of nodes beside tables of edges. They declare a graph's nodes, and so those that have no edge."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import KEY, NAME, is_attribute, normalize_name
from graphon_dask.options.reading import ARROW_FORMATS, ReadOptions
from graphon_dask.readers.detect import detect_format
from graphon_dask.readers.edges.table import EdgeTable, Part
from graphon_dask.readers.edges.text_parts import TextPart
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.parts import folder_keys
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.plan import ColumnId, Plan
from graphon_dask.readers.tables.rows import is_number, split

ID_TITLE = re.compile(rf"(node|vertex)?{KEY}|node|vertex|v")
NAME_TITLE = re.compile(rf"(node|vertex|shared)?{NAME}")
DIGITS = re.compile(r"\d+")
# How many of a table's first rows are compared with the edges' endpoints.
SAMPLE_ROWS = 4000


class UnfitNodeTableError(InputError):
    """A table of nodes cannot be matched to its edges."""


def with_node_table(table: EdgeTable, files: Sequence[File], options: ReadOptions) -> EdgeTable:
    """Add the table of nodes in these files to a table of edges. One that does not fit is left out, with a doubt."""
    files = [file for file in files if file.size]
    if not files or table.plan.two_mode:
        return table
    endpoints = _some_endpoints(table)
    try:
        nodes = _open_node_table(files, table.plan, endpoints, ReadOptions(limits=options.limits))
    except UnfitNodeTableError as error:
        note = doubt(f"the table of nodes was not used, since {error}")
        return replace(table, plan=replace(table.plan, notes=table.plan.notes | {note: UNCOUNTED}))
    return replace(table, nodes=nodes)


def _some_endpoints(table: EdgeTable) -> set[str]:
    """The nodes that a table's first rows name."""
    ends = max(table.parts, key=lambda part: part.size).read_first(table.plan).ends.compacted()
    return set(ends.names())


def _open_node_table(files: list[File], edges: Plan, endpoints: set[str], options: ReadOptions) -> EdgeTable:
    """Plan the reading of a table of nodes: which column has their ids, and which say their graph."""
    format_name = detect_format(files[0], options.limits)
    parts: Sequence[Part]
    if format_name in ARROW_FORMATS:
        from graphon_dask.readers.edges.arrow_parts import ArrowPart, first_rows, plain_columns

        parts = [ArrowPart(file, format_name, options.limits) for file in files]
        plan = Plan(",", header="names", names=plain_columns(parts[0].schema()))
        rows = first_rows(parts, plan.names, SAMPLE_ROWS)
    elif format_name == "table":
        head = _read_text_head(files[0], endpoints, options)
        rows = _text_rows(head)
        plan = Plan(head.delimiter, hash_names=head.hash_names, start=head.lines[0].offset)
        if _is_header(rows[0], edges, endpoints):
            plan.names = rows.pop(0)
            plan.start = head.lines[1].offset if rows else -1
        header = head.rows[0] if plan.names else []
        parts = [TextPart(file, options, header if file.table else None) for file in files]
    else:
        raise UnfitNodeTableError(f"its format is {format_name}; save it as CSV or Parquet")
    plan.graph = tuple(_same_column(edges.title(column), plan, files[0]) for column in edges.graph)
    plan.source = plan.target = _id_column(plan, rows, endpoints)
    return EdgeTable(plan, parts)


def _read_text_head(file: File, endpoints: set[str], options: ReadOptions) -> Head:
    """Read the top of a text table. A lone column shows no delimiter, and its names may hold blanks."""
    head = read_head(file, options)
    if not head.lines:
        raise UnfitNodeTableError("it has no rows")
    has_spaced_names = len(head.rows[0]) == 1 or any(" " in line.text and line.text in endpoints for line in head.lines)
    if head.delimiter == " " and has_spaced_names:
        return read_head(file, options.with_parsing(delimiter="tab"))
    return head


def _text_rows(head: Head) -> list[list[str]]:
    lines = decode(head.block[head.lines[0].offset :]).split("\n", SAMPLE_ROWS)[:-1]
    return [split(line, head.delimiter) for line in lines if line.strip() and not head.is_comment(line)]


def _is_header(row: list[str], edges: Plan, endpoints: set[str]) -> bool:
    """Whether a first row names the columns. It could also be a node that has no edge."""
    if any(map(is_number, row)) or endpoints.intersection(row):
        return False
    titles = [normalize_name(cell) for cell in row]
    has_known_title = any(ID_TITLE.fullmatch(title) or NAME_TITLE.fullmatch(title) for title in titles)
    if has_known_title or any(map(is_attribute, row)) or all(map(is_number, endpoints)):
        return True
    is_named_like_a_node = DIGITS.sub("0", row[0]) in {DIGITS.sub("0", node) for node in endpoints}
    return bool(edges.names) and not is_named_like_a_node


def _same_column(title: str, plan: Plan, file: File) -> ColumnId:
    """Find among the nodes' columns one that says which graph in the table of edges."""
    for column, name in enumerate(plan.names):
        if normalize_name(name) == normalize_name(title):
            return column
    if title in folder_keys(file):
        return title
    raise UnfitNodeTableError(f"it has no column {title!r} to say which graph each node is in")


def _id_column(plan: Plan, rows: list[list[str]], endpoints: set[str]) -> int:
    """Choose the column of ids: of those that name many of the endpoints, the one whose title says so, or the first."""
    columns = dict(enumerate(zip_longest(*rows, fillvalue="")))
    n_named = {
        column: len(endpoints.intersection(cells)) for column, cells in columns.items() if column not in plan.graph
    }
    if not n_named:
        raise UnfitNodeTableError("it has no rows")
    # Row numbers may match a few more of the sampled endpoints than the true ids do.
    enough = max(n_named.values()) / 2

    def rank(column: int) -> tuple[bool, bool]:
        title = plan.column_name(column)
        return not ID_TITLE.fullmatch(title), not NAME_TITLE.fullmatch(title)

    return min((column for column, count in n_named.items() if count >= enough), key=rank)
