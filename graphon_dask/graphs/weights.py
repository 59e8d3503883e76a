"""Apply the weight options to a graph: ignore its weights, keep them, or keep its strongest edges."""

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, MUCH_ALIKE, UNCOUNTED, Graph, weights_matter
from graphon_dask.options.reading import WeightOptions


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
        n_negative = int((weights < 0).sum())
        if n_negative:
            notes["negative weights dropped"] = n_negative
    else:
        keep = weights != 0

    if weight_options.keep_density is not None:
        n_pairs = graph.n_nodes * (graph.n_nodes - 1) // 2
        keep &= _strongest_edges(weights, round(weight_options.keep_density * n_pairs), n_pairs, notes)
    if (weights[keep] < 0).any():
        raise InputError(f"has negative weights, down to {weights.min():g}. Pass --negative-weights drop or absolute.")
    kept_weights = weights[keep] if weight_options.weighted else None
    return graph.changed(edges=graph.edges[keep], weights=kept_weights, notes=notes)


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
    n_positive = is_positive.sum()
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
    n_extra = int(keep.sum()) - n_wanted
    if n_extra > 0:
        notes["edges kept beyond --keep-density, being tied at the cut"] = n_extra
    return keep
