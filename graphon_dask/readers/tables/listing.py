"""The rows of a table of edges, as numbered nodes."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import filterfalse, islice

import numpy as np

from graphon_dask.errors import abbreviate
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.options.reading import Limits
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.columns import IntegerRows, Names, field_spans, join, numbers_at, rank_ids
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.records import HIDDEN, lines_in, record_blocks
from graphon_dask.readers.tables.rows import CELL_ERROR, failed_cell, is_value, split

WHOLE = re.compile(rb"[-+]?(0|[1-9][0-9]{0,40})([.,]0*|(\.[0-9]{1,40})?[eE]\+?[0-9]{1,2})?")
FAILED = re.compile(CELL_ERROR.pattern.encode())
MARKED = re.compile(rb"\n[ \t]*+([#%][^\s#%].*)")
ZEROS_KEPT = "rows with 0 in the third column kept as edges; --weight-column 3 reads them as no edge"
# Among numbers, up to this many other names are taken for stray lines.
MAX_STRAY_NAMES = 4
NO_NAMES = (b"NA", b"N/A", b"NaN", b"nan", b"NULL", b"null", b"None", b"-")


@dataclass
class Listing:
    """The rows of an edge list. `pairs` indexes `ids`, the nodes' names or numbers."""

    pairs: np.ndarray
    ids: np.ndarray
    weights: np.ndarray | None = None
    notes: dict[str, int] = field(default_factory=dict)
    # With a column that says which graph: each row's place in `graph_names`.
    graph_of: np.ndarray | None = None
    graph_names: list[bytes] = field(default_factory=list)


def read_listing(file: File, plan: Plan, limits: Limits) -> Listing:
    blocks = _DataBlocks(file, plan, limits)
    listing = _integer_listing(blocks, plan, file.size) or _read_named_rows(blocks, plan, plan.hash_names)
    if plan.hash_names:
        listing.notes["lines that start with # or % and no blank read as edges"] = UNCOUNTED
    elif blocks.failed or (blocks.marked and listing.ids.dtype == object and _has_marked_name(listing.ids)):
        listing = _read_named_rows(blocks, plan, hash_names=True)
        note = "lines that start with # or % and no blank read as edges, since other fields start so too"
        listing.notes[note] = UNCOUNTED
    elif blocks.marked:
        listing.notes["lines that start with # or % and no blank passed over as comments"] = blocks.marked
        if blocks.marked > 1:
            listing.notes[doubt("if some names start with # or %, pass --hash-names")] = UNCOUNTED
    return listing


def _has_marked_name(names: np.ndarray) -> bool:
    return any(name.startswith((b"#", b"%")) for name in names)


@dataclass
class _DataBlocks:
    """Each block from the first row of data on, with the text that was passed over just before it.

    A pass counts the lines that may be comments or rows, and notes whether a spreadsheet's error starts one.
    """

    file: File
    plan: Plan
    limits: Limits
    marked: int = 0
    failed: bool = False

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        skip, self.marked = self.plan.start, 0
        for block in record_blocks(self.file, self.limits, self.plan.delimiter) if skip >= 0 else ():
            data = block[skip:]
            if b"#" in data or b"%" in data:
                lines = MARKED.findall(b"\n" + data)
                self.marked += len(lines)
                self.failed = self.failed or any(map(FAILED.match, lines))
            yield block[:skip], data
            skip = max(skip - len(block), 0)


def _integer_listing(blocks: _DataBlocks, plan: Plan, size: int) -> Listing | None:
    """The fast path, for lines that begin with two plain integers."""
    if (
        (plan.source, plan.target) != (0, 1)
        or plan.reads_weights
        or (plan.weight_is_named and plan.weight != 2)
        or plan.graph is not None
        or plan.hash_names
    ):
        return None
    rows = IntegerRows(plan.delimiter, 2, size)
    for _, block in blocks:
        if block and (rows.add(block) is not None or (rows.zeros and plan.weight_is_named)):
            return None
    pairs, zeros = rows.finish(), rows.zeros
    kept = {ZEROS_KEPT: zeros} if zeros and plan.weight == 2 else {}
    return Listing(pairs, rank_ids(pairs), notes=kept)


def _read_named_rows(blocks: _DataBlocks, plan: Plan, hash_names: bool) -> Listing:
    """Read the rows with their nodes as text, numbering each name as it first appears."""
    names, graphs, graph_of, line = Names(), Names(), [np.empty(0, np.int32)], 1
    pieces, weights = [np.empty((0, 2), np.int32)], [np.empty(0)]
    with_weights = plan.weight_is_named or plan.reads_weights
    columns = (plan.source, plan.target, 2 if plan.weight is None else plan.weight, plan.graph or 0)
    for passed, block in blocks:
        line += lines_in(passed)
        if block:
            spans = field_spans(block, plan.delimiter, columns, hash_names)
            _check_rows(block, spans, plan, line)
            pieces.append(names.number(block, spans[:, :4].reshape(-1, 2)).reshape(-1, 2))
            if plan.graph is not None:
                graph_of.append(graphs.number(block, spans[:, 6:8]))
            if with_weights:
                weights.append(numbers_at(block, spans[:, 4:6], plan.delimiter))
            if plan.reads_weights and len(bad := spans[~np.isfinite(weights[-1])]):
                found = decode(block[bad[0, 4] : bad[0, 5]])[:80]
                cause = f"expected a weight, found {found!r}. Remove that edge, or give it a number."
                raise LineError(line + lines_in(block, bad[0, -2]), cause)
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10)) + (
                HIDDEN in block and block.count(HIDDEN)
            )
    listing = listing_from_names(join(pieces), names.listed(), join(weights) if with_weights else None)
    return listing if plan.graph is None else replace(listing, graph_of=join(graph_of), graph_names=graphs.listed())


