"""Numbering a graph's nodes, from the ids or names in its rows."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import filterfalse, islice

import numpy as np

from graphon_dask.errors import abbreviate
from graphon_dask.graphs.graph import UNCOUNTED
from graphon_dask.kernels.reading.ids import rank_ids
from graphon_dask.readers.edges.columns import EdgeColumns, Rows
from graphon_dask.readers.notes import doubt
from graphon_dask.readers.sources.text import decode
from graphon_dask.readers.tables.fields import Names, Texts
from graphon_dask.readers.tables.records import HIDDEN

WHOLE_NUMBER = re.compile(rb"[-+]?(0|[1-9][0-9]{0,40})([.,]0*|(\.[0-9]{1,40})?[eE]\+?[0-9]{1,2})?")
# Among numbers, up to this many other names are taken for stray lines.
MAX_STRAY_NAMES = 4
PLACEHOLDERS = (b"NA", b"N/A", b"NaN", b"nan", b"NULL", b"null", b"None", b"-")


@dataclass(frozen=True)
class NumberedEdges:
    """One graph's rows, with its nodes numbered from 0.

    `pairs` indexes `ids`, the numbers that the rows give the nodes. If they give names, the ids only count those.
    """

    pairs: np.ndarray
    ids: np.ndarray
    weights: np.ndarray | None = None
    notes: dict[str, int] = field(default_factory=dict)
    has_names: bool = False

    def take(self, rows: Rows) -> "NumberedEdges":
        """Some of the rows, with only the nodes that they name."""
        pairs = self.pairs[rows].copy()
        kept = rank_ids(pairs)
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, pairs=pairs, ids=self.ids[kept], weights=weights)


def number_nodes(columns: EdgeColumns) -> NumberedEdges:
    """Number the nodes of one graph's rows. Ends that own their memory are overwritten.

    Ids that are all whole numbers are ordered and compared as numbers, so 1.0 is 1. Other names are numbered as they
    first appear.
    """
    if columns.ends.texts is None:
        # One of several graphs has only a view of their rows, which other tasks may be reading.
        pairs = columns.ends.codes
        if not pairs.flags.owndata or pairs.dtype == np.uint16:
            pairs = columns.ends.writable_codes()
        return NumberedEdges(pairs, rank_ids(pairs), columns.weights, columns.notes)
    ends = columns.ends.compacted()
    assert ends.texts is not None
    numbers = _as_whole_numbers(ends.texts)
    if numbers is None:
        notes = columns.notes | _name_doubts(ends.texts)
        return NumberedEdges(ends.codes, np.arange(len(ends.texts)), columns.weights, notes, has_names=True)
    ids, rank = np.unique(numbers, return_inverse=True)
    if ids.dtype == object:
        ids = ids.astype(float)
    return NumberedEdges(rank.astype(np.int32).take(ends.codes), ids, columns.weights, columns.notes)


def _as_whole_numbers(texts: Texts) -> np.ndarray | None:
    """The names' values, or None unless all are whole numbers."""
    if not all(map(WHOLE_NUMBER.fullmatch, islice(texts, 1))):
        return None
    if (plain := texts.integers()) is not None:
        return plain.astype(np.int64)
    names = texts.tolist()
    if not all(map(WHOLE_NUMBER.fullmatch, names)):
        return None
    values = [Decimal(name.replace(b",", b".").decode()) for name in names]
    whole = [int(value) for value in values]
    if whole != values:
        return None
    # NumPy would round a mix of very large and negative integers to floats.
    return np.array(whole, np.int64 if max(map(abs, whole)) < 2**63 else object)


def _name_doubts(names: Texts) -> dict[str, int]:
    """Note stray words among numbers, names that differ only in spelling, and words that may mean no name."""
    notes = {}
    non_numbers = list(islice(filterfalse(WHOLE_NUMBER.fullmatch, names), MAX_STRAY_NAMES + 1))
    if 0 < len(non_numbers) <= min(MAX_STRAY_NAMES, len(names) // 3):
        strays = abbreviate(map(decode, non_numbers))
        notes[doubt(f"every node is a number except {strays}; check for a stray line")] = UNCOUNTED
    lines = names.packed().pool.tobytes()
    folded = _folded(lines)
    if folded != lines and (n_alike := len(names) - _count_distinct_lines(folded)) > 0:
        note = "names that differ only in case, spacing, Unicode form or a final full stop kept as different nodes"
        notes[doubt(note)] = n_alike
    if HIDDEN in lines:
        notes[doubt("a node's name spans lines; check for a stray quote")] = UNCOUNTED
    short_names = names.take(np.flatnonzero(names.lengths <= max(map(len, PLACEHOLDERS)))).tolist()
    placeholder = min(set(PLACEHOLDERS).intersection(short_names), key=PLACEHOLDERS.index, default=None)
    if placeholder:
        note = doubt(f"{decode(placeholder)!r} read as a node; remove its rows if it means that a name is missing")
        notes[note] = UNCOUNTED
    return notes


def _folded(lines: bytes) -> bytes:
    """Lines of names, without the differences of case, spacing, Unicode form and a final full stop."""
    folded = lines.lower() if lines.isascii() else unicodedata.normalize("NFKC", decode(lines)).casefold().encode()
    # A search for one byte is many times as fast as one for two.
    if b"." in folded:
        folded = folded.replace(b".\n", b"\n")
    if b" " in folded:
        folded = folded.replace(b"  ", b" ")
    return folded


def _count_distinct_lines(lines: bytes) -> int:
    text = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    distinct = Names()
    distinct.number(Texts(text, np.column_stack([np.append(0, ends[:-1] + 1), ends])))
    return distinct.count


def number_with_declared_nodes(columns: EdgeColumns) -> NumberedEdges:
    """Number the nodes of one graph's rows, of which some may come from a table of nodes. Return the edges alone.

    The declared nodes are kept if they include most endpoints. Otherwise that table must name its nodes in another way.
    """
    if columns.declares_node is None:
        return number_nodes(columns)
    is_edge = ~columns.declares_node
    edge_rows = columns.take(is_edge)
    numbered = number_nodes(columns)
    is_endpoint = np.zeros(len(numbered.ids), bool)
    is_endpoint[numbered.pairs[is_edge]] = True
    is_declared = np.zeros(len(numbered.ids), bool)
    is_declared[numbered.pairs[columns.declares_node]] = True
    n_undeclared = int((is_endpoint & ~is_declared).sum())
    if 2 * n_undeclared > is_endpoint.sum():
        note = doubt("the table of nodes lacks most of the edges' nodes, so it was not used")
        edges = number_nodes(edge_rows)
        return replace(edges, notes=edges.notes | {note: UNCOUNTED})

    notes = dict(numbered.notes)
    if n_undeclared:
        notes[doubt("nodes that the table of nodes lacks were added")] = n_undeclared
    if n_isolated := int((~is_endpoint).sum()):
        notes["declared nodes without edges kept"] = n_isolated
    return replace(numbered, pairs=numbered.pairs[is_edge], weights=edge_rows.weights, notes=notes)
