"""Which delimiter splits a table's lines."""

import re
from itertools import combinations, zip_longest

from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.readers.tables.rows import commonest, is_number, split

MARKS = "\t;,|"
QUOTED = re.compile(r'(?<![^ \t;,|])"(?:[^"]++|"")*+"')
# networkx writes attributes as a dict, whose commas separate nothing.
ATTRIBUTES = re.compile(r"(?<=[ \t])\{['\"].*")
DECIMAL_COMMA = re.compile(r"(?<![^ \t])-?\d+,\d+([eE][-+]?\d+)?(?![^ \t])")


def find_delimiter(lines: list[str]) -> str:
    """Judged by the later lines, since the first may be a title or an odd header."""
    if "{" in lines[-1]:
        lines = [ATTRIBUTES.sub("{}", line) for line in lines]
    later = lines[len(lines) // 2 :]
    bare = [QUOTED.sub("Q", line) if '"' in line else line for line in later]
    whole = "\n".join(bare)
    marks = [mark for mark in MARKS if mark in whole and 2 * sum(mark in line for line in bare) > len(bare)]
    if not marks or (len(marks) == 1 and " " not in whole):
        return marks[0] if marks else " "
    blanks = all(len(line.split()) > 1 for line in bare)
    for mark in marks + [" "] * blanks:
        if _header_agrees(lines[0], later, mark):
            return mark
    # A mark that every line has equally often, the first too, outranks one that only the later lines have.
    steady = [mark for mark in marks if len({QUOTED.sub("Q", line).count(mark) for line in lines}) == 1]
    marks = steady or marks
    marks.sort(key=lambda mark: _unevenness(bare, mark))
    if _unevenness(bare, marks[0])[0] and blanks and len({len(line.split()) for line in bare}) == 1:
        return " "
    if len(marks) == 1 and not blanks:
        return marks[0]
    body = lines[1:] or lines
    for mark in marks:
        if _unevenness(bare, mark)[:2] <= _unevenness(bare, marks[0])[:2] and _has_kin(body, mark):
            return mark
    return " " if blanks and _blanks_separate(body, bare, marks[0]) else marks[0]


def _header_agrees(first: str, later: list[str], mark: str) -> bool:
    """Whether the first line is plain words, as many as every later line has fields."""
    names = split(first, mark)
    if len(names) < 2 or not (named_endpoint_columns(names) or (mark != " " and all(map(str.isidentifier, names)))):
        return False
    if mark == " " and any(other in first for other in ";,|"):
        return False
    rows = [split(line, mark) for line in later]
    return all(len(row) == len(names) and not _numbers_run_together(row[0]) for row in rows)


def _unevenness(bare: list[str], mark: str) -> tuple[bool, bool, bool]:
    """Whether some lines lack the mark, whether its count varies, and whether it reads as punctuation."""
    counts = [line.count(mark) for line in bare]
    usual = commonest(counts)
    punctuation = mark != "\t" and all(line.count(mark + " ") == line.count(mark) for line in bare)
    return 0 in counts, any(count != usual for count in counts), punctuation


def _numbers_run_together(field: str) -> bool:
    parts = field.split()
    return len(parts) > 1 and all(map(is_number, parts))


def _has_kin(lines: list[str], mark: str, width: int = 12) -> bool:
    """Whether two columns share values, as the ends of edges do."""
    columns = zip_longest(*(split(line, mark)[:width] for line in lines), fillvalue="")
    values = [set(column) - {""} for column in columns]
    return any(len(a & b) > 1 for a, b in combinations(values, 2))


def _blanks_separate(body: list[str], bare: list[str], mark: str) -> bool:
    """Whether the mark lies inside fields, as in '1 2 0,5', or only sets off some of them, as in 'a b<tab>3'."""
    rows = [line.split() for line in bare]
    if mark == "," and all(len(row) > 2 for row in rows) and "," not in DECIMAL_COMMA.sub("", " ".join(bare)):
        return True
    # Quotes stand around whole fields.
    if any(re.search(r"Q +[^\s;,|]|[^\s;,|] +Q", line) for line in bare) and '"' in "".join(body):
        return any(re.search(r'" +[^\s;,|]', QUOTED.sub('"', line)) for line in body if line.startswith('"'))
    if not all(len(line.partition(mark)[0].split()) > 1 for line in bare):
        return mark == "\t" and all(is_number(value) for row in rows for value in row)
    if mark != "\t" and any(mark in row[0] + row[1] for row in rows):
        return False
    if all(is_number(row[0]) and is_number(row[1]) for row in rows):
        return True
    two_names = all(
        len(line.partition(mark)[0].split()) == 2 and len(row) == line.count(mark) + 2
        for line, row in zip(bare, rows, strict=True)
    )
    return (two_names or bare[0].count(mark) == 1) and _has_kin(body, " ", 2)
