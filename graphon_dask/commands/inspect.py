"""`inspect`: how each file is read, with no store and no cluster."""

from typing import Any

from graphon_dask.options.commands import Settings
from graphon_dask.readers.collection import find_sources, graphs_of


def inspect(settings: Settings) -> dict[str, Any]:
    graphs: list[dict[str, Any]] = [
        {"name": graph.name, "columns": {}, **graph.origin, "nodes": graph.n_nodes, "edges": graph.n_edges}
        | {"notes": graph.notes}
        for graph in graphs_of(find_sources(settings), settings)
    ]
    totals = {key: sum(graph[key] for graph in graphs) for key in ("nodes", "edges")}
    return {"graphs": len(graphs), **totals, "read": graphs}
