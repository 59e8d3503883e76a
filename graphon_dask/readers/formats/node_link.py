"""One graph in JSON: node-link as networkx and D3 write it, networkx's adjacency form, or Cytoscape's elements."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import UNCOUNTED, Graph
from graphon_dask.graphs.headers import named_endpoint_columns
from graphon_dask.options.reading import Parsing, ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.formats.edge_arrays import EDGE_ARRAY_NAME, edge_array_graph, has_edges_in_columns
from graphon_dask.readers.notes import DIRECTED

EDGE_KEYS = ("links", "edges", "adjacency")
CONTENT_KEYS = (*EDGE_KEYS, "nodes")
WRAPPER_KEYS = ("elements", "graph")
GRAPH_KEYS = (*CONTENT_KEYS, *WRAPPER_KEYS)
# The longest edge that networkx writes as a list: source, target, key and attributes.
MAX_EDGE_LENGTH = 4

# The names of the source and the target, and the weight or None.
Edge = tuple[Any, Any, Any]


def record_names(records: list[dict[str, Any]], options: ReadOptions) -> list[str]:
    """The names that --graph-column gives a list of graphs. Without it the names are empty."""
    key = options.parsing.graph_column
    if not key:
        return [""] * len(records)
    names = [str(record.get(key, "")) for record in records]
    if len(set(names) - {""}) < len(names):
        raise InputError(f"{key!r} does not give each graph a name of its own. Leave out --graph-column.")
    return names


def as_records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn a table's columns into its rows. A column is a list, or a dictionary by row as pandas writes it."""
    lists = {}
    for name, column in columns.items():
        if isinstance(column, dict):
            lists[name] = list(column.values())
        elif isinstance(column, list):
            lists[name] = column
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def node_link_graph(entry: Any, options: ReadOptions) -> Graph:
    """Build a graph from its parsed JSON. A malformed one raises a built-in error, which the caller explains."""
    entry = _unwrap(entry)
    candidate_keys = (*EDGE_KEYS, *filter(EDGE_ARRAY_NAME.fullmatch, entry))
    key = next((key for key in candidate_keys if key in entry), "links")
    links = entry[key]
    nodes = entry.get("nodes", [])
    if isinstance(links, dict) and named_endpoint_columns(list(links)):
        links = as_records(links)
    if not isinstance(links, list):
        raise TypeError(f"{key} is not a list")

    if key != "adjacency" and all(isinstance(link, list) for link in links):
        array = None if nodes else _as_edge_array(links)
        if array is not None:
            return _note_direction(edge_array_graph(key, array, entry, options), entry)
        if links and has_edges_in_columns(key, (len(links), len(links[0]))):
            links = [list(pair) for pair in zip(*links, strict=True)]
        if any(len(link) > MAX_EDGE_LENGTH for link in links):
            raise ValueError("an edge has more than two ends")

    nodes = [_fields(node, "id") if isinstance(node, dict) else {"id": node} for node in nodes]
    names = [_node_name(node.get("id", node.get("key", node.get("name", i)))) for i, node in enumerate(nodes)]
    if key == "adjacency":
        links = [link | {"source": names[i], "target": link["id"]} for i, row in enumerate(links) for link in row]
    all_have_ids = all("id" in node for node in nodes)
    return _note_direction(_build_graph(names, links, all_have_ids, options), entry)


def _unwrap(entry: Any) -> Any:
    """The dictionary that holds a graph's nodes and edges. One is made for a bare list of edges or of elements."""
    for wrapper in WRAPPER_KEYS:
        if isinstance(entry, dict) and not any(key in CONTENT_KEYS or EDGE_ARRAY_NAME.fullmatch(key) for key in entry):
            entry = entry.get(wrapper, entry)
    if not isinstance(entry, list):
        return entry
    if all(isinstance(element, list) for element in entry):
        return {"edges": entry}
    edges = [element for element in entry if "target" in element["data"]]
    nodes = [element for element in entry if "target" not in element["data"]]
    return {"nodes": nodes, "edges": edges}


def _build_graph(names: list[Any], links: list[Any], all_have_ids: bool, options: ReadOptions) -> Graph:
    """Build a graph whose links refer to its nodes by name, by position, or by the name as text."""
    builder = GraphBuilder(options)
    edges = [_parse_link(link, builder, options.parsing) for link in links]
    endpoints = {node for source, target, _ in edges for node in (source, target)}
    may_be_positions = all(type(node) is int and 0 <= node < len(names) for node in endpoints)
    if may_be_positions and not (all_have_ids and endpoints <= set(names)):
        names = list(range(len(names)))
        builder.notes["edges read as positions in the list of nodes, as D3 writes them"] = UNCOUNTED
    elif not endpoints <= set(names) and set(map(str, endpoints)) <= set(map(str, names)):
        names = [str(name) for name in names]
        edges = [(str(source), str(target), weight) for source, target, weight in edges]
    for name in names:
        builder.node(name)
    for source, target, weight in edges:
        builder.edge(source, target, weight)
    return builder.graph()


def _parse_link(link: Any, builder: GraphBuilder, parsing: Parsing) -> Edge:
    """Parse a link that is a dictionary, or a list of two nodes and perhaps a weight or a dictionary."""
    source_key = parsing.source_column or "source"
    target_key = parsing.target_column or "target"
    if isinstance(link, list):
        if len(link) > 2 and isinstance(link[-1], dict):
            attributes = link[-1]
        else:
            attributes = {"weight": link[2] if len(link) > 2 else None}
        link = attributes | {source_key: link[0], target_key: link[1]}
    link = _fields(link, source_key)
    if "source" not in link or "target" not in link:
        keys = tuple(link)
        if endpoint_columns := named_endpoint_columns(keys):
            source_column, target_column = endpoint_columns
            source_key = parsing.source_column or keys[source_column]
            target_key = parsing.target_column or keys[target_column]
    return _node_name(link[source_key]), _node_name(link[target_key]), builder.weight_in(link)


def _node_name(value: Any) -> Hashable:
    """A hashable name for a node that is written as a plain value, a list, or a dictionary with an id."""
    if isinstance(value, dict):
        return _node_name(value["id"])
    if isinstance(value, list):
        return json.dumps(value)
    return value


def _as_edge_array(links: list[list[Any]]) -> np.ndarray | None:
    """The edges as an array, if they are all small whole numbers with at most a weight."""
    try:
        array = np.array(links)
    except ValueError:
        return None
    if not array.size:
        return array
    if array.ndim != 2 or array.dtype.kind not in "if":
        return None
    if array.dtype.kind == "i":
        return array
    # Integers too large for the array come as floats, and would be rounded.
    endpoints = array[:, :2] if array.shape[1] == 3 else array
    is_exact = (np.abs(endpoints) < 2**53).all() and not (endpoints % 1).any()
    return array if is_exact else None


def _note_direction(graph: Graph, entry: dict[str, Any]) -> Graph:
    if entry.get("directed") is True:
        return graph.changed(notes=graph.notes | {DIRECTED: 0})
    return graph


def _fields(element: dict[str, Any], expected_key: str) -> dict[str, Any]:
    """The fields of a node or an edge. Cytoscape puts them under "data"."""
    if expected_key not in element and isinstance(element.get("data"), dict):
        return element["data"]
    return element
