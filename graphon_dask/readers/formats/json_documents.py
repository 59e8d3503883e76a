"""JSON and JSON Lines: which parts of a document are graphs."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph, from_matrix
from graphon_dask.graphs.headers import named_ends
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.ambiguity import AmbiguousLayoutError, Interpretation
from graphon_dask.readers.formats.edge_arrays import EDGES
from graphon_dask.readers.formats.node_link import GRAPH_KEYS, as_records, node_link_graph, record_names
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import read_text

STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.S)
BLANKS = re.compile(r"(?:\s++|(?:#|//)[^\n]*+)*+")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
MATRIX = re.compile(r"adj|adjacency|(adj_?|adjacency_?)?matrix", re.I)
CX_MARKS = {"numberVerification", "CXVersion", "metaData"}


def read_json(file: File, options: ReadOptions) -> Iterator[Graph]:
    documents = _documents(read_text(file, options.limits, whole_lines=False), options)
    try:
        for name, entry in _entries(documents[0] if len(documents) == 1 else documents, options):
            yield (entry if isinstance(entry, Graph) else node_link_graph(entry, options)).changed(name=name)
    except InputError:
        raise
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        raise InputError(
            f"is not a node-link graph ({type(error).__name__}: {str(error)[:80]}). It needs a list 'nodes', and "
            "a list 'links' or 'edges' whose entries have a 'source' and a 'target'."
        ) from None


def _documents(text: str, options: ReadOptions) -> list[Any]:
    """One document, or one a line."""
    brackets = np.frombuffer(STRING.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS), np.uint8)
    depths = np.cumsum(np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1))
    check_depth(int(depths.max(initial=0)), options.limits)
    documents: list[Any] = []
    decoder, at = json.JSONDecoder(), _past_blanks(text, 0)
    try:
        while at < len(text) or not documents:
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            at = _past_blanks(text, at)
    except (ValueError, RecursionError) as error:
        cut = "; it may be truncated" if len(depths) and depths[-1] > 0 else ""
        cause = f"is not valid JSON ({getattr(error, 'msg', error)}){cut}. Export it again."
        raise LineError(getattr(error, "lineno", 1), cause) from None
    return documents


def _past_blanks(text: str, at: int) -> int:
    """Comments may stand between documents."""
    return blanks.end() if (blanks := BLANKS.match(text, at)) else at


def _is_graph(entry: Any) -> bool:
    return isinstance(entry, dict) and any(key in GRAPH_KEYS or EDGES.fullmatch(key) for key in entry)


def _is_rows(entry: Any) -> bool:
    """Whether this is a list of lists of plain values: edges, or a matrix."""
    if not isinstance(entry, list):
        return False
    return not entry or (isinstance(entry[0], list) and not any(isinstance(value, list) for value in entry[0][:1]))


def _entries(document: Any, options: ReadOptions) -> Iterator[tuple[str, Any]]:
    """Each graph, or its node-link form, with its name if the document gives one."""
    if isinstance(document, dict) and isinstance(document.get("graphs"), list | dict):
        document = document["graphs"]
    if isinstance(document, dict) and (matrix := _named_matrix(document)):
        yield "", from_matrix(np.array(matrix, float), options.reads_weights)
    elif _is_graph(document) and not ("graph" in document and all(map(_is_rows, document.values()))):
        yield "", document
    elif isinstance(document, dict):
        yield from _dictionary(document, options)
    elif _is_rows(document):
        yield "", _rows(document, options)
    elif isinstance(document[0], list):
        yield from (("", _rows(rows, options)) for rows in document)
    elif any(CX_MARKS & aspect.keys() for aspect in document[:3]) or _has_cx_edges(document):
        yield "", _from_cx(document)
    elif "data" in document[0] and not _is_graph(document[0]):
        yield "", {"elements": document}
    elif not _is_graph(document[0]) and (named_ends(list(document[0])) or options.parsing.source_column):
        yield "", {"edges": document}
    else:
        yield from zip(record_names(document, options), document, strict=True)


def _named_matrix(document: dict[str, Any]) -> list[list[Any]] | None:
    found = [rows for key, rows in document.items() if MATRIX.fullmatch(key) and rows and _is_rows(rows)]
    square = len(found) == 1 and all(len(row) == len(found[0]) for row in found[0])
    return found[0] if square and not any(isinstance(cell, dict) for row in found[0] for cell in row) else None


def _dictionary(document: dict[str, Any], options: ReadOptions) -> Iterator[tuple[str, Any]]:
    values = document.values()
    if document and all(map(_is_graph, values)):
        yield from document.items()
    elif any(values) and all(map(_is_rows, values)):
        yield from ((name, _rows(rows, options)) for name, rows in document.items())
    elif len(document) < 30 and (ends := named_ends(list(document))) and not _names_its_keys(document):
        yield (
            "",
            {
                "edges": as_records(
                    {key: value for key, value in document.items() if _is_as_long(value, [*values][ends[0]])}
                )
            },
        )
    elif all(isinstance(value, list | dict) for value in values) and _names_its_keys(document):
        yield "", _from_neighbours(document, options)
    else:
        yield "", document


def _is_as_long(column: Any, other: Any) -> bool:
    return isinstance(column, list | dict) and len(column) == len(other)


def _names_its_keys(document: dict[str, Any]) -> bool:
    listed = [str(item) for value in document.values() if isinstance(value, list | dict) for item in value]
    return 2 * sum(item in document for item in listed) > len(listed)


def _rows(rows: list[list[Any]], options: ReadOptions) -> Any:
    """A square of numbers is a matrix, unless its rows are short enough to be edges."""
    if len(rows) > 2 and all(len(row) == len(rows) for row in rows):
        matrix = np.array(rows, float if len(rows) > 3 else object)
        if len(rows) > 3 or ((matrix == matrix.T).all() and len(set(matrix.diagonal())) == 1):
            return from_matrix(matrix.astype(float), options.reads_weights)
    return {"edges": rows}


def _from_neighbours(document: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """Each node's neighbours. Lists of features look the same, but do not name one another in turn."""
    edges = [
        [node, str(other), listed[other] if isinstance(listed, dict) else None]
        for node, listed in document.items()
        for other in listed
    ]
    pairs = {(u, v) for u, v, _ in edges}
    if not options.parsing.format and any((v, u) not in pairs for u, v in pairs):
        neighbours = Interpretation("each key is a node, with a list of its neighbours", {"format": "json"})
        raise AmbiguousLayoutError(
            "is a dictionary of lists, which may be nodes' neighbours or their features.", [neighbours]
        )
    return {"nodes": list(document), "edges": edges}


