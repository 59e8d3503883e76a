"""What stands above a table's edges: declarations in comments, a title, a header and a size line."""

import re

from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.graphs.headers import endpoint_column_pairs, entity_columns, is_attribute, named_endpoint_columns
from graphon_dask.options.reading import Parsing
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.tables.declarations import (
    commented_header,
    count_flashweave_nodes,
    read_declarations,
    take_size_line,
)
from graphon_dask.readers.tables.delimiters import ATTRIBUTES
from graphon_dask.readers.tables.head import MAX_TITLE_LINES, Head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.rows import DATE, is_number, is_value, split, trimmed

AS_HEADER = Interpretation("the first row names the columns", {"header": "names"})
AS_SIZE = Interpretation("the first row gives the numbers of nodes and edges", {"header": "size"})
AS_EDGE = Interpretation("the first row is an edge", {"header": "none"})

# These two bound the time that the search for a header takes.
MAX_ROWS_COMPARED = 20
MAX_COLUMNS_COMPARED = 30
# These three are tuned on tests/layouts.py.
# With fewer rows below it, a first row of 0, 1, ... is an edge.
MIN_ROWS_BELOW_NUMBERING = 4
# A shorter column says too little for a word to be unlike it.
MIN_VALUES_TO_CONTRAST = 6
# A column holds categories if its values come this many times on average.
MIN_CATEGORY_SIZE = 8

# What all the names in a column may have in common, and its header lack.
NAME_TRAITS = (re.compile(r"\d").search, re.compile(r"[ _.]").search, str.isupper)


def read_preamble(head: Head, parsing: Parsing) -> tuple[Plan, int]:
    """Read what stands above the edges. Returns a plan without columns, and the index of the first row of data."""
    plan = Plan(head.delimiter, hash_names=head.hash_names, two_mode=bool(parsing.two_mode))
    read_declarations(head, plan)
    n_flashweave_nodes = count_flashweave_nodes(head)
    if n_flashweave_nodes:
        plan.declared_nodes = (n_flashweave_nodes,)
        plan.basis = "header"
    if not head.rows:
        return plan, 0

    first = 0
    # FlashWeave writes its edges straight below its comments.
    only_edges_follow = parsing.header == "none" or (n_flashweave_nodes and not parsing.header)
    if not only_edges_follow:
        first = _take_header(head, plan, parsing)
        if take_size_line(head, first, plan, parsing):
            first += 1
        plan.names = plan.names or commented_header(head)
    plan.start = head.lines[first].offset if first < len(head.lines) else -1

    # A header such as 'from node  to node' falls into more words than there are columns.
    if plan.delimiter == " " and plan.names and first < len(head.lines):
        has_extra_words = len(plan.names) > max(map(len, head.fields[first:]))
        if has_extra_words and named_endpoint_columns(plan.names) != (0, 1):
            plan.names = []
    return plan, first


def _take_header(head: Head, plan: Plan, parsing: Parsing) -> int:
    """Record any title and header in the plan, and return the index of the row below them."""
    nodes_are_numbers = head.plain or _later_rows_start_with_numbers(head)
    header_rows = [] if head.plain else _find_header_rows(head, parsing)
    if header_rows:
        naming_endpoints = (i for i in header_rows if named_endpoint_columns(_header_fields(head, i)))
        first = next(naming_endpoints, header_rows[-1])
    else:
        first = _count_title_lines(head, nodes_are_numbers)
    if first:
        plan.notes["lines of title above the table passed over"] = first

    has_header = (
        bool(header_rows)
        or parsing.header == "names"
        or _take_column_numbers(head, first, plan)
        or _take_header_above_words(head, first, plan)
    )
    if not has_header:
        plan.doubtful_header = not nodes_are_numbers
        return first
    plan.header = "names"
    plan.names = _header_fields(head, first)
    if header_rows and header_rows[-1] > first:
        plan.notes["a second row of the header, such as units, passed over"] = UNCOUNTED
        return header_rows[-1] + 1
    return first + 1


def _starts_with_numbers(row: list[str]) -> bool:
    """Whether the first two fields, where the nodes usually stand, are numbers."""
    return all(map(is_number, row[:2]))


