"""`inspect`: how each file is read, with no store and no workers."""

import logging
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.errors import InputError, pluralize
from graphon_dask.options.maintenance import InspectOptions
from graphon_dask.readers.inputs import find_sources
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.shared_layout import with_layout_defaults
from graphon_dask.report.answers import CommandResult

log = logging.getLogger("graphon_dask")

HEADERS = {"names": "a header", "size": "a size line", "none": "no header"}
BASES = {
    "option": "as given",
    "header": "as the header says",
    "values": "as their values show",
    "position": "by their position",
}


@dataclass(frozen=True)
class Inspection:
    graphs: int
    nodes: int
    edges: int
    read: list[dict[str, Any]]
    refused: list[dict[str, str]]

    def lines(self) -> list[str]:
        lines = []
        for graph in self.read:
            size = f"{pluralize(graph['nodes'], 'node')}, {pluralize(graph['edges'], 'edge')}"
            lines.append(f"{graph['name']}: {graph['format']}, {size}")
            lines += [f"  {line}" for line in _plan_lines(graph)]
            lines += [f"  {note}: {count:,}" if count else f"  {note}" for note, count in graph["notes"].items()]
        for file in self.refused:
            lines += [f"{file['name']}: refused", *(f"  {line}" for line in file["reason"].split("\n"))]
        if self.graphs != 1 or self.refused:
            refused = f"; {pluralize(len(self.refused), 'file')} refused" if self.refused else ""
            lines.append(f"In all: {self.graphs:,} graphs, {self.nodes:,} nodes, {self.edges:,} edges{refused}.")
        return lines


def _shown(title: str) -> str:
    return title if title.isdecimal() else repr(title)


def _plan_lines(graph: dict[str, Any]) -> list[str]:
    lines = []
    if graph["columns"]:
        lines.append(", ".join(f"{role} from column {_shown(title)}" for role, title in graph["columns"].items()))
    if graph.get("unused"):
        lines.append("unused: " + ", ".join(f"{_shown(title)} ({held})" for title, held in graph["unused"].items()))
    if "delimiter" in graph:
        top = HEADERS[graph["header"]] if "header" in graph else " and ".join(graph["labels"]) or "no labels"
        parts = [f"{graph['delimiter']}-separated", top] if graph["format"] not in ("parquet", "excel") else [top]
        parts.append("two sets of nodes" if graph.get("two_mode") else "one set of nodes")
        parts += [f"ends {BASES[graph['basis']]}"] if graph.get("basis") in BASES else []
        lines.append("plan: " + ", ".join(parts))
    return lines


def run(options: InspectOptions) -> CommandResult:
    """A bad file is listed, and the rest are still read. It is an error only if no file gives a graph."""
    read: list[dict[str, Any]] = []
    refused: list[dict[str, str]] = []
    for source in with_layout_defaults(find_sources(options.inputs, options.reading), options.reading):
        try:
            read += [
                {"name": graph.name, "columns": {}, **graph.origin, "nodes": graph.n_nodes, "edges": graph.n_edges}
                | {"notes": graph.notes}
                for graph in read_source(source, options.reading)
            ]
        except InputError as error:
            refused.append({"name": source.name, "reason": str(error)})
    if refused and not read and options.reading.on_error == "stop":
        raise InputError("\n".join(file["reason"] for file in refused))
    if refused:
        log.warning("%s cannot be read as it stands.", pluralize(len(refused), "file"))
    nodes, edges = (sum(graph[key] for graph in read) for key in ("nodes", "edges"))
    inspection = Inspection(len(read), nodes, edges, read, refused)
    return CommandResult(asdict(inspection), inspection.lines())