def _has_cx_edges(document: list[Any]) -> bool:
    return any(len(aspect) == 1 and "s" in (aspect.get("edges") or [{}])[0] for aspect in document)


def _from_cx(aspects: list[dict[str, Any]]) -> dict[str, Any]:
    """CX and CX2, as NDEx serves them. An aspect may come in several fragments."""

    def elements(name: str) -> list[dict[str, Any]]:
        return [element for aspect in aspects for element in aspect.get(name, [])]

    values: dict[Any, dict[str, Any]] = {}
    for attribute in elements("edgeAttributes"):
        for edge in attribute["po"] if isinstance(attribute["po"], list) else [attribute["po"]]:
            values.setdefault(edge, {})[attribute["n"]] = attribute.get("v")
    # CX2 may give an attribute a short name.
    declared = [entry for each in elements("attributeDeclarations") for entry in each.get("edges", {}).items()]
    full_names = {about["a"]: name for name, about in declared if "a" in about}
    edges = []
    for edge in elements("edges"):
        own = {full_names.get(key, key): value for key, value in edge.get("v", {}).items()}
        edges.append(values.get(edge.get("@id"), own) | {"source": edge["s"], "target": edge["t"]})
    return {"nodes": [{"id": node.get("@id", node.get("id"))} for node in elements("nodes")], "edges": edges}
