"""Matrix Market. SciPy's reader refuses many published files, whose banner or size line was edited."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, UNCOUNTED, Graph, from_incidence, from_matrix, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.edges.nodes import NumberedEdges, number_nodes
from graphon_dask.readers.edges.text_parts import TextPart
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.rows import as_number

BANNER = re.compile(r"%+\s*MatrixMarket\s+matrix\s+(?P<storage>\w+)\s+(?P<field>\w+)(?:\s+(?P<symmetry>[\w-]+))?", re.I)
SIZE = re.compile(r"%*\s*(?P<rows>[0-9]{1,30})\s+(?P<columns>[0-9]{1,30})(?:\s+(?P<entries>[0-9]{1,30}))?\s*")


class _Banner(NamedTuple):
    """What the banner says, in lower case. The defaults are for a file that has none."""

    storage: str = "coordinate"
    field: str = ""
    symmetry: str = "general"


class _Size(NamedTuple):
    """What the size line declares."""

    n_rows: int
    n_columns: int
    n_entries: int
    is_commented: bool


def read_matrix_market(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the file's one matrix. If it is not square, its rows and columns are two sets of nodes."""
    head = read_head(file, options)
    banner = _find_banner(head)
    if banner.field == "complex":
        raise InputError("holds complex numbers. Save their magnitudes instead.")
    size = _find_size(head, banner)
    is_square = size.n_rows == size.n_columns
    two_mode = not is_square or bool(options.parsing.two_mode)
    n_nodes = check_nodes(size.n_rows + size.n_columns if two_mode else size.n_rows, options.limits)
    if banner.storage == "array":
        last_header_line = 0 if size.is_commented else head.lines[0].number
        yield _array_graph(_read_values(file, last_header_line, options), size, banner.symmetry, options)
        return

    plan = _entry_plan(head, banner, size, options)
    entries = number_nodes(TextPart(file, options).read(plan))
    _check_entries(entries, size)
    notes = {}
    if plan.weight is not None and not options.reads_weights:
        notes[IGNORED_WEIGHTS] = UNCOUNTED
    first_index = 1
    if 0 in entries.ids[:1]:
        first_index = 0
        notes["rows and columns read as counting from 0"] = UNCOUNTED
    pairs = (entries.ids.astype(np.int64) - first_index)[entries.pairs]
    if (pairs >= (size.n_rows, size.n_columns)).any():
        raise InputError(f"has an entry outside its declared {size.n_rows} x {size.n_columns}. Fix the size line.")
    if two_mode:
        pairs[:, 1] += size.n_rows
    if not is_square:
        notes["the matrix is not square, so rows and columns were read as separate sets of nodes"] = UNCOUNTED
    weights = entries.weights
    if weights is not None:
        is_zero = weights == 0
        if is_zero.any():
            pairs = pairs[~is_zero]
            weights = weights[~is_zero]
            notes["stored zeros dropped"] = int(is_zero.sum())
    yield from_pairs(pairs, n_nodes, weights if plan.reads_weights else None, notes)


def _find_banner(head: Head) -> _Banner:
    for line in head.comments:
        if match := BANNER.match(line.text.strip()):
            symmetry = match["symmetry"] or "general"
            return _Banner(match["storage"].lower(), match["field"].lower(), symmetry.lower())
    return _Banner()


def _find_size(head: Head, banner: _Banner) -> _Size:
    """Find the size in the first line that is no comment, or else in the last comment above it."""
    plain = SIZE.fullmatch(head.lines[0].text) if head.lines else None
    comments_above = [line for line in head.comments if not head.lines or line.offset < head.lines[0].offset]
    commented = SIZE.fullmatch(comments_above[-1].text) if comments_above else None
    # Three whole numbers could also be the first entry, unless entries have no values or the size is square.
    is_surely_plain = plain and plain["entries"] and (banner.field == "pattern" or plain["rows"] == plain["columns"])
    if commented and commented["entries"] and not is_surely_plain:
        return _Size(int(commented["rows"]), int(commented["columns"]), int(commented["entries"]), is_commented=True)
    if plain and (plain["entries"] or banner.storage == "array"):
        return _Size(int(plain["rows"]), int(plain["columns"]), int(plain["entries"] or 0), is_commented=False)
    raise InputError("has no line that gives its rows, columns and entries. Add one, or pass --format edgelist.")


def _entry_plan(head: Head, banner: _Banner, size: _Size, options: ReadOptions) -> Plan:
    """Describe the entries of a coordinate file as an edge list."""
    entry_lines = head.lines if size.is_commented else head.lines[1:]
    plan = Plan(" ", entry_lines[0].offset if entry_lines else -1)
    if banner.field != "pattern" and any(len(line.text.split()) > 2 for line in entry_lines):
        plan.weight = 2
        plan.weight_is_named = True
        plan.reads_weights = options.reads_weights
    return plan


def _check_entries(entries: NumberedEdges, size: _Size) -> None:
    n_entries = len(entries.pairs)
    if n_entries != size.n_entries:
        hint = ", so it may be truncated" if n_entries < size.n_entries else ""
        raise InputError(
            f"declares {size.n_entries:,} entries and has {n_entries:,}{hint}. Copy it again, or fix the size line."
        )
    if entries.has_names or entries.ids.dtype.kind != "i":
        raise InputError("has an entry whose row or column is not a whole number. Fix it, or pass --format edgelist.")


def _read_values(file: File, last_header_line: int, options: ReadOptions) -> np.ndarray:
    """Read all the numbers below the header into a flat array."""
    with library_faults("Matrix Market"):
        lines = text_lines(file, options.limits)
        texts = (text for line, text in lines if line > last_header_line and not text.startswith("%"))
        return np.fromiter((as_number(word) for text in texts for word in text.split()), float)


def _array_graph(values: np.ndarray, size: _Size, symmetry: str, options: ReadOptions) -> Graph:
    """Build a graph from a dense matrix that is listed column by column: all of it, or its lower triangle."""
    n = size.n_rows
    is_skew = symmetry == "skew-symmetric"
    if symmetry == "general":
        n_values = n * size.n_columns
    elif is_skew:
        n_values = n * (n - 1) // 2
    else:
        n_values = n * (n + 1) // 2
    if len(values) != n_values:
        raise InputError(f"declares an array of {n} x {size.n_columns}, which is not all there. Export it again.")
    if symmetry == "general" and options.parsing.two_mode:
        return from_incidence(values.reshape(size.n_columns, n).T, options.reads_weights)
    if n != size.n_columns:
        as_two_mode = Interpretation("its rows and columns are two sets of nodes", {"two_mode": True})
        raise AmbiguousLayoutError(f"holds an array of {n} x {size.n_columns}, which is not square.", [as_two_mode])
    if symmetry == "general":
        return from_matrix(values.reshape(n, n), options.reads_weights)
    matrix = np.zeros((n, n))
    matrix[np.triu_indices(n, 1 if is_skew else 0)] = values
    return from_matrix(matrix + matrix.T, options.reads_weights)
