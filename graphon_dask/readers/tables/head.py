"""The top of a text table: its comments and its first rows."""

import re
from copy import copy
from functools import cached_property
from itertools import accumulate, count

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Parsing, ReadOptions
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.delimiters import MARKS, find_delimiter
from graphon_dask.readers.tables.records import HIDDEN, join_records
from graphon_dask.readers.tables.rows import DELIMITERS, Line, commonest, is_comment, split, trimmed

# The head is at least this much of a file. It keeps so many of the lines of data and of the comments.
HEAD_BYTES = 2**18
HEAD_LINES = 40
MAX_COMMENTS = 1000
# These three are rules of thumb, not derived.
# Enough rows to judge a table by. No more are kept if they are plain numbers.
MIN_HEAD_LINES = 16
# How many lines of title and header may stand above a table.
MAX_TITLE_LINES = 6
# Fewer lines than this that start as hashtags do are comments.
MIN_HASHTAG_LINES = 3

# Lines of two whole numbers, or of those and a weight, with one delimiter.
PLAIN_ROWS = re.compile(
    rb"[0-9]++([ \t,])[0-9]++(?:\n(?:[0-9]++\1[0-9]++\n){%d}|\1[0-9.]++\n(?:[0-9]++\1[0-9]++\1[0-9.]++\n){%d})"
    % (MIN_HEAD_LINES - 1, MIN_HEAD_LINES - 1)
)
BLANK_LINES = re.compile(rb"\s*\n")
HASHTAG = re.compile(r"[ \t]*[#%][^\s#%]")
DATA_LINE = re.compile(rb'^[ \t,;|"]*+(?![#%](?!N/A)|//)[^\n]++', re.M)
EXCEL_DELIMITER = re.compile(r'"?sep=(?P<delimiter>[,;|\t])"?')
FLASHWEAVE_MASK = re.compile(r"# meta mask(?P<delimiter>[ \t])[ \t]*(true|false)\b")


