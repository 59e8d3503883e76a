"""Apply the weight options to a graph: ignore its weights, keep them, or keep its strongest edges."""

from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.dense import dense_edges, is_dense
from graphon_dask.graphs.graph import (
    IGNORED_WEIGHTS,
    MUCH_ALIKE,
    UNCOUNTED,
    Graph,
    from_dense_edges,
    from_matrix,
    weights_matter,
)
from graphon_dask.options.reading import WeightOptions

NEGATIVES_DROPPED = "negative weights dropped"


class MissingWeightsError(InputError):
    """Weights were asked for, and a graph has none."""


def apply_weight_options(graph: Graph, weight_options: WeightOptions) -> Graph:
    """The graph after --negative-weights, --keep-density and --weighted, applied in that order."""
    if not weight_options.reads_weights:
        return _with_unweighted_notes(graph, weight_options)
    if graph.weights is None and graph.n_edges:
        raise MissingWeightsError(
            "has no weights. Leave out --weighted and --keep-density, or name them with --weight-column."
        )
    weights = np.empty(0) if graph.weights is None else graph.weights
    notes = dict(graph.notes)

    if weight_options.negative_weights == "absolute":
        weights = np.abs(weights)
    if weight_options.negative_weights == "drop":
        keep = weights > 0
        # `candidate_graph` counts those that it has left out.
        if n_negative := notes.pop(NEGATIVES_DROPPED, 0) + int(np.count_nonzero(weights < 0)):
            notes[NEGATIVES_DROPPED] = n_negative
    else:
        keep = weights != 0

    if weight_options.keep_density is not None:
        n_pairs = graph.n_nodes * (graph.n_nodes - 1) // 2
        keep &= _strongest_edges(weights, round(weight_options.keep_density * n_pairs), n_pairs, notes)
    if (keep & (weights < 0)).any():
        raise InputError(f"has negative weights, down to {weights.min():g}. Pass --negative-weights drop or absolute.")
    edges = graph.edges
    if not keep.all():
        # Several times as fast as indexing by the mask.
        kept = np.flatnonzero(keep)
        edges = edges.take(kept, axis=0)
        weights = weights.take(kept)
    return graph.changed(edges=edges, weights=weights if weight_options.weighted else None, notes=notes)


def candidate_graph(matrix: Any, weight_options: WeightOptions) -> Graph:
    """A matrix's graph, for `apply_weight_options` to finish. It may lack edges that --keep-density would drop."""
    if weight_options.keep_density is None or not is_dense(matrix):
        return from_matrix(matrix, weight_options.reads_weights)
    n_wanted = round(weight_options.keep_density * (len(matrix) * (len(matrix) - 1) // 2))
    found = dense_edges(matrix, n_wanted, by_magnitude=weight_options.negative_weights == "absolute")
    if found is None:
        return from_matrix(matrix, weighted=True)
    graph = from_dense_edges(matrix, found, weighted=True)
    n_left_out = found.n_negative - int(np.count_nonzero(found.weights < 0))
    if n_left_out and weight_options.negative_weights == "drop":
        graph.notes[NEGATIVES_DROPPED] = n_left_out
    return graph


def _with_unweighted_notes(graph: Graph, weight_options: WeightOptions) -> Graph:
    """The graph, with notes on the consequences of not reading its weights."""
    notes = dict(graph.notes)
    if weight_options.negative_weights not in (None, "stop"):
        notes["--negative-weights has no effect without --weighted or --keep-density"] = UNCOUNTED
    if weights_matter(graph):
        notes = {MUCH_ALIKE if note == IGNORED_WEIGHTS else note: count for note, count in notes.items()}
    if notes == graph.notes:
        return graph
    return graph.changed(notes=notes)


def _strongest_edges(weights: np.ndarray, n_wanted: int, n_pairs: int, notes: dict[str, int]) -> np.ndarray:
    """A mask of the edges whose weights are among the `n_wanted` largest of all pairs of nodes.

    A pair with no edge has weight 0. Adds a note to `notes` if fewer or more edges are kept than were wanted.
    """
    is_positive = weights > 0
    n_positive = np.count_nonzero(is_positive)
    if n_wanted > n_positive:
        n_unjoined_pairs = n_pairs - len(weights)
        if n_wanted > n_positive + n_unjoined_pairs:
            # The cut reaches past the pairs with no edge. The caller drops or refuses negative weights.
            return np.ones(len(weights), bool)
        notes["fewer edges than --keep-density asks for, so all were kept"] = UNCOUNTED
        return is_positive
    if n_wanted == 0:
        return np.zeros(len(weights), bool)
    # Every edge tied at the cut stays, since choosing among them would depend on their order.
    keep = weights >= np.partition(weights, -n_wanted)[-n_wanted]
    n_extra = int(np.count_nonzero(keep)) - n_wanted
    if n_extra > 0:
        notes["edges kept beyond --keep-density, being tied at the cut"] = n_extra
    return keep
