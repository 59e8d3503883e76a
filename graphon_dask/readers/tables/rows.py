"""The first rows of a text table, and the delimiter that splits them."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, count

from graphon_dask.readers.sources.text import decode

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "blank": " "}
NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d++)([eE][-+]?\d++)?", re.ASCII)
NO_EDGE = {"", "na", "n/a", "#n/a", "null", "none", "-"}
MISSING = NO_EDGE | {"nan", "inf", "-inf", "+inf", "infinity", "-infinity"}
BLANK_FIELD = re.compile(r'"((?:[^"]++|"")*+)"(?![^ \t])|([^ \t]+)')
PLAIN_PAIRS = re.compile(rb"[0-9]++([ \t,])[0-9]++\n(?:[0-9]++\1[0-9]++\n){39}")
BLANK_LINES = re.compile(rb"\s*\n")
# What a spreadsheet writes where a formula failed. It looks like a comment, but stands in a row of data.
CELL_ERROR = re.compile(r"#(N/A(?!\w)|NAME\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!)")


def is_number(field: str) -> bool:
    return NUMBER.fullmatch(field) is not None


def is_comment(text: str) -> bool:
    text = text.lstrip(" \t")
    return text.startswith(("#", "%", "//")) and not CELL_ERROR.match(text)


def failed_cell(field: str) -> str:
    return f"{field} is a spreadsheet's error, not a node. Fix the cell, or remove the row."


def is_value(field: str) -> bool:
    """Whether a field could stand in a column of numbers."""
    return is_number(field) or field.lower() in MISSING


@dataclass(frozen=True)
class Line:
    number: int
    offset: int
    text: str


def split(text: str, delimiter: str) -> list[str]:
    """A line's fields, less quotes and padding."""
    if delimiter == " " and '"' not in text:
        return list(filter(None, text.replace("\t", " ").split(" ")))
    if delimiter == " ":
        return [quoted or bare for quoted, bare in BLANK_FIELD.findall(text)]
    if '"' not in text or len(text) > csv.field_size_limit():
        return [field.strip(' \t"') for field in text.split(delimiter)]
    return [field.strip(" \t") for field in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]


def trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:
        fields.pop()
    return fields


class Head:
    """The comments and the first lines of data in a block of text."""

    def __init__(self, block: bytes, delimiter: str | None = None) -> None:
        self.comments: list[Line] = []
        self.lines: list[Line] = []
        self.given = DELIMITERS.get(delimiter or "")
        # Plain pairs need less evidence, and sniffing is much of the cost of a small file.
        if plain := PLAIN_PAIRS.match(block):
            self.given = self.given or plain[1].decode()
            texts = plain[0].decode().split("\n")[:16]
            offsets = accumulate((len(text) + 1 for text in texts), initial=0)
            self.lines = list(map(Line, count(1), offsets, texts))
            return
        offset = number = 0
        while offset < len(block) and len(self.lines) < 40:
            if blank := BLANK_LINES.match(block, offset):
                number, offset = number + block.count(b"\n", offset, blank.end()), blank.end()
                continue
            end, number = block.index(b"\n", offset), number + 1
            line = Line(number, offset, decode(block[offset:end]))
            if not self.lines and re.fullmatch(r'"?sep=[,;|\t]"?', line.text):
                self.given = self.given or line.text.strip('"')[-1]
            elif is_comment(line.text):
                self.comments[min(len(self.comments), 1000) :] = [line]
            elif line.text.strip(' \t,;|"'):
                self.lines.append(line)
            offset = end + 1

    @cached_property
    def delimiter(self) -> str:
        """The delimiter that splits the later lines best. The first may be a title or an odd header."""
        if self.given:
            return self.given
        # networkx writes attributes as a dict, whose commas separate nothing.
        body = [re.sub(r"(?<=[ \t])\{['\"].*", "{}", line.text) for line in self.lines[len(self.lines) // 2 :]]
        present = [mark for mark in "\t;,|" if 2 * sum(mark in text for text in body) > len(body)]
        for mark in present:
            if self._header_agrees(mark, body):
                return mark
        best, best_score = " ", (0.0, 0.0)
        for mark in [*present, " "] if present else []:
            rows = [trimmed(split(text, mark)) for text in body]
            agreeing = Counter(map(len, rows)).most_common(1)[0][1]
            if max(map(len, rows)) > 1:
                # Fields that are numbers run together show that this mark is not the delimiter.
                joined = sum(_run_together(field, mark) for row in rows for field in row[:2])
                score = (-joined / len(rows), agreeing / len(rows) if mark in ";,|" else 0.9 * (mark == "\t"))
                score = (score[0], 1.0) if mark == "\t" and agreeing == len(rows) else score
                if best_score == (0.0, 0.0) or score > best_score:
                    best, best_score = mark, score
        return best

    def _header_agrees(self, mark: str, body: list[str]) -> bool:
        """Whether the first line is plain words, as many as every later line has fields. Then blanks are in names."""
        names, rows = split(self.lines[0].text, mark), (split(text, mark) for text in body)
        return (
            len(names) > 1
            and all(map(str.isidentifier, names))
            and all(len(row) == len(names) and not all(map(is_number, row[0].split())) for row in rows)
        )

    @cached_property
    def rows(self) -> list[list[str]]:
        return [trimmed(split(line.text, self.delimiter)) for line in self.lines]


def _run_together(field: str, delimiter: str) -> bool:
    if delimiter == " ":
        return field.endswith((",", ";", "|")) or bool(re.fullmatch(r"\d+([,;|][\d.]+){2,}|\d+[;|]\d+", field))
    parts = re.split(r"[ \t;|]+", field)
    return len(parts) > 1 and (all(map(is_number, parts)) or (len(parts) > 2 and is_number(parts[-1])))