class Head:
    """The comments and the first lines of data in a block of text.

    Attributes
    ----------
    block : bytes
        The text, with the line feeds inside quoted fields hidden.
    whole : bool
        Whether the block is the whole file.
    lines, comments : list of Line
        The first lines of data, and the comments above and among them.
    plain : bool
        Whether the lines are plain numbers. These skip most checks, which are much of the cost of a small file.
    hash_names : bool
        Whether a line that starts with # or % and no blank is a row.
    """

    def __init__(self, block: bytes, parsing: Parsing, whole: bool = True) -> None:
        self._known_delimiter = DELIMITERS.get(parsing.delimiter or "")
        self.block = b"".join(join_records(block, self._known_delimiter or MARKS + " "))
        self.whole = whole
        self.hash_names = bool(parsing.hash_names)
        self.plain = False
        self._scan()
        if not self.hash_names and self._has_hashtag_rows():
            self.hash_names = True
            self._scan()

    def _scan(self) -> None:
        """Sort the first lines of the block into `lines` and `comments`."""
        self.comments: list[Line] = []
        self.lines: list[Line] = []
        block = self.block
        offset = 0
        number = 1
        while offset < len(block) and len(self.lines) < HEAD_LINES:
            if not self.lines and (plain_rows := PLAIN_ROWS.match(block, offset)):
                self._take_plain_rows(plain_rows, number)
                return
            if blank_lines := BLANK_LINES.match(block, offset):
                number += block.count(b"\n", offset, blank_lines.end())
                offset = blank_lines.end()
                continue
            end = block.index(b"\n", offset)
            self._take_line(Line(number, offset, decode(block[offset:end])))
            number += 1 + block.count(HIDDEN, offset, end)
            offset = end + 1

    def _take_plain_rows(self, match: re.Match[bytes], first_number: int) -> None:
        delimiter = match[1].decode()
        self._known_delimiter = self._known_delimiter or delimiter
        self.plain = self._known_delimiter == delimiter
        texts = match[0].decode().splitlines()
        offsets = accumulate((len(text) + 1 for text in texts), initial=match.start())
        self.lines = list(map(Line, count(first_number), offsets, texts))

    def _take_line(self, line: Line) -> None:
        if not self.lines and (declaration := EXCEL_DELIMITER.fullmatch(line.text)):
            self._known_delimiter = self._known_delimiter or declaration["delimiter"]
        elif self.is_comment(line.text):
            # The last comment is always kept, since it may be the header.
            del self.comments[MAX_COMMENTS:]
            self.comments.append(line)
            if mask := FLASHWEAVE_MASK.match(line.text):
                self._known_delimiter = self._known_delimiter or mask["delimiter"]
        elif line.text.strip(' \t,;|"'):
            self.lines.append(line)

    def is_comment(self, text: str) -> bool:
        """Whether a line is a comment in this table."""
        return is_comment(text) and not (self.hash_names and HASHTAG.match(text))

    def _has_hashtag_rows(self) -> bool:
        """Whether most lines start as hashtags do, and have the fields of a table."""
        tagged = [line for line in self.comments if HASHTAG.match(line.text)]
        if len(self.lines) > 1:
            tagged = [line for line in tagged if line.offset > self.lines[0].offset]
        if len(tagged) < max(MIN_HASHTAG_LINES, len(self.lines)):
            return False
        texts = [line.text for line in tagged[:HEAD_LINES]]
        delimiter = self._known_delimiter or find_delimiter(texts)
        tagged_rows = [split(text, delimiter) for text in texts]
        rows = tagged_rows + [split(line.text, delimiter) for line in self.lines]
        widths = set(map(len, rows))
        if len(widths) > 1 or min(widths) < 2:
            return False
        # Edges that were commented out start with a number, or with a name that other rows have unmarked.
        values = {value for row in rows for value in row}
        unmarked_names = [row[0][1:] for row in tagged_rows]
        return not any(name.isdecimal() or name in values for name in unmarked_names)

    @cached_property
    def delimiter(self) -> str:
        """The delimiter that an option or the file declares, or else the one that fits the lines."""
        if self._known_delimiter:
            return self._known_delimiter
        if not self.lines:
            return " "
        return find_delimiter([line.text for line in self.lines])

    @cached_property
    def fields(self) -> list[list[str]]:
        """The fields of each of `lines`."""
        return [split(line.text, self.delimiter) for line in self.lines]

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields, less any empty ones that end a line."""
        return [row if row[-1] else trimmed(list(row)) for row in self.fields]

    @cached_property
    def width(self) -> int:
        """The usual number of fields in the later rows."""
        if not self.rows:
            return 0
        return commonest(map(len, self.rows[len(self.rows) // 2 :]))

    def comments_above(self) -> list[Line]:
        """The comments above the first line of data."""
        return [line for line in self.comments if not self.lines or line.offset < self.lines[0].offset]

    def with_first_row(self, line: Line, fields: list[str]) -> "Head":
        """A copy in which a comment above the data is the first row, with these fields."""
        head = copy(self)
        head.delimiter = self.delimiter
        head.lines = [line, *self.lines]
        head.fields = [fields, *self.fields]
        head.rows = [fields, *self.rows]
        return head

    def rows_from(self, first: int) -> int:
        """How many lines of data the block has from `lines[first]` on."""
        if first >= len(self.lines):
            return 0
        return len(DATA_LINE.findall(self.block, self.lines[first].offset))

    def recurs(self, name: str) -> bool:
        """Whether the name stands as a field more than once in the block."""
        delimiters = " \t" if self.delimiter == " " else self.delimiter
        bounds = re.escape('\n"' + delimiters)
        field = re.compile(rf"(?<![^{bounds} ]){re.escape(name)}(?= *[{bounds}])")
        return len(field.findall(decode(self.block))) > 1


def read_head(file: File, options: ReadOptions) -> Head:
    """Read the start of a text file, or more of it if comments fill the start."""
    blocks = []
    size = 0
    wanted_size = HEAD_BYTES
    for block in text_blocks(file, options.limits):
        blocks.append(block)
        size += len(block)
        if size < wanted_size:
            continue
        head = Head(b"".join(blocks), options.parsing, whole=False)
        if len(head.lines) >= MIN_HEAD_LINES:
            return head
        if size > options.limits.max_line_bytes and len(head.lines) < 2:
            raise InputError(f"has no rows in its first {size:,} bytes. If that is right, raise --max-line-bytes.")
        wanted_size = 2 * size
    return Head(b"".join(blocks), options.parsing)
