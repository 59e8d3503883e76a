"""Which delimiter splits a table's lines."""

import re
from itertools import combinations, zip_longest
from typing import NamedTuple

from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.readers.tables.rows import is_number, split

# The delimiters other than blanks, in order of preference.
MARKS = "\t;,|"
QUOTED = re.compile(r'(?<![^ \t;,|])"(?:[^"]++|"")*+"')
# networkx writes attributes as a dict, whose commas separate nothing.
ATTRIBUTES = re.compile(r"(?<=[ \t])\{['\"].*")
DECIMAL_COMMA = re.compile(r"(?<![^ \t])-?\d+,\d+([eE][-+]?\d+)?(?![^ \t])")
# How many columns are searched for shared values. That bounds the time that a wide table takes.
MAX_COLUMNS_COMPARED = 12


class _Flaws(NamedTuple):
    """What speaks against a mark as the delimiter, the gravest first."""

    is_missing_from_a_line: bool
    count_varies: bool
    is_punctuation: bool  # a blank always follows it


def find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter of a table's first lines: one of `MARKS`, or " " for any run of blanks and tabs.

    The later lines count most, since the first may be a title or an odd header.
    """
    if "{" in lines[-1]:
        lines = [ATTRIBUTES.sub("{}", line) for line in lines]
    later_lines = lines[len(lines) // 2 :]
    masked = list(map(_mask_quoted, later_lines))
    text = "\n".join(masked)
    marks = [mark for mark in MARKS if mark in text and sum(mark in line for line in masked) > len(masked) / 2]
    if not marks:
        return " "
    if len(marks) == 1 and " " not in text:
        return marks[0]

    word_counts = {len(line.split()) for line in masked}
    may_be_blanks = min(word_counts) > 1
    candidates = [*marks, " "] if may_be_blanks else marks
    if len(candidates) == 1:
        return candidates[0]
    for delimiter in candidates:
        if _header_agrees(lines[0], later_lines, delimiter):
            return delimiter

    # A mark that every line has equally often, the first too, outranks one that only the later lines have.
    steady_marks = [mark for mark in marks if len({_mask_quoted(line).count(mark) for line in lines}) == 1]
    flaws = {mark: _find_flaws(masked, mark) for mark in steady_marks or marks}
    ranked = sorted(flaws, key=flaws.__getitem__)
    best = ranked[0]
    if flaws[best].is_missing_from_a_line and may_be_blanks and len(word_counts) == 1:
        return " "

    body = lines[1:] or lines
    for mark in ranked:
        is_as_even = flaws[mark]._replace(is_punctuation=False) <= flaws[best]
        if is_as_even and _columns_share_values(body, mark, MAX_COLUMNS_COMPARED):
            return mark
    if may_be_blanks and _blanks_separate(body, masked, best):
        return " "
    return best


def _mask_quoted(line: str) -> str:
    """Replace each quoted field by a letter, so that the marks inside it do not count."""
    return QUOTED.sub("Q", line) if '"' in line else line


def _header_agrees(first_line: str, later_lines: list[str], delimiter: str) -> bool:
    """Whether a delimiter splits the first line into plain names, and every later line into as many fields."""
    names = split(first_line, delimiter)
    if len(names) < 2:
        return False
    # Any line of prose is plain words between blanks.
    are_plain_words = delimiter != " " and all(map(str.isidentifier, names))
    if not (are_plain_words or named_endpoint_columns(names)):
        return False
    rows = (split(line, delimiter) for line in later_lines)
    return all(len(row) == len(names) and not _is_several_numbers(row[0]) for row in rows)


def _is_several_numbers(field: str) -> bool:
    words = field.split()
    return len(words) > 1 and all(map(is_number, words))


def _find_flaws(lines: list[str], mark: str) -> _Flaws:
    counts = {line.count(mark) for line in lines}
    return _Flaws(
        is_missing_from_a_line=0 in counts,
        count_varies=len(counts) > 1,
        is_punctuation=mark != "\t" and all(line.count(mark + " ") == line.count(mark) for line in lines),
    )


def _columns_share_values(lines: list[str], delimiter: str, n_columns: int) -> bool:
    """Whether two of the first columns have several values in common, as the endpoints of edges do."""
    columns = zip_longest(*(split(line, delimiter)[:n_columns] for line in lines), fillvalue="")
    value_sets = [set(column) - {""} for column in columns]
    return any(len(first & second) > 1 for first, second in combinations(value_sets, 2))


def _blanks_separate(body: list[str], masked: list[str], mark: str) -> bool:
    """Whether the mark lies inside fields, as in '1 2 0,5', or only sets off some of them, as in 'a b<tab>3'."""
    rows = [line.split() for line in masked]
    if mark == "," and all(len(row) > 2 for row in rows):
        commas_are_decimal = "," not in DECIMAL_COMMA.sub("", " ".join(masked))
        if commas_are_decimal:
            return True

    words_before_mark = {len(line.partition(mark)[0].split()) for line in masked}
    if min(words_before_mark) < 2:
        return mark == "\t" and all(is_number(word) for row in rows for word in row)
    if mark != "\t" and any(mark in word for row in rows for word in row[:2]):
        return False
    if all(is_number(word) for row in rows for word in row[:2]):
        return True

    one_word_after_each_mark = all(len(line.split()) == line.count(mark) + 2 for line in masked)
    only_first_field_has_two_words = words_before_mark == {2} and one_word_after_each_mark
    has_one_mark = masked[0].count(mark) == 1
    return (only_first_field_has_two_words or has_one_mark) and _columns_share_values(body, " ", n_columns=2)