def listing_from_names(pairs: np.ndarray, names: list[bytes], weights: np.ndarray | None) -> Listing:
    """Make a listing from pairs of indices into `names`, with notes on any names that look like mistakes.

    Names that are all whole numbers are ordered and compared as numbers, so 1.0 is 1.
    """
    non_numbers = list(islice(filterfalse(WHOLE.fullmatch, names), MAX_STRAY_NAMES + 1))
    if not non_numbers:
        values = [Decimal(name.replace(b",", b".").decode()) for name in names]
        if all(value == int(value) for value in values):
            whole = [int(value) for value in values]
            # NumPy would round a mix of very large and negative integers to floats.
            kind = np.int64 if max(map(abs, whole), default=0) < 2**63 else object
            ids, rank = np.unique(np.array(whole, kind), return_inverse=True)
            return Listing(rank.astype(np.int32)[pairs], ids if ids.dtype != object else ids.astype(float), weights)
    return Listing(pairs, np.array(names, object), weights, notes=_doubts_about_names(names, non_numbers))


def _doubts_about_names(names: list[bytes], non_numbers: list[bytes]) -> dict[str, int]:
    """Note stray words among numbers, names that differ only in spelling, and words that may mean no name."""
    notes = {}
    if 0 < len(non_numbers) <= min(MAX_STRAY_NAMES, len(names) // 3):
        strays = abbreviate(map(decode, non_numbers))
        notes[doubt(f"every node is a number except {strays}; check for a stray line")] = UNCOUNTED
    joined = b"\n".join(names)
    folded = joined.lower() if joined.isascii() else unicodedata.normalize("NFKC", decode(joined)).casefold().encode()
    folded = (folded + b"\n").replace(b".\n", b"\n").replace(b"  ", b" ")[:-1]
    if folded != joined and (n_alike := len(names) - len(set(folded.split(b"\n")))) > 0:
        note = "names that differ only in case, spacing, Unicode form or a final full stop kept as different nodes"
        notes[doubt(note)] = n_alike
    if HIDDEN in joined:
        notes[doubt("a node's name spans lines; check for a stray quote")] = UNCOUNTED
    placeholder = next((name for name in NO_NAMES if name in joined and name in names), None)
    if placeholder:
        note = doubt(f"{decode(placeholder)!r} read as a node; remove its rows if it means that a name is missing")
        notes[note] = UNCOUNTED
    return notes


def _check_rows(block: bytes, spans: np.ndarray, plan: Plan, first_line: int) -> None:
    """Raise a `LineError` for a row with an open quote, a missing name, a failed cell or too many fields."""

    def fault(row: np.ndarray, cause: str) -> LineError:
        return LineError(first_line + lines_in(block, row[-2]), cause)

    def text(row: np.ndarray) -> str:
        return decode(block[row[-2] : block.index(b"\n", row[-2])]).strip()

    for row in spans[(spans[:, -1] < 0) | (spans[:, 0] == spans[:, 1]) | (spans[:, 2] == spans[:, 3])][:1]:
        if row[-1] < 0:
            raise fault(row, "a quote is opened and not closed. Fix the line.")
        found = "one" if row[0] < row[1] or row[2] < row[3] else "none"
        raise fault(row, f"expected two node names, found {found} ({text(row)[:80]!r}). Fix the line.")
    errors = {found.start(): decode(found[0]) for found in FAILED.finditer(block)} if b"#" in block else {}
    for row in spans[np.isin(spans[:, [0, 2]], list(errors)).any(axis=1)][:1] if errors else ():
        raise fault(row, failed_cell(errors.get(row[0]) or errors[row[2]]))
    for row in spans[spans[:, 6] == spans[:, 7]][:1] if plan.graph is not None else ():
        raise fault(row, "the graph's name is missing. Fix the line.")
    longer = spans[spans[:, -1] > plan.most_fields] if plan.most_fields else spans[:0]
    if plan.most_fields == 2:
        longer = longer[np.isnan(numbers_at(block, longer[:, 4:6], plan.delimiter))]
    for row in longer:
        fields = split(text(row), plan.delimiter)
        extra = fields[plan.most_fields or 0 :]
        if (
            not extra
            or extra[0][:1] in ("{", "#", "%")
            or all(map(is_value, fields[: max(plan.source, plan.target) + 1]))
        ):
            continue
        if plan.most_fields != 2 or not is_value(extra[0]):
            raise fault(
                row,
                f"cannot tell which words of {text(row)[:80]!r} are the two nodes. Put quotes around names that hold "
                f"the delimiter. If no name does, pass {plan.with_ends(plan.source, plan.target).flags}.",
            )
