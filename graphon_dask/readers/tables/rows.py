"""The lines and fields of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "blank": " "}
NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d++|[dD][-+]\d++)?", re.ASCII)
NO_EDGE = {"", "na", "n/a", "#n/a", "null", "none", "-"}
TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
MISSING = NO_EDGE | {"nan", "inf", "-inf", "+inf", "infinity", "-infinity"}
BLANK_FIELD = re.compile(r'"((?:[^"]++|"")*+)"(?![^ \t])|([^ \t]+)')
DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([T ].*)?|\d\d?([-/.])\d\d?\2\d{2,4}( .*)?|\d\d?:\d\d(:[\d.]+)?", re.ASCII)
# What a spreadsheet writes where a formula failed. It looks like a comment, but stands in a row of data.
CELL_ERROR = re.compile(r"#(N/A(?!\w)|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")


def is_number(field: str) -> bool:
    """Whether a field is a finite number, with a decimal point or a decimal comma."""
    return NUMBER.fullmatch(field) is not None


def is_comment(text: str) -> bool:
    """Whether a line starts with #, % or //, and not with a spreadsheet's error."""
    text = text.lstrip(" \t")
    return text.startswith(("#", "%", "//")) and not CELL_ERROR.match(text)


def failed_cell(field: str) -> str:
    """The message for a spreadsheet's error that stands where a node should."""
    return f"{field} is a spreadsheet's error, not a node. Fix the cell, or remove the row."


def is_value(field: str) -> bool:
    """Whether a field could stand in a column of numbers."""
    return is_number(field) or field.lower() in MISSING or field.lower() in TRUTHS


def as_number(field: str) -> float:
    """A field's value, where a decimal comma, Fortran's exponent, TRUE, FALSE, yes and no are understood."""
    lowered = field.lower()
    if lowered in TRUTHS:
        return TRUTHS[lowered]
    # Python would read 1_000 as a number, so the underscore is made an error.
    return float(lowered.replace(",", ".").replace("_", "?").replace("d+", "e+").replace("d-", "e-"))


def listed_items(field: str) -> list[str]:
    """The items of a list that stands in one field, such as "['a', 'b']" or '3;5'."""
    items = re.split(r"[,;|]", field)
    if len(items) == 1:
        items = field.split()
    return [bare for item in items if (bare := item.strip(" '\"[](){}"))]


def commonest(values: Iterable[int]) -> int:
    """The most frequent value, or the first of several."""
    counts = Counter(values)
    return max(counts, key=counts.__getitem__)


class Line(NamedTuple):
    """A line of a file, with its number from 1 and its offset in bytes."""

    number: int
    offset: int
    text: str


def split(text: str, delimiter: str) -> list[str]:
    """A line's fields, less quotes and padding."""
    if delimiter == " " and '"' not in text:
        return list(filter(None, text.replace("\t", " ").split(" ")))
    if delimiter == " ":
        return [quoted or bare for quoted, bare in BLANK_FIELD.findall(text)]
    if '"' not in text and " " not in text and (delimiter == "\t" or "\t" not in text):
        return text.split(delimiter)
    if '"' not in text or len(text) > csv.field_size_limit():
        return [field.strip(' \t"') for field in text.split(delimiter)]
    return [field.strip(" \t") for field in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]


def trimmed(fields: list[str]) -> list[str]:
    """Remove the empty fields from the end of a list, in place, and return it."""
    while fields and not fields[-1]:
        fields.pop()
    return fields