def _later_rows_start_with_numbers(head: Head) -> bool:
    later_rows = head.rows[(len(head.rows) + 1) // 2 :] or head.rows
    return all(map(_starts_with_numbers, later_rows))


def _count_title_lines(head: Head, nodes_are_numbers: bool) -> int:
    """How many lines of prose stand above a table that has no header."""
    max_titles = min(len(head.rows) - 1, MAX_TITLE_LINES)
    for index, row in enumerate(head.rows[:max_titles]):
        if nodes_are_numbers:
            is_title = _is_prose(row, head.width)
        else:
            # Where rows hold numbers, a lone phrase is no node, as it could be in SIF.
            is_lone_phrase = len(row) == 1 and " " in row[0]
            is_title = is_lone_phrase and head.width > 2 and any(map(is_number, head.rows[-1][:3]))
        if not is_title:
            return index
    return max_titles


def _is_prose(row: list[str], width: int) -> bool:
    """Whether a row is no edge, in a table whose nodes are numbers."""
    if _starts_with_numbers(row):
        return False
    return len(row) != width or not any(map(is_number, row[:2]))


def _find_header_rows(head: Head, parsing: Parsing) -> list[int]:
    """The indices of the rows at the top that name the columns. There may be several, as with a row of units."""
    top_rows = head.rows[:MAX_TITLE_LINES]
    header_rows: list[int] = []
    for index, row in enumerate(top_rows):
        if _is_header(head, index, parsing):
            header_rows.append(index)
            continue
        if len(row) <= 1:
            continue
        if all(map(is_number, row)):
            break
        # A row as wide as the data is data, unless the plainest of headers is still to come.
        is_full_row = len(row) >= head.width
        if is_full_row and (header_rows or not any(map(_has_plain_endpoint_names, top_rows[index + 1 :]))):
            break
    return header_rows


def _has_plain_endpoint_names(row: list[str]) -> bool:
    names = {name.lower() for name in row}
    return names >= {"source", "target"} or names >= {"from", "to"}


def _header_fields(head: Head, index: int) -> list[str]:
    """Split a row as a header. People who add one by hand do not always use the delimiter of the rows."""
    row = head.rows[index]
    text = head.lines[index].text
    if len(row) == 1 or (head.delimiter == " " and '"' not in text):
        for delimiter in "\t,;":
            if delimiter in text:
                return trimmed(split(text, delimiter))
    if len(row) == 1:
        return split(text, " ")
    return row


def _is_header(head: Head, index: int, parsing: Parsing) -> bool:
    """Whether a row names the columns, and so is not an edge."""
    names = _header_fields(head, index)
    below = head.rows[index + 1 :]
    if len(names) < 2 or all(map(str.isdecimal, names)) or ATTRIBUTES.search(head.lines[index].text):
        return False
    if any(name in (parsing.source_column, parsing.target_column) and not name.isdecimal() for name in names):
        return True
    # pandas writes its index under an empty name.
    if not names[0] and len(names) > 2 and below and counts_rows(below):
        return True
    has_numbers = any(map(is_number, names))
    if _names_endpoints(names, head.rows[:index] + below):
        # 'from to 5' is an edge among words.
        return not (has_numbers and _has_numbers_like_next_row(names, below))
    if has_numbers or not below or len(names) > max(map(len, head.fields[index + 1 :])):
        return False
    return _is_word_above_numbers(names, below)


def _names_endpoints(names: list[str], other_rows: list[list[str]]) -> bool:
    """Whether two names are those of endpoint columns, and not of nodes that are called n1 and n2, or u and v."""
    columns = named_endpoint_columns(names)
    if not columns:
        return False
    if _has_plain_endpoint_names(names):
        return True
    source_name, target_name = (names[i] for i in columns)
    values = {value for row in other_rows for value in row}
    if source_name in values or target_name in values:
        return False
    stem = _strip_digits(source_name)
    return stem == source_name or stem not in map(_strip_digits, values)


def _strip_digits(name: str) -> str:
    return re.sub(r"\d+", "", name)


def _has_numbers_like_next_row(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row has its numbers and its words where the next row has them."""
    return not below or list(map(is_number, row)) == list(map(is_number, below[0]))


def _is_word_above_numbers(names: list[str], below: list[list[str]]) -> bool:
    """Whether a row has a word at the top of a column of numbers or dates, and names no node of the rows below."""
    is_short = len(names) < min(map(len, below))
    if is_short and not _starts_with_numbers(below[0]) and not counts_rows(below):
        return False
    for column, name in enumerate(names):
        # NA or TRUE may stand among weights, but not among nodes.
        is_word = not is_value(name) or (name != "" and column < 2)
        if is_word and not DATE.fullmatch(name) and _holds_numbers(below[:MAX_ROWS_COMPARED], column):
            nodes = {value for row in below for value in row[:2] if value}
            return nodes.isdisjoint(names[:2])
    return False


def _holds_numbers(rows: list[list[str]], column: int) -> bool:
    """Whether a column is all numbers or dates. After the first two columns, fewer than half may be missing."""
    values = [row[column] if len(row) > column else "" for row in rows]
    if column >= 2:
        values = [value for value in values if value not in ("", "NA")]
    return len(values) > len(rows) / 2 and all(is_number(value) or DATE.fullmatch(value) for value in values)


def _take_column_numbers(head: Head, index: int, plan: Plan) -> bool:
    """Whether a row is 0, 1, ... because pandas numbered the columns. That is also a very common first edge.

    If it could be either, the plan gets a note or the file is refused.
    """
    row = head.rows[index]
    below = head.rows[index + 1 :]
    if row[0] != "0" or head.delimiter == " " or len(below) < MIN_ROWS_BELOW_NUMBERING:
        return False
    if row != [str(i) for i in range(max(head.width, 2))]:
        return False

    is_unlike_a_column = any(_has_no_whole_numbers(below, column) for column in range(len(row)))
    if is_unlike_a_column and not (all(map(is_number, below[0])) and head.recurs("0")):
        plan.notes["first row read as the numbers of the columns; --header none reads it as an edge"] = UNCOUNTED
        return True
    # A program that counts the edges or names the columns in a comment does not number the columns as well.
    if plan.declared_edges is not None or plan.basis == "header" or commented_header(head):
        return False
    if any("0" in other[:2] for other in below) or head.recurs("0"):
        return False
    if head.whole and not head.recurs("1") and not head.recurs("2"):
        cause = f"the first row, {head.lines[index].text!r}, is unlike the rest: pandas numbers columns so."
        raise AmbiguousLayoutError(cause, [AS_HEADER, AS_EDGE])
    plan.rivals.append(AS_HEADER)
    plan.notes["first row read as an edge from node 0; if pandas numbered the columns, pass --header names"] = UNCOUNTED
    return False


def _has_no_whole_numbers(rows: list[list[str]], column: int) -> bool:
    return all(len(row) > column and not row[column].isdecimal() for row in rows)


def _take_header_above_words(head: Head, index: int, plan: Plan) -> bool:
    """Whether a row of words above other words is a header: they never recur, and are known or unlike the rest.

    If it is, the plan gets the other reading as a rival, and a note unless the words are known.
    """
    names = head.rows[index]
    below = head.rows[index + 1 :]
    if head.plain or not below or len(names) < max(head.width, 2) or any(map(is_number, names)):
        return False
    compared_names = names[:MAX_COLUMNS_COMPARED]
    columns = [[row[i] for row in below if len(row) > i and row[i]] for i in range(len(compared_names))]
    if any(name in column for column in columns for name in compared_names):
        return False

    n_known = len(entity_columns(names)) + sum(len(name) > 1 and is_attribute(name) for name in names)
    n_unlike = sum(map(_is_unlike, compared_names, columns))
    are_known = n_known >= 2 or _has_paired_names(names, columns)
    if not are_known and n_known + n_unlike < 2:
        return False
    if any(head.recurs(name) for name in compared_names if name):
        return False
    if not are_known:
        note = doubt("first row read as a header, being unlike the rest; --header none reads it as an edge")
        plan.notes[note] = UNCOUNTED
    plan.rivals.append(AS_EDGE)
    return True


def _has_paired_names(names: list[str], columns: list[list[str]]) -> bool:
    """Whether two names make a pair, as 'taxon_a' and 'taxon_b' do, and the nodes below are not named alike."""
    pairs = endpoint_column_pairs(names)
    nodes_are_letters = all(len(value) == 1 for value in columns[0])
    if not pairs or nodes_are_letters:
        return False
    stems = {_strip_digits(value) for column in columns for value in column}
    return any(_strip_digits(names[pair.source]) not in stems for pair in pairs)


def _is_unlike(name: str, column: list[str]) -> bool:
    """Whether a word lacks a trait that all values below it have, or stands above a few categories."""
    if len(column) < MIN_VALUES_TO_CONTRAST:
        return False
    if any(not trait(name) and all(map(trait, column)) for trait in NAME_TRAITS):
        return True
    holds_categories = len(column) >= MIN_CATEGORY_SIZE * len(set(column))
    # A sorted column of nodes has few values too, and its first may stand alone.
    is_unsorted = column[0] != column[1] and column[1] != column[2]
    return holds_categories and is_unsorted


def counts_rows(body: list[list[str]]) -> bool:
    """Whether the first column numbers the rows from 0 or 1, as pandas and R write it."""
    first_column = [row[0] for row in body]
    return any(first_column == [str(start + i) for i in range(len(body))] for start in (0, 1))
