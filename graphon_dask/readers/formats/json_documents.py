"""JSON and JSON Lines: which parts of a document are graphs."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_matrix
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.formats.cx import cx_to_node_link, is_cx
from graphon_dask.readers.formats.edge_arrays import EDGE_ARRAY_NAME
from graphon_dask.readers.formats.node_link import GRAPH_KEYS, as_records, node_link_graph, record_names
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import read_text

STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.S)
BLANKS_AND_COMMENTS = re.compile(r"(?:\s++|(?:#|//)[^\n]*+)*+")
NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
MATRIX_NAME = re.compile(r"adj|adjacency|(adj_?|adjacency_?)?matrix", re.I)
# A dictionary with more keys is not taken for the columns of an edge table. A rule of thumb.
MAX_TABLE_COLUMNS = 29

# A graph's name, which may be empty, and the graph or something that `node_link_graph` reads.
Entry = tuple[str, Any]


def read_json(file: File, options: ReadOptions) -> Iterator[Graph]:
    """Read the graphs in a JSON file. Several documents in one file are treated as a list of them."""
    documents = _parse_documents(read_text(file, options.limits, whole_lines=False), options)
    document = documents[0] if len(documents) == 1 else documents
    try:
        for name, entry in _entries(document, options):
            graph = entry if isinstance(entry, Graph) else node_link_graph(entry, options)
            yield graph.changed(name=name)
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        raise InputError(
            f"is not a node-link graph ({type(error).__name__}: {str(error)[:80]}). It needs a list 'nodes', and "
            "a list 'links' or 'edges' whose entries have a 'source' and a 'target'."
        ) from None


def _parse_documents(text: str, options: ReadOptions) -> list[Any]:
    """Parse one or more JSON documents. Comments may stand between them."""
    depths = _nesting_depths(text)
    check_depth(int(depths.max(initial=0)), options.limits)
    documents: list[Any] = []
    decoder = json.JSONDecoder()
    offset = _skip_blanks(text, 0)
    try:
        while offset < len(text) or not documents:
            document, offset = decoder.raw_decode(text, offset)
            documents.append(document)
            offset = _skip_blanks(text, offset)
    except (ValueError, RecursionError) as error:
        has_open_bracket = len(depths) > 0 and depths[-1] > 0
        hint = "; it may be truncated" if has_open_bracket else ""
        cause = f"is not valid JSON ({getattr(error, 'msg', error)}){hint}. Export it again."
        raise LineError(getattr(error, "lineno", 1), cause) from None
    return documents


def _nesting_depths(text: str) -> np.ndarray:
    """The depth of nesting after each bracket that is not in a string."""
    outside_strings = STRING.sub("", text).encode(errors="replace")
    brackets = np.frombuffer(outside_strings.translate(None, NOT_BRACKETS), np.uint8)
    is_opening = (brackets == ord("[")) | (brackets == ord("{"))
    return np.cumsum(np.where(is_opening, 1, -1))


def _skip_blanks(text: str, offset: int) -> int:
    blanks = BLANKS_AND_COMMENTS.match(text, offset)
    return blanks.end() if blanks else offset


def _is_graph(value: Any) -> bool:
    return isinstance(value, dict) and any(key in GRAPH_KEYS or EDGE_ARRAY_NAME.fullmatch(key) for key in value)


def _is_rows(value: Any) -> bool:
    """Whether this is a list of lists of plain values, such as edges or a matrix. Only the first cell is looked at."""
    if not isinstance(value, list):
        return False
    if not value:
        return True
    first_row = value[0]
    return isinstance(first_row, list) and not (first_row and isinstance(first_row[0], list))


def _entries(document: Any, options: ReadOptions) -> Iterator[Entry]:
    """Find the graphs in a document."""
    if isinstance(document, dict) and isinstance(document.get("graphs"), list | dict):
        document = document["graphs"]
    if isinstance(document, dict):
        return _dictionary_entries(document, options)
    return _list_entries(document, options)


def _list_entries(document: Any, options: ReadOptions) -> Iterator[Entry]:
    """Find the graphs in a list: it holds the rows, aspects, elements or edges of one graph, or several graphs."""
    if _is_rows(document):
        yield "", _matrix_or_edges(document, options)
        return
    first = document[0]
    if isinstance(first, list):
        for rows in document:
            yield "", _matrix_or_edges(rows, options)
    elif is_cx(document):
        yield "", cx_to_node_link(document)
    elif "data" in first and not _is_graph(first):
        yield "", {"elements": document}
    elif not _is_graph(first) and (named_endpoint_columns(list(first)) or options.parsing.source_column):
        yield "", {"edges": document}
    else:
        yield from zip(record_names(document, options), document, strict=True)


def _dictionary_entries(document: dict[str, Any], options: ReadOptions) -> Iterator[Entry]:
    """Find the graphs in a dictionary: it is one graph, graphs by name, an edge table, or neighbours by node."""
    values = document.values()
    # Lists of rows by name are several graphs, even if one of them is named "graph".
    has_rows_named_graph = "graph" in document and all(map(_is_rows, values))
    if matrix := _named_matrix(document):
        yield "", from_matrix(np.array(matrix, float), options.reads_weights)
    elif _is_graph(document) and not has_rows_named_graph:
        yield "", document
    elif document and all(map(_is_graph, values)):
        yield from document.items()
    elif any(values) and all(map(_is_rows, values)):
        for name, rows in document.items():
            yield name, _matrix_or_edges(rows, options)
    elif (columns := _edge_table_columns(document)) is not None:
        yield "", {"edges": as_records(columns)}
    elif all(isinstance(value, list | dict) for value in values) and _values_name_keys(document):
        yield "", _neighbours_to_node_link(document, options)
    else:
        yield "", document


def _named_matrix(document: dict[str, Any]) -> list[list[Any]] | None:
    """The square matrix under a key such as "adjacency", if there is just one."""
    candidates = [rows for key, rows in document.items() if MATRIX_NAME.fullmatch(key) and rows and _is_rows(rows)]
    if len(candidates) != 1:
        return None
    (rows,) = candidates
    if not _is_square(rows):
        return None
    # networkx's adjacency form has the same key, and lists of dictionaries.
    if any(isinstance(cell, dict) for row in rows for cell in row):
        return None
    return rows


def _is_square(rows: list[list[Any]]) -> bool:
    return all(len(row) == len(rows) for row in rows)


def _edge_table_columns(document: dict[str, Any]) -> dict[str, Any] | None:
    """The values that are as long as the column of sources, or None if the keys name no endpoint columns."""
    if len(document) > MAX_TABLE_COLUMNS:
        return None
    endpoint_columns = named_endpoint_columns(list(document))
    if not endpoint_columns or _values_name_keys(document):
        return None
    source_column, _ = endpoint_columns
    sources = list(document.values())[source_column]
    return {
        key: value for key, value in document.items() if isinstance(value, list | dict) and len(value) == len(sources)
    }


def _values_name_keys(document: dict[str, Any]) -> bool:
    """Whether most items in the values are also keys, as in lists of neighbours."""
    items = [str(item) for value in document.values() if isinstance(value, list | dict) for item in value]
    return 2 * sum(item in document for item in items) > len(items)


def _matrix_or_edges(rows: list[list[Any]], options: ReadOptions) -> Any:
    """Read a square of numbers as a matrix, and any other rows as edges."""
    if len(rows) > 3 and _is_square(rows):
        return from_matrix(np.array(rows, float), options.reads_weights)
    if len(rows) == 3 and _is_square(rows):
        # These could also be three weighted edges, so a matrix must be symmetric and have a constant diagonal.
        matrix = np.array(rows, object)
        if (matrix == matrix.T).all() and len(set(matrix.diagonal())) == 1:
            return from_matrix(matrix.astype(float), options.reads_weights)
    return {"edges": rows}


def _neighbours_to_node_link(document: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Convert a dictionary of each node's neighbours.

    Lists of features look the same. So without --format, every edge must be listed from both of its nodes.
    """
    edges = []
    for node, neighbours in document.items():
        for neighbour in neighbours:
            weight = neighbours[neighbour] if isinstance(neighbours, dict) else None
            edges.append([node, str(neighbour), weight])
    pairs = {(u, v) for u, v, _ in edges}
    if not options.parsing.format and any((v, u) not in pairs for u, v in pairs):
        as_neighbours = Interpretation("each key is a node, with a list of its neighbours", {"format": "json"})
        raise AmbiguousLayoutError(
            "is a dictionary of lists, which may be nodes' neighbours or their features.", [as_neighbours]
        )
    return {"nodes": list(document), "edges": edges}
