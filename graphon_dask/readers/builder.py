"""Collects a graph from formats that list nodes and edges one at a time."""

import math
from array import array
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from graphon_dask.errors import InputError
from graphon_dask.graphs.graph import IGNORED_WEIGHTS, UNCOUNTED, Graph, from_pairs
from graphon_dask.options.reading import ReadOptions


class GraphBuilder:
    """Collects one graph's nodes and edges, and numbers the nodes from 0 in order of appearance."""

    def __init__(self, options: ReadOptions) -> None:
        self.numbers: dict[Hashable, int] = {}
        # The nodes that the file lists by themselves, and not only as endpoints.
        self.declared: set[Hashable] = set()
        self.notes: dict[str, int] = {}
        self.weight_names: tuple[str, ...] = ("weight", "value")
        if options.parsing.weight_column:
            self.weight_names = (options.parsing.weight_column.lower(),)
        self._options = options
        self._endpoints = array("q")
        self._weights = array("d")
        self._n_unweighted = 0

    def node(self, name: Hashable) -> None:
        """Add a node that the file declares."""
        self.declared.add(name)
        self.numbers.setdefault(name, len(self.numbers))

    def edge(self, u: Hashable, v: Hashable, weight: Any = None) -> None:
        """Add an edge between two named nodes, which need not be declared."""
        numbers = self.numbers
        self.numbered_edge(numbers.setdefault(u, len(numbers)), numbers.setdefault(v, len(numbers)), weight)

    def numbered_edge(self, u: int, v: int, weight: Any = None) -> None:
        """Add an edge between two node numbers."""
        self._endpoints.extend((u, v))
        if weight is None:
            self._n_unweighted += 1
        if self._options.reads_weights:
            self._weights.append(1 if weight is None else parse_weight(weight))

    def weight_in(self, attributes: Mapping[str, Any]) -> Any:
        """The weight among an edge's attributes, whatever the case of its name, or None."""
        lowered = {str(key).lower(): value for key, value in attributes.items()}
        for name in self.weight_names:
            if lowered.get(name) is not None:
                return lowered[name]
        return None

    def graph(self, n_nodes: int | None = None) -> Graph:
        """Build the graph. Pass `n_nodes` if its edges were added by number."""
        pairs = np.array(self._endpoints).reshape(-1, 2)
        has_weights = self._n_unweighted < len(pairs)
        weights = None
        if has_weights and self._options.reads_weights:
            weights = np.array(self._weights)
            if self._n_unweighted:
                self.notes["edges with no weight given weight 1"] = self._n_unweighted
        elif has_weights:
            self.notes[IGNORED_WEIGHTS] = UNCOUNTED
        if 0 < len(self.declared) < len(self.numbers):
            self.notes["nodes that only edges name were added"] = len(self.numbers) - len(self.declared)
        if n_nodes is None:
            n_nodes = len(self.numbers)
        return from_pairs(pairs, n_nodes, weights, self.notes, self._options.repeats)


def parse_weight(weight: Any) -> float:
    """Convert a weight to a float, and refuse one that is not a finite number."""
    try:
        value = float(weight)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"has the weight {str(weight)[:80]!r}. Remove that edge, or give it a number.")
    return value
