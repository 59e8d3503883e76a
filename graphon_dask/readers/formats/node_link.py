"""One graph in JSON: node-link as networkx and D3 write it, networkx's adjacency form, or Cytoscape's elements."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import Graph
from graphon_dask.graphs.headers import named_ends
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.formats.edge_arrays import EDGES, edge_array_graph, lies_in_rows
from graphon_dask.readers.notes import DIRECTED

EDGE_KEYS = ("links", "edges", "adjacency")
GRAPH_KEYS = (*EDGE_KEYS, "nodes", "elements", "graph")


def record_names(records: list[dict[str, Any]], options: ReadOptions) -> list[str]:
    """The names that --graph-column gives a list of graphs. Without it they are numbered."""
    if not (key := options.parsing.graph_column):
        return [""] * len(records)
    names = [str(record.get(key, "")) for record in records]
    if len(set(names) - {""}) < len(names):
        raise InputError(f"{key!r} does not give each graph a name of its own. Leave out --graph-column.")
    return names


def as_records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A table's rows, from its columns: lists, or dictionaries by row as pandas writes them."""
    listed = {
        name: list(v.values()) if isinstance(v, dict) else v
        for name, v in columns.items()
        if isinstance(v, list | dict)
    }
    return [dict(zip(listed, row, strict=True)) for row in zip(*listed.values(), strict=True)]


def _name(value: Any) -> Hashable:
    if isinstance(value, dict):
        return _name(value["id"])
    return json.dumps(value) if isinstance(value, list) else value


def node_link_graph(entry: Any, options: ReadOptions) -> Graph:
    for wrapper in ("elements", "graph"):
        if isinstance(entry, dict) and not any(key in (*EDGE_KEYS, "nodes") or EDGES.fullmatch(key) for key in entry):
            entry = entry.get(wrapper, entry)
    if isinstance(entry, list) and all(isinstance(element, list) for element in entry):
        entry = {"edges": entry}
    elif isinstance(entry, list):
        listed = [element for element in entry if "target" in element["data"]]
        entry = {"nodes": [element for element in entry if "target" not in element["data"]], "edges": listed}
    key = next((key for key in (*EDGE_KEYS, *filter(EDGES.fullmatch, entry)) if key in entry), "links")
    links, nodes = entry[key], entry.get("nodes", [])
    if isinstance(links, dict) and named_ends(list(links)):
        links = as_records(links)
    if not isinstance(links, list):
        raise TypeError(f"{key} is not a list")
    if key != "adjacency" and all(isinstance(link, list) for link in links):
        if not nodes and (array := _as_array(links)) is not None:
            return _directed(edge_array_graph(key, array, entry, options), entry)
        if links and lies_in_rows(key, (len(links), len(links[0]))):
            links = [list(pair) for pair in zip(*links, strict=True)]
        if any(len(link) > 4 for link in links):
            raise ValueError("an edge has more than two ends")
    nodes = [{"id": node} if not isinstance(node, dict) else _contents(node, "id") for node in nodes]
    names = [_name(node.get("id", node.get("key", node.get("name", i)))) for i, node in enumerate(nodes)]
    if key == "adjacency":
        links = [link | {"source": names[i], "target": link["id"]} for i, row in enumerate(links) for link in row]
    builder, source, target = GraphBuilder(options), options.parsing.source_column, options.parsing.target_column
    edges = []
    for link in links:
        if isinstance(link, list):
            values = link[-1] if len(link) > 2 and isinstance(link[-1], dict) else {"weight": [*link, None][2]}
            link = values | {source or "source": link[0], target or "target": link[1]}
        link = _contents(link, source or "source")
        ends = ("source", "target") if "source" in link and "target" in link else _end_keys(tuple(link))
        edges.append((_name(link[source or ends[0]]), _name(link[target or ends[1]]), builder.weight_in(link)))
    used = {end for edge in edges for end in edge[:2]}
    has_ids = all("id" in node for node in nodes)
    if all(type(end) is int and 0 <= end < len(nodes) for end in used) and not (has_ids and used <= set(names)):
        names = list(range(len(nodes)))
        builder.notes["edges read as positions in the list of nodes, as D3 writes them"] = 0
    elif not used <= set(names) and {str(end) for end in used} <= {str(name) for name in names}:
        names, edges = [str(name) for name in names], [(str(u), str(v), weight) for u, v, weight in edges]
    for name in names:
        builder.node(name)
    for edge in edges:
        builder.edge(*edge)
    return _directed(builder.graph(), entry)


def _as_array(links: list[list[Any]]) -> np.ndarray | None:
    """The edges as an array, if they are all small whole numbers with at most a weight."""
    try:
        array = np.array(links)
    except ValueError:
        return None
    if not array.size:
        return array
    if array.ndim != 2 or array.dtype.kind not in "if":
        return None
    # Integers too large for the array come as floats, and would be rounded.
    ends = array if array.shape[1] != 3 else array[:, :2]
    return array if array.dtype.kind == "i" or ((np.abs(ends) < 2**53).all() and not (ends % 1).any()) else None


def _end_keys(keys: tuple[str, ...]) -> tuple[str, str]:
    ends = named_ends(keys)
    return (keys[ends[0]], keys[ends[1]]) if ends else ("source", "target")


def _directed(graph: Graph, entry: dict[str, Any]) -> Graph:
    return graph.changed(notes=graph.notes | {DIRECTED: 0}) if entry.get("directed") is True else graph


def _contents(element: dict[str, Any], key: str) -> dict[str, Any]:
    """Cytoscape puts an element's fields under "data"."""
    return element["data"] if key not in element and isinstance(element.get("data"), dict) else element
