"""JSON graphs: node-link as networkx and D3 write it, networkx's adjacency form, and Cytoscape's elements."""

import json
import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graph import Graph
from graphon_dask.options.reading import ReadOptions
from graphon_dask.readers.builder import GraphBuilder
from graphon_dask.readers.sources.files import File, LineError
from graphon_dask.readers.sources.limits import check_depth
from graphon_dask.readers.sources.text import read_text

STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.S)
EDGE_KEYS = ("links", "edges", "adjacency")


def read_json(file: File, options: ReadOptions) -> Iterator[Graph]:
    text = read_text(file, options.limits, whole_lines=False)
    brackets = np.frombuffer(re.sub(r"[^][{}]+", "", STRING.sub("", text)).encode(), np.uint8)
    check_depth(int(np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)), options.limits)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = f"is not valid JSON ({getattr(error, 'msg', error)}); it may be truncated. Export it again."
        raise LineError(getattr(error, "lineno", 1), cause) from None
    if isinstance(document, dict) and isinstance(document.get("graphs"), list):
        document = document["graphs"]
    for entry in document if isinstance(document, list) else [document]:
        try:
            yield _graph(entry, options)
        except (KeyError, TypeError, AttributeError, IndexError) as error:
            raise InputError(
                f"is not a node-link graph ({type(error).__name__}: {str(error)[:80]}). It needs a list 'nodes', and "
                "a list 'links' or 'edges' whose entries have a 'source' and a 'target'."
            ) from None


def _name(value: Any) -> Hashable:
    if isinstance(value, dict):
        return _name(value["id"])
    return json.dumps(value) if isinstance(value, list) else value


def _graph(entry: Any, options: ReadOptions) -> Graph:
    for wrapper in ("elements", "graph"):
        if not any(key in entry for key in (*EDGE_KEYS, "nodes")):
            entry = entry.get(wrapper, entry)
    key = next((key for key in EDGE_KEYS if key in entry), "links")
    links, nodes = entry[key], entry.get("nodes", [])
    if not isinstance(links, list):
        raise TypeError(f"{key} is not a list")
    nodes = [{"id": node} if not isinstance(node, dict) else _contents(node, "id") for node in nodes]
    names = [_name(node.get("id", node.get("key", node.get("name", i)))) for i, node in enumerate(nodes)]
    if key == "adjacency":
        links = [link | {"source": names[i], "target": link["id"]} for i, row in enumerate(links) for link in row]
    builder, source, target = GraphBuilder(options), options.parsing.source_column, options.parsing.target_column
    edges = []
    for link in links:
        if isinstance(link, list):
            link = dict(zip((source or "source", target or "target", "weight"), link, strict=False))
        link = _contents(link, source or "source")
        ends = ("from", "to") if "from" in link and "source" not in link else ("source", "target")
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
    return builder.graph()


def _contents(element: dict[str, Any], key: str) -> dict[str, Any]:
    """Cytoscape puts an element's fields under "data"."""
    return element["data"] if key not in element and isinstance(element.get("data"), dict) else element
