"""From graphs to their rows and records. Graphs from files and graphs in memory both come this way."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.graph import Graph, content_hash, has_ignored_weights, weights_matter
from graphon_dask.methods.descriptors.registry import describe_graph
from graphon_dask.methods.versions import VERSIONS
from graphon_dask.store.rows import Values
from graphon_dask.store.schema import fingerprint

# A smaller graph is often complete by chance.
LEAST_NODES_FOR_DENSITY = 6


@dataclass(frozen=True)
class RowSettings:
    """What is computed from each graph, and which graphs are left out."""

    n0: int
    binning: str = "fractional"
    min_nodes: int = 0
    descriptors: tuple[str, ...] = ()
    device: str = "cpu"
    on_error: str = "stop"


@dataclass
class DescribedGraphs:
    """The `values` and the `fields` of the record of each graph that was kept, and why each other was skipped."""

    values: list[Values] = field(default_factory=list)
    fields: list[dict[str, Any]] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


def describe_each(graphs: Iterable[Graph], settings: RowSettings, location: str) -> DescribedGraphs:
    """Compute each graph's rows, holding one graph at a time. `location` says in an error where they are from."""
    described = DescribedGraphs()
    versions = _shared(json.dumps({recipe: VERSIONS[recipe] for recipe in ("histogram", *settings.descriptors)}))
    for graph in graphs:
        if graph.n_nodes < settings.min_nodes:
            described.skipped[graph.name] = f"has {pluralize(graph.n_nodes, 'node')}, fewer than --min-nodes"
            continue
        try:
            values = describe_graph(graph, settings.n0, settings.binning, settings.descriptors, settings.device)
        except InputError as error:
            if settings.on_error == "stop":
                raise InputError(f"{location}, graph {graph.name!r}: {error}") from None
            described.skipped[graph.name] = str(error)
            continue
        described.values.append(values)
        described.fields.append(_record_fields(graph, values) | {"versions": versions})
    return described


def densities_if_weighted(graphs: Iterable[Graph]) -> list[float]:
    """Return the densities of graphs that were read without their weights; or none, as soon as one has no weights."""
    densities = []
    for graph in graphs:
        if graph.n_edges and graph.n_nodes >= LEAST_NODES_FOR_DENSITY:
            if not has_ignored_weights(graph):
                return []
            densities.append(2 * graph.n_edges / (graph.n_nodes * (graph.n_nodes - 1)))
    return densities


def _record_fields(graph: Graph, values: Values) -> dict[str, Any]:
    """Return the fields of a record that follow from the graph alone."""
    hashes = {array: fingerprint(row) for array, row in values.items()}
    return {
        "name": graph.name,
        "n_nodes": graph.n_nodes,
        "n_edges": graph.n_edges,
        "histogram_hash": hashes.pop("histogram"),
        "descriptors": hashes,
        "weights_matter": weights_matter(graph),
        "graph_hash": content_hash(graph),
        "from_format_1": False,
        "reader": VERSIONS["reader"],
        "plan": _shared(json.dumps(graph.origin)),
        "notes": graph.notes,
    }


@lru_cache(maxsize=64)
def _shared(text: str) -> dict[str, Any]:
    """Parse JSON so that equal dicts become one object, which a batch then sends to the driver only once."""
    return json.loads(text)
