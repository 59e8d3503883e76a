"""Edge lists: a line for each edge, with two node names and perhaps more fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from graphon_dask.errors import InputError, some
from graphon_dask.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.readers.columns import Names, field_spans, integer_block, join, numbers_at, rank_ids
from graphon_dask.readers.files import File, LineError, open_file
from graphon_dask.readers.layout import Layout, edge_layout
from graphon_dask.readers.rows import Head, is_value, split
from graphon_dask.readers.text import decode, text_blocks
from graphon_dask.settings import Settings

WHOLE = re.compile(rb"[-+]?(0|[1-9][0-9]{0,40})([.,]0*|(\.[0-9]{1,40})?[eE]\+?[0-9]{1,2})?")


@dataclass
class Listing:
    """The rows of an edge list. `pairs` indexes `ids`, the nodes' names or numbers."""

    pairs: np.ndarray
    ids: np.ndarray
    weights: np.ndarray | None = None
    notes: dict[str, int] = field(default_factory=dict)


def read_head(file: File, settings: Settings) -> Head:
    with open_file(file) as stream:
        blocks, text = text_blocks(stream), b""
        head = Head(text, settings.delimiter)
        # Comments may fill the first block, so the text looked at doubles until it holds some rows.
        while len(head.lines) < 8 and (more := b"".join(_at_least(blocks, len(text)))):
            text += more
            head = Head(text, settings.delimiter)
    return head


def _at_least(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    for block in blocks:
        yield block
        size -= len(block)
        if size < 0:
            return


def read_edge_list(file: File, head: Head, settings: Settings) -> Graph:
    layout = edge_layout(head, settings)
    listing = _integer_listing(file, layout) or _named_listing(file, layout, hash_names=False)
    if listing.ids.dtype == object and any(name[:1] in b"#%" for name in listing.ids):
        listing = _named_listing(file, layout, hash_names=True)
        listing.notes["lines that start with # or % and no blank read as edges, since node names start so too"] = 0
    return listed_graph(listing, layout)


def _data_blocks(file: File, layout: Layout) -> Iterator[tuple[bytes, bytes]]:
    """Each block from the first row of data on, with the text that was passed over just before it."""
    skip = layout.start
    with open_file(file) as stream:
        for block in text_blocks(stream) if skip >= 0 else ():
            yield block[:skip], block[skip:]
            skip = max(skip - len(block), 0)


def _integer_listing(file: File, layout: Layout) -> Listing | None:
    """The fast path, for lines that begin with two plain integers."""
    if (
        (layout.source, layout.target) != (0, 1)
        or layout.reads_weights
        or (layout.weight_is_named and layout.weight != 2)
    ):
        return None
    pieces, zeros = [], 0
    for _, block in _data_blocks(file, layout):
        if block:
            parsed = integer_block(block, layout.delimiter, 2)
            if parsed.failed_at is not None or (parsed.zeros and layout.weight_is_named):
                return None
            pieces.append(parsed.rows)
            zeros += parsed.zeros
    pairs = join(pieces or [np.empty((0, 2), np.int32)])
    kept = {"rows with 0 in the third column kept as edges": zeros} if zeros and layout.weight else {}
    return Listing(pairs, rank_ids(pairs), notes=kept)


def _named_listing(file: File, layout: Layout, hash_names: bool) -> Listing:
    names, line = Names(), 1
    pieces, weights = [np.empty((0, 2), np.int32)], [np.empty(0)]
    with_weights = layout.weight_is_named or layout.reads_weights
    columns = (layout.source, layout.target, 2 if layout.weight is None else layout.weight)
    for passed, block in _data_blocks(file, layout):
        line += passed.count(b"\n")
        if block:
            spans = field_spans(block, layout.delimiter, columns, hash_names)
            _check_rows(block, spans, layout, line)
            pieces.append(names.number(block, spans[:, :4].reshape(-1, 2)).reshape(-1, 2))
            if with_weights:
                weights.append(numbers_at(block, spans[:, 4:6], layout.delimiter))
            if layout.reads_weights and len(bad := spans[~np.isfinite(weights[-1])]):
                found = decode(block[bad[0, 4] : bad[0, 5]])[:80]
                cause = f"expected a weight, found {found!r}. Remove that edge, or give it a number."
                raise LineError(line + block.count(b"\n", 0, bad[0, -2]), cause)
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == 10))
    return named_listing(join(pieces), names.listed(), join(weights) if with_weights else None)


