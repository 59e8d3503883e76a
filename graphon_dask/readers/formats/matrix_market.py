"""Matrix Market. SciPy's reader refuses many published files, whose banner or size line was edited."""

import re
from collections.abc import Iterator

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, Graph, from_incidence, from_matrix, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.sources.files import File, library_faults
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.text import text_lines
from graphon_dask.readers.tables.head import Head, read_head
from graphon_dask.readers.tables.listing import read_listing
from graphon_dask.readers.tables.plan import Plan
from graphon_dask.readers.tables.rows import as_number

BANNER = re.compile(r"%+\s*MatrixMarket\s+matrix\s+(\w+)\s+(\w+)(?:\s+([\w-]+))?", re.I)
SIZE = re.compile(r"%*\s*([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([0-9]{1,30}))?\s*")


def read_matrix_market(file: File, options: ReadOptions) -> Iterator[Graph]:
    head = read_head(file, options)
    banner = next(filter(None, (BANNER.match(line.text.strip()) for line in head.comments)), None)
    storage, field = (banner[1].lower(), banner[2].lower()) if banner else ("coordinate", "")
    if field == "complex":
        raise InputError("holds complex numbers. Save their magnitudes instead.")
    rows, columns, entries, first = _size(head, storage, field)
    two_mode = rows != columns or bool(options.parsing.two_mode)
    n = check_nodes(rows + columns if two_mode else rows, options.limits)
    if storage == "array":
        symmetry = (banner and banner[3]) or "general"
        yield _dense(file, head.lines[0].number if first else 0, rows, columns, symmetry.lower(), options)
        return
    plan = Plan(" ", head.lines[first].offset if first < len(head.lines) else -1)
    if field != "pattern" and any(len(line.text.split()) > 2 for line in head.lines[first:]):
        plan.weight, plan.weight_is_named, plan.reads_weights = 2, True, options.reads_weights
    listing = read_listing(file, plan, options.limits)
    if len(listing.pairs) != entries:
        cut = ", so it may be truncated" * (len(listing.pairs) < entries)
        raise InputError(
            f"declares {entries:,} entries and has {len(listing.pairs):,}{cut}. Copy it again, or fix the size line."
        )
    if listing.ids.dtype.kind != "i" and len(listing.ids):
        raise InputError("has an entry whose row or column is not a whole number. Fix it, or pass --format edgelist.")
    notes = {} if plan.weight is None or options.reads_weights else {IGNORED_WEIGHTS: 0}
    base = 0 if 0 in listing.ids[:1] else 1
    if not base:
        notes["rows and columns read as counting from 0"] = 0
    pairs, weights = (listing.ids.astype(np.int64) - base)[listing.pairs], listing.weights
    if (pairs >= (rows, columns)).any():
        raise InputError(f"has an entry outside its declared {rows} x {columns}. Fix the size line.")
    pairs[:, 1] += rows * two_mode
    if rows != columns:
        notes["the matrix is not square, so rows and columns were read as separate sets of nodes"] = 0
    if weights is not None and (zero := weights == 0).any():
        pairs, weights, notes["stored zeros dropped"] = pairs[~zero], weights[~zero], int(zero.sum())
    yield from_pairs(pairs, n, weights if plan.reads_weights else None, notes)


def _size(head: Head, storage: str, field: str) -> tuple[int, int, int, int]:
    """The rows, columns and entries declared, and the index of the first line of data."""
    own = SIZE.fullmatch(head.lines[0].text) if head.lines else None
    above = [line for line in head.comments if not head.lines or line.offset < head.lines[0].offset]
    commented = SIZE.fullmatch(above[-1].text) if above else None
    if commented and commented[3] and not (own and own[3] and (field == "pattern" or own[1] == own[2])):
        return int(commented[1]), int(commented[2]), int(commented[3]), 0
    if own and (own[3] or storage == "array"):
        return int(own[1]), int(own[2]), int(own[3] or 0), 1
    raise InputError("has no line that gives its rows, columns and entries. Add one, or pass --format edgelist.")


def _dense(file: File, top: int, n: int, columns: int, symmetry: str, options: ReadOptions) -> Graph:
    """Values column by column: all of them, or the lower triangle."""
    with library_faults("Matrix Market"):
        lines = (text for line, text in text_lines(file, options.limits) if line > top and not text.startswith("%"))
        values = np.fromiter((as_number(word) for text in lines for word in text.split()), float)
    skew = symmetry == "skew-symmetric"
    if len(values) != (n * columns if symmetry == "general" else n * (n + 1) // 2 - n * skew):
        raise InputError(f"declares an array of {n} x {columns}, which is not all there. Export it again.")
    if symmetry == "general" and options.parsing.two_mode:
        return from_incidence(values.reshape(columns, n).T, options.reads_weights)
    if n != columns:
        two_mode = Interpretation("its rows and columns are two sets of nodes", {"two_mode": True})
        raise AmbiguousLayoutError(f"holds an array of {n} x {columns}, which is not square.", [two_mode])
    if symmetry == "general":
        return from_matrix(values.reshape(n, n), options.reads_weights)
    matrix = np.zeros((n, n))
    matrix[np.triu_indices(n, skew)] = values
    return from_matrix(matrix + matrix.T, options.reads_weights)
