"""The top of a text table: its comments and its first rows."""

import re
from functools import cached_property
from itertools import accumulate, count

from graphon_dask.errors import InputError
from graphon_dask.options.reading import Parsing, ReadOptions
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.delimiters import MARKS, find_delimiter
from graphon_dask.readers.tables.records import HIDDEN, joined
from graphon_dask.readers.tables.rows import DELIMITERS, Line, commonest, is_comment, split, trimmed

HEAD_BYTES = 2**18
PLAIN_ROWS = re.compile(
    rb"[0-9]++([ \t,])[0-9]++(?:\n(?:[0-9]++\1[0-9]++\n){15}|\1[0-9.]++\n(?:[0-9]++\1[0-9]++\1[0-9.]++\n){15})"
)
BLANK_LINES = re.compile(rb"\s*\n")
MARKED = re.compile(r"[ \t]*[#%][^\s#%]")
DATA_LINE = re.compile(rb'^[ \t,;|"]*+(?![#%](?!N/A)|//)[^\n]', re.M)


class Head:
    """The comments and the first lines of data in a block of text, which is the whole file if `whole`."""

    def __init__(self, block: bytes, parsing: Parsing, whole: bool = True) -> None:
        self.given = DELIMITERS.get(parsing.delimiter or "")
        self.hash_names = bool(parsing.hash_names)
        self.block, self.whole = b"".join(joined(block, self.given or MARKS + " ")), whole
        # Rows of plain numbers need less evidence, and sniffing is much of the cost of a small file.
        self.plain = False
        self._scan()
        if not self.hash_names and self._marks_start_names():
            self.hash_names = True
            vars(self).pop("delimiter", None)
            self._scan()

    def _scan(self) -> None:
        self.comments: list[Line] = []
        self.lines: list[Line] = []
        block, offset, number = self.block, 0, 0
        while offset < len(block) and len(self.lines) < 40:
            if not self.lines and (plain := PLAIN_ROWS.match(block, offset)):
                self.plain, self.given = self.given in (None, plain[1].decode()), self.given or plain[1].decode()
                texts = plain[0].decode().split("\n")[:16]
                offsets = accumulate((len(text) + 1 for text in texts), initial=offset)
                self.lines = list(map(Line, count(number + 1), offsets, texts))
                return
            if block[offset] <= 32 and (blank := BLANK_LINES.match(block, offset)):
                number, offset = number + block.count(b"\n", offset, blank.end()), blank.end()
                continue
            end, number = block.index(b"\n", offset), number + 1
            line = Line(number, offset, decode(block[offset:end]))
            if not self.lines and re.fullmatch(r'"?sep=[,;|\t]"?', line.text):
                self.given = self.given or line.text.strip('"')[-1]
            elif self.is_comment(line.text):
                self.comments[min(len(self.comments), 1000) :] = [line]
            elif line.text.strip(' \t,;|"'):
                self.lines.append(line)
            number, offset = number + block.count(HIDDEN, offset, end), end + 1

    def is_comment(self, text: str) -> bool:
        return is_comment(text) and not (self.hash_names and MARKED.match(text))

    def _marks_start_names(self) -> bool:
        """Whether most lines start as hashtags do, and have the fields of a table."""
        marked = [line for line in self.comments if MARKED.match(line.text)]
        if len(self.lines) > 1:
            marked = [line for line in marked if line.offset > self.lines[0].offset]
        if len(marked) < max(3, len(self.lines)):
            return False
        delimiter = self.given or find_delimiter([line.text for line in marked[:40]])
        rows = [split(line.text, delimiter) for line in [*self.lines, *marked[:40]]]
        if len({len(row) for row in rows}) > 1 or len(rows[0]) < 2:
            return False
        # Edges that were commented out start with a number, or with a name that other rows have unmarked.
        values = {value for row in rows for value in row}
        firsts = [row[0][1:] for row in rows[len(self.lines) :]]
        return not any(name.isdecimal() or name in values for name in firsts)

    @cached_property
    def delimiter(self) -> str:
        return self.given or (find_delimiter([line.text for line in self.lines]) if self.lines else " ")

    @cached_property
    def fields(self) -> list[list[str]]:
        return [split(line.text, self.delimiter) for line in self.lines]

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields, less any empty ones that end a line."""
        return [row if row[-1] else trimmed(list(row)) for row in self.fields]

    @cached_property
    def width(self) -> int:
        """The usual number of fields in the later rows."""
        return commonest(map(len, self.rows[len(self.rows) // 2 :])) if self.rows else 0

    def rows_from(self, first: int) -> int:
        """How many lines of data the block has from `lines[first]` on."""
        return len(DATA_LINE.findall(self.block, self.lines[first].offset)) if first < len(self.lines) else 0

    def recurs(self, name: str) -> bool:
        """Whether the name stands as a field more than once in the block."""
        ends = re.escape('\n"' + self.delimiter + "\t" * (self.delimiter == " "))
        field = re.compile(rf"(?<![^{ends} ]){re.escape(name)}(?= *[{ends}])")
        return len(field.findall(decode(self.block))) > 1


def read_head(file: File, options: ReadOptions) -> Head:
    blocks, pieces, size, wanted = text_blocks(file, options.limits), [], 0, HEAD_BYTES
    # Comments may fill the first block, so the text looked at doubles until it holds some rows.
    for block in blocks:
        pieces.append(block)
        size += len(block)
        if size < wanted:
            continue
        head = Head(b"".join(pieces), options.parsing, whole=False)
        if len(head.lines) >= 16:
            return head
        if size > options.limits.max_line_bytes and len(head.lines) < 2:
            raise InputError(f"has no rows in its first {size:,} bytes. If that is right, raise --max-line-bytes.")
        wanted = 2 * size
    return Head(b"".join(pieces), options.parsing)