def named_listing(pairs: np.ndarray, names: list[bytes], weights: np.ndarray | None) -> Listing:
    """Names that are all whole numbers are ordered and compared as numbers, so 1.0 is 1."""
    odd = []
    for name in names:
        if not WHOLE.fullmatch(name):
            odd.append(name)
            if len(odd) > 4:
                break
    if not odd:
        values = [Decimal(name.replace(b",", b".").decode()) for name in names]
        if all(value == int(value) for value in values):
            ids, rank = np.unique(np.array([int(value) for value in values]), return_inverse=True)
            return Listing(rank.astype(np.int32)[pairs], ids if ids.dtype != object else ids.astype(float), weights)
    listing = Listing(pairs, np.array(names, object), weights)
    if 0 < len(odd) <= min(4, len(names) // 3):
        listing.notes[f"every node is a number except {some(map(decode, odd))}; check for a stray line"] = 0
    return listing


def _check_rows(block: bytes, spans: np.ndarray, layout: Layout, first_line: int) -> None:
    def fault(row: np.ndarray, cause: str) -> LineError:
        return LineError(first_line + block.count(b"\n", 0, row[-2]), cause)

    def text(row: np.ndarray) -> str:
        return decode(block[row[-2] : block.index(b"\n", row[-2])]).strip()

    for row in spans[(spans[:, -1] < 0) | (spans[:, 0] == spans[:, 1]) | (spans[:, 2] == spans[:, 3])][:1]:
        if row[-1] < 0:
            raise fault(row, "a quote is opened and not closed. Fix the line.")
        found = "one" if row[0] < row[1] or row[2] < row[3] else "none"
        raise fault(row, f"expected two node names, found {found} ({text(row)[:80]!r}). Fix the line.")
    longer = spans[spans[:, -1] > 2] if layout.guard_spaces else spans[:0]
    for row in longer[np.isnan(numbers_at(block, longer[:, 4:6], " "))]:
        fields = split(text(row), " ")
        if not (is_value(fields[2]) or fields[2][:1] in "{#%" or all(map(is_value, fields[:2]))):
            raise fault(
                row,
                f"cannot tell which words of {text(row)[:80]!r} are the two nodes. Put quotes around names "
                "that hold spaces, or pass --source-column and --target-column.",
            )


def listed_graph(listing: Listing, layout: Layout) -> Graph:
    """The graph of a listing, with what the layout declares about its nodes."""
    notes = layout.notes | listing.notes
    if layout.doubtful_size and _is_size_line(listing, layout.doubtful_size):
        layout.declared_nodes, layout.declared_edges = layout.doubtful_size[:1], layout.doubtful_size[-1]
        listing = _without_first_row(listing)
        notes["first row read as a size line, since it gives the counts; --header none reads it as an edge"] = 0
    pairs, n, rows = listing.pairs, len(listing.ids), len(listing.pairs)
    if layout.doubtful_header and rows > 3 and not np.isin(pairs[0], pairs[1:]).any():
        notes["first row read as an edge, though its names never recur; --header names reads it as a header"] = 0
    if layout.two_sided:
        sides = [np.ascontiguousarray(side) for side in pairs.T]
        left, right = (len(rank_ids(side)) for side in sides)
        pairs, n = np.column_stack([sides[0], sides[1] + left]), left + right
        notes["the two columns read as separate sets of nodes, as '% bip' declares"] = 0
    weights = listing.weights
    if weights is not None and (absent := weights == 0).any():
        pairs, weights = pairs[~absent], weights[~absent]
        notes["rows of weight 0 read as no edge"] = int(absent.sum())
    if layout.weight is not None and not layout.reads_weights:
        notes[IGNORED_WEIGHTS] = 0
    graph = from_pairs(pairs, n, weights if layout.reads_weights else None, notes)
    if layout.declared_edges not in (None, rows, graph.n_edges, 2 * graph.n_edges, 2 * rows):
        graph.notes["the declared number of edges is wrong, so the file may be cut short; counts ignored"] = 0
    elif sum(layout.declared_nodes) > n:
        graph.notes["declared nodes without edges kept"] = sum(layout.declared_nodes) - n
        graph = from_pairs(graph.edges, sum(layout.declared_nodes), graph.weights, graph.notes)
    if graph.n_nodes == 0:
        raise InputError("holds no edges. For an edgeless graph, write a line such as '# Nodes: 5 Edges: 0'.")
    return graph


def _is_size_line(listing: Listing, size: tuple[int, ...]) -> bool:
    """Whether the first row gives the numbers of nodes and edges in the other rows."""
    nodes, edges, rows = size[0], size[-1], len(listing.pairs) - 1
    if edges != rows and 2 * edges != rows:
        return False
    rest = _without_first_row(listing)
    if edges != rows and from_pairs(rest.pairs.copy(), len(rest.ids)).n_edges != edges:
        return False
    if nodes < len(rest.ids):
        return False
    if rest.ids.dtype == object:
        return True
    if nodes > len(rest.ids) and nodes < rest.ids[-1]:
        return False
    if len(size) == 3 or (edges > max(nodes, rest.ids[-1] if nodes > len(rest.ids) else 0) and edges not in rest.ids):
        return True
    raise InputError(
        f"the first row, '{nodes} {edges}', could be an edge, or give the numbers of nodes and edges. "
        "Pass --header none or --header size."
    )


def _without_first_row(listing: Listing) -> Listing:
    pairs = listing.pairs[1:].copy()
    kept = rank_ids(pairs)
    return Listing(pairs, listing.ids[kept], None if listing.weights is None else listing.weights[1:])
