"""A column's numbers, whichever marks they have for decimals and thousands."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

DECIMAL_COMMA = re.compile(r"[-+]?([0-9]*|[1-9][0-9]{0,2}([. \u00a0\u202f][0-9]{3})+)(,[0-9]+)?([eE][-+]?[0-9]+)?")
THOUSANDS_COMMA = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
THOUSANDS_POINT = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")


class Numerals(NamedTuple):
    """Each text of a column as Python writes numbers, and whether another reading would change their proportions."""

    plain: dict[str, str]
    is_ambiguous: bool = False


def is_number(text: str) -> bool:
    """Whether the text is a finite number."""
    try:
        value = float(text)
    except ValueError:
        return False
    # Python would read the label 1_2 as twelve.
    return math.isfinite(value) and "_" not in text


def with_decimal_points(texts: Collection[str]) -> Numerals:
    """Rewrite a column's numbers without commas. The whole column says what a comma means. Words stay."""
    plain = {text: text.replace("\N{FULLWIDTH FULL STOP}", ".") for text in texts}
    with_comma = [text for text in plain if "," in text]
    if not with_comma:
        return Numerals(plain)
    others = [text for text in plain if "," not in text and is_number(text)]
    may_mark_thousands = all(map(THOUSANDS_COMMA.fullmatch, with_comma))
    may_mark_decimals = all(map(DECIMAL_COMMA.fullmatch, with_comma))

    if may_mark_thousands and not may_mark_decimals:
        return Numerals(plain | {text: text.replace(",", "") for text in with_comma})
    if not may_mark_decimals:
        return Numerals(plain)
    if any("." in text for text in with_comma):
        # Points beside decimal commas mark thousands throughout.
        rewritten = [text for text in plain if DECIMAL_COMMA.fullmatch(text)]
        is_ambiguous = False
    else:
        rewritten = with_comma
        # If every number has such a comma, the two readings differ only in their unit.
        is_ambiguous = (may_mark_thousands and bool(others)) or any(map(THOUSANDS_POINT.fullmatch, others))
    plain |= {text: re.sub(r"[.\s]", "", text).replace(",", ".") for text in rewritten}
    return Numerals(plain, is_ambiguous)
