"""`inspect`: how each file is read, with no store and no workers."""

import logging
from dataclasses import asdict, dataclass
from typing import Any

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.graph import Graph
from graphon_dask.options.maintenance import InspectOptions
from graphon_dask.options.reading import ARROW_FORMATS
from graphon_dask.readers.inputs import SharedValues, find_sources
from graphon_dask.readers.registry import read_source
from graphon_dask.readers.shared_layout import with_layout_defaults
from graphon_dask.report.answers import CommandResult

log = logging.getLogger("graphon_dask")

HEADERS = {"names": "a header", "size": "a size line", "none": "no header"}
# How the columns of the endpoints were chosen.
BASES = {
    "option": "as given",
    "header": "as the header says",
    "values": "as their values show",
    "position": "by their position",
}


@dataclass(frozen=True)
class Inspection:
    """How the inputs were read. The fields are the keys of `inspect --json`."""

    graphs: int
    nodes: int
    edges: int
    read: list[dict[str, Any]]
    refused: list[dict[str, str]]

    def lines(self) -> list[str]:
        """Describe each graph and each refused file, and then the totals."""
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


def _quote_title(title: str) -> str:
    return title if title.isdecimal() else repr(title)


def _plan_lines(graph: dict[str, Any]) -> list[str]:
    """Say which columns a graph came from, and how its table was laid out."""
    lines = []
    if graph["columns"]:
        lines.append(", ".join(f"{role} from column {_quote_title(title)}" for role, title in graph["columns"].items()))
    if graph.get("unused"):
        lines.append(
            "unused: " + ", ".join(f"{_quote_title(title)} ({held})" for title, held in graph["unused"].items())
        )
    if "delimiter" in graph:
        lines.append("plan: " + ", ".join(_layout_phrases(graph)))
    return lines


def _layout_phrases(graph: dict[str, Any]) -> list[str]:
    """Describe a table's delimiter, its header or labels, its sets of nodes, and how its endpoints were chosen."""
    phrases = []
    if graph["format"] not in (*ARROW_FORMATS, "excel"):
        phrases.append(f"{graph['delimiter']}-separated")
    if "header" in graph:
        phrases.append(HEADERS[graph["header"]])
    else:
        phrases.append(" and ".join(graph["labels"]) or "no labels")
    phrases.append("two sets of nodes" if graph.get("two_mode") else "one set of nodes")
    if graph.get("basis") in BASES:
        phrases.append(f"ends {BASES[graph['basis']]}")
    return phrases


def _describe(graph: Graph) -> dict[str, Any]:
    counts = {"nodes": graph.n_nodes, "edges": graph.n_edges}
    return {"name": graph.name, "columns": {}, **graph.origin, **counts, "notes": graph.notes}


def run(options: InspectOptions) -> CommandResult:
    """Read every input and say how. A bad file is listed; it is an error only if no file gives a graph."""
    read: list[dict[str, Any]] = []
    refused: list[dict[str, str]] = []
    shared_values = SharedValues(options.reading)
    for source in with_layout_defaults(find_sources(options.inputs, options.reading), options.reading):
        try:
            described = [_describe(graph) for graph in read_source(source, options.reading)]
        except InputError as error:
            refused.append({"name": source.name, "reason": str(error)})
            continue
        read += described
        for graph in described:
            shared_values.add(source, graph["name"], graph)
    if refused and not read and options.reading.on_error == "stop":
        raise InputError("\n".join(file["reason"] for file in refused))
    if refused:
        log.warning("%s cannot be read as it stands.", pluralize(len(refused), "file"))
    nodes = sum(graph["nodes"] for graph in read)
    edges = sum(graph["edges"] for graph in read)
    inspection = Inspection(len(read), nodes, edges, read, refused)
    return CommandResult(asdict(inspection), inspection.lines())
