"""Edge lists: a line for each edge, with two node names and perhaps more fields."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graph import IGNORED_WEIGHTS, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.sources.files import File
from graphon_dask.readers.sources.limits import check_nodes
from graphon_dask.readers.sources.names import natural_key
from graphon_dask.readers.sources.text import decode, text_blocks
from graphon_dask.readers.tables.columns import rank_ids
from graphon_dask.readers.tables.layout import Layout, edge_layout
from graphon_dask.readers.tables.listing import Listing, read_listing
from graphon_dask.readers.tables.rows import Head


def read_head(file: File, options: ReadOptions) -> Head:
    blocks, text = text_blocks(file, options.limits), b""
    head = Head(text, options.parsing.delimiter)
    # Comments may fill the first block, so the text looked at doubles until it holds some rows.
    while len(head.lines) < 16 and (more := b"".join(_at_least(blocks, len(text)))):
        text += more
        head = Head(text, options.parsing.delimiter)
        if len(text) > options.limits.max_line_bytes and len(head.lines) < 2:
            raise InputError(f"has no rows in its first {len(text):,} bytes. If that is right, raise --max-line-bytes.")
    return head


def _at_least(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    for block in blocks:
        yield block
        size -= len(block)
        if size < 0:
            return


def read_edge_list(file: File, head: Head, options: ReadOptions) -> Iterator[Graph]:
    layout = edge_layout(head, options)
    return listed_graphs(read_listing(file, layout, options.limits), layout, options)


def listed_graphs(listing: Listing, layout: Layout, options: ReadOptions) -> Iterator[Graph]:
    """One graph, or one named for each value in the column that says which graph."""
    origin = {"columns": layout.columns()}
    if listing.graph_of is None:
        yield listed_graph(listing, layout, options).changed(origin=origin)
        return
    layout = replace(layout, declared_nodes=(), declared_edges=None, doubtful_size=(), doubtful_header=False)
    order = np.argsort(listing.graph_of, kind="stable")
    rows = dict(zip(listing.graph_names, np.split(order, np.cumsum(np.bincount(listing.graph_of))), strict=False))
    for name in sorted(rows, key=lambda name: natural_key(decode(name))):
        yield listed_graph(_some_rows(listing, rows[name]), layout, options).changed(name=decode(name), origin=origin)


def listed_graph(listing: Listing, layout: Layout, options: ReadOptions) -> Graph:
    """The graph of a listing, with what the layout declares about its nodes."""
    notes = layout.notes | listing.notes
    if layout.doubtful_size and _is_size_line(listing, layout.doubtful_size):
        layout.declared_nodes, layout.declared_edges = layout.doubtful_size[:1], layout.doubtful_size[-1]
        listing = _some_rows(listing, slice(1, None))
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
        graph = from_pairs(
            graph.edges, check_nodes(sum(layout.declared_nodes), options.limits), graph.weights, graph.notes
        )
    if graph.n_nodes == 0:
        raise InputError("holds no edges. For an edgeless graph, write a line such as '# Nodes: 5 Edges: 0'.")
    return graph


def _is_size_line(listing: Listing, size: tuple[int, ...]) -> bool:
    """Whether the first row gives the numbers of nodes and edges in the other rows."""
    nodes, edges, rows = size[0], size[-1], len(listing.pairs) - 1
    if edges != rows and 2 * edges != rows:
        return False
    rest = _some_rows(listing, slice(1, None))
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


def _some_rows(listing: Listing, rows: np.ndarray | slice) -> Listing:
    kept, pairs = np.unique(listing.pairs[rows], return_inverse=True)
    weights = None if listing.weights is None else listing.weights[rows]
    return Listing(pairs.reshape(-1, 2).astype(np.int32), listing.ids[kept], weights, listing.notes)
