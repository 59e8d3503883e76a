"""`inspect`: how each file is read, with no store and no workers."""

from dataclasses import dataclass
from typing import Any

from graphon_dask.errors import counted
from graphon_dask.options.upkeep import InspectOptions
from graphon_dask.readers.collection import find_sources, graphs_of


@dataclass(frozen=True)
class Inspection:
    graphs: int
    nodes: int
    edges: int
    read: list[dict[str, Any]]

    def lines(self) -> list[str]:
        lines = []
        for graph in self.read:
            size = f"{counted(graph['nodes'], 'node')}, {counted(graph['edges'], 'edge')}"
            lines.append(f"{graph['name']}: {graph['format']}, {size}")
            if graph["columns"]:
                named = ((role, name if name.isdecimal() else repr(name)) for role, name in graph["columns"].items())
                lines.append("  " + ", ".join(f"{role} from column {name}" for role, name in named))
            lines += [f"  {note}: {count:,}" if count else f"  {note}" for note, count in graph["notes"].items()]
        if self.graphs != 1:
            lines.append(f"In all: {self.graphs:,} graphs, {self.nodes:,} nodes, {self.edges:,} edges.")
        return lines


def run(options: InspectOptions) -> Inspection:
    read: list[dict[str, Any]] = [
        {"name": graph.name, "columns": {}, **graph.origin, "nodes": graph.n_nodes, "edges": graph.n_edges}
        | {"notes": graph.notes}
        for graph in graphs_of(find_sources(options.inputs, options.reading), options.reading)
    ]
    return Inspection(len(read), sum(graph["nodes"] for graph in read), sum(graph["edges"] for graph in read), read)
