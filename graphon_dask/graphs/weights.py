"""What becomes of a graph's weights."""

import logging
from typing import Any

import numpy as np

from graphon_dask.errors import InputError, pluralize
from graphon_dask.graphs.frames import to_graph
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, MUCH_ALIKE, Graph, weights_matter
from graphon_dask.options.declaration import build_options
from graphon_dask.options.reading import WeightOptions

log = logging.getLogger("graphon_dask")


def as_graph(graph: Any, **options: Any) -> Graph:
    """A `Graph` from a NumPy or SciPy matrix, a DataFrame, or a networkx or igraph graph.

    Parameters
    ----------
    graph : matrix or graph
        It is not changed. A DataFrame is a labelled matrix, or a table of edges whose columns name the ends.
    **options
        `weighted`, `keep_density` and `negative_weights`, as on the command line. A graph made with
        `weighted=True` keeps its weights, and every function that takes it uses them.

    Returns
    -------
    Graph

    Examples
    --------
    >>> as_graph(np.add.outer(np.arange(5), np.arange(5)), keep_density=0.2)
    Graph(name='', n_nodes=5, n_edges=2)
    """
    weight_options = build_options(WeightOptions, options, "as_graph")
    converted = to_graph(graph, weight_options.reads_weights)
    warn_if_weights_matter([converted])
    return apply_weight_options(converted, weight_options)


def warn_if_weights_matter(graphs: list[Graph]) -> None:
    if count := sum(map(weights_matter, graphs)):
        log.warning(
            "Weights are ignored, which leaves %s nearly complete. Use as_graph(graph, keep_density=0.1), or "
            "weighted=True.",
            pluralize(count, "graph"),
        )


def apply_weight_options(graph: Graph, weight_options: WeightOptions) -> Graph:
    pairs = graph.n_nodes * (graph.n_nodes - 1) // 2
    notes = dict(graph.notes)
    if not weight_options.reads_weights:
        if weight_options.negative_weights not in (None, "stop"):
            notes["--negative-weights has no effect without --weighted or --keep-density"] = 0
        if weights_matter(graph):
            notes = {MUCH_ALIKE if note == IGNORED_WEIGHTS else note: count for note, count in notes.items()}
        return graph if notes == graph.notes else graph.changed(notes=notes)
    if graph.weights is None and graph.n_edges:
        raise InputError("has no weights. Leave out --weighted and --keep-density, or name them with --weight-column.")
    weights = np.empty(0) if graph.weights is None else graph.weights
    if weight_options.negative_weights == "absolute":
        weights = np.abs(weights)
    kept = weights > 0 if weight_options.negative_weights == "drop" else weights != 0
    if weight_options.negative_weights == "drop" and (negative := int((weights < 0).sum())):
        notes["negative weights dropped"] = negative
    if weight_options.keep_density is not None:
        kept &= _strongest(weights, round(weight_options.keep_density * pairs), pairs, notes)
    if (weights[kept] < 0).any():
        raise InputError(f"has negative weights, down to {weights.min():g}. Pass --negative-weights drop or absolute.")
    return graph.changed(
        edges=graph.edges[kept], weights=weights[kept] if weight_options.weighted else None, notes=notes
    )


def _strongest(weights: np.ndarray, wanted: int, pairs: int, notes: dict[str, int]) -> np.ndarray:
    """Which weights are among the `wanted` largest of all pairs, where a pair with no edge has weight 0."""
    positive = weights > 0
    if wanted > positive.sum():
        if wanted > positive.sum() + pairs - len(weights):
            return np.ones(len(weights), bool)
        notes["fewer edges than --keep-density asks for, so all were kept"] = 0
        return positive
    # Every edge tied at the cut stays, since choosing among them would depend on their order.
    kept = weights >= np.partition(weights, -wanted)[-wanted] if wanted else np.zeros(len(weights), bool)
    if kept.sum() > wanted:
        notes["edges kept beyond --keep-density, being tied at the cut"] = int(kept.sum()) - wanted
    return kept
